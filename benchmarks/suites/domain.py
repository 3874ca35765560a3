"""A domain model from sentences alone, beside one from a treebank."""

import tempfile
from pathlib import Path

import pearl_lattice
from benchmarks.measuring import table, timed
from pearl_lattice.evaluation.words import normalize, word_errors
from pearl_lattice.formats.decoding import read_text
from pearl_lattice.formats.transcripts.references import read_transcripts

_TEXT = "# text = "


def measure(data: Path, pages: Path) -> str:
    lines = read_text(data / "treebanks" / "atis" / "train.conllu.gz").split("\n")
    sentences = [line.removeprefix(_TEXT) for line in lines if line.startswith(_TEXT)]
    with tempfile.TemporaryDirectory() as scratch:
        text, path = Path(scratch) / "sentences.txt", Path(scratch) / "domain.pearl"
        text.write_text("\n".join(sentences), encoding="utf-8")
        _, seconds = timed(lambda: pearl_lattice.train(text, path))
        megabytes = path.stat().st_size / 1e6
        models = {
            "`english`": "english",
            "From the sentences": str(path),
            "`air-travel`, from their trees": "air-travel",
        }
        loaded = {name: pearl_lattice.load(model) for name, model in models.items()}
    folder = data / "lattices" / "atis"
    references, lattices = read_transcripts(folder / "text"), list(pearl_lattice.read(folder / "lat"))
    words = sum(len(normalize(text)) for text in references.values())
    rows = [
        (name, 100 * sum(word_errors(references[one.id], model.rescore(one).text) for one in lattices) / words)
        for name, model in loaded.items()
    ]
    return f"""
# A domain model from sentences alone

{table(["Model", "Word error rate"], rows)}

`train` was given the {len(sentences):,} sentences of ATIS train without their trees, on top of `english`. It took
{seconds:.0f} CPU seconds and wrote {megabytes:.1f} MB. Each model rescores the {len(lattices)} lattices of
`lattices/atis` (synthetic speech) as it comes, with no `tune`. The default weights were chosen on these lattices, so
the rates compare the models and are not estimates for new speech.
"""

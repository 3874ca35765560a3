"""Written values under a grammar of their spoken forms, and the written text that comes back."""

import json
import tempfile
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

import pearl_lattice
from benchmarks.measuring import table
from pearl_lattice import Lattice, Options, Verdict

_OUTCOMES = ("Reach their own", "Reach another", "Not accepted")


def _outcomes(pairs: Sequence[tuple[str, str]]) -> Counter[str]:
    """Of spoken and written forms."""
    with tempfile.TemporaryDirectory() as folder:
        grammar = Path(folder) / "forms.gram"
        sentences = " | ".join(spoken for spoken, _ in pairs)
        grammar.write_text(f"#JSGF V1.0;\ngrammar forms;\npublic <form> = {sentences};\n", "utf-8")
        model, outcomes = pearl_lattice.load(grammar), Counter[str]()
    for _, written in pairs:
        result = model.rescore(Lattice.from_nbest("form", [(written, 0.0)]))
        outcomes[_OUTCOMES[2 if result.verdict is not Verdict.COMPLETE else (result.text, written) not in pairs]] += 1
    return outcomes


def _value_rows(path: Path) -> list[list[str]]:
    kinds: defaultdict[str, list[tuple[str, str]]] = defaultdict(list)
    for kind, spoken, written in (line.split("\t") for line in path.read_text("utf-8").splitlines()):
        kinds[kind].append((spoken, written))
    counts = {kind: _outcomes(pairs) for kind, pairs in kinds.items()}
    counts["All"] = sum(counts.values(), Counter())
    return [[kind, str(each.total()), *(str(each[name]) for name in _OUTCOMES)] for kind, each in counts.items()]


def _display_row(folder: Path) -> list[str]:
    with tempfile.TemporaryDirectory() as scratch:
        pearl_lattice.train(folder / "train.txt", Path(scratch) / "own.pearl")
        model, lists = pearl_lattice.load(Path(scratch) / "own.pearl"), folder / "dev.jsonl"
    texts = [json.loads(line)["hypotheses"][0]["text"] for line in lists.read_text("utf-8").splitlines()]
    results = [model.rescore(lattice, Options(alternatives=0)) for lattice in pearl_lattice.read(lists)]
    same = [result.display == text for result, text in zip(results, texts, strict=True) if not result.changes]
    return [f"`{folder.name}`", *(f"{count:,}" for count in (len(texts), len(same), sum(same)))]


def measure(data: Path, pages: Path) -> str:
    displays = [_display_row(data / "domains" / name) for name in ("earnings", "navigation")]
    return f"""
# Written text

## Values

Each [written form](../transcripts.md#written-text) is rescored under a grammar that lists every spoken form of its
kind. The pairs are test cases of NVIDIA's NeMo-text-processing. They were in view while the ways to say values
were written, so this is no held-out figure. One pair reads `mW` as megawatts, and is refused on purpose.

{table(["Kind", "Forms", *_OUTCOMES], _value_rows(data / "domains" / "numbers.tsv"))}

## Display

Under a model trained from each domain's own sentences. `earnings` is from Google, Amazon and ESPnet, and `navigation`
is synthetic speech, from Whisper.

{table(["Set", "Utterances", "With no change", "Of those, the input byte for byte"], displays)}
"""

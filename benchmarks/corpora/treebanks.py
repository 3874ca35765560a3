"""The sets of trees."""

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate
from pathlib import Path

from benchmarks.corpora.downloads import Downloads, selection
from benchmarks.corpora.files import copy, lines_of, write_lines
from pearl_lattice.formats.models.arpa import arpa_lines
from pearl_lattice.model.vocabulary import MARKS
from pearl_lattice.text.spoken import spoken_words
from pearl_lattice.training.ngram import train_ngram

_TEXT = "# text = "


def atis(downloads: Downloads, data: Path) -> None:
    """With numbers and codes as they are said, and a Kneser-Ney trigram of the training text."""
    folder = data / "treebanks" / "atis"
    for part in ("train", "dev"):
        text = "\n".join(lines_of(downloads.one(f"UD_English-Atis/en_atis-ud-{part}.conllu"))).strip()
        write_lines(folder / f"{part}.conllu.gz", (line for tree in text.split("\n\n") for line in _spoken(tree)))
    sentences = [text.split() for text in atis_texts(data, "train")]
    words = [*MARKS, *sorted({word for sentence in sentences for word in sentence})]
    ids = {word: index for index, word in enumerate(words)}
    trigram = train_ngram(([ids[word] for word in each] for each in sentences), len(words), 3, open_ended=False)
    write_lines(folder / "trigram.arpa.gz", "".join(arpa_lines(words, trigram)).splitlines())


def atis_texts(data: Path, part: str) -> list[str]:
    lines = lines_of(data / "treebanks" / "atis" / f"{part}.conllu.gz")
    return [line.removeprefix(_TEXT) for line in lines if line.startswith(_TEXT)]


def _spoken(tree: str) -> Iterator[str]:
    """A token of several words keeps its place with the first, on which the others hang."""
    rows = [line.split("\t") for line in tree.split("\n") if not line.startswith("#")]
    said = [_said(row[1]) for row in rows]
    places = [0, *accumulate(map(len, said), initial=1)]
    yield from (line for line in tree.split("\n") if line.startswith("# sent_id"))
    yield _TEXT + re.sub(r" (?='|n't\b)", "", " ".join(word for words in said for word in words))
    for (index, form, lemma, *tags, head, relation, _, _), words in zip(rows, said, strict=True):
        first, is_spelled = places[int(index)], any(map(str.isdigit, form))
        for at, word in enumerate(words):
            arc = (str(first), "flat") if at else (str(places[int(head)]), relation)
            yield "\t".join([str(first + at), word, word if is_spelled else lemma, *tags, *arc, "_", "_"])
    yield ""


def _said(form: str) -> Sequence[str]:
    if not any(map(str.isdigit, form)):
        return [form.replace(".", "")]
    pieces = re.findall(r"\d+|\D", form)
    return [word for piece in pieces for word in spoken_words(piece.lstrip("0") or piece)]


def masc(downloads: Downloads, data: Path) -> None:
    """A file is named for its genre and then for itself. Of two copies, the one in its genre's folder is taken."""
    files = downloads.all("masc/**/*.mrg")
    for part, genres in selection("masc").items():
        for genre, names in genres.items():
            found = {path.stem: path for path in sorted(files, key=lambda path: genre in path.parts)}
            for name in names.split():
                source = found.get(name) or downloads.one(f"masc/**/{name}.mrg")
                copy(source, data / "treebanks" / "masc" / part / f"{genre}-{name}.mrg")


def top(downloads: Downloads, data: Path) -> None:
    train, folder = downloads.one("top-dataset-semantic-parsing/train.tsv"), data / "treebanks" / "top"
    copy(train, folder / "train.tsv.gz")
    copy(downloads.one("top-dataset-semantic-parsing/eval.tsv"), folder / "eval.tsv")
    write_lines(data / "domains" / "navigation" / "train.txt", (line.split("\t")[0] for line in lines_of(train)))


def icelandic(downloads: Downloads, data: Path) -> None:
    for path in downloads.all("GreynirCorpus/devset/psd/*.gld")[::3]:
        copy(path, data / "treebanks" / "icelandic" / "psd" / path.name)


def turkish(downloads: Downloads, data: Path) -> None:
    for name in ("tr_atis-ud-train.conllu", "tr_atis-ud-dev.conllu"):
        copy(downloads.one(f"UD_Turkish-Atis/{name}"), data / "treebanks" / "turkish-atis" / f"{name}.gz")

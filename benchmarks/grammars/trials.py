"""Lattices paired with a grammar and with the right answer."""

import json
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from pearl_lattice import Lattice, Options, read
from pearl_lattice.engine.grammar.confidence import GrammarRanking
from pearl_lattice.engine.grammar.model import GrammarModel, load_grammar
from pearl_lattice.engine.grammar.ranking import Ranker
from pearl_lattice.formats.transcripts.references import read_transcripts

SLOTS = ("size", "roast", "numberOfShots", "coffeeDrink", "milkAmount", "sugarAmount")
FOLDS = 5
_LISTED = 150  # sentences in the grammar of requests


@dataclass(frozen=True, slots=True)
class Trial:
    model: GrammarModel
    lattice: Lattice
    words: str | None  # that were said, where known
    slots: Mapping[str, str] | None = None  # where given, these decide what is right

    def forced(self) -> GrammarRanking | None:
        """What the search finds when it rejects nothing."""
        return self.ranker().choose(self.model.tuning.rejection, 0).accepted

    def ranker(self) -> Ranker:
        options = self.model.resolved(Options())
        return self.model.rescorer(self.lattice, options).ranker(self.lattice, options, True)

    def is_right(self, text: str) -> bool:
        if self.slots is None:
            return text == self.words
        found = self.model.parse(text).slots
        return {name: words for name, words in found.items() if name.partition(".")[0] in SLOTS} == self.slots


@dataclass(frozen=True, slots=True)
class Trials:
    orders: Sequence[Trial]
    order_texts: Sequence[Trial]  # the first pass alone
    atis: Sequence[Trial]  # under the grammar of orders, like the next
    librispeech: Sequence[Trial]
    listed: Sequence[Trial]  # under a grammar that lists some air-travel requests
    unlisted: Sequence[Trial]


def load_trials(data: Path) -> Trials:
    folder, coffee = data / "lattices", load_grammar(data / "grammars" / "coffee.gram")
    labels = map(json.loads, (folder / "coffee" / "slots.jsonl").read_text(encoding="utf-8").splitlines())
    slots = {label["id"]: label["slots"] for label in labels}
    # No transcripts exist. Where decoding the audio under the grammar got every slot, its words stand in.
    decoded = read_transcripts(folder / "coffee" / "grammar-decoded")
    said = {
        id: text
        for id, text in decoded.items()
        if Trial(coffee, Lattice.from_nbest(id, []), None, slots[id]).is_right(text)
    }
    texts = [
        Lattice.from_nbest(id, [(text, 0)]) for id, text in read_transcripts(folder / "coffee" / "firstpass").items()
    ]
    orders, order_texts = (
        [Trial(coffee, lattice, said.get(lattice.id), slots[lattice.id]) for lattice in lattices]
        for lattices in (read(folder / "coffee" / "lat"), texts)
    )
    atis, librispeech = (_with_references(coffee, folder / name) for name in ("atis", "librispeech"))
    sentences = {trial.words or "" for trial in atis[: 2 * _LISTED : 2]}
    requests = grammar_of(f"#JSGF V1.0; grammar requests; public <request> = {' | '.join(sorted(sentences))};")
    again = [Trial(requests, trial.lattice, trial.words) for trial in atis[: 2 * _LISTED]]
    listed, unlisted = ([trial for trial in again if (trial.words in sentences) == inside] for inside in (True, False))
    return Trials(orders, order_texts, atis, librispeech, listed, unlisted)


def grammar_of(text: str) -> GrammarModel:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "grammar"
        path.write_text(text, encoding="utf-8")
        return load_grammar(path)


def _with_references(model: GrammarModel, folder: Path) -> list[Trial]:
    references = read_transcripts(folder / "text")
    return [Trial(model, lattice, references[lattice.id]) for lattice in read(folder / "lat")]

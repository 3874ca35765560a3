"""`english` with a list on every utterance of a set, under judges of terms that have not met the utterance."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from rapidfuzz.distance import Levenshtein

from benchmarks.judge.fit import work_folder
from benchmarks.judge.sets import model_of
from benchmarks.terms.fit import Condition, listed, screening
from benchmarks.terms.lists import Listed
from pearl_lattice import Options, Result
from pearl_lattice.engine.trained.model import TrainedModel
from pearl_lattice.engine.trained.terms.lists import TermLists
from pearl_lattice.evaluation.comparing import comparison_for
from pearl_lattice.evaluation.harm import Harm, harm_of
from pearl_lattice.scoring.term_judge import TermJudge
from pearl_lattice.scoring.weights import Weights

_Words = tuple[str, ...]
_LONGEST_TERM = 8


@dataclass(frozen=True)
class Trial:
    utterances: Sequence[Listed]
    results: Sequence[Result]

    @property
    def heard(self) -> list[str]:
        return [result.recognizer.text if result.recognizer else "" for result in self.results]

    @property
    def texts(self) -> list[str]:
        return [result.text for result in self.results]

    @property
    def references(self) -> list[str]:
        return [each.example.reference for each in self.utterances]

    def harm(self) -> Harm:
        return harm_of(self.references, self.heard, self.texts, comparison_for(self.references))

    def counts(self, texts: Sequence[str]) -> Counter[str]:
        """An error is on a listed word if the word said, or the word put in, is a whole term."""
        compared, counts, common = comparison_for(self.references), Counter[str](), dict[int, set[_Words]]()
        for each, text in zip(self.utterances, texts, strict=True):
            if id(each.common) not in common:
                common[id(each.common)] = {tuple(compared(term)) for term in each.common}
            terms = common[id(each.common)], {tuple(compared(term)) for term in each.own}
            said, given = tuple(compared(each.example.reference)), tuple(compared(text))
            wrong = [
                given[e.dest_pos] if e.tag == "insert" else said[e.src_pos] for e in Levenshtein.editops(said, given)
            ]
            wanted, found = _occurrences(said, terms), _occurrences(given, terms)
            counts.update(words=len(said), errors=len(wrong), terms=wanted.total(), found=(wanted & found).total())
            for name, words in (("listed_words", said), ("listed_errors", wrong)):
                counts[name] += sum(any((word,) in part for part in terms) for word in words)
        return counts


def trial(data: Path, condition: Condition, judge_for: Callable[[int], TermJudge]) -> Trial:
    """`judge_for` gives the judge for a fold."""
    utterances = listed(data, condition, screening(data))
    models = {fold: _with_judge(data, judge_for(fold)) for fold in {each.fold for each in utterances}}
    options = {id(each.common): each.common for each in utterances}
    by_list = {key: Options(boost=terms, alternatives=0) for key, terms in options.items()}
    results = [
        models[each.fold].rescore(dataclasses.replace(each.example.lattice, boost=each.own), by_list[id(each.common)])
        for each in utterances
    ]
    return Trial(utterances, results)


def _with_judge(data: Path, judge: TermJudge) -> TrainedModel:
    model = model_of(data, "english", work_folder()).with_weights(Weights())
    model.profiles.term_lists = TermLists(model.profiles.pronouncer, model.limits, judge)
    return model


def _occurrences(words: _Words, terms: Iterable[set[_Words]]) -> Counter[_Words]:
    runs = (words[at : at + size] for size in range(1, _LONGEST_TERM + 1) for at in range(len(words) - size + 1))
    return Counter(run for run in runs if any(run in part for part in terms))

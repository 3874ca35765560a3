"""Whether a model suits an utterance at all."""

from collections.abc import Callable, Sequence

from pearl_lattice.engine.trained.choice import Case
from pearl_lattice.errors import Warnings
from pearl_lattice.lattice.cleaning import CleanLattice
from pearl_lattice.model.general_english import general_english
from pearl_lattice.model.mixture import Mixture
from pearl_lattice.results import Judgement
from pearl_lattice.scoring.confidence import Terms, logit, predict
from pearl_lattice.search.rescoring.lattice_search import Candidate
from pearl_lattice.settings import trained as settings
from pearl_lattice.text.words import spoken_key

_WRONG_MODEL = "the model knows almost none of the words of %r, so they are left alone. Check --model and --words."
_OTHER_LANGUAGE = "%r is not in the model's language, so its words are left alone. Check --model."
_WRONG_ARPA = (
    "the ARPA file knows none of the words of %r, so it has no say in their changes. "
    "Give an n-gram of whole words, and not of word pieces or of another language."
)
_NO_FIRST_PASS = (
    "%r has posteriors in place of language scores, so its best path is worse than the recognizer's own answer, "
    "and a general model cannot make that up. Give that answer with --first-pass."
)


def fit_evidence(best: Candidate, recognizer: Candidate, judgement: Judgement) -> Terms:
    """Out of its domain, a model meets unknown words, or bends the sounds into words that still make no sense."""
    count = len(best.ids) + 2  # so that one odd word in two says less than five in ten
    return {
        "grammaticality": logit(judgement.grammaticality),
        "unknown_share": recognizer.features["unknown"] / (len(recognizer.ids) + 2),
        "still_unknown": best.features["unknown"],
        "still_unknown_share": best.features["unknown"] / count,
        "edit_nats": -best.features["sound"] / count,
    }


class Fit:
    """How well the model suits an utterance, by the best string for it. Nothing is worked out until it is asked for."""

    def __init__(
        self, best: Candidate, own: Candidate, assess: Callable[[Sequence[str]], Judgement], odds: Terms
    ) -> None:
        self._best, self._own, self._assess, self._odds = best, own, assess, odds
        self._judgement: Judgement | None = None

    @property
    def judgement(self) -> Judgement:
        self._judgement = self._judgement or self._assess(self._best.words)
        return self._judgement

    @property
    def evidence(self) -> Terms:
        return fit_evidence(self._best, self._own, self.judgement)

    @property
    def chance(self) -> float:
        return predict(self._odds, self.evidence)


class Strangers:
    """Notices input that is meant for another model. Each warning is logged once."""

    def __init__(self, mixture: Mixture, arpa_knows: Callable[[str], bool] | None, is_general: bool) -> None:
        self._mixture, self._arpa_knows, self._is_general = mixture, arpa_knows, is_general
        self._warnings = Warnings()

    def ask_for_first_pass(self, clean: CleanLattice) -> None:
        if self._is_general and clean.lattice.first_pass is None and clean.input_scores == ("acoustic", "posterior"):
            self._warn(_NO_FIRST_PASS, clean.lattice.id)

    def is_foreign(self, id: str, recognizer: Candidate) -> bool:
        keys = list(map(spoken_key, recognizer.words))
        if len(keys) < settings.FOREIGN_WORDS and recognizer.features["unknown"] < settings.FOREIGN_WORDS:
            return False
        if recognizer.features["unknown"] >= max(settings.FOREIGN_SHARE * len(keys), settings.FOREIGN_WORDS):
            return self._warn(_WRONG_MODEL, id)
        return self._is_other_language(keys) and self._warn(_OTHER_LANGUAGE, id)

    def is_foreign_but_for(self, keys: Sequence[str], terms: Sequence[Case]) -> bool:
        """Whether the other words are foreign too. A few misheard names in a row only look like another language."""
        rest = [key for at, key in enumerate(keys) if not any(term.start <= at < term.end for term in terms)]
        unknown = sum(not self._mixture.knows(key) for key in rest)
        return unknown >= max(settings.FOREIGN_SHARE * len(rest), 2) or self._is_other_language(rest)

    def is_foreign_to_arpa(self, id: str, recognizer: Candidate) -> bool:
        """Such a file charges the same for every word, so it would only ask for fewer."""
        if self._arpa_knows is None or any(self._arpa_knows(spoken_key(word)) for word in recognizer.words):
            return False
        return len(recognizer.words) < settings.FOREIGN_WORDS or self._warn(_WRONG_ARPA, id)

    def _is_other_language(self, keys: Sequence[str]) -> bool:
        """Many short words of other languages are English words too, but far rarer ones."""
        if not self._mixture.is_english:
            return False
        nats = [general_english().entry(key).englishness for key in set(keys) if len(key) > 1]
        foreign = sum(each <= settings.FOREIGN_WORD_NATS for each in nats)
        return foreign >= max(2, len(nats) / 3) and max(nats) <= settings.ENGLISH_WORD_NATS

    def _warn(self, message: str, id: str) -> bool:
        self._warnings.once(message, id)
        return True

"""Terms as cases: where each may go, how it is written there, and what it would put at stake."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from pearl_lattice.engine.trained.change_evidence import Features
from pearl_lattice.engine.trained.choice import Case, Chances, helps
from pearl_lattice.engine.trained.protection import Guard
from pearl_lattice.engine.trained.terms.context import owns_what_follows
from pearl_lattice.engine.trained.terms.evidence import TermEvidence, core_of, offering
from pearl_lattice.engine.trained.terms.matches import Match, Matches
from pearl_lattice.engine.trained.terms.reading import Hit, TermReading
from pearl_lattice.model.general_english import general_english
from pearl_lattice.scoring.classifier import Classifier
from pearl_lattice.scoring.judge import Effect
from pearl_lattice.search.terms.likeness import Likeness
from pearl_lattice.search.terms.term_list import Term
from pearl_lattice.settings import terms as settings
from pearl_lattice.text.protected import is_negation, is_number
from pearl_lattice.text.words import around

_CERTAIN = [float(effect is Effect.RIGHT) for effect in Effect]


@dataclass(frozen=True, slots=True)
class TermReview:
    """Plain data, from which the judge of terms also learns."""

    cases: Sequence[Case]
    of_cases: Sequence[Features]  # none for a term that the recognizer wrote, and that only takes the list's spelling

    def chances(self, classifier: Classifier) -> list[Chances]:
        judged = iter(classifier.chances([row for row in self.of_cases if row]))
        return [[*next(judged), 0.0] if row else _CERTAIN for row in self.of_cases]

    def likely(self, classifier: Classifier) -> tuple["TermReview", list[Chances]]:
        """Those that have a chance, and their chances."""
        rows = enumerate(zip(self.cases, chances := self.chances(classifier), strict=True))
        kept = [at for at, (case, row) in rows if helps(row) >= settings.SHOWN_CHANCE or case.worth(row, 0) > 0]
        return TermReview([self.cases[at] for at in kept], [self.of_cases[at] for at in kept]), [
            chances[at] for at in kept
        ]


def review_terms(reading: TermReading, likeness: Likeness, screen: Classifier) -> TermReview:
    screened = Matches(reading).screened(screen)
    if not reading.knowledge.may_add_words:
        screened = [each for each in screened if offering(reading, each.match)]
    of_cases = TermEvidence(reading, screened, likeness).of_matches() if screened else []
    cases = []
    for (match, _, _), features in zip(screened, of_cases, strict=True):
        (start, end, _, ending, _), guard = match.stretch, _guard(reading, match, features)
        if ending == "s" and match.term.is_cased and owns_what_follows(reading, start, end):
            ending = "'s"
        eagerness = match.eagerness - _wariness(reading, match, features)
        cases.append(_case(reading, Hit(start, end, match.term, ending), guard, eagerness))
    respelled = [_case(reading, hit, Guard(), 0.0) for hit in reading.hits if _takes_spelling(reading, hit)]
    respelled = [case for case in respelled if case.words != reading.heard.words[case.start : case.end]]
    of_cases = [{} if _is_respelling(each.match, row) else row for each, row in zip(screened, of_cases, strict=True)]
    return TermReview([*cases, *respelled], [*of_cases, *({} for _ in respelled)])


def _is_respelling(match: Match, features: Features) -> bool:
    """The term's very letters, and no ordinary words: `wifi` for `Wi-Fi`. `Ann a` is cut otherwise than `Anna`."""
    start, end, text, ending, is_rival = match.stretch
    is_same = features["letters.same"] and (end - start == 1 or text == match.form) and not (ending or is_rival)
    return bool(is_same and match.term.is_cased and not features["heard.plain"] and not features["heard.punctuated"])


def _wariness(reading: TermReading, match: Match, features: Features) -> float:
    """A short list earns the judge's trust only if it was made for this utterance, and a standing glossary was not."""
    if match.stretch.end - match.stretch.start > 1 or not features["heard.plain"] or features["heard.capital"]:
        return 0.0
    short, long = settings.SHORT_LIST_TERMS
    return settings.SHORT_LIST_ODDS * min(max(math.log(long / reading.size) / math.log(long / short), 0.0), 1.0)


def _case(reading: TermReading, place: Hit, guard: Guard, eagerness: float) -> Case:
    """The term keeps the punctuation around the words that it replaces. One with no capitals takes their case."""
    start, end, term, ending = place
    heard, text = reading.heard.words[start:end], term.spelling + ending
    before, after = around(heard[0])[0], around(heard[-1])[1]
    if "." in heard[-1].rstrip(after) and end < len(reading.said):  # the stop of `I.T.` is its own
        after = after.removeprefix(".")
    is_first = start == 0 or reading.heard.words[start - 1].endswith((".", "?", "!"))
    if reading.is_shouted and (term.spelling.islower() or term.spelling.isupper()):
        text = text.upper()
    elif is_first and heard[0][len(before) :][:1].isupper() and text.islower():
        text = text[0].upper() + text[1:]
    text = before + text.removeprefix(before).removesuffix(after) + after
    return Case(start, end, text.split(), end - start, guard, False, False, eagerness)


def _takes_spelling(reading: TermReading, hit: Hit) -> bool:
    """`it` is seldom `IT`, or `the gap` `the Gap`. What no dictionary has in small letters can only be the term."""
    keys = reading.heard.keys[hit.start : hit.end]
    keys[-1] = keys[-1].removesuffix(hit.ending)
    if reading.is_shouted or not hit.term.is_cased or (hit.term.is_part and reading.is_cased):
        return False
    if not all(general_english().entry(key).is_plain for key in keys) or _is_said_in_letters(
        reading, hit.term, keys[0]
    ):
        return len(keys) > 1 or reading.log_frequency(keys[0]) < settings.COMMON_NATS
    return len(keys) > 1 and sum(map(reading.log_frequency, keys)) < settings.SET_PHRASE_NATS


def _is_said_in_letters(reading: TermReading, term: Term, key: str) -> bool:
    """As `hr` is, which a dictionary has for `hour`."""
    pronouncer = reading.knowledge.pronouncer
    letters = tuple(phone for letter in key for phone in pronouncer.first(f"{letter}."))
    return term.spelling == key.upper() and letters in pronouncer(key)


def _guard(reading: TermReading, match: Match, features: Features) -> Guard:
    """A negation or a number goes only as a piece of a garbled word, as in `no vartis`, or if the term was offered."""
    start, end = match.stretch.start, match.stretch.end
    heard, said = " ".join(reading.said[start:end]).split(), match.form.split()
    is_garbled = end - start > 1 and reading.frequencies[start:end].min() < settings.RARE_NATS

    def guard(kind: str, is_possible: bool) -> Guard:
        return Guard(kind, not (is_possible or offering(reading, match)))

    if list(filter(is_negation, heard)) != list(filter(is_negation, said)):
        return guard("negation", is_garbled)
    is_ordinary = end - start == 1 and features["heard.plain"] and not features["heard.capital"]
    is_meant = features["heard.small"] and match.form not in match.term.sounds
    least = settings.SMALL_LETTER_CONTEXT_NATS if is_meant else settings.NAME_CONTEXT_NATS
    if is_ordinary and match.term.is_cased and features["context.name"] < least:
        return guard("word that suits its place", match.term.eagerness > 0)
    if end - start == 1 and _is_look_alike(match, features):
        return guard("rare word that is spelled right", match.term.eagerness > 0)
    if any(at in reading.heard.values and not is_number(reading.heard.keys[at]) for at in range(start, end)):
        return guard("number", False)  # its unit, or its month
    old, new = list(filter(is_number, heard)), list(filter(is_number, said))
    if old == new or "".join(heard).replace(".", "") == "".join(said).replace(".", ""):
        return Guard()
    # `GPT-5` is not `GPT-4`, and nor is `GPT`.
    has_digits = any(letter.isdigit() for word in reading.heard.keys[start:end] for letter in word)
    return guard("number", not old and bool(core_of(match)[0]) if new else end - start > 1 and not has_digits)


def _is_look_alike(match: Match, features: Features) -> bool:
    """`prednisolone` is no slip for `prednisone`: a recognizer seldom writes a long, rare, real word by mistake."""
    if any(features[name] for name in ("heard.unlisted", "heard.name", "heard.inflected", "sound.same")):
        return False
    is_rare = features["heard.rarest"] < settings.LOOK_ALIKE_NATS and len(match.form) >= settings.LOOK_ALIKE_LETTERS
    return is_rare and bool(features["heard.small"] or abs(features["sound.growth"]) > settings.LOOK_ALIKE_GROWTH)

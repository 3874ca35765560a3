"""Numbers, negations and names change only on the recognizer's own evidence."""

from collections.abc import Sequence
from typing import NamedTuple

from pearl_lattice.engine.trained.change_evidence import Features
from pearl_lattice.engine.trained.proposals import Heard, Proposal
from pearl_lattice.model.general_english import general_english
from pearl_lattice.model.mixture import Mixture
from pearl_lattice.scoring.confidence import logit
from pearl_lattice.settings import trained as settings
from pearl_lattice.text.protected import is_negation, is_number
from pearl_lattice.text.sentence_ends import TITLES
from pearl_lattice.text.words import is_bracketed

_SENTENCE_ENDS = (".", "?", "!")


class Guard(NamedTuple):
    """What a change would put at stake."""

    kind: str = ""  # such as one in `settings.PROTECTIONS`, or none
    is_barred: bool = False  # the recognizer gave no ground for it

    @property
    def stake(self) -> float:
        """What a break costs here, against that of a plain word."""
        return settings.PROTECTIONS[self.kind].stake if self.kind in settings.PROTECTIONS else 1.0


def guard_of(proposal: Proposal, heard: Heard, mixture: Mixture, features: Features) -> Guard:
    places, given = range(proposal.start, proposal.end), proposal.keys
    gone = [index for index in places if heard.keys[index] not in given]

    def guard(kind: str, at_stake: Sequence[int]) -> Guard:
        """The recognizer must have offered the change itself, or doubted each of the words that would go."""
        is_doubted = bool(at_stake) and all(_is_doubted(heard, at, kind) for at in at_stake)
        return Guard(kind, not (proposal.is_offered or is_doubted))

    for kind, test in (("negation", is_negation), ("number", is_number)):
        if list(filter(test, heard.keys[proposal.start : proposal.end])) != list(filter(test, given)):
            return guard(kind, [index for index in gone if test(heard.keys[index])] or places)
    if units := [index for index in gone if index in heard.values]:
        return guard("number", units)
    if marks := [index for index in gone if is_bracketed(heard.keys[index])]:
        return guard("gap", marks)
    if names := [index for index in gone if index in heard.listed or _is_name(heard, index, mixture)]:
        return Guard("name") if proposal.is_habit else guard("name", names)
    return Guard(is_barred=_is_groundless(proposal, features))


def _is_groundless(proposal: Proposal, features: Features) -> bool:
    """Nothing but the domain's text speaks for it, and a text that lacks a word does not show that nobody says it."""
    return (
        not (proposal.is_offered or proposal.is_habit)
        and features["recognizer.keeping"] > logit(settings.SURE_AGREEMENT)
        and features["recognizer.least_sure"] > logit(settings.DOUBTING_CONFIDENCE)
        and features["sound.phone_share"] > settings.FAR_PHONE_SHARE
        and features["english.gain"] < 0
    )


def _is_doubted(heard: Heard, index: int, kind: str) -> bool:
    _, agreement, rivals, confidence = settings.PROTECTIONS[kind]
    return heard.stated[index] < confidence or heard.agreement[index] < agreement or heard.others_for(index) >= rivals


def _is_name(heard: Heard, index: int, mixture: Mixture) -> bool:
    """By its capital, or by the dictionary. A word that is rare in the language and the domain is taken for a term."""
    word, key = heard.words[index], heard.keys[index]
    after_stop = index > 0 and heard.words[index - 1].endswith(_SENTENCE_ENDS)
    starts_sentence = index == 0 or (after_stop and heard.keys[index - 1] not in TITLES)
    is_cased = not heard.clean.is_upper_case and word != word.lower() and key.partition("'")[0] != "i"
    if is_cased and word[starts_sentence:] != word[starts_sentence:].lower():
        return True
    if not mixture.is_english:
        return False
    entry = general_english().entry(key)
    return entry.is_name or entry.log_frequency < settings.TERM_NATS or (is_cased and not entry.is_plain)

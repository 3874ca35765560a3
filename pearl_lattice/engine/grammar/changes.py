"""What a result under a grammar says it changed, and what it would not change."""

import math
from collections.abc import Sequence

from pearl_lattice.engine.grammar.confidence import GrammarRanking
from pearl_lattice.engine.grammar.protection import Edit
from pearl_lattice.results import Change, Word
from pearl_lattice.settings import grammar as settings


def made_changes(heard: Sequence[Word], ranking: GrammarRanking) -> tuple[Change, ...]:
    edits = ranking.candidates[0].edits
    return tuple(_change(heard, ranking, edit, _reason(ranking, edit)) for edit in edits)


def dropped_changes(heard: Sequence[Word], ranking: GrammarRanking) -> tuple[Change, ...]:
    """The edits for which the best reading was refused, or else all of one that fitted too badly."""
    edits = ranking.candidates[0].edits
    blamed = [edit for edit in edits if edit.objection] or edits
    misfit = "the grammar's nearest sentence sounds too unlike what was heard"
    return tuple(_change(heard, ranking, edit, edit.objection or misfit, settings.REFUSED_CHANCE) for edit in blamed)


def _reason(ranking: GrammarRanking, edit: Edit) -> str:
    if edit.objection:
        return f"rejection is 0, though {edit.objection}"
    is_added = any(word.sound_alike for word in ranking.candidates[0].words[edit.place.first : edit.place.last])
    if edit.is_respelling or (is_added and not ranking.by_sound and not ranking.candidates[0].written):
        return "the same words, as the grammar spells them"
    if ranking.by_sound:
        return "the grammar's sentence that sounds most like what was heard"
    return "a rival that the recognizer offered, and the grammar allows"


def _change(heard: Sequence[Word], ranking: GrammarRanking, edit: Edit, reason: str, most: float = 1.0) -> Change:
    start, end, first, last = edit.place
    confidences = ranking.word_confidences(0)
    # A word that is taken out has no confidence, so its neighbours speak for it.
    chance = (
        math.prod(confidences[first:last]) if first < last else min(confidences[max(first - 1, 0) : last + 1] or [0.0])
    )
    stretches = heard[start:end], ranking.candidates[0].words[first:last]
    old, new = (" ".join(word.text for word in words) for words in stretches)
    return Change(heard=old, given=new, start=start, end=end, chance=min(chance, most), reason=reason)

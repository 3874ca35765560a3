"""The settings under a grammar file. docs/grammars.md has the formulas that they stand in.

Those marked BY HAND were fitted by trial on pocketsphinx's lattices of coffee orders and air-travel requests. No
command fits them, and they may not suit another recognizer.
"""

from typing import NamedTuple

# The search.
BEAM_NATS = 30.0  # of the phonetic search; wide, since a word's score comes a frame at a time
WIDTH = 150  # word ends kept at one lattice node or frame, which bounds the time
FAST_EFFORT = 0.6  # times both, under profile `fast`
STRINGS = 20  # compared, however few the caller asks for, so that confidence does not depend on that
MOST_PHONES = 64  # of one word, which bounds the states of its chain
UNFINISHED_NATS = -10.0  # BY HAND: for stopping inside a sentence, so that a whole one wins if it fits as well
SURE_MISFIT = 0.3  # BY HAND: a path of the lattice with no more misfit than this needs no phonetic search

# Rejection. A misfit is 0 for the recognizer's own answer, and 1 at the edge of what the default accepts.
TOLERANCE_POWER = 0.35  # BY HAND: on the odds of `rejection`, to spread the useful misfits over its range
REGRET_NATS, REGRET_NATS_PER_WORD = 3.0, 2.0  # BY HAND: how far behind a path has misfit 1; more words, more errors
PERFECT_FRAME_NATS, WORST_FRAME_NATS = 1.0, -0.78  # BY HAND: the mean score of a frame of speech at misfit 0 and 1
GRAMMAR_WEIGHT = 3.0  # BY HAND: times its log probability; at 1, a grammar of many choices fits any speech
SHORT_SPEECH_NATS = 8.0  # BY HAND: a single word fits by chance far more often than a sentence does
GOOD_WORD_NATS, WORST_WORD_NATS = 15.0, -20.0  # BY HAND: a word's score at misfit 0 and 1; a mean hides a wrong word

# Confidence.
SOUND_TEMPERATURE = 3.0  # BY HAND: divides phonetic scores, as neighbouring frames repeat each other's evidence
WORST_MISFIT = 3.0  # BY HAND: a cap, since a worse one is no more wrong and would swamp the fit
REJECTED_CONFIDENCE = 0.25  # low, since nothing has checked the words; an N-best list of one would claim 1
STABLE_CONFIDENCE = 0.8  # that an interim word needs before a client may show it for good
# Log odds for each of `GrammarRanking.features` and `word_features`. Fitted on the same lattices, by
# `python -m benchmarks.grammars.confidence DATA`.
CONFIDENCE_WEIGHTS = (4.35, 2.2, 0.45, -2.9, -5.29)
WORD_CONFIDENCE_WEIGHTS = (7.54, 2.1, -4.0, -5.06)

# Parsing text.
VITERBI_WORDS = 50  # the most for the shortcut: its time is cubic, and for a long command Earley's prediction pays
PHRASE_NATS, LOOSE_WORD_NATS = -1e4, -1.5e4  # for a piece of a cover; so large that the fewest pieces always win


class Matching(NamedTuple):
    """How a word's phones score against one frame."""

    acoustic_scale: float = 0.3  # BY HAND: times the recognizer's score, so that its rivals get some posterior
    language_scale: float = 0.1  # BY HAND: flatter still, since the grammar is there to replace that model
    phone_weight: float = 0.5  # BY HAND: times the phone's log likelihood ratio, the main evidence
    triphone_weight: float = 0.09  # BY HAND: times ln(1 + presence * posterior); rewards phones in their order
    word_weight: float = 0.01  # BY HAND: the same for the word itself, which tells homophones apart
    presence: float = 1e4  # BY HAND: times a posterior, so that an unlikely arc still counts
    pause: float = 0.4  # BY HAND: nats for a frame of silence, which earns no triphone's reward
    stay: float = -0.3  # BY HAND: nats for a frame beyond a phone's states, so that no word stretches at will
    skip: float = -1.0  # BY HAND: nats for passing over a state, as in quick speech
    states_per_frame: float = 0.75  # BY HAND: of a phone's typical length; under 1, so that it may be shorter


MATCHING = Matching()

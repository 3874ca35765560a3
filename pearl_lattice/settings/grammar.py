"""The settings under a grammar file. docs/grammars.md has the formulas that they stand in.

`tune` fits every number in `Tuning` to a user's recognizer. The defaults were found by trial on pocketsphinx's
lattices of coffee orders and air-travel requests, and may not suit another.
"""

from typing import NamedTuple

# The search.
BEAM_NATS = 30.0  # of the phonetic search; wide, since a word's score comes a frame at a time
WIDTH = 150  # word ends kept at one lattice node or frame, which bounds the time
FAST_EFFORT = 0.6  # times both, under profile `fast`
STRINGS = 20  # compared, however few the caller asks for, so that confidence does not depend on that
UNTIMED_RIVALS = 100  # strings that tell what the recognizer offered, in a lattice without times
READINGS = 30  # of an utterance's written values, that are kept at each word, which bounds the time
VALUE_NATS = -4.0  # for any value of a built-in rule; it is for the recognizer to choose between 15 and 215
MOST_PHONES = 64  # of one word, which bounds the states of its chain
LIST_VARIANTS = 16  # compiled grammars that a model keeps, one for each set of rules that requests fill

# The scale of misfits, which is 0 for the recognizer's own answer, and 1 at the edge of what the default accepts.
TOLERANCE_POWER = 0.35  # on the odds of `rejection`, to spread the useful misfits over its range
PERFECT_FRAME_NATS = 1.0  # the mean score of a frame of speech at misfit 0
GOOD_WORD_NATS = 15.0  # a word's score at misfit 0
MOST_CHOICE_NATS = 5.0  # that the grammar's choice of one word costs, or no entry of a long list could be accepted
SWAPPED_WORDS = 2  # the most that count as one word misheard, as `kit chin` does

# Protected words. These are policy, so nothing fits them.
LOW_CONFIDENCE = 0.5  # under this, the recognizer itself thinks a word more likely wrong than right
RIVAL_SHARE = 0.2  # the posterior that makes rivals evidence, divided by the words on offer in an average place
DENSE_BREADTH = 10.0  # words on offer in an average place; only the lattices of a weak recognizer have as many

# Names among many.
WIDE_CHOICE_NATS = -3.5  # a word that the grammar picks from over 30 may have been taken for a stranger
WORDS_BESIDE_A_NAME = 2  # a change that brings more is a garbled phrase, in which the name's own sound cannot be found
LEAST_CHOICE_NATS = -3.0  # a name is held to be one of twenty at least, as families share names and sounds
NAME_ODDS_WEIGHT = 0.5  # on log odds in phones and in letters together, since each says much the same
DOUBTED_NAME_NATS = 3.0  # in favour of a name, where the recognizer has no faith in what it heard
RECUT_NATS = 8.0  # a name that falls no further short as a whole is the same, wherever its words were cut
HOMOPHONE_NATS = -0.01  # for an entry that sounds like the one written: just enough to put it second
QUERIED_RIVALS = 10  # the recognizer's best strings, from which the likely entries of a long list are found

# Confidence.
SOUND_TEMPERATURE = 3.0  # divides phonetic scores, as neighbouring frames repeat each other's evidence
WORST_MISFIT = 3.0  # a cap, since a worse one is no more wrong and would swamp the fit
REJECTED_CONFIDENCE = 0.25  # low, since nothing has checked the words; an N-best list of one would claim 1
REFUSED_CHANCE = 0.1  # the most for a change that was dropped, since the fit knows nothing of the reason
STABLE_CONFIDENCE = 0.8  # that an interim word needs before a client may show it for good

# `tune`.
TUNING_RANGE = 10.0  # no fitted number is more than this many times its default, or less by as much

# Parsing text.
VITERBI_WORDS = 50  # the most for the shortcut: its time is cubic, and for a long command Earley's prediction pays
WHOLE_VALUE_PARSES = 32  # tried for one that cuts no number in two
PHRASE_NATS, LOOSE_WORD_NATS = -1e4, -1.5e4  # for a piece of a cover; so large that the fewest pieces always win


class NameMargin(NamedTuple):
    """Log odds that a name was misheard, against a stranger's. From `python -m benchmarks.terms.strangers DATA`."""

    bias: float = 0.44
    odds: float = 0.06
    share: float = 5.42  # of the odds that the name would have had, heard as it is
    name_fame: float = -0.3  # for each nat by which a known name is commoner than an unknown word
    word_fame: float = -0.09  # and an ordinary word


NAME_MARGIN = NameMargin()


class Search(NamedTuple):
    unfinished_nats: float = -10.0  # for stopping inside a sentence, so that a whole one wins if it fits as well
    sure_misfit: float = 0.3  # a path of the lattice with no more misfit than this needs no phonetic search


class Matching(NamedTuple):
    """How a word's phones score against one frame."""

    acoustic_scale: float = 0.3  # times the recognizer's score, so that its rivals get some posterior
    language_scale: float = 0.1  # flatter still, since the grammar is there to replace that model
    phone_weight: float = 0.5  # times the phone's log likelihood ratio, the main evidence
    triphone_weight: float = 0.09  # times ln(1 + presence * posterior); rewards phones in their order
    word_weight: float = 0.01  # the same for the word itself, which tells homophones apart
    presence: float = 1e4  # times a posterior, so that an unlikely arc still counts
    pause: float = 0.4  # nats for a frame of silence, which earns no triphone's reward
    stay: float = -0.3  # nats for a frame beyond a phone's states, so that no word stretches at will
    skip: float = -1.0  # nats for passing over a state, as in quick speech
    states_per_frame: float = 0.75  # of a phone's typical length; under 1, so that it may be shorter


class Rejection(NamedTuple):
    """Where each kind of misfit is 1."""

    regret_nats: float = 3.0  # how far behind the recognizer's best a path may be
    regret_nats_per_word: float = 2.0  # and how much further: more words, more errors
    worst_frame_nats: float = -0.78  # the mean score of a frame of speech
    grammar_weight: float = 3.0  # times its log probability; at 1, a grammar of many choices fits any speech
    short_speech_nats: float = 8.0  # a single word fits by chance far more often than a sentence does
    worst_word_nats: float = -20.5  # one word's score, since a mean hides a wrong word
    choice_weight: float = 2.0  # times that word's log probability: among many choices, one fits by chance
    left_out_weight: float = 0.5  # times the score of the speech left out, which is where a wrong word's rest goes
    worst_swap: float = 0.45  # the share of its phones that a lone, undoubted word may lose


class Confidence(NamedTuple):
    """Log odds for each of `GrammarRanking.features`, from `python -m benchmarks.grammars.confidence DATA`."""

    bias: float = 4.3
    by_sound: float = 2.22
    log_probability: float = 0.53
    misfit: float = -1.76
    overall_misfit: float = -6.08


class WordConfidence(NamedTuple):
    """The same for `GrammarRanking.word_features`."""

    bias: float = 6.54
    log_agreement: float = 2.87
    misfit: float = -1.76
    overall_misfit: float = -4.6


class Tuning(NamedTuple):
    search: Search = Search()
    matching: Matching = Matching()
    rejection: Rejection = Rejection()
    confidence: Confidence = Confidence()
    word_confidence: WordConfidence = WordConfidence()


UNTUNED = Tuning()

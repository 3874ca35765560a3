"""The settings of a trained model. What `tune` fits is in a weights file, which overrules the untuned values here."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple


class Protection(NamedTuple):
    stake: float
    agreement: float
    rivals: float
    confidence: float


# Weights, by source. Where tuning starts, for a model of one domain. docs/scoring.md says what each source is.
UNTUNED_WEIGHTS = {
    "acoustic": 0.7, "language": 0.1, "sound": 0.8, "added": -1.5, "dropped": -1.0,
    "words": 0.5, "unknown": -8.0, "ngram": 0.35, "classes": 0.25, "general": 0.05, "arpa": 0.3, "boost": 1.0,
    "lexicon": 0.03, "tags": 0.006, "rules": 0.03, "context": 0.0, "heads": 0.0, "latent": 0.4, "latent_prior": 0.0,
    "departure": -0.5, "first_pass": -0.7, "prompt": 0.6,
}  # fmt: skip
# `context` and `heads` choose no words, but make better trees. So a result's tree is parsed apart, under these.
TREE_WEIGHTS = {"lexicon": 1.0, "tags": 0.2, "rules": 1.0, "context": 0.2, "heads": 0.8}
YIELDING_SOURCES = frozenset({"frequency", "prompt"})  # a user's own source may take one of these names, and its place
# Log odds for each unit of evidence: that the text is right, that a word is, and that the model fits at all.
UNTUNED_CALIBRATION = {
    "utterance": {"judged": 1.0},
    "word": {"judged": 1.0},
    "fit": {"bias": 5.0, "grammaticality": 1.0, "unknown_share": -7.0, "still_unknown": -0.5,
            "still_unknown_share": -8.0, "edit_nats": -0.2},
}  # fmt: skip

# The lattice search. `Beams`, below, has its widths.
FAST_EFFORT = 0.4  # times every beam, under profile `fast`
SENTENCE_SOURCE_STRINGS = 16  # for a user's sentence source, which can only reorder the strings that it is given
UNKNOWN_WORD_NATS = -17.0  # about what the other sources charge for a word that a domain lacks
FILLER_NATS = -7.0  # for a filler that an n-gram has never met: as likely as a fairly common word
SPELLING_NATS = -14.0  # about what the latent grammar charges for an unknown word, over what an n-gram does
LATENT_GRAMMARS = 2  # of the product, that choose words: the second saves errors, and more only cost time
LEAST_LATENT_RATIO = 0.005  # added to what a prefix multiplies a word's chance by, so that no one word decides alone
USUAL_LATENT_NATS = 2.4  # the log of that ratio for a word of a narrow domain, from which the source counts
LATENT_AS_NGRAM = 0.6  # the weight with which an n-gram best stands in for it
LEAST_THEORY = 5e-4  # the probability, given the words so far, that a theory of theirs needs
LATENT_RESTART_CHANCE = 1e-4  # at each word, of giving up the sentence for loose phrases
LOOSE_WORD_NATS, SENTENCE_NATS = -6.0, -3.0  # for a piece of a cover; a sentence must beat its words left loose
CHART_IDIOM_NATS = -3.0  # an idiom is as likely as a common word of its category

# An unfinished utterance. Its last words are searched again with every piece, and nobody should rely on them yet.
OPEN_END_SHARE = 0.5  # of the usual room there, for sound-alikes and in the chart
LONG_SECONDS = 10.0  # from here on a window costs less than the whole, whose work the final result can use
SETTLED_SECONDS = 2.0  # so far behind the newest arc, later speech hardly changes a word
WINDOW_SECONDS = 5.0  # a longer one moves on, which means a new search
LEAD_WORDS = 3  # settled words that a window has for context, as many as a 4-gram reads
LOST_SECONDS = 0.3  # a window whose paths all end so far behind the newest arc has lost the speech
MOST_LEAD_NATS = 1e6  # a past with a larger score holds an arc that is ruled out

# The decision, and how sure it is.
PROPOSING_RIVALS = 10  # the recognizer's best strings, whose changes are judged even if the search passed them over
GAIN_CONTEXT_WORDS = 12  # on either side of a change, when a word source scores it alone
FOREIGN_SHARE, FOREIGN_WORDS = 0.85, 3  # unknown words: past both, it is the wrong model and not one odd name
FOREIGN_WORD_NATS, ENGLISH_WORD_NATS = -5.0, 2.0  # how much commoner in English: past these, a word tells its language
SPOILED_WORDS = 3.0  # what it costs to put the first error in an utterance, on top of the error itself
CHANGE_WORDS = 0.05  # what any edit costs, so that one wrong word is not swapped for another
LEAST_HELP = 0.4  # the chance of helping that a change needs, unless the search's best string makes it
LEAST_SHORTENING_HELP = 0.6  # the same for one that takes words away, whose chances run high on a new recognizer
BOOSTED_WORTH = 1e3  # in words: more than any change that the judge may prefer in its place
DOUBTING_CONFIDENCE = 0.5  # a stated confidence under this is doubt. Right words often get 0.8, and rare ones less
# For each kind of protected word: what its break costs, in plain words; and when the recognizer itself doubts it, by an
# agreement among its rivals under the first number, as many other readings as the second, or a stated
# confidence under the third.
PROTECTIONS = {
    "negation": Protection(stake=6.0, agreement=0.5, rivals=math.inf, confidence=DOUBTING_CONFIDENCE),
    "number": Protection(stake=2.0, agreement=0.5, rivals=3, confidence=DOUBTING_CONFIDENCE),
    "name": Protection(stake=1.0, agreement=0.9, rivals=2, confidence=DOUBTING_CONFIDENCE),
    "gap": Protection(stake=1.0, agreement=0.0, rivals=2, confidence=0.0),  # a mark such as `[unk]`
}
# A word on which so much of the probability agrees is not swapped for one with more than this share of other phones,
# unless the recognizer offered it or general language prefers it.
SURE_AGREEMENT, FAR_PHONE_SHARE = 0.95, 0.5
TERM_NATS = -14.5  # a word rarer than one in two million is guarded like a name
DROPPED_CHANGES = 3  # that a result lists, beside those that the search's best string makes
UNJUDGED_CHANCE = 0.01  # of an alternative's word that no proposal holds
STABLE_AGREEMENT = 0.9  # the probability that must agree on an interim word before a client may show it for good
UNSETTLED_WORDS = 2  # at the end of an unfinished utterance, whatever the agreement: the next word may change them

# Fragment queries and `judge`.
PREFIX_BEAM = 3e-3  # the share of a state's probability that an analysis needs; exact states are too slow a word
RESTART_CHANCE = 0.01  # at each token, of forgetting the words before it, so that the grammar never gives up
USUAL_END_CHANCE = 0.1  # of ending after such a restart: a sentence has about ten words
RARE_END_NATS = -3.0  # below this log probability, an end gets a weight of its own
COMMON_FILLER_NATS = math.log(1e-3)  # a filler likelier than this is a word of the model's language, as German `er` is
GENERAL_SHARE = 0.9  # of unknown words, those that the model underneath knows; the rest are spelled
MOST_FAMILIARITY_NATS = 5.0  # either way, so that one long word's spelling cannot decide a verdict
SUSPECT_GRAMMATICALITY = 0.25  # under this, the weakest word is named even in a sentence that is not rejected
USEFUL_SYNTAX_SHARE = 0.15  # under this share of the mixture, parsers would only blur what the n-grams know
# These three were chosen on development sentences of MASC against copies with one wrong inflection, pronoun or verb.
JUDGE_LATENT_SHARE, JUDGE_HEADS_SHARE = 0.5, 0.25  # of a sentence's log probability
JUDGE_CHART_WEIGHTS = (1.0, 1.0, 0.5, 0.0, 1.0)  # lexicon, tags, rules, context, heads
JUDGE_CHART_BEAM = (10.0, 100.0)  # nats and theories at each place
JUDGE_AGREEMENT_ODDS = 1.0  # nats added to each detector's risk, so that a word which only just fits still counts
JUDGE_THOROUGH_TOKENS = 30  # the most for the thorough score, whose cost grows with the cube
JUDGE_MOST_TOKENS = 100  # more than this are no one sentence

# The latent parser. A piece's probability is weighted as a sentence, or as another phrase.
NEXT_SENTENCE_WEIGHT = 0.3  # for each of several, so that one sentence is not cut in two
COVER_SENTENCE_WEIGHT, COVER_PHRASE_WEIGHT = 1e-4, 1e-5  # so that fewer, longer pieces win, and a sentence first
CHART_WORDS = 200  # the most in one chart: time grows with the cube of the length, whatever the budget
WINDOW_WORDS, HURRIED_WINDOW_WORDS = 60, 8  # a longer input is parsed so many at a time; past a deadline, the fewer
TAG_WEIGHT, SPAN_WEIGHT, ARC_WEIGHT = 0.7, 0.3, 1.0  # what the network's log odds count for beside the grammars
HEAD_WEIGHT, BRACKET_ARC_WEIGHT = 2.0, 0.7  # with a head scorer: its weight, and what then takes ARC_WEIGHT's place
LEAST_ODDS, MOST_ODDS = -20.0, 8.0  # bounds on those log odds, so that no one score decides alone
EDGE_POSTERIOR = 1e-4  # what an edge needs to pass the unsplit grammar
HEADED_EDGE_POSTERIOR = 1e-6  # the same with a head scorer, which has no say in pruning and so needs a wider choice
LAST_EDGE_POSTERIOR = 1e-10  # for a second try, when the first finds too few trees
SHORT_WORDS = 25  # a longer input has trees enough above the first threshold, and far too many below it
SEEN_TAG_ODDS = -9.0  # log odds; a tag with less is left out of the first try
UNSEEN_TAG_ODDS = -4.0  # a known word takes a tag that it never had only if the network gives it these log odds
UNSEEN_WORDS = 100_000  # how many words outside the lexicon share the probability of new ones
CONTEXT_WORDS = 20  # that the network reads on either side of a span; more would cost time and change little
LATENT_IDIOM_NATS = 5.0  # for each word of an idiom: the user knows better than the treebank
LEAST_WORD_NATS = -50.0  # for each word, should a string fall outside floating point


class Focus(NamedTuple):
    """In a timed lattice, edits may cost more where its own best words lose much, and less where they are likely."""

    usual_nats: float = 20.0  # what three words in a row lose, by the n-gram and the acoustics, where neither holds
    slope: float = 0.4  # the share of any further loss that is added to what edits may cost; 0 for no focus
    most_nats: float = 4.0  # that are added
    least_nats: float = 5.0  # that are taken away
    edges: float = 20.0  # of the lattice, in the first look that finds those words


@dataclass(frozen=True, slots=True, kw_only=True)
class Beams:
    """How much each stage of the lattice search keeps. All are counts or nats, so a run repeats exactly."""

    # Sound-alikes: strings spelled out as phones for each word, their regret, and what a word's edits may cost.
    phone_paths: float = 3.0
    phone_path_nats: float = 9.0
    edit_nats: float = 5.5
    edit_nats_per_phone: float = 2.1
    usual_nats: float = -math.inf  # of two words in a row: edits may cost only as much as the n-gram charges over this
    focus: Focus = Focus()  # noqa: RUF009
    # Before the n-gram, judged with unigrams.
    unigram_nats: float = 25.0
    unigram_edges: float = 500.0  # like every count of edges, for each word of the best path
    # At each node, while a word source is applied.
    state_nats: float = 10.0
    states: float = 12.0
    # After it.
    word_nats: float = 10.0
    timed_edges: float = 60.0
    # What the latent grammars are given, with timing merged; prefixes at a node; and the tokens that tell them apart.
    latent_nats: float = 6.5
    latent_edges: float = 7.0
    latent_states: float = 2.0
    latent_history: float = 2.0
    # What the chart is given.
    chart_word_nats: float = 6.0
    word_edges: float = 5.0
    tagged_nats: float = 8.0
    tagged_edges: float = 6.0
    # At each place in the chart.
    chart_nats: float = 4.0
    theories: float = 12.0
    # Whole strings taken from the chart.
    strings: float = 8.0

    def scaled(self, effort: float) -> "Beams":
        """Counts grow with the effort, and nats with its cube root. Sound-alikes have no exhaustive setting."""
        if effort == 1:
            return self
        values = {name: getattr(self, name) for name in self.__slots__}
        for name in values.keys() - {"usual_nats", "focus"}:
            factor = min(effort, 8.0) if name.startswith(("phone_path", "edit")) else effort
            values[name] = values[name] * math.cbrt(factor) if "nats" in name else values[name] * factor
        for name, least in (("states", 1), ("latent_states", 1), ("theories", 8), ("strings", 1)):
            values[name] = max(least, values[name])
        return Beams(**values)

    def with_room_for(self, strings: int) -> "Beams":
        """Wider where the chart is, if more strings are wanted than these beams would give."""
        if strings <= self.strings:
            return self
        factor = strings / self.strings
        nats = ("word_nats", "latent_nats", "chart_word_nats", "tagged_nats")
        counts = ("latent_edges", "word_edges", "tagged_edges", "theories", "strings")
        wider = {name: getattr(self, name) * math.sqrt(factor) for name in nats}
        more = {name: getattr(self, name) * factor for name in counts}
        return replace(self, **wider, **more)

    @property
    def grain_nats(self) -> float:
        """Paths this close in score are merged as if equal. Their final scores are still exact."""
        return 2.0 / self.word_edges


# A glance: the search for one sure string in a wide domain, where the judge takes only changes that gain much. It looks
# near unlikely words alone, and a change is made only if the best that it finds leads the string by so many nats.
GLANCE = Beams(
    edit_nats_per_phone=1.5, usual_nats=7.0, unigram_nats=12.0, unigram_edges=40.0, state_nats=7.0, states=4.0,
    tagged_edges=4.0, theories=8.0, focus=Focus(slope=0.0, most_nats=0.0),
)  # fmt: skip
GLANCE_LEAD_NATS = 1.5
# Nor is a change made unless the judge, before any parse, finds it worthwhile at this caution and grammaticality.
GLANCE_CAUTION, GLANCE_GRAMMATICALITY = 0.85, 0.5
SURE_CONFIDENCE = 0.95  # a string is sure unless its recognizer states less of some word

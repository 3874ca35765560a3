"""The settings of profile `paper`. docs/paper.md says which the paper gives, and which it leaves open."""

from dataclasses import dataclass

from pearl_lattice.limits import DEFAULT_LIMITS

# Lattices.
REGRET_WEIGHT = 0.15  # of a nat of the recognizer's regret, against the log of the geometric mean
BEAM_NATS = 6.0  # the most regret of an arc that reaches the chart
ARCS = 30  # beyond those of the best path; each multiplies the theories
RIVALS = 6  # strings behind a confidence; each is parsed by itself, and later ones hold little probability
INTERIM_RIVALS = 3  # for an unfinished utterance, which is searched again with every piece
SENTENCE_SOURCE_RIVALS = 16  # where there is a sentence source, which can only reorder the strings that it is given

# Added sources.
SOURCE_WEIGHTS = {"boost": 1.0, "arpa": 0.3, "prompt": 0.6}  # against the recognizer's score, as in other profiles
SOURCE_WIDTH = 8  # times the beam and the arcs, for the word sources, so that they can lift a path into the chart
SOURCE_STATES = 16  # at a node; a source with a long memory would otherwise tell all paths apart

# Covers.
WHOLE_SHARE = 0.6  # of the budget, for the attempt at a whole parse, so that some is left for a cover
WHOLE_WORDS = 20  # the share is at most this over the length, since a long input seldom parses whole
WINDOW_TOKENS = 12  # each window gets its share of the budget, or the best-scoring one would take it all
SENTENCE_NATS = 3.0  # the cost of each sentence, against the sum of each word's mean, so that none is cut in two
STRAY_NATS = 1e4  # the cost of a phrase outside every sentence; so large that the fewest always win


@dataclass(frozen=True, slots=True, kw_only=True)
class Policy:
    """How the chart is searched, and when the search gives up."""

    per_pass: int = 3  # the paper's N
    trees: int = 1  # wanted; a theory is dropped once so many others outdo it
    min_score: float = -30.0  # nats, for the best incomplete theory: the paper gives up on hopeless ones
    max_passes: int = 200_000  # for one request, so that a search ends
    max_theories: int = DEFAULT_LIMITS.max_theories  # for all the requests to one chart
    lead: float = 3.5  # nats by which a parse must outscore every incomplete theory to be the answer
    use_mean: bool = True  # False multiplies the raw scores, to test the paper's claim for the mean
    backoff: float = 0.0  # unless 0, so many counts in each context follow the plain PCFG, which the paper rules out
    dice: int = 0  # unless 0, the scoring function is off, and raw scores are drawn from this seed

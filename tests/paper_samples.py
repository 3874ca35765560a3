"""Small treebanks, and models that hold only what profile `paper` needs."""

from pearl_lattice.engine.paper.parsing import parse_tokens
from pearl_lattice.engine.parse_request import ParseRequest
from pearl_lattice.formats.trees.penn import read_penn
from pearl_lattice.limits import DEFAULT_LIMITS
from pearl_lattice.search.paper.chart import PaperChart, PaperParser
from pearl_lattice.search.paper.input import TokenGraph
from pearl_lattice.settings.paper import Policy
from pearl_lattice.training.paper import PaperCounts, count_trees


def trees_of(text):
    return list(read_penn(text, "sample", DEFAULT_LIMITS))


def tables_of(text):
    return count_trees(trees_of(text)).tables()


def flat_counts(trees):
    """With the trees' own rules as the grammar."""
    counts = PaperCounts()
    for tree in trees:
        counts.add(tree)
    return counts


def flat_tables_of(text, weights=None):
    return flat_counts(trees_of(text)).tables(weights=weights)


def chart_of(tables, sentence, idioms=(), **policy):
    return PaperChart(PaperParser(tables, idioms), TokenGraph.from_tokens(sentence.split()), Policy(**policy))


def parse(tables, sentence, idioms=(), *, category=None, span=None, sentences=False, trees=1, **policy):
    parser = PaperParser(tables, idioms)
    return parse_tokens(parser, sentence.split(), Policy(**policy), ParseRequest(trees, category, span, sentences))


DIRECTIONS = """
(S (WH how) (AUX can) (NP (PRO i)) (VP (V get) (PP (P from) (NP (N harvard))) (PP (P to) (NP (N cafe) (N sushi)))))
(S (WH how) (AUX do) (NP (PRO i))
   (VP (V get) (PP (P from) (NP (N cambridge) (N city) (N hall))) (PP (P to) (NP (DET the) (N hospital)))))
(S (NP (PRO i)) (VP (V like) (NP (N walking))))
(S (NP (PRO i)) (VP (V live) (PP (P by) (NP (DET the) (N station)))))
(S (NP (PRO we)) (VP (V like) (NP (DET the) (N cafe))))
(S (NP (DET the) (N station)) (VP (V closes)))
"""

"""Fragment queries, for grammar files and for trained models."""

from pearl_lattice.engine.grammar_fragments import GrammarFragments as GrammarFragments
from pearl_lattice.engine.trained_fragments import TrainedFragments as TrainedFragments

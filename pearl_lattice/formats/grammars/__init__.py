"""Grammar files: JSGF, SRGS in XML and ABNF, and NLTK's CFG and PCFG text."""

from pearl_lattice.formats.grammars.documents import is_grammar as is_grammar
from pearl_lattice.formats.grammars.linking import read_grammar as read_grammar

"""Profile `paper`: text and lattices through Pearl as the paper describes it."""

from collections.abc import Sequence
from functools import cached_property

from pearl_lattice.engine.paper.parsing import parse_tokens
from pearl_lattice.engine.paper.rescoring import PaperRescoring
from pearl_lattice.engine.parse_request import ParseRequest
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.limits import Limits
from pearl_lattice.model.idioms import Idiom
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.model.paper import PaperTables
from pearl_lattice.options import Options
from pearl_lattice.results import Parse, Result
from pearl_lattice.search.paper.chart import PaperParser
from pearl_lattice.settings.paper import Policy


class PaperPipeline:
    """Unpacked on first use. Safe to share between threads."""

    def __init__(self, knowledge: Knowledge, limits: Limits, idioms: Sequence[Idiom]) -> None:
        self._knowledge, self._limits, self._idioms = knowledge, limits, idioms

    @cached_property
    def _parser(self) -> PaperParser:
        with self._knowledge.file.section("paper") as section:
            return PaperParser(PaperTables.from_section(section), self._idioms)

    def parse(self, tokens: Sequence[str], request: ParseRequest) -> Parse:
        return parse_tokens(self._parser, tokens, Policy(max_theories=self._limits.max_theories), request)

    def rescore(self, lattice: Lattice, options: Options, final: bool) -> Result:
        """The words of the best parse, or the recognizer's own if nothing spans the lattice."""
        return PaperRescoring(self._parser, self._knowledge.vocabulary.split, self._limits, options, final).run(lattice)

"""Profile `paper`: text and lattices through Pearl as the paper describes it."""

from collections.abc import Iterable, Sequence

from pearl_lattice.engine.paper.parsing import parse_tokens
from pearl_lattice.engine.paper.rescoring import PaperRescoring
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.limits import Limits
from pearl_lattice.model.idioms import Idiom
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.model.paper import PaperTables
from pearl_lattice.options import Options
from pearl_lattice.results import Parse, Result
from pearl_lattice.search.paper.chart import PaperParser, Policy


class PaperEngine:
    """Immutable, and safe to share between threads."""

    def __init__(self, knowledge: Knowledge, limits: Limits, idioms: Iterable[Idiom] = ()) -> None:
        self._knowledge, self._limits = knowledge, limits
        with knowledge.file.section("paper") as section:
            self._parser = PaperParser(PaperTables.from_section(section), idioms)

    def parse(
        self,
        tokens: Sequence[str],
        *,
        trees: int = 1,
        category: str | None = None,
        span: tuple[int, int] | None = None,
        sentences: bool = False,
    ) -> Parse:
        """As `Model.parse`, for tokens."""
        self._limits.check("max_words", len(tokens), "words")
        policy = Policy(trees=trees, max_theories=self._limits.max_theories)
        return parse_tokens(self._parser, tokens, policy, category=category, span=span, sentences=sentences)

    def rescore(self, lattice: Lattice, options: Options, final: bool = True) -> Result:
        """The words of the best parse, or the recognizer's own if nothing spans the lattice."""
        return PaperRescoring(self._parser, self._knowledge.vocabulary.split, self._limits, options, final).run(lattice)

from pearl_lattice.columns import Floats, Ints

_Constituent = tuple[int, int, int, int, float]  # theory, category, start, end, score

class Statistics:
    def __init__(
        self,
        tag_count: int,
        symbol_count: int,
        start: int,
        lhs: Ints,
        rhs_offsets: Ints,
        rhs: Ints,
        trigrams: Ints,
        trigram_counts: Floats,
        contexts: Ints,
        context_counts: Floats,
        /,
    ) -> None: ...

class Chart:
    def __init__(
        self,
        statistics: Statistics,
        source: Ints,
        target: Ints,
        symbol: Ints,
        tag: Ints,
        lexical: Floats,
        regret: Floats,
        node_regret: Floats,
        edges_everywhere: bool,
        per_pass: int,
        trees: int,
        use_mean: bool,
        dice: int,
        rule_weight: float,
        trigram_weight: float,
        lexical_weight: float,
        neighbours_weight: float,
        unseen_rules: float,
        backoff: float,
        /,
    ) -> None: ...
    def ask(self, category: int, node: int, /) -> None: ...
    def run(
        self,
        category: int,
        start: int,
        end: int,
        min_score: float,
        max_passes: int,
        max_theories: int,
        seconds: float,
        lead: float,
        /,
    ) -> int: ...
    def found(self, category: int, start: int, end: int, /) -> list[_Constituent]: ...
    def phrases(self) -> list[_Constituent]: ...
    def derivation(self, theory: int, /) -> list[int]: ...
    def raw_score(self, rule: int, leaf: int, parent: int, /) -> float: ...
    def shares(self, theory: int, /) -> tuple[float, float, float]: ...
    @property
    def theories_built(self) -> int: ...
    @property
    def furthest_node(self) -> int: ...

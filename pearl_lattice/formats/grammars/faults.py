"""What is probably wrong in a grammar file that can be read."""

from collections.abc import Callable, Iterator

from pearl_lattice.errors import InputError
from pearl_lattice.formats.decoding import PathLike
from pearl_lattice.formats.grammars.linking import Linked, link
from pearl_lattice.limits import DEFAULT_LIMITS, Limits
from pearl_lattice.model.cfg import HIDDEN
from pearl_lattice.model.derivable import by_lhs, cheapest, reachable, used_symbols
from pearl_lattice.model.grammar import ANY_WORD, Production
from pearl_lattice.model.list_rules import compile_with_lists


def find_faults(path: PathLike, pronounced: Callable[[str], bool], limits: Limits = DEFAULT_LIMITS) -> list[InputError]:
    """Undefined, unreachable and endless rules, and words that `pronounced` denies, in the order of their lines."""
    linked = link(path, limits)
    # A public rule may be there for other files.
    entries = [linked.symbols[name] for name, rule in linked.main.rules.items() if rule.public]
    used = used_symbols([linked.grammar.start, *entries], linked.grammar.productions)
    faults = [*linked.undefined, *_rule_faults(linked, used), *_word_faults(linked, used, pronounced)]
    try:
        compile_with_lists(linked.grammar, limits)
    except InputError as error:
        faults.append(error.at(linked.main.path))
    return sorted(faults, key=lambda fault: (fault.path != linked.main.path, fault.path or "", fault.line or 0))


def _rule_faults(linked: Linked, used: set[int]) -> Iterator[InputError]:
    grammar, main = linked.grammar, linked.main
    # VOID and undefined rules count as ends here: the one is meant, and the other is reported already.
    ruleless = set(range(grammar.terminal_count, len(grammar.symbols))) - {rule.lhs for rule in grammar.productions}
    productions = [*grammar.productions, *(Production(symbol, (), 1.0) for symbol in ruleless)]
    ending = cheapest(productions, grammar.terminal_count, lambda _: 0.0)
    for name, symbol in linked.symbols.items():
        place = main.path, main.rules[name].line
        if symbol not in used:
            yield InputError(f"the rule {name} is unreachable", "Use it in another rule, or remove it.", *place)
        elif symbol not in ending:
            yield InputError(f"the rule {name} can never end", "Give its recursion an alternative that stops.", *place)


def _word_faults(linked: Linked, used: set[int], pronounced: Callable[[str], bool]) -> Iterator[InputError]:
    grammar, main = linked.grammar, linked.main
    words = (symbol for symbol in used if symbol < grammar.terminal_count and grammar.symbols[symbol] != ANY_WORD)
    lines: dict[int, int | None] = {word: None for word in sorted(words) if not pronounced(grammar.symbols[word])}
    if main.mode == "dtmf" or not lines:
        return
    rules = by_lhs(grammar.productions)

    def parts(symbol: int) -> Iterator[int]:
        children = (child for rule in rules.get(symbol, ()) for child in rule.rhs)
        return (child for child in children if child in lines or grammar.symbols[child].startswith(HIDDEN))

    for name, symbol in reversed(linked.symbols.items()):
        lines.update((word, main.rules[name].line) for word in reachable([symbol], parts) if word in lines)
    for word, line in lines.items():
        cause = f"the word {grammar.symbols[word]} has no pronunciation"
        yield InputError(cause, "Mend its spelling, or add it with --dictionary.", main.path, line)

"""A grammar's rules that each request fills with its own entries."""

from collections.abc import Collection, Sequence

from pearl_lattice.limits import Limits
from pearl_lattice.model.cfg import HIDDEN
from pearl_lattice.model.derivable import used_symbols
from pearl_lattice.model.epsilon_removal import CompiledGrammar, NoSentenceError, remove_epsilons
from pearl_lattice.model.grammar import GARBAGE, Grammar, Production

_LIST_MARK = "list of "  # no word holds a space


def list_terminals(words: Sequence[str]) -> dict[str, int]:
    """By its rule's name, the one terminal that stands for any entry of a list."""
    return {word.removeprefix(_LIST_MARK): terminal for terminal, word in enumerate(words) if is_list_terminal(word)}


def is_list_terminal(symbol: str) -> bool:
    return symbol.startswith(_LIST_MARK)


def rule_names(grammar: Grammar) -> set[str]:
    """Of those that its sentences may use."""
    used = (symbol for symbol in used_symbols([grammar.start], grammar.productions) if symbol >= grammar.terminal_count)
    return {name for name in map(grammar.symbols.__getitem__, used) if not name.startswith(HIDDEN)} - {GARBAGE}


def compile_with_lists(
    grammar: Grammar, limits: Limits, filled: Collection[str] = (), emptied: Collection[str] = ()
) -> CompiledGrammar:
    """A grammar that has no sentence until its lists are filled keeps their terminals, which then match nothing."""
    changed = _with_lists(grammar, filled, emptied) if filled or emptied else grammar
    try:
        return remove_epsilons(changed, limits)
    except NoSentenceError:
        return remove_epsilons(_with_lists(grammar, {*filled, *emptied, *_void_rules(grammar)}), limits)


def _void_rules(grammar: Grammar) -> set[str]:
    """Those that are nothing but VOID."""
    defined = {production.lhs for production in grammar.productions}

    def is_void(symbol: int) -> bool:
        return symbol >= grammar.terminal_count and symbol not in defined and grammar.symbols[symbol].startswith(HIDDEN)

    others = {grammar.symbols[lhs] for lhs, rhs, _ in grammar.productions if not (len(rhs) == 1 and is_void(rhs[0]))}
    return rule_names(grammar) - others


def _with_lists(grammar: Grammar, filled: Collection[str], emptied: Collection[str] = ()) -> Grammar:
    """Each of the `filled` rules is its list's terminal, and the `emptied` ones match nothing."""
    names, count = sorted(filled), grammar.terminal_count

    def moved(symbol: int) -> int:
        return symbol if symbol < count else symbol + len(names)

    rules = list(enumerate(grammar.symbols))[count:]
    replaced = {symbol for symbol, name in rules if name in filled or name in emptied}
    kept = (each for each in grammar.productions if each.lhs not in replaced)
    return Grammar(
        (*grammar.symbols[:count], *(_LIST_MARK + name for name in names), *grammar.symbols[count:]),
        count + len(names),
        moved(grammar.start),
        (
            *(Production(moved(lhs), tuple(map(moved, rhs)), probability) for lhs, rhs, probability in kept),
            *(Production(moved(symbol), (count + names.index(name),), 1.0) for symbol, name in rules if name in filled),
        ),
        {moved(symbol): tag for symbol, tag in grammar.tags.items()},
        grammar.spellings,
    )

"""The grammar of unfinished sentences, so that an ordinary parse finds the whole phrases in one."""

from pearl_lattice.model.cfg import HIDDEN, Cfg


def prefix_grammar(cfg: Cfg) -> Cfg:
    """The rules of `cfg` under their old numbers, then rules for each start of a phrase that lacks its last word."""
    count = len(cfg.symbols)  # symbol + count is the unfinished form of a symbol
    rules = [(int(cfg.lhs[rule]), cfg.children(rule), float(cfg.log_prob[rule])) for rule in range(len(cfg.lhs))]
    fresh = 2 * count
    for lhs, rhs, log_prob in list(rules):
        rest, score = lhs + count, log_prob
        for place, symbol in enumerate(rhs, 1):
            if symbol >= cfg.terminal_count:
                rules.append((rest, [symbol + count], score))
            if place < len(rhs):
                rules += [(rest, [symbol], score), (rest, [symbol, fresh], score)]
                rest, score, fresh = fresh, 0.0, fresh + 1
    return Cfg.from_rules([*cfg.symbols, *[HIDDEN] * (fresh - count)], cfg.terminal_count, cfg.start + count, rules)

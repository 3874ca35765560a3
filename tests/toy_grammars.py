"""Small grammars for tests, and answers for them that are too simple to be wrong."""

import functools
import math
import random

import pearl_lattice
from pearl_lattice import Lattice

SRGS = '<grammar xmlns="http://www.w3.org/2001/06/grammar" version="1.0" xml:lang="en" root="s">\n{}\n</grammar>'


def jsgf(rules):
    return f"#JSGF V1.0;\ngrammar toy;\n{rules}\n"


def abnf(rules):
    return f"#ABNF 1.0;\nlanguage en; root $s;\n{rules}\n"


def srgs(rules):
    return SRGS.format(rules)


def write(folder, text, name="toy.gram"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def model_of(folder, text, **settings):
    return pearl_lattice.load(write(folder, text), **settings)


def accepts(model, text):
    return model.judge(text).verdict == "complete"


def nbest(*pairs):
    """Texts and scores, in turn."""
    return Lattice.from_nbest("u", zip(pairs[::2], pairs[1::2], strict=True))


def random_rules(seed):
    """Rules over the words a and b, with empty rules and recursion, as {name: {right-hand side: probability}}."""
    draw = random.Random(seed)
    rules = {}
    for name in "SXY":
        sides = {tuple(draw.choices("abSXY", k=draw.choice([0, 1, 2, 2, 3, 4]))): draw.random() for _ in range(3)}
        sides[(draw.choice("ab"),)] = 4.0  # keeps every derivation finite
        rules[name] = {side: weight / sum(sides.values()) for side, weight in sides.items()}
    return rules


def nltk_text(rules):
    def spelled(side):
        return " ".join(symbol if symbol.isupper() else repr(symbol) for symbol in side)

    return "".join(f"{name} -> {spelled(side)} [{p!r}]\n" for name in rules for side, p in rules[name].items())


def summed(rules, words, depth, counting=False):
    """The probability or the number of the derivations of `words` that are at most `depth` deep."""

    @functools.cache
    def inside(symbols, start, end, depth):
        if not symbols:
            return int(start == end)
        if len(symbols) > 1:
            cuts = range(start, end + 1)
            return sum(inside(symbols[:1], start, cut, depth) * inside(symbols[1:], cut, end, depth) for cut in cuts)
        if symbols[0] not in rules:
            return int(words[start:end] == symbols)
        sides = rules[symbols[0]].items() if depth else ()
        return min(10**9, sum((1 if counting else p) * inside(side, start, end, depth - 1) for side, p in sides))

    return inside(("S",), 0, len(words), depth)


def true_count(rules, words):
    shallow, deep = (summed(rules, words, depth, counting=True) for depth in (20, 30))
    return shallow if shallow == deep < 10**9 else math.inf

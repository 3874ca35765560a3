"""Fragment queries beside llguidance and genlm-grammar."""

import json
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import pearl_lattice
from benchmarks.measuring import table, timed
from pearl_lattice import Model, State, Tree
from pearl_lattice.engine.grammar.fragments import GrammarFragments
from pearl_lattice.engine.grammar.model import load_compiled
from pearl_lattice.formats.trees.treebanks import read_treebank
from pearl_lattice.limits import DEFAULT_LIMITS
from pearl_lattice.model.cfg import Cfg
from pearl_lattice.training.sampling import sample_terminals

Sentences = Sequence[Sequence[str]]
Queries = Model | GrammarFragments
ORDERS, REQUESTS, DRAWN, ROUNDS = 2000, 10, 100_000, 3


def microseconds(work: Callable[[], object], sentences: Sentences) -> float:
    """For each word, in the best of a few rounds."""
    return min(timed(work)[1] for _ in range(ROUNDS)) / sum(map(len, sentences)) * 1e6


def extending(model: Queries, sentences: Sentences, visit: Callable[[State], object] | None = None) -> float:
    def work() -> None:
        for sentence in sentences:
            state = model.start()
            for word in sentence:
                state = model.extend(state, word).state
                if visit:
                    visit(state)

    return microseconds(work, sentences)


def predicting(model: Queries, sentences: Sentences, count: int | None) -> float:
    return extending(model, sentences, lambda state: model.next_words(state, count))


class WordTokenizer:
    """For llguidance: each word with its leading space is one token."""

    def __init__(self, words: Sequence[str]) -> None:
        self.tokens = [*(bytes([byte]) for byte in range(256)), *(f" {word}".encode() for word in words), b"<end>"]
        self.eos_token_id, self.bos_token_id = len(self.tokens) - 1, None

    def __call__(self, text: bytes) -> list[int]:
        return list(text)


def llguidance_times(cfg: Cfg, sentences: Sentences) -> tuple[float, float]:
    """Consuming a word in place, and on a copy, as a decoder that branches must."""
    llguidance, words = import_module("llguidance"), cfg.symbols[: cfg.terminal_count]
    names = [*(json.dumps(f" {word}") for word in words), *(f"r{n}" for n in range(len(words), len(cfg.symbols)))]
    sides = defaultdict(list)
    for rule, lhs in enumerate(cfg.lhs.tolist()):
        sides[names[lhs]].append(" ".join(names[symbol] for symbol in cfg.children(rule)))
    lark = "\n".join([f"start: {names[cfg.start]}", *(f"{lhs}: {' | '.join(rhs)}" for lhs, rhs in sides.items())])
    first = llguidance.LLMatcher(llguidance.LLTokenizer(llguidance.TokenizerWrapper(WordTokenizer(words))), lark)
    strings = [[256 + words.index(word) for word in sentence] for sentence in sentences]

    def work(copying: bool) -> None:
        for string in strings:
            matcher = first.deep_copy()
            for token in string:
                matcher = matcher.deep_copy() if copying else matcher
                matcher.consume_token(token)
            assert matcher.is_accepting(), matcher.get_error()

    return microseconds(lambda: work(False), sentences), microseconds(lambda: work(True), sentences)


def treebank_grammar(trees: Sequence[Tree]) -> Cfg:
    """Rules as they stand in the trees, by relative frequency. Labels get brackets, to tell them from words."""

    def name(node: Tree | str) -> str:
        return node if isinstance(node, str) else f"[{node.label}]"

    nodes = [node for tree in trees for node in tree.walk() if isinstance(node, Tree)]
    counts, totals = Counter((name(node), *map(name, node.children)) for node in nodes), Counter(map(name, nodes))
    words = sorted({word for tree in trees for word in tree.words()})
    ids = {symbol: index for index, symbol in enumerate([*words, *totals])}
    rules = ((ids[lhs], [ids[s] for s in rhs], math.log(n / totals[lhs])) for (lhs, *rhs), n in counts.items())
    return Cfg.from_rules(list(ids), len(words), ids[name(trees[0])], rules)


def genlm_time(cfg: Cfg, sentences: Sentences) -> tuple[float, Mapping[str, float]]:
    """Microseconds a word, and its probabilities for the first word."""
    genlm = import_module("genlm.grammar")
    grammar = genlm.CFG(genlm.Float, cfg.symbols[cfg.start], set(cfg.symbols[: cfg.terminal_count]))
    for rule, lhs in enumerate(cfg.lhs.tolist()):
        grammar.add(math.exp(cfg.log_prob[rule]), cfg.symbols[lhs], *(cfg.symbols[s] for s in cfg.children(rule)))
    peer = import_module("genlm.grammar.parse.earley").EarleyLM(grammar)

    def work() -> None:
        for sentence in sentences:
            peer.clear_cache()
            for length in range(1, len(sentence) + 1):
                peer.p_next(tuple(sentence[:length]))

    return timed(work)[1] / sum(map(len, sentences)) * 1e6, peer.p_next(())


def first_word_errors(cfg: Cfg, *distributions: Mapping[str, float]) -> list[float]:
    """The largest difference of each from the frequencies in sentences drawn from the grammar."""
    counts = Counter(sentence[0] for sentence in drawn(cfg, DRAWN))
    return [max(abs(given[word] - count / counts.total()) for word, count in counts.items()) for given in distributions]


def distinct_states(model: Model, sentences: Sentences) -> tuple[int, int]:
    """How many different prefixes the sentences have, and how many different states those give."""
    states: dict[tuple[str, ...], State] = {(): model.start()}
    for sentence in sentences:
        for length, word in enumerate(sentence):
            states[(*sentence[:length], word)] = model.extend(states[tuple(sentence[:length])], word).state
    return len(states), len(set(states.values()))


def drawn(cfg: Cfg, count: int) -> Sentences:
    return [[cfg.symbols[terminal] for terminal in string] for string in sample_terminals(cfg, count)]


def measure(data: Path, pages: Path) -> str:
    coffee_path, talk_path = data / "grammars/coffee.gram", data / "grammars/commandtalk/commandtalk.cfg"
    coffee, coffee_cfg = pearl_lattice.load(coffee_path), load_compiled(coffee_path, DEFAULT_LIMITS).cfg
    orders = drawn(coffee_cfg, ORDERS)
    ours, (in_place, copying) = extending(coffee, orders), llguidance_times(coffee_cfg, orders)
    prefixes, states = distinct_states(coffee, orders)

    cfg = treebank_grammar(list(read_treebank(data / "treebanks/atis/train.conllu.gz")))
    treebank, dev = (
        GrammarFragments(cfg),
        [tree.words() for tree in read_treebank(data / "treebanks/atis/dev.conllu.gz")],
    )
    parsed = [words for words in dev if treebank.assess(words).verdict == "complete"]
    requests = parsed[:: len(parsed) // REQUESTS][:REQUESTS]
    peer, peer_first = genlm_time(cfg, requests)
    first = {word: math.exp(value) for word, value in treebank.next_words(treebank.start(), None).log_probs.items()}
    our_error, peer_error = first_word_errors(cfg, first, peer_first)
    whole, likeliest = predicting(treebank, requests, None), predicting(treebank, requests, 10)

    others: list[tuple[str, str | Path, Sentences]] = [
        (
            "`commandtalk`, on sentences drawn from it",
            talk_path,
            drawn(load_compiled(talk_path, DEFAULT_LIMITS).cfg, 100),
        ),
        ("`air-travel`, on ATIS dev", "air-travel", dev[:200]),
        ("`english`, on ATIS dev", "english", dev[:100]),
    ]
    loaded = [(name, pearl_lattice.load(path), sentences) for name, path, sentences in others]
    rows = [(name, extending(model, texts), predicting(model, texts, 10)) for name, model, texts in loaded]
    header = ["", "Microseconds a word", "Peer's time over ours"]
    matching = [
        ("`Model.extend`", ours, ""),
        ("llguidance, `consume_token` in place", in_place, in_place / ours),
        ("llguidance, `deep_copy` and `consume_token`", copying, copying / ours),
    ]
    predictions = [
        ("genlm-grammar, `EarleyLM.p_next`", peer, ""),
        ("`extend` and `next_words`, every word", whole, peer / whole),
        ("`extend` and `next_words`, the ten likeliest", likeliest, peer / likeliest),
    ]
    return f"""
# Fragment queries

Times are CPU time through the Python interface, on one thread.

## Extending a state under `coffee.gram`

The input is {ORDERS:,} orders drawn from the grammar. llguidance {version("llguidance")} gets the same rules as Lark
and one token a word. It only accepts or refuses a word, while `extend` also gives a probability and a verdict and
leaves the old state usable.

{table(header, matching)}

The {prefixes:,} different prefixes of these orders give {states} different states.

## Next words under a treebank grammar

Both sides get the {len(cfg.lhs):,} rules read off the ATIS training trees, with {cfg.terminal_count} words as
terminals and no pruning. Each reads one more word of {len(requests)} development sentences and gives the distribution
of the next. genlm-grammar {version("genlm-grammar")} keeps its chart from word to word.

{table(header, predictions)}

The two do not agree on this grammar. Against the first words of {DRAWN:,} sentences drawn from it, our largest error
in a probability is {our_error:.3f} and genlm-grammar's is {peer_error:.3f}.

## Other models

{table(["Microseconds a word", "`extend`", "`extend` and the ten likeliest next words"], rows)}
"""

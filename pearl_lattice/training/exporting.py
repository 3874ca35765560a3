"""A model as one back-off n-gram over a recognizer's words, for its first pass."""

import functools
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence

from pearl_lattice.engine.trained.word_tokens import WordTokens
from pearl_lattice.errors import InputError
from pearl_lattice.model.calibration import Calibration
from pearl_lattice.model.cfg import Cfg
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.model.ngram import NO_CONTEXT, Gram, Ngram
from pearl_lattice.model.vocabulary import END, MARKS, START, UNKNOWN
from pearl_lattice.training.ngram import train_ngram
from pearl_lattice.training.sampling import sample_terminals, sample_tokens
from pearl_lattice.training.shortening import shortened

_LEAST_SAMPLED = 2  # times that a sampled n-gram must come up to be listed
_LEAST = 1e-12


def export_grammar(cfg: Cfg, order: int, samples: int) -> tuple[list[str], Ngram]:
    """The words and a Kneser-Ney n-gram of sentences drawn from a grammar file."""
    terminals = cfg.symbols[: cfg.terminal_count]
    words = [*MARKS, *sorted(set(terminals) - set(MARKS))]
    ids = {word: index for index, word in enumerate(words) if index >= len(MARKS)}
    sentences = [[ids.get(terminals[t], UNKNOWN) for t in string] for string in sample_terminals(cfg, samples)]
    if not sentences:
        cause = "no sentence of 1 to 100 words came up among those drawn from the grammar"
        raise InputError(cause, "Raise --samples, or run `pearl-lattice check` on the grammar.")
    return words, train_ngram(sentences, len(words), order, open_ended=False)


def export_trained(knowledge: Knowledge, order: int, samples: int) -> tuple[list[str], Ngram]:
    """The words and an n-gram that mixes the model's word n-gram with sentences drawn from its grammar."""
    spoken, calibration = _Spoken(knowledge), Calibration.from_file(knowledge.file)
    sentences = [list(spoken.joined(tokens)) for tokens in sample_tokens(knowledge.syntax, samples)]
    sampled = train_ngram(sentences, len(spoken.words), order, open_ended=False).machine
    share = calibration.syntax_share if sentences else 0.0
    by_ngram = spoken.scorer(order)

    def probability(gram: Gram) -> float:
        return (1 - share) * by_ngram(gram) + share * math.exp(sampled.log_probs(NO_CONTEXT, gram)[-1])

    grams = _closed([*spoken.seen_grams(), *_frequent(sentences, order)], len(spoken.words), order)
    return spoken.words, _with_backoffs({gram: probability(gram) for gram in grams})


class _Spoken:
    """A model's words as a recognizer says them, with `i 'd` as one."""

    def __init__(self, knowledge: Knowledge) -> None:
        self._knowledge, self._tokens = knowledge, WordTokens(knowledge)
        vocabulary = knowledge.vocabulary
        said = {tuple(vocabulary.ids(word)): word for word in reversed(vocabulary.spoken) if len(word.split()) == 1}
        known = sorted((word, ids) for ids, word in said.items() if UNKNOWN not in ids)
        self.words = [*MARKS, *(word for word, _ in known)]
        self._parts: list[Gram] = [(UNKNOWN,), (START,), (END,), *(ids for _, ids in known)]
        self._ids = {parts: index for index, parts in enumerate(self._parts)}

    def joined(self, tokens: Sequence[int]) -> Iterator[int]:
        """Word ids for token ids. What makes no word is the unknown one."""
        index = 0
        while index < len(tokens):
            size = 2 if tuple(tokens[index : index + 2]) in self._ids else 1
            yield self._ids.get(tuple(tokens[index : index + size]), UNKNOWN)
            index += size

    def seen_grams(self) -> Iterator[Gram]:
        """The n-grams of the training text. One that begins with a clitic comes once for each of its hosts."""
        grams = [tuple(row) for rows in self._knowledge.ngram.grams[1:] for row in rows.tolist()]
        hosts = defaultdict(list)
        for gram in grams:
            if gram[1] in self._tokens.clitics:
                hosts[gram[1:]].append(gram[0])
        for gram in grams:
            for tokens in [(host, *gram) for host in hosts.get(gram[:-1], ())] or [gram]:
                yield tuple(self.joined(tokens))

    def scorer(self, order: int) -> Callable[[Gram], float]:
        """The probability of an n-gram's last word, given the words before it in the n-gram and that it is known."""
        step = shortened(self._knowledge.ngram, order).machine.step

        @functools.lru_cache(maxsize=1024)
        def read(gram: Gram) -> tuple[int, float, float]:
            """The state, the last word's probability, and the chance that it took no clitic."""
            state, _, bare = read(gram[:-1]) if len(gram) > 1 else (NO_CONTEXT, 1.0, 1.0)
            probability = 1 / max(bare - math.exp(step(state, UNKNOWN)[1]), 1e-6)
            for token in self._parts[gram[-1]]:
                state, log_prob = step(state, token)
                probability *= math.exp(log_prob)
            clitics = self._tokens.joined.get(token, ())
            bare = max(1 - sum(math.exp(step(state, clitic.id)[1]) for clitic in clitics), 1e-6)
            return state, probability * bare, bare

        return lambda gram: read(gram)[1]


def _frequent(sentences: Iterable[Sequence[int]], order: int) -> list[Gram]:
    counts: Counter[Gram] = Counter()
    for sentence in sentences:
        words = (START, *sentence, END)
        for length in range(2, order + 1):
            counts.update(zip(*(words[first:] for first in range(length)), strict=False))
    return [gram for gram, count in counts.items() if count >= _LEAST_SAMPLED]


def _closed(grams: Iterable[Gram], word_count: int, order: int) -> list[Gram]:
    """Every word, and every substring of these n-grams up to `order`, sorted. No recognizer says the unknown word."""
    found: set[Gram] = {(word,) for word in range(word_count)}
    pending = list(grams)
    while pending:
        gram = pending.pop()
        if gram not in found and UNKNOWN not in gram:
            if len(gram) <= order:
                found.add(gram)
            pending += gram[1:], gram[:-1]
    return sorted(found)


def _with_backoffs(probabilities: dict[Gram, float]) -> Ngram:
    """Gives each context the back-off weight that makes its next words sum to 1. `<unk>` takes what unigrams leave."""
    probabilities[START,] = 0.0
    listed = sum(value for gram, value in probabilities.items() if len(gram) == 1 and gram[0] != UNKNOWN)
    probabilities[UNKNOWN,] = max(1 - listed, _LEAST)
    taken: defaultdict[Gram, float] = defaultdict(float)
    shadowed: defaultdict[Gram, float] = defaultdict(float)
    for gram, value in probabilities.items():
        if len(gram) > 1:
            taken[gram[:-1]] += value
            shadowed[gram[:-1]] += probabilities[gram[1:]]

    def entry(gram: Gram) -> tuple[float, float]:
        backoff = max(1 - taken.get(gram, 0), _LEAST) / max(1 - shadowed.get(gram, 0), _LEAST)
        return math.log(max(probabilities[gram], 1e-99)), math.log(backoff)

    return Ngram.from_entries({gram: entry(gram) for gram in probabilities})

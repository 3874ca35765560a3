"""A causal Hugging Face language model as a knowledge source.

The strings of one utterance differ in a few words. They go through the network as one packed prefix tree, in which a
token attends to its ancestors alone, so a common prefix is computed once.
"""

from __future__ import annotations

import re
import threading
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from pearl_lattice.errors import MissingExtraError, ModelError

if TYPE_CHECKING:
    import torch

Tokens = tuple[int, ...]

_BATCH_TOKENS = 512  # each has a score for the whole vocabulary, so this bounds memory
_MAX_CONTEXT_TOKENS = 256  # shorter than the sliding windows in use, which a tree mask would override
_CAPITALS = re.compile(r"^\w|\bi(?=$|[ '])")
_PROBES = ("we went to the sea", "we went by the river", "they came")


class NeuralSource:
    """A `SentenceSource` named `neural`, by its name on the hub or its folder. Safe to share between threads."""

    name = "neural"
    weight = 0.5

    def __init__(self, name: str) -> None:
        self._tokenizer, self._network = _load(name)
        marks = (self._tokenizer.bos_token_id, self._tokenizer.eos_token_id)
        if marks == (None, None):
            raise ModelError("its tokenizer has no token to start a text with", "Choose a causal model.", name)
        self._start: int = marks[0] if marks[0] is not None else marks[1]
        positions = getattr(self._network.config, "max_position_embeddings", None) or _MAX_CONTEXT_TOKENS
        self._context = min(positions, _MAX_CONTEXT_TOKENS)
        self._lock = threading.Lock()  # tokenizers and some networks change their own state in a call
        self._takes_trees = self._tree_matches_rows()

    def score(self, texts: Sequence[str]) -> list[float]:
        """The log probability of each text, written as a sentence: with a capital and a full stop."""
        with self._lock:
            pieces = [list(self._windows(self._tokens(text))) for text in texts]
            scores: dict[Tokens, list[float]] = {}
            run = self._as_tree if self._takes_trees else self._as_rows
            for batch in self._batches(sorted({window for windows in pieces for window, _ in windows})):
                scores.update(zip(batch, run(batch), strict=True))
        return [sum(sum(scores[window][seen:]) for window, seen in windows) for windows in pieces]

    def _tokens(self, text: str) -> Tokens:
        written = _CAPITALS.sub(lambda match: match[0].upper(), text) + "."
        encoded = self._tokenizer(written, add_special_tokens=False, split_special_tokens=True, verbose=False)
        return (self._start, *encoded.input_ids)

    def _windows(self, tokens: Tokens) -> Iterator[tuple[Tokens, int]]:
        """Windows that fit the context and overlap by half, each with how many of its scores came before."""
        yield tokens[: self._context], 0
        half = self._context // 2
        for done in range(self._context, len(tokens), half):
            yield tokens[done - half : done + half], half - 1

    def _batches(self, windows: list[Tokens]) -> Iterator[list[Tokens]]:
        """Cut sorted windows into batches of bounded size."""
        batch: list[Tokens] = []
        size = 0
        for window in windows:
            size += len(window) - (_shared(batch[-1], window) if batch and self._takes_trees else 0)
            if batch and size > _BATCH_TOKENS:
                yield batch
                batch, size = [], len(window)
            batch.append(window)
        if batch:
            yield batch

    def _as_tree(self, batch: list[Tokens]) -> list[list[float]]:
        """The log probability of each token but the first, with common prefixes computed once."""
        import torch

        nodes: dict[tuple[int, int], int] = {}  # (parent, token) to node, in order of first use
        paths = []
        for tokens in batch:
            path = [-1]
            for token in tokens[:-1]:
                path.append(nodes.setdefault((path[-1], token), len(nodes)))
            paths.append(path[1:])
        sees = torch.eye(len(nodes), dtype=torch.bool)
        for (parent, _), node in nodes.items():
            if parent >= 0:
                sees[node] |= sees[parent]
        dtype = self._network.dtype
        logits, totals = self._run(
            input_ids=torch.tensor([[token for _, token in nodes]]),
            position_ids=sees.sum(1)[None] - 1,
            attention_mask=torch.zeros(sees.shape, dtype=dtype).masked_fill(~sees, torch.finfo(dtype).min)[None, None],
        )
        return [
            (logits[0, path, list(tokens[1:])] - totals[0, path]).tolist()
            for path, tokens in zip(paths, batch, strict=True)
        ]

    def _as_rows(self, batch: list[Tokens]) -> list[list[float]]:
        """The same from a plain batch. Padding comes last, where a causal model cannot see it."""
        import torch

        width = max(map(len, batch))
        rows = torch.tensor([tokens + (self._start,) * (width - len(tokens)) for tokens in batch])
        logits, totals = self._run(input_ids=rows[:, :-1], attention_mask=torch.ones_like(rows[:, :-1]))
        scores = logits.gather(2, rows[:, 1:, None].to(logits.device))[..., 0] - totals
        return [row[: len(tokens) - 1] for row, tokens in zip(scores.tolist(), batch, strict=True)]

    def _run(self, **inputs: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """Logits, and the log of their total at each place."""
        import torch

        with torch.inference_mode():
            placed = {name: tensor.to(self._network.device) for name, tensor in inputs.items()}
            logits = self._network(**placed, use_cache=False).logits.float()
            return logits, logits.logsumexp(-1)

    def _tree_matches_rows(self) -> bool:
        """Recurrent networks, and those that bias attention by distance, refuse a tree or silently misread it."""
        batch = [self._tokens(text)[: self._context] for text in _PROBES]
        try:
            packed = self._as_tree(batch)
        except (RuntimeError, ValueError, TypeError, IndexError, AssertionError):
            return False
        tolerance = 1e-3 if self._network.dtype.itemsize >= 4 else 0.2
        pairs = zip(packed, self._as_rows(batch), strict=True)
        return all(abs(a - b) < tolerance for ours, plain in pairs for a, b in zip(ours, plain, strict=True))


def _shared(first: Tokens, second: Tokens) -> int:
    pairs = zip(first, second, strict=False)
    return next((index for index, (a, b) in enumerate(pairs) if a != b), min(len(first), len(second)))


def _load(name: str) -> tuple[Any, Any]:
    try:
        import torch
        from transformers import AutoModelForCausalLM, AutoTokenizer
    except ImportError as error:
        raise MissingExtraError("A neural source", "neural") from error
    on_gpu = torch.cuda.is_available()
    try:
        # Most processors are slow at half precision. A model's own code is never run.
        network: Any = AutoModelForCausalLM.from_pretrained(
            name, dtype="auto" if on_gpu else torch.float32, trust_remote_code=False
        )
        tokenizer = AutoTokenizer.from_pretrained(name, trust_remote_code=False)
    except (OSError, ValueError) as error:
        cause = f"it does not load as a causal language model: {str(error).partition(chr(10))[0]}"
        raise ModelError(cause, "Give a folder or a hub name, such as distilbert/distilgpt2.", name) from error
    return tokenizer, network.to("cuda" if on_gpu else "cpu").eval()

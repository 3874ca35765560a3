"""The neural source on 10-best lists, beside the same network scoring each hypothesis alone."""

import json
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import pearl_lattice
from benchmarks.measuring import table, timed
from benchmarks.recognizers.common import FOLDS, References, cached_json, cross_validated
from pearl_lattice import Lattice, Options
from pearl_lattice.evaluation.words import share_better
from pearl_lattice.scoring.neural import NeuralSource

NETWORK = "distilbert/distilgpt2"
_WEIGHTS = (0.3, 0.5, 0.8)
_TIMED = slice(None, None, 20)

NBest = list[tuple[str, float]]


class _Remembering(NeuralSource):
    """So that trying another weight costs no more runs of the network."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.known: dict[str, float] = {}

    def score(self, texts: Sequence[str]) -> list[float]:
        new = [text for text in texts if text not in self.known]
        self.known.update(zip(new, super().score(new), strict=True))
        return [self.known[text] for text in texts]


class _Peer:
    """Only timed: its scores equal those of the prefix tree, which are quicker to get."""

    def __init__(self) -> None:
        from transformers import AutoModelForCausalLM, AutoTokenizer

        self._tokenizer: Any = AutoTokenizer.from_pretrained(NETWORK)
        self._network: Any = AutoModelForCausalLM.from_pretrained(NETWORK)

    def score(self, hypotheses: NBest) -> list[float]:
        import torch

        scores = []
        for text, _ in hypotheses:
            tokens = torch.tensor([self._tokenizer.bos_token_id, *self._tokenizer(f"{text.capitalize()}.").input_ids])
            with torch.inference_mode():
                log_probs = self._network(tokens[None], use_cache=False).logits[0, :-1].log_softmax(-1)
            scores.append(float(log_probs.gather(1, tokens[1:, None]).sum()))
        return scores


def measure(data: Path, pages: Path) -> str:
    lines = (data / "nbest" / "librispeech-dev-other.jsonl").read_text(encoding="utf-8").splitlines()[2::5]
    lists = {
        entry["id"]: [(each["text"].lower(), each["score"]) for each in entry["hypotheses"]]
        for entry in map(json.loads, lines)
    }
    said = References(data / "nbest" / "librispeech-dev-other.text", list(lists))
    lattices = [Lattice.from_nbest(id, hypotheses) for id, hypotheses in lists.items()]
    peer, source = _Peer(), _Remembering(NETWORK)
    plain, model = pearl_lattice.load("english"), pearl_lattice.load("english", sources=[source])

    model.rescore(lattices[1])  # loads what is lazy
    _, our_seconds = timed(lambda: list(map(model.rescore, lattices[_TIMED])))
    _, peer_seconds = timed(lambda: list(map(peer.score, list(lists.values())[_TIMED])))

    def ours(weight: float) -> list[int]:
        return said.errors([model.rescore(each, Options(weights={"neural": weight})).text for each in lattices])

    scores = []
    for id, hypotheses in lists.items():
        texts = [text for text, _ in hypotheses]
        scores.append(cached_json(f"distilgpt2/{id}", partial(source.score, texts)))
        source.known.update(zip(texts, scores[-1], strict=True))
    peer_tuned = cross_validated(
        [
            said.errors([_best(*pair, weight) for pair in zip(lists.values(), scores, strict=True)])
            for weight in _WEIGHTS
        ]
    )
    by_weight = {weight: ours(weight) for weight in sorted({*_WEIGHTS, source.weight})}
    tuned = cross_validated(list(by_weight.values()))
    rows = [
        ["The first hypothesis", said.rate(said.errors([hypotheses[0][0] for hypotheses in lists.values()])), ""],
        ["`english`", said.rate(said.errors([plain.rescore(each).text for each in lattices])), ""],
        ["distilgpt2 alone, tuned", said.rate(peer_tuned), 1.0],
        [
            f"`english --neural`, the default weight of {source.weight}",
            said.rate(by_weight[source.weight]),
            our_seconds / peer_seconds,
        ],
        ["**`english --neural`, tuned**", said.rate(tuned), ""],
    ]
    return f"""# The neural source

Every fifth 10-best list of LibriSpeech dev-other from an end-to-end recognizer: {len(lists)} lists, {said.words:,}
words. The network is `{NETWORK}`. The peer adds its weighted log probability for each hypothesis, with a
capital and a full stop, to the recognizer's score. It is timed with one run of the network for each hypothesis.

{table(["Rescorer", "Word errors, %", "CPU time, as a share of the peer's"], rows)}

Tuned rows are cross-validated in {FOLDS} folds over {len(_WEIGHTS)} weights. Tuned, `english --neural` is better than
the peer in {share_better(tuned, peer_tuned):.1%} of paired resamples.
Times are for {len(lattices[_TIMED])} of these lists.
Ours is for the whole of `rescore`, in which the strings of a list run as one prefix tree.
"""


def _best(hypotheses: NBest, scores: Sequence[float], weight: float) -> str:
    return hypotheses[
        int(np.argmax([own + weight * score for (_, own), score in zip(hypotheses, scores, strict=True)]))
    ][0]

"""The Whisper adapter: alone, with its N best rescored, and steered."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pearl_adapters.audio import Samples, read_audio
from pearl_adapters.whisper import Hypotheses, Recognizer, Steering, _Hypothesis

import pearl_lattice
from benchmarks.measuring import table
from benchmarks.recognizers.common import Orders, References, cached_array, cached_json, recordings, share
from pearl_lattice import Model, Result, Verdict
from pearl_lattice.evaluation.words import share_better

NETWORK = "openai/whisper-tiny"
_HELD_OUT = slice(1, None, 4)  # the steering weights were chosen on the quarter that starts at 0
_OTHERS = slice(1, None, 12)


class _Cached(Recognizer):
    """Keeps the encoder's output, and the searches in which no model has a say."""

    def __init__(self, model: Model, steer: bool) -> None:
        super().__init__(model, NETWORK, steer=steer)
        self._id = ""

    def results(self, audio: Sequence[Path]) -> list[Result]:
        return [self.recognize(read_audio(each), each.stem) for each in audio]

    def recognize(self, samples: Samples, id: str = "utterance", *, prompt: str | None = None) -> Result:
        self._id = id
        return super().recognize(samples, id, prompt=prompt)

    def own_text(self, id: str) -> str:
        return str(cached_json(f"whisper-tiny/{id}-{self._beams}-written", list)[0][0])

    def _encode(self, samples: Samples) -> Any:
        import torch

        encode = super()._encode
        path = cached_array(f"whisper-tiny/{self._id}", lambda: encode(samples)[0].cpu().numpy())
        return torch.from_numpy(np.load(path))[None].to(self._network.device)

    def _search(self, encoded: Any, seconds: float, beams: int, steering: Steering | None) -> Hypotheses:
        search = super()._search
        if steering is not None:
            return search(encoded, seconds, beams, steering)
        found = cached_json(f"whisper-tiny/{self._id}-{beams}-written", lambda: search(encoded, seconds, beams, None))
        return list(map(_Hypothesis._make, found))


def whisper(data: Path) -> str:
    requests, orders = recordings(data, "atis")[_HELD_OUT], recordings(data, "coffee")[_HELD_OUT]
    others = (recordings(data, "atis") + recordings(data, "librispeech"))[_OTHERS]
    said, labelled = References(data / "lattices" / "atis" / "text", [each.stem for each in requests]), Orders(data)
    model, grammar = pearl_lattice.load("air-travel"), pearl_lattice.load(data / "grammars" / "coffee.gram")
    rows, errors = [], []
    for name, steer in (("Its 5 best rescored", False), ("**Steered**", True)):
        recognizer = _Cached(model, steer)
        errors.append(said.errors([result.text for result in recognizer.results(requests)]))
        recognizer = _Cached(grammar, steer)
        right = share([labelled.is_right(result) for result in recognizer.results(orders)])
        rejected = share([result.verdict is Verdict.REJECTED for result in recognizer.results(others)])
        rows.append([name, said.rate(errors[-1]), right, rejected])
    alone = said.errors([recognizer.own_text(each.stem) for each in requests])
    right = share([labelled.has(each.stem, grammar.parse(recognizer.own_text(each.stem)).slots) for each in orders])
    header = ["Whisper", "`atis` word errors, %", "Coffee orders right", "Others rejected by `coffee.gram`"]
    return f"""## Whisper

`{NETWORK}` with 5 beams, at the adapter's defaults. It hears every fourth recording of `atis` ({len(requests)}, with
{said.words:,} words) and of `coffee`, none of which was used to choose the steering weights, and a twelfth of the other
recordings. In every row it spells numbers out, and case and punctuation do not count.

{table(header, [["Alone", said.rate(alone), right, ""], *rows])}

On `atis`, steered is better than alone in {share_better(errors[-1], alone):.1%} of paired resamples."""

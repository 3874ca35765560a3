"""pocketsphinx, with its partial lattices streamed to the model while it decodes."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pearl_adapters._answers import answer
from pearl_adapters._listening import INTERIM_SAMPLES, checked, in_chunks, pcm
from pearl_adapters._sphinx_lattices import final_lattice, partial_lattice, prepare_for_partials
from pearl_adapters.audio import RATE_HZ, Samples
from pearl_lattice import InputError, Lattice, MissingExtraError, ModelError, Options, Result

if TYPE_CHECKING:
    from pearl_lattice import Client, Model

__all__ = ["Recognizer"]

_DEFAULT_OPTIONS = Options()
_STEP_SAMPLES = RATE_HZ // 50
_PATIENCE_SAMPLES = RATE_HZ // 4  # before an interim result is due, it is asked for a lattice at every step
_SILENT_SEARCH = "pearl-lattice-silence"


class Recognizer:
    """`decoder` is a `pocketsphinx.Decoder` or a JSON file of settings for one; by default US English. One a thread."""

    def __init__(self, model: Model | Client, decoder: Any = None, options: Options = _DEFAULT_OPTIONS) -> None:
        if decoder is None or isinstance(decoder, str | os.PathLike):
            decoder = _new_decoder(decoder)
        if decoder.config["samprate"] != RATE_HZ:
            raise InputError(f"the decoder expects {decoder.config['samprate']} Hz", f"Set its samprate to {RATE_HZ}.")
        self._model, self._decoder, self._options = model, decoder, options
        self._prepared: set[str] = set()
        decoder.add_fsg(_SILENT_SEARCH, decoder.create_fsg(_SILENT_SEARCH, 0, 1, [(0, 1, 1.0)]))

    def recognize(self, samples: Samples, id: str = "utterance", *, prompt: str | None = None) -> Result:
        return next(self.stream(checked(samples), id, interim=False, prompt=prompt))

    def stream(
        self,
        audio: Samples | Iterable[Samples],
        id: str = "utterance",
        *,
        interim: bool = True,
        prompt: str | None = None,
    ) -> Iterator[Result]:
        """Interim results while the chunks of one utterance arrive, and then the final one.

        `prompt` is what the system had just said.
        """
        if interim and (search := self._decoder.current_search()) not in self._prepared:
            prepare_for_partials(self._decoder)
            self._prepared.add(search)
        if isinstance(audio, np.ndarray):
            self._adapt_to(checked(audio))
        utterance = None
        self._decoder.start_utt()
        try:
            for partial in self._decode(audio, interim):
                if partial is None:  # no lattice came in time, so its best words stand in
                    yield answer(self._model, self._best_words(id, prompt), self._options, final=False)
                    continue
                if utterance is None:
                    scale, penalty = partial.acoustic_scale, partial.word_penalty
                    utterance = self._model.stream(
                        id, self._options, acoustic_scale=scale, word_penalty=penalty, prompt=prompt
                    )
                utterance.replace(partial.arcs, start=partial.start)  # it revises earlier arcs too
                yield utterance.interim()
        finally:
            self._decoder.end_utt()
        first_pass = self._hypothesis()
        lattice = final_lattice(self._decoder) or self._best_words(id, prompt)
        if utterance is not None:
            utterance.replace(lattice.arcs, start=lattice.start)
            yield utterance.finish(end=lattice.end, first_pass=first_pass)
        else:
            yield self._model.rescore(replace(lattice, id=id, first_pass=first_pass, prompt=prompt), self._options)

    def _decode(self, audio: Samples | Iterable[Samples], interim: bool) -> Iterator[Lattice | None]:
        """Feed the decoder, and yield about twice a second: its partial lattice, or None if it has had none."""
        samples_fed, due = 0, INTERIM_SAMPLES
        for chunk in in_chunks(audio):
            for first in range(0, len(chunk), _STEP_SAMPLES):
                step = chunk[first : first + _STEP_SAMPLES]
                self._decoder.process_raw(pcm(step))
                samples_fed += len(step)
                if interim and samples_fed >= due - _PATIENCE_SAMPLES:
                    lattice = partial_lattice(self._decoder)
                    if lattice or samples_fed >= due:
                        # Each snapshot is larger than the last, so in a long utterance they come less often.
                        due = samples_fed + max(INTERIM_SAMPLES, samples_fed // 10)
                        yield lattice

    def _hypothesis(self) -> str:
        hypothesis = self._decoder.hyp()
        return str(hypothesis.hypstr) if hypothesis else ""

    def _best_words(self, id: str, prompt: str | None) -> Lattice:
        return Lattice.from_nbest(id, [(self._hypothesis(), 0.0)], prompt=prompt)

    def _adapt_to(self, samples: Samples) -> None:
        """Take the channel's mean from the whole recording, as batch decoding does, and not from the one before."""
        decoder, search = self._decoder, self._decoder.current_search()
        decoder.reinit_feat()
        if len(samples) < INTERIM_SAMPLES or not samples.any():
            return
        decoder.activate_search(_SILENT_SEARCH)  # which costs next to nothing
        decoder.start_utt()
        decoder.process_raw(pcm(samples), full_utt=True)
        decoder.end_utt()
        mean = decoder.get_cmn()
        decoder.activate_search(search)
        decoder.reinit_feat()
        if "nan" not in mean:
            decoder.set_cmn(mean)


def _new_decoder(settings: str | os.PathLike[str] | None) -> Any:
    try:
        from pocketsphinx import Decoder
    except ImportError as error:
        raise MissingExtraError("Decoding with pocketsphinx", "pocketsphinx") from error
    if settings is None:
        return Decoder(samprate=RATE_HZ, loglevel="FATAL")
    try:
        return Decoder(**{"samprate": RATE_HZ, "loglevel": "FATAL", **json.loads(Path(settings).read_bytes())})
    except (OSError, ValueError, TypeError, KeyError, RuntimeError) as error:
        fix = 'Give a JSON file such as {"hmm": FOLDER, "lm": FILE, "dict": FILE}; "loglevel": "ERROR" tells more.'
        raise ModelError(f"pocketsphinx cannot start with it: {error}", fix, os.fspath(settings)) from error

"""Getting lattices out of a `pocketsphinx.Decoder`, at the end of an utterance and in the middle of one."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import pearl_lattice
from pearl_lattice import Arcs, InputError, Lattice

_PREPARED_FRAMES = 3_100
_NO_WORD_NATS = -1000.0  # its language model scores silence and noise far below this
_SILENCE_NATS = -1.0


def prepare_for_partials(decoder: Any) -> None:
    """Asked for a lattice in mid-utterance, pocketsphinx 5.1 reads its table of frames one entry ahead of the search.

    That can crash the process unless an earlier utterance has filled the entry, so a long blank one is decoded first.
    """
    mean = decoder.get_cmn()
    decoder.start_utt()
    decoder.process_cep(np.zeros((_PREPARED_FRAMES, decoder.config["ceplen"]), np.float32).tobytes(), full_utt=True)
    decoder.end_utt()
    decoder.reinit_feat()
    decoder.set_cmn(mean)


def final_lattice(decoder: Any) -> Lattice | None:
    decoder.hyp()  # which computes the posteriors
    return _written(decoder, "write_htk")


def partial_lattice(decoder: Any) -> Lattice | None:
    """There is one only where the sentence could end. Asking elsewhere costs as much, and gives nothing."""
    words = [segment.word for segment in decoder.seg() or ()]
    if words[-1:] != ["</s>"] or decoder.n_frames() >= _PREPARED_FRAMES - 1:
        return None
    lattice = _written(decoder, "write")  # in its own format, since it has no posteriors for SLF yet
    return lattice and replace(lattice, arcs=_with_bigrams(decoder, lattice.arcs))


def _written(decoder: Any, method: str) -> Lattice | None:
    native = decoder.get_lattice()
    if native is None:
        return None
    with tempfile.TemporaryDirectory() as folder:  # a file is the only way out of it
        path = Path(folder, "lattice")
        getattr(native, method)(str(path))
        try:
            lattice = next(pearl_lattice.read(path))
        except InputError:  # for a few frames it writes lattices with no path
            return None
    return lattice if len(lattice.arcs) else None


def _with_bigrams(decoder: Any, arcs: Arcs) -> Arcs:
    """The arcs with the decoder's own language score for the word that follows each."""
    language_model = decoder.get_lm()
    if language_model is None:
        return arcs
    # Words sit on nodes, so all the arcs that leave a node say the same one.
    said = np.full(max(arcs.source.max(), arcs.target.max()) + 1, -1)
    said[arcs.source] = arcs.word
    pairs, pair_of_arc = np.unique(np.stack([said[arcs.target], arcs.word], 1), axis=0, return_inverse=True)
    words = [*(word.partition("(")[0] for word in arcs.vocabulary), "<sil>"]
    to_nats = decoder.logmath.log_to_ln
    scores = np.array([to_nats(language_model.prob([words[after], words[word]])) for after, word in pairs.tolist()])
    language = np.where(scores < _NO_WORD_NATS, _SILENCE_NATS, scores)[pair_of_arc.ravel()]
    columns = arcs.vocabulary, arcs.source, arcs.target, arcs.word, arcs.acoustic
    return Arcs(*columns, language=language, start_seconds=arcs.start_seconds, end_seconds=arcs.end_seconds)

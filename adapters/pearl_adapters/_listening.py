"""What the recognizers of audio share."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from pearl_adapters.audio import RATE_HZ, Samples
from pearl_lattice import InputError, ModelError, Result

INTERIM_SAMPLES = RATE_HZ // 2


def checked(samples: Samples) -> Samples:
    """Floats as they are, and 16-bit integers scaled to match."""
    if (
        not isinstance(samples, np.ndarray)
        or samples.ndim != 1
        or not (samples.dtype.kind == "f" or samples.dtype == np.int16)
    ):
        raise InputError("audio must be a flat numpy array of floats or int16", "Use pearl_adapters.audio.read_audio.")
    if not np.isfinite(samples).all():
        raise InputError("a sample is NaN or infinite", "Give samples from -1 to 1.")
    return samples.astype(np.float32) / np.float32(2**15 if samples.dtype.kind == "i" else 1)


def in_chunks(audio: Samples | Iterable[Samples]) -> Iterator[Samples]:
    if isinstance(audio, np.ndarray):
        whole = checked(audio)
        return (whole[first : first + INTERIM_SAMPLES] for first in range(0, len(whole), INTERIM_SAMPLES))
    return map(checked, audio)


def pcm(samples: Samples) -> bytes:
    return np.clip(np.rint(samples * 2**15), -(2**15), 2**15 - 1).astype(np.int16).tobytes()


def redecoded(
    audio: Samples | Iterable[Samples], decode: Callable[[Samples, bool], Result], interim: bool
) -> Iterator[Result]:
    """Results from a network that needs all its input at once: `decode(samples so far, final)`.

    An interim result is made only after waiting for audio as long as the last one took, so they never fall behind it.
    """
    chunks: list[Samples] = [np.zeros(0, np.float32)]
    fresh_samples, idle_until = 0, 0.0
    for chunk in in_chunks(audio):
        chunks.append(chunk)
        fresh_samples += len(chunk)
        if interim and fresh_samples >= INTERIM_SAMPLES and (before := time.monotonic()) >= idle_until:
            yield decode(np.concatenate(chunks), False)
            fresh_samples, idle_until = 0, 2 * time.monotonic() - before
    yield decode(np.concatenate(chunks), True)


def pretrained(network_class: Any, name: str, example: str) -> tuple[Any, Any]:
    """A Hugging Face processor and network, on a GPU if there is one. A model's own code is never run."""
    import torch
    from transformers import AutoProcessor

    processor_class: Any = AutoProcessor
    try:
        network = network_class.from_pretrained(name, dtype=torch.float32, trust_remote_code=False)
        processor = processor_class.from_pretrained(name, trust_remote_code=False)
    except (OSError, ValueError) as error:
        cause = f"it does not load as a recognizer of this kind: {str(error).partition(chr(10))[0]}"
        raise ModelError(cause, f"Give a folder or a hub name, such as {example}.", name) from error
    return processor, network.to("cuda" if torch.cuda.is_available() else "cpu").eval()

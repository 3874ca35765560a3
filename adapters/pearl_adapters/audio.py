"""Sound as the adapters take it: one channel of float samples from -1 to 1, at 16 kHz."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pearl_lattice import InputError, MissingExtraError

if TYPE_CHECKING:
    from io import BufferedIOBase

__all__ = ["RATE_HZ", "Samples", "read_audio", "stream_audio", "stream_raw"]

RATE_HZ = 16_000
Samples = NDArray[np.float32]

_CHUNK_SECONDS = 0.25
_RATES_HZ = range(1_000, 768_001)
_MAX_CHANNELS = 64


def read_audio(path: str | os.PathLike[str]) -> Samples:
    """All of a WAV or FLAC file, or any other that libsndfile reads, whatever its rate and channels."""
    return np.concatenate([np.zeros(0, np.float32), *stream_audio(path)])


def stream_audio(path: str | os.PathLike[str]) -> Iterator[Samples]:
    """The same, a quarter of a second at a time."""
    try:
        import soundfile
    except ImportError as error:
        raise MissingExtraError("Reading an audio file", "audio") from error
    name = os.fspath(path)
    try:
        with open(path, "rb") as file, soundfile.SoundFile(file.fileno(), closefd=False) as sound:
            _check_form(sound.samplerate, sound.channels)
            yield from _converted(_blocks(sound), sound.samplerate)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", "Check the path.", name) from error
    except soundfile.LibsndfileError as error:
        cause = f"is not sound that can be decoded: {error.error_string}"
        raise InputError(cause, "Give a whole WAV or FLAC file, or pipe raw samples in.", name) from error
    except InputError as error:
        raise error.at(name) from None


def stream_raw(source: BufferedIOBase, rate_hz: int = RATE_HZ, channels: int = 1) -> Iterator[Samples]:
    """Signed 16-bit little-endian samples, as they arrive. A WAV header, if there is one, overrules the arguments."""
    start = source.read(4)
    if start == b"RIFF":
        rate_hz, channels = _skip_wav_header(source)
        start = b""
    elif start in (b"fLaC", b"OggS"):
        raise InputError("compressed audio cannot be piped in", "Give the file's name, or decode it to raw samples.")
    _check_form(rate_hz, channels)
    yield from _converted(_raw_blocks(source, start, int(rate_hz * _CHUNK_SECONDS), channels), rate_hz)


def _check_form(rate_hz: int, channels: int) -> None:
    if rate_hz not in _RATES_HZ or not 1 <= channels <= _MAX_CHANNELS:
        fix = f"Give {_RATES_HZ[0]:,} to {_RATES_HZ[-1]:,} Hz and 1 to {_MAX_CHANNELS} channels."
        raise InputError(f"the audio has {channels} channels at {rate_hz:,} Hz", fix)


def _blocks(sound: Any) -> Iterator[Samples]:
    while len(block := sound.read(int(sound.samplerate * _CHUNK_SECONDS), "float32", always_2d=True)):
        if not np.isfinite(block).all():
            raise InputError("a sample is NaN or infinite", "Export the recording again.")
        yield block


def _raw_blocks(source: BufferedIOBase, held: bytes, frames: int, channels: int) -> Iterator[Samples]:
    frame_bytes = 2 * channels
    while True:
        whole = len(held) - len(held) % frame_bytes
        if whole:
            yield (np.frombuffer(held[:whole], "<i2") / 2**15).astype(np.float32).reshape(-1, channels)
        held = held[whole:]
        if not (arrived := source.read1(frames * frame_bytes)):
            break
        held += arrived
    if held:
        logging.getLogger("pearl_lattice").warning("the audio ends inside a sample: is it 16-bit?")


def _skip_wav_header(source: BufferedIOBase) -> tuple[int, int]:
    """The rate and channels. The stated length is not used, since a recorder cannot know it when it starts."""
    source.read(8)
    form = b""
    while len(header := source.read(8)) == 8 and header[:4] != b"data":
        size = int.from_bytes(header[4:], "little")
        body = source.read(min(size + size % 2, 2**20))
        form = body if header[:4] == b"fmt " else form
    if header[:4] != b"data" or int.from_bytes(form[14:16], "little") != 16:
        raise InputError("a WAV stream must hold 16-bit samples", "Convert it, or give the file's name.")
    return int.from_bytes(form[4:8], "little"), int.from_bytes(form[2:4], "little")


def _converted(blocks: Iterable[Samples], rate_hz: int) -> Iterator[Samples]:
    mixed = (block.mean(axis=1, dtype=np.float32) for block in blocks)
    if rate_hz == RATE_HZ:
        yield from mixed
        return
    try:
        import soxr
    except ImportError as error:
        raise MissingExtraError(f"Audio at {rate_hz:,} Hz", "audio") from error
    resampler = soxr.ResampleStream(rate_hz, RATE_HZ, 1)
    yield from map(resampler.resample_chunk, mixed)
    yield resampler.resample_chunk(np.zeros(0, np.float32), last=True)

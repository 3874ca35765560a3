"""Cutting a long recording, or a microphone's endless stream, into utterances at its pauses."""

import itertools
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from pearl_adapters._listening import in_chunks
from pearl_adapters.audio import RATE_HZ, Samples
from pearl_lattice import InputError

__all__ = ["MAX_SECONDS", "utterances"]

MAX_SECONDS = 30  # Whisper's window; the cost of attention in a CTC network also grows steeply from here

_FRAMES_A_SECOND = 20
_FRAME_SAMPLES = RATE_HZ // _FRAMES_A_SECOND
_LEAD_FRAMES = _FRAMES_A_SECOND  # kept from before the first loud frame
_NOISE_FRAMES = 3 * _FRAMES_A_SECOND  # the quietest of so many is the noise
_HURRY_FRAMES = 20 * _FRAMES_A_SECOND  # from here on a breath ends an utterance
_BREATH_FRAMES = 4
_SPEECH_POWER = 10.0  # times the noise
_LEAST_NOISE = 1e-8


def utterances(
    audio: Samples | Iterable[Samples], pause_seconds: float = 1.0
) -> Iterator[tuple[float, Iterator[Samples]]]:
    """Each utterance's start in seconds and its chunks, as they arrive. Use up one before asking for the next.

    Speech is what rises 10 dB above the noise, so steady sound between utterances is left out.
    """
    if not 0.1 <= pause_seconds <= MAX_SECONDS:
        raise InputError(f"the pause is {pause_seconds} s", f"Give 0.1 to {MAX_SECONDS} seconds.")
    frames = _frames(audio)
    powers: deque[float] = deque(maxlen=_NOISE_FRAMES)
    held: deque[Samples] = deque(maxlen=_LEAD_FRAMES)
    count = 0

    def hear(frame: Samples) -> float:
        """Note a frame, and return the power above which one is speech."""
        nonlocal count
        count += 1
        powers.append(float(frame.var()))
        return _SPEECH_POWER * max(min(powers), _LEAST_NOISE)

    def until_pause(lead: list[Samples]) -> Iterator[Samples]:
        yield from lead
        quiet = 0
        rest = itertools.islice(frames, MAX_SECONDS * _FRAMES_A_SECOND - len(lead))
        for length, frame in enumerate(rest, len(lead)):
            yield frame
            quiet = quiet + 1 if hear(frame) >= powers[-1] else 0
            if quiet >= pause_seconds * _FRAMES_A_SECOND or (length >= _HURRY_FRAMES and quiet >= _BREATH_FRAMES):
                return

    for frame in frames:
        held.append(frame)
        if hear(frame) < max(list(powers)[-len(held) :]):
            chunks = until_pause(list(held))
            yield (count - len(held)) / _FRAMES_A_SECOND, chunks
            deque(chunks, maxlen=0)  # whatever the caller left
            held.clear()


def _frames(audio: Samples | Iterable[Samples]) -> Iterator[Samples]:
    rest = np.zeros(0, np.float32)
    for chunk in in_chunks(audio):
        joined = np.concatenate([rest, chunk])
        whole = len(joined) - len(joined) % _FRAME_SAMPLES
        yield from joined[:whole].reshape(-1, _FRAME_SAMPLES)
        rest = joined[whole:]
    if len(rest):
        yield rest

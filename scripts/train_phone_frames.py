"""Rebuild pearl_lattice/model/builtin/phone-frames.json: python scripts/train_phone_frames.py DATA

Phone lengths and confusions are learnt by aligning lattices to their references.
"""

import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pearl_lattice.columns import Floats, Ints
from pearl_lattice.formats.reading import read
from pearl_lattice.formats.transcripts.references import read_transcripts
from pearl_lattice.lattice.cleaning import CleanLattice
from pearl_lattice.model.phone_frames import AVERAGE_FRAMES, PATH, PAUSE, PhoneFrames
from pearl_lattice.model.pronunciations import Pronouncer
from pearl_lattice.search.grammar.phonetic import PhoneEncoder

_PASSES = 3
_UNSEEN_FRAMES = 0.3  # added to every pair of phones
_PRIOR_PHONES = 20  # of average length, added for every phone
_SKIP_NATS = -7.5


def train_phone_frames(examples: Sequence[tuple[CleanLattice, Sequence[str]]]) -> PhoneFrames:
    """From lattices of English with times, each with the words that were said."""
    pronouncer = Pronouncer()
    names = (PAUSE, *pronouncer.phones)
    counts = 30 * np.eye(len(names)) + 0.1
    even = PhoneEncoder(PhoneFrames(names, np.full(len(names), AVERAGE_FRAMES), counts), pronouncer)
    lengths = _lengths([clean for clean, _ in examples], even, len(names))
    encoder = PhoneEncoder(PhoneFrames(names, lengths, counts), pronouncer)
    posteriorgrams = [encoder.frames(clean).masses().reshape(-1, len(names)) for clean, _ in examples]
    for _ in range(_PASSES):
        ratios, counts = _ratios(counts), np.full_like(counts, _UNSEEN_FRAMES)
        for masses, (_, words) in zip(posteriorgrams, examples, strict=True):
            scores = np.log(np.einsum("th,hs->ts", masses, ratios))
            np.add.at(counts, _align(scores, [encoder.phones(word)[0] for word in words]), masses)
    return PhoneFrames(names, lengths, _ratios(counts))


def _ratios(counts: Floats) -> Floats:
    """From counts by [said, heard]."""
    ratios: Floats = (counts / counts.sum(1, keepdims=True) / (counts.sum(0) / counts.sum())).T.copy()
    return ratios


def _lengths(lattices: Sequence[CleanLattice], encoder: PhoneEncoder, size: int) -> Floats:
    """The lengths whose sums best explain the durations of the words on the best paths."""
    rows, durations = [], []
    for clean in lattices:
        path = clean.acceptor.best_path()
        for spelling, start, end in zip(path.spellings, path.start_seconds, path.end_seconds, strict=True):
            if end > start:
                rows.append(np.bincount(encoder.phones(clean.spelling(spelling))[0], minlength=size))
                durations.append(end - start)
    counts = np.array(rows, np.float64)
    frames = np.array(durations) * AVERAGE_FRAMES * counts.sum() / sum(durations)
    lengths = np.full(size, AVERAGE_FRAMES)
    for _ in range(50):
        shares = (counts * lengths * (frames / (counts * lengths).sum(1))[:, None]).sum(0)
        lengths = (shares + _PRIOR_PHONES * AVERAGE_FRAMES) / (counts.sum(0) + _PRIOR_PHONES)
    return lengths.clip(1.0, None)


def _align(scores: Floats, words: Sequence[Sequence[int]]) -> Ints:
    """The phone said in each frame. A phone has two states, and a pause may be passed over for nothing."""
    states = np.array([0, *(state for word in words for state in (*np.repeat(word, 2), 0))], np.int32)
    skips = np.where(states[1:-1] == 0, 0.0, _SKIP_NATS)
    moves = np.zeros((len(scores), len(states)), np.int8)
    ways = np.full((3, len(states)), -np.inf)
    best = np.where(np.arange(len(states)) == 0, 0.0, -np.inf)
    for frame, row in enumerate(scores):
        ways[0], ways[1, 1:], ways[2, 2:] = best, best[:-1], best[:-2] + skips
        moves[frame] = ways.argmax(0)
        best = ways.max(0) + row[states]
    state = len(states) - 2 + int(best[-2:].argmax())
    said = np.zeros(len(scores), np.int32)
    for frame in reversed(range(len(scores))):
        said[frame] = states[state]
        state -= int(moves[frame, state])
    return said


if __name__ == "__main__":
    folder = Path(sys.argv[1]) / "lattices" / "librispeech"
    references = read_transcripts(folder / "text")
    examples = [(CleanLattice(lattice), references[lattice.id].split()) for lattice in read(folder / "lat")]
    PATH.write_text(train_phone_frames(examples).to_json(), encoding="utf-8")

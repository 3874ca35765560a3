"""What a long transcript costs on its way through `rescore --output original`."""

import json
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from itertools import count, takewhile
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.measuring import table
from benchmarks.rescoring.costs import COMMAND, cost_of
from pearl_lattice.formats.decoding import read_text
from pearl_lattice.formats.original.clocks import clock_text

_HOUR_SECONDS, _SEGMENT_WORDS = 3600, 16
_TERMS = ("Kwarter", "Revenew", "Markit")  # misspelled, so that words change all through the file
_PARSE = "import json, sys; file = open(sys.argv[1]); json.load(file) if sys.argv[1].endswith('json') else list(file)"


class _Word(NamedTuple):
    word: str
    start: float
    end: float


def _words(ctm: Path, hours: float) -> list[_Word]:
    """The recording, played again and again."""
    rows = [line.split() for line in read_text(ctm).splitlines()]
    once = [_Word(row[4], float(row[2]), float(row[2]) + float(row[3])) for row in rows]
    shifts = (round(once[-1].end + 1) * lap for lap in count())
    laps = (_Word(word, round(start + by, 2), round(end + by, 2)) for by in shifts for word, start, end in once)
    return list(takewhile(lambda word: word.end < hours * _HOUR_SECONDS, laps))


def _segments(words: Sequence[_Word]) -> Iterator[dict[str, Any]]:
    for at in range(0, len(words), _SEGMENT_WORDS):
        own = words[at : at + _SEGMENT_WORDS]
        yield {"start": own[0].start, "end": own[-1].end, "text": _text(own), "words": [word._asdict() for word in own]}


def _text(words: Sequence[_Word]) -> str:
    return " ".join(word.word for word in words)


def _whisper(words: Sequence[_Word]) -> str:
    return json.dumps({"text": _text(words), "segments": list(_segments(words))})


def _deepgram(words: Sequence[_Word]) -> str:
    listed = [{**word._asdict(), "confidence": 0.9, "punctuated_word": word.word} for word in words]
    return json.dumps({"results": {"channels": [{"alternatives": [{"transcript": _text(words), "words": listed}]}]}})


def _aws(words: Sequence[_Word]) -> str:
    items = [
        {"id": at, "start_time": str(start), "end_time": str(end), "alternatives": [{"content": word}]}
        for at, (word, start, end) in enumerate(words)
    ]
    return json.dumps({"results": {"transcripts": [{"transcript": _text(words)}], "items": items}})


def _ctm(words: Sequence[_Word]) -> str:
    return "".join(f"call A {start:.2f} {end - start:.2f} {word} 0.90\n" for word, start, end in words)


def _srt(words: Sequence[_Word]) -> str:
    return "".join(
        f"{number}\n{clock_text(cue['start'], ',')} --> {clock_text(cue['end'], ',')}\n{cue['text']}\n\n"
        for number, cue in enumerate(_segments(words), 1)
    )


_WRITERS: dict[str, tuple[str, Callable[[Sequence[_Word]], str]]] = {
    "Whisper, in segments": ("json", _whisper),
    "Deepgram, in one piece": ("json", _deepgram),
    "Amazon, in one piece": ("json", _aws),
    "CTM": ("ctm", _ctm),
    "SRT": ("srt", _srt),
}


def _cost(path: Path, text: str, bare_megabytes: float) -> tuple[float, float]:
    path.write_text(text, "utf-8")
    terms = (part for term in _TERMS for part in ("--boost", term))
    answers = path.parent / "answers"
    cost = cost_of(*COMMAND, "rescore", "--model", "english", *terms, "--output", "original", "--folder", answers, path)
    if (answers / path.name).read_text("utf-8") == text:
        raise RuntimeError(f"nothing was changed in {path.name}, so writing changes was not measured")
    parsed = cost_of(sys.executable, "-c", _PARSE, path).peak_megabytes - bare_megabytes
    return cost.cpu_seconds, cost.peak_megabytes - parsed


def measure(data: Path, pages: Path) -> str:
    [ctm] = (data / "formats" / "ctm-long").glob("*.ctm.gz")
    lengths, rows = [_words(ctm, hours) for hours in (1, 10)], []
    bare = cost_of(sys.executable, "-c", "import json").peak_megabytes
    with tempfile.TemporaryDirectory() as folder:
        for name, (suffix, write) in _WRITERS.items():
            one, ten = (_cost(Path(folder) / f"call.{suffix}", write(words), bare) for words in lengths)
            rows.append([name, one[0], ten[0], ten[0] / one[0], round(one[1]), round(ten[1]), ten[1] / one[1]])
    header = ["File", "CPU s, 1 h", "10 h", "Ratio", "MB, 1 h", "10 h", "Ratio"]
    return f"""
# Long transcripts

The recognizer's words for one earnings call, repeated to fill one hour ({len(lengths[0]):,} words) and ten
({len(lengths[1]):,}), and laid out in each format. The command is `rescore --model english --output original`, with
three terms that change words all through the file. Start-up and the model are included.

The memory is the command's peak, less what a bare Python needs to parse the same file.

{table(header, rows)}
"""

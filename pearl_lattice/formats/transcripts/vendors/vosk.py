"""Vosk's results and partial results."""

from collections.abc import Iterator

from pearl_lattice.formats.lattices.building import Hypothesis, TimedWord, plain_words
from pearl_lattice.formats.original.copies import Text
from pearl_lattice.formats.original.word_lists import Words
from pearl_lattice.formats.transcripts.segments import Ending, Json, Segment, clean_text, written_text
from pearl_lattice.formats.transcripts.spoken_words import timed_word, untimed_words
from pearl_lattice.limits import Limits

_KEYS = {"text", "result", "spk", "spk_frames", "confidence"}


def wrote(message: Json) -> bool:
    keys = message.keys()
    return "partial" in keys or ("id" not in keys and ("alternatives" in keys or ("text" in keys and keys <= _KEYS)))


def segments(message: Json, limits: Limits) -> Iterator[Segment]:
    is_partial = "partial" in message
    text, result = ("partial", "partial_result") if is_partial else ("text", "result")
    entries, hypotheses = message.get("alternatives", [message]), list[Hypothesis]()
    for entry in entries:
        timed = [timed_word(w["word"], w.get("start"), w.get("end"), w.get("conf")) for w in entry.get(result) or ()]
        words = timed or _words(entry[text], limits)
        score = float(entry.get("confidence", 0.0))  # already a log score
        hypotheses.append(Hypothesis(words, score, None, written_text(entry.get(text))))
    best: Json = max(entries, key=lambda entry: float(entry.get("confidence", 0.0)), default={})
    copies = [Text((best, text)), Words(best.get(result), key="word")]
    yield Segment(hypotheses, Ending.INTERIM if is_partial else Ending.FINAL, copies=copies)


def _words(text: str, limits: Limits) -> list[TimedWord]:
    """Vosk's are spelled as its dictionary has them. With capitals, this is another recognizer's plain reply."""
    return plain_words(clean_text(text), limits) if text == text.lower() else untimed_words(text, limits)

"""Rev AI: a transcript's monologues, and a stream's hypotheses."""

from collections.abc import Iterator

from pearl_lattice.formats.original.word_lists import Words
from pearl_lattice.formats.transcripts.segments import Ending, Entry, Json, Segment, guarded, label, ranked
from pearl_lattice.formats.transcripts.spoken_words import spoken, timed_word
from pearl_lattice.limits import Limits


def wrote(message: Json) -> bool:
    return "monologues" in message or ("elements" in message and message.get("type") in ("partial", "final"))


def segments(message: Json, limits: Limits) -> Iterator[Segment]:
    return (guarded(_segment, monologue) for monologue in message.get("monologues", [message]))


def _segment(monologue: Json) -> Segment:
    """Spaces are elements too, but not in a partial hypothesis."""
    elements, text, words = monologue["elements"], "", []
    for element in elements:
        if element["type"] != "punct":
            text += " " * text[-1:].isalnum()
            times = element.get("ts"), element.get("end_ts")
            words.append(timed_word(element["value"], *times, element.get("confidence"), element.get("speaker_id")))
        text += element["value"]
    return Segment(
        ranked([Entry(spoken(words), None, text)]),
        Ending.INTERIM if monologue.get("type") == "partial" else Ending.FINAL,
        speaker=label(monologue.get("speaker")),
        copies=[Words(elements, key="value")],
    )

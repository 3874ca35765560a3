"""The result file of ESPnet 1, with the hypotheses of every utterance."""

from collections.abc import Iterator

from pearl_lattice.formats.lattices.building import Hypothesis
from pearl_lattice.formats.original.copies import Text, View
from pearl_lattice.formats.transcripts.segments import Json, Segment, guarded, label, written_text
from pearl_lattice.formats.transcripts.spoken_words import untimed_words
from pearl_lattice.limits import Limits

_WORD_START = "\u2581"  # SentencePiece's


def wrote(message: Json) -> bool:
    return isinstance(message.get("utts"), dict)


def segments(message: Json, limits: Limits) -> Iterator[Segment]:
    return (guarded(_segment, id, utterance, limits) for id, utterance in message["utts"].items())


def _segment(id: str, utterance: Json, limits: Limits) -> Segment:
    """`text` is the reference, and `rec_text` the hypothesis."""
    hypotheses, views = list[Hypothesis](), list[View]()
    for entry in utterance["output"]:
        views.append(
            View(entry, "rec_text", r"(?:<eos>|<sos/eos>)?\s*", _WORD_START * (_WORD_START in entry["rec_text"]))
        )
        text = views[-1][0]
        hypotheses.append(
            Hypothesis(untimed_words(text, limits), float(entry.get("score", 0)), None, written_text(text))
        )
    best = max(range(len(views)), key=lambda at: hypotheses[at].score)
    return Segment(hypotheses, speaker=label(utterance.get("utt2spk")), id=label(id), copies=[Text((views[best], 0))])

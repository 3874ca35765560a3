"""What a server answers."""

import json
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from pearl_lattice.results import Alternative, Change, Judgement, NextWords, Parse, Result, ScoredTree, Word
from pearl_lattice.service.wire.fields import (
    STOP_NUMBERS,
    STOP_REASONS,
    VERDICT_NUMBERS,
    VERDICTS,
    decode_reading,
    encode_reading,
    optional,
)
from pearl_lattice.service.wire.trees import decode_phrase, decode_tree, encode_phrase, encode_tree
from pearl_lattice.v1 import pearl_pb2 as pb


def encode_result(result: Result) -> pb.Result:
    return pb.Result(
        id=result.id,
        text=result.text,
        verdict=VERDICT_NUMBERS[result.verdict],
        words=map(_encode_word, result.words),
        confidence=result.confidence,
        grammaticality=result.grammaticality,
        slots=_encode_slots(result.slots, result.values),
        tags=result.tags,
        tree=encode_tree(result.tree),
        score=result.score,
        scores=_encode_scores(result.scores),
        alternatives=map(_encode_alternative, result.alternatives),
        recognizer=None if result.recognizer is None else _encode_alternative(result.recognizer),
        input_scores=result.input_scores,
        break_index=result.break_index,
        stop_reason=STOP_NUMBERS[result.stop_reason],
        final=result.final,
        droppable_nodes=result.droppable_nodes,
        changes=map(_encode_change, result.changes),
        dropped_changes=map(_encode_change, result.dropped_changes),
        display=result.display,
        speaker=result.speaker,
        channel=result.channel,
    )


def decode_result(message: pb.Result) -> Result:
    return Result(
        id=message.id,
        text=message.text,
        verdict=VERDICTS[message.verdict],
        words=tuple(map(_decode_word, message.words)),
        confidence=message.confidence,
        grammaticality=message.grammaticality,
        slots={slot.name: slot.words for slot in message.slots},
        values=_decode_values(message.slots),
        tags=tuple(message.tags),
        tree=decode_tree(optional(message, "tree")),
        score=message.score,
        scores=_decode_scores(message.scores),
        alternatives=tuple(map(_decode_alternative, message.alternatives)),
        recognizer=_decode_alternative(message.recognizer) if message.HasField("recognizer") else None,
        input_scores=tuple(message.input_scores),
        break_index=optional(message, "break_index"),
        stop_reason=STOP_REASONS[message.stop_reason],
        final=message.final,
        droppable_nodes=tuple(message.droppable_nodes),
        changes=tuple(map(_decode_change, message.changes)),
        dropped_changes=tuple(map(_decode_change, message.dropped_changes)),
        display=optional(message, "display", message.text),  # an earlier server sends none
        speaker=optional(message, "speaker"),
        channel=optional(message, "channel"),
    )


def encode_parse(parse: Parse) -> pb.ParseResponse:
    return pb.ParseResponse(
        tokens=parse.tokens,
        verdict=VERDICT_NUMBERS[parse.verdict],
        trees=[pb.ScoredTree(tree=encode_tree(scored.tree), score=scored.score) for scored in parse.trees],
        phrases=map(encode_phrase, parse.phrases),
        unknown=parse.unknown,
        break_index=parse.break_index,
        slots=_encode_slots(parse.slots, parse.values),
        tags=parse.tags,
        theories=parse.theories,
        stop_reason=STOP_NUMBERS[parse.stop_reason],
    )


def decode_parse(message: pb.ParseResponse) -> Parse:
    trees = ((decode_tree(scored.tree), scored.score) for scored in message.trees)
    return Parse(
        tokens=tuple(message.tokens),
        verdict=VERDICTS[message.verdict],
        trees=tuple(ScoredTree(tree=tree, score=score) for tree, score in trees if tree is not None),
        phrases=tuple(map(decode_phrase, message.phrases)),
        unknown=tuple(message.unknown),
        break_index=optional(message, "break_index"),
        slots={slot.name: slot.words for slot in message.slots},
        values=_decode_values(message.slots),
        tags=tuple(message.tags),
        theories=message.theories,
        stop_reason=STOP_REASONS[message.stop_reason],
    )


def encode_count(count: int | float) -> pb.CountParsesResponse:
    # Decimal spells infinity, and has no cap on digits as str(int) has.
    return pb.CountParsesResponse(count=str(Decimal(count)))


def decode_count(message: pb.CountParsesResponse) -> int | float:
    count = Decimal(message.count)
    return int(count) if count.is_finite() else float(count)


def encode_judgement(judgement: Judgement) -> pb.Judgement:
    return pb.Judgement(
        text=judgement.text,
        assumed=encode_reading(judgement.assumed),
        verdict=VERDICT_NUMBERS[judgement.verdict],
        grammaticality=judgement.grammaticality,
        log_prob=judgement.log_prob,
        phrases=map(encode_phrase, judgement.phrases),
        break_index=judgement.break_index,
    )


def decode_judgement(message: pb.Judgement) -> Judgement:
    return Judgement(
        text=message.text,
        assumed=decode_reading(message.assumed),
        verdict=VERDICTS[message.verdict],
        grammaticality=message.grammaticality,
        log_prob=message.log_prob,
        phrases=tuple(map(decode_phrase, message.phrases)),
        break_index=optional(message, "break_index"),
    )


def encode_next_words(next_words: NextWords) -> pb.NextWords:
    return pb.NextWords(
        words=list(next_words.log_probs),
        log_probs=list(next_words.log_probs.values()),
        end_log_prob=next_words.end_log_prob,
        assumed=encode_reading(next_words.assumed),
    )


def decode_next_words(message: pb.NextWords) -> NextWords:
    log_probs = dict(zip(message.words, message.log_probs, strict=True))
    return NextWords(log_probs=log_probs, end_log_prob=message.end_log_prob, assumed=decode_reading(message.assumed))


def _encode_word(word: Word) -> pb.Word:
    return pb.Word(
        text=word.text,
        start_seconds=word.start_seconds,
        end_seconds=word.end_seconds,
        confidence=word.confidence,
        sound_alike=word.sound_alike,
        unknown=word.unknown,
        stable=word.stable,
        speaker=word.speaker,
        channel=word.channel,
        recognizer_confidence=word.recognizer_confidence,
    )


def _decode_word(message: pb.Word) -> Word:
    return Word(
        text=message.text,
        start_seconds=optional(message, "start_seconds"),
        end_seconds=optional(message, "end_seconds"),
        confidence=message.confidence,
        sound_alike=message.sound_alike,
        unknown=message.unknown,
        stable=message.stable,
        speaker=optional(message, "speaker"),
        channel=optional(message, "channel"),
        recognizer_confidence=optional(message, "recognizer_confidence"),
    )


def _encode_alternative(alternative: Alternative) -> pb.Alternative:
    return pb.Alternative(
        text=alternative.text,
        words=map(_encode_word, alternative.words),
        score=alternative.score,
        scores=_encode_scores(alternative.scores),
        probability=alternative.probability,
    )


def _decode_alternative(message: pb.Alternative) -> Alternative:
    return Alternative(
        text=message.text,
        words=tuple(map(_decode_word, message.words)),
        score=message.score,
        scores=_decode_scores(message.scores),
        probability=message.probability,
    )


def _encode_change(change: Change) -> pb.Change:
    return pb.Change(
        heard=change.heard,
        given=change.given,
        start=change.start,
        end=change.end,
        chance=change.chance,
        reason=change.reason,
        evidence=_encode_scores(change.evidence),
    )


def _decode_change(message: pb.Change) -> Change:
    return Change(
        heard=message.heard,
        given=message.given,
        start=message.start,
        end=message.end,
        chance=message.chance,
        reason=message.reason,
        evidence=_decode_scores(message.evidence),
    )


def _encode_scores(scores: Mapping[str, float]) -> list[pb.SourceScore]:
    return [pb.SourceScore(source=source, score=score) for source, score in scores.items()]


def _decode_scores(messages: Iterable[pb.SourceScore]) -> dict[str, float]:
    return {message.source: message.score for message in messages}


def _encode_slots(slots: Mapping[str, str], values: Mapping[str, Any]) -> list[pb.Slot]:
    encoded = {name: json.dumps(value) for name, value in values.items()}
    return [pb.Slot(name=name, words=words, value_json=encoded.get(name, "")) for name, words in slots.items()]


def _decode_values(slots: Iterable[pb.Slot]) -> dict[str, Any]:
    return {slot.name: json.loads(slot.value_json) for slot in slots if slot.value_json}

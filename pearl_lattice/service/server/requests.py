"""The checks that keep one request from buying unbounded work."""

import copy
import functools
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TypedDict

from google.protobuf.message import Message

from pearl_lattice.lattice.arcs import Arcs
from pearl_lattice.limits import Limits
from pearl_lattice.options import Lists, Options
from pearl_lattice.search.terms.cache import ListCache
from pearl_lattice.service.wire.lattices import decode_arcs, decode_options
from pearl_lattice.service.wire.lists import Listed, decode_boost, decode_lists
from pearl_lattice.v1 import pearl_pb2 as pb

_WORD_LETTERS = 20  # of written text, that count as a word however few its spaces
Prompted = pb.Lattice | pb.RescoreNBestRequest | pb.Begin | pb.JudgeRequest | pb.FragmentQuery | pb.Opening


class PromptKeyword(TypedDict, total=False):
    prompt: str


class QueryKeywords(TypedDict, total=False):
    prompt: str
    boost: Mapping[str, float | None]
    lists: Lists


def bounded_prompt(message: Prompted, limits: Limits) -> PromptKeyword:
    """No keyword where there is no prompt, since a caller's own subclass of `Model` may take none."""
    if not message.HasField("prompt"):
        return {}
    check_words([message.prompt], limits, "words of prompt")
    return {"prompt": message.prompt}


def bounded_query(message: pb.JudgeRequest | pb.Opening, limits: Limits) -> QueryKeywords:
    return {**bounded_prompt(message, limits), **bounded_lists(message, limits)}


def bounded_lists(message: Listed, limits: Limits) -> QueryKeywords:
    keywords = QueryKeywords()
    check_lists(message, limits)
    if message.boost:
        keywords["boost"] = _bounded_boost(message, limits)
    if message.lists:
        keywords["lists"] = decode_lists(message.lists)
    return keywords


def bounded_options(message: pb.Options, limits: Limits) -> Options:
    """Too much effort is refused, not trimmed, so that an answer is always the one that a local model would give."""
    limits.check("max_words", len(message.weights), "weights")
    check_lists(message, limits)
    options = decode_options(message, _bounded_boost(message, limits))
    limits.check("max_effort", options.effort, "of effort")
    return options


def check_lists(message: Listed | pb.Lattice | pb.RescoreNBestRequest, limits: Limits) -> None:
    """A model checks each list as it compiles it. Their number must be bounded too."""
    limits.check("max_terms", len(message.boost), "terms")
    limits.check("max_words", len(message.lists), "lists")
    limits.check("max_terms", sum(len(each.entries) for each in message.lists.values()), "entries in the lists")


def _bounded_boost(message: Listed, limits: Limits) -> Mapping[str, float | None]:
    """A long list's bytes are far quicker to compare than to decode."""
    if not message.boost:
        return {}

    def decoded() -> Mapping[str, float | None]:
        boost = decode_boost(message.boost)
        check_words([max(boost, key=lambda term: term.count(" "))], limits, "words in a term")
        check_letters(" ".join(boost).split(), limits)
        return boost

    alone: Message = copy.copy(message)
    for field, _ in message.ListFields():
        if field.name != "boost":
            alone.ClearField(field.name)
    content = alone.SerializeToString()
    return _decoded(limits).get((message.DESCRIPTOR.name, content), (each.phrase for each in message.boost), decoded)


@functools.lru_cache(maxsize=1)
def _decoded(limits: Limits) -> ListCache[Mapping[str, float | None]]:
    return ListCache(limits)


def check_words(texts: Collection[str], limits: Limits, what: str = "words", limit: str = "max_words") -> None:
    limits.check(limit, len(texts), what)
    count = 0
    for text in texts:
        words = text.split(maxsplit=getattr(limits, limit))
        count += len(words)
        limits.check(limit, count, f"or more {what}")
        check_letters(words, limits)


def check_written(text: str, limits: Limits) -> None:
    """Its tokens may be long, in a script without spaces, so the bound is on its letters."""
    limits.check(
        "max_words", max(len(text.split(maxsplit=limits.max_words)), len(text) // _WORD_LETTERS), "or more words"
    )


def check_voices(
    speaker: str | None, speaker_turns: Sequence[tuple[float, str]], channel: str | None, limits: Limits
) -> None:
    """Every word of every alternative repeats these names."""
    limits.check("max_words", len(speaker_turns), "turns of speakers")
    check_letters([speaker or "", channel or "", *(name for _, name in speaker_turns)], limits)


def check_letters(words: Iterable[str], limits: Limits) -> None:
    limits.check("max_word_letters", max(map(len, words), default=0), "letters in a word")


def bounded_arcs(message: pb.Arcs, limits: Limits) -> Arcs:
    limits.check("max_arcs", len(message.source), "arcs")
    limits.check("max_arcs", len(message.vocabulary), "spellings")
    arcs = decode_arcs(message)
    check_letters(arcs.vocabulary, limits)
    return arcs

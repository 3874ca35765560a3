"""The checks that keep one request from buying unbounded work."""

from collections.abc import Collection, Iterable
from typing import TypedDict

import grpc

from pearl_lattice.limits import Limits
from pearl_lattice.options import Options
from pearl_lattice.service.server.refusals import Refusal
from pearl_lattice.service.wire.lattices import decode_options
from pearl_lattice.stopping import seconds_left
from pearl_lattice.v1 import pearl_pb2 as pb

Prompted = pb.Lattice | pb.RescoreNBestRequest | pb.Begin | pb.JudgeRequest | pb.FragmentQuery | pb.Opening


class PromptKeyword(TypedDict, total=False):
    prompt: str


def bounded_prompt(message: Prompted, limits: Limits) -> PromptKeyword:
    """No keyword where there is no prompt, since a caller's own subclass of `Model` may take none."""
    if not message.HasField("prompt"):
        return {}
    check_words([message.prompt], limits, "words of prompt")
    return {"prompt": message.prompt}


def bounded_options(message: pb.Options, limits: Limits) -> Options:
    """Too much effort is refused, not trimmed, so that an answer is always the one that a local model would give."""
    limits.check("max_words", len(message.weights), "weights")
    check_words([boost.phrase for boost in message.boost], limits, "boosted words")
    options = decode_options(message)
    limits.check("max_effort", options.effort, "of effort")
    return options


def check_words(texts: Collection[str], limits: Limits, what: str = "words", limit: str = "max_words") -> None:
    limits.check(limit, len(texts), what)
    count = 0
    for text in texts:
        words = text.split(maxsplit=getattr(limits, limit))
        count += len(words)
        limits.check(limit, count, f"or more {what}")
        check_letters(words, limits)


def check_letters(words: Iterable[str], limits: Limits) -> None:
    limits.check("max_word_letters", max(map(len, words), default=0), "letters in a word")


def check_arcs(message: pb.Arcs, limits: Limits) -> None:
    limits.check("max_arcs", len(message.source), "arcs")
    limits.check("max_arcs", len(message.vocabulary), "spellings")
    check_letters(message.vocabulary, limits)


def check_time(limits: Limits) -> None:
    """For a batch, which has no best answer so far to give."""
    if not seconds_left():
        cause = f"the batch ran past its deadline or the limit max_work_seconds = {limits.max_work_seconds}"
        raise Refusal(grpc.StatusCode.DEADLINE_EXCEEDED, f"{cause}. Send smaller batches.", "limit")

"""The calls with one request and one response. Each runs whole on a worker, decoding and encoding included."""

import dataclasses
import time
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any

from google.protobuf.message import Message

from pearl_lattice import __version__
from pearl_lattice.engine.model import Model
from pearl_lattice.engine.stopped import or_stop_reason, stopped_result
from pearl_lattice.errors import InputError
from pearl_lattice.formats.lattices.scales import first_ahead, from_ranks
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.limits import Limits
from pearl_lattice.options import MAX_ALTERNATIVES
from pearl_lattice.results import Result, StopReason
from pearl_lattice.service.server.calls import Call, Handler
from pearl_lattice.service.server.fragment_stream import state_after
from pearl_lattice.service.server.requests import (
    QueryKeywords,
    bounded_arcs,
    bounded_lists,
    bounded_options,
    bounded_prompt,
    bounded_query,
    check_lists,
    check_voices,
    check_words,
    check_written,
)
from pearl_lattice.service.server.workers import SMALL_BYTES
from pearl_lattice.service.wire import results
from pearl_lattice.service.wire.fields import AnyMessage, decode_reading, decode_word_count, optional, parsed
from pearl_lattice.service.wire.lattices import decode_lattice
from pearl_lattice.service.wire.lists import decode_lists
from pearl_lattice.stopping import SOME_WORDS, checked, checkpoint, stoppable, unstoppable
from pearl_lattice.v1 import pearl_pb2 as pb

_HYPOTHESIS_BYTES = 400


@dataclasses.dataclass(slots=True)
class _Job:
    limits: Limits
    model_name: str
    model: Model
    result: Result | None = None  # for the log and the metrics


def _handler(kind: type[AnyMessage], answer: Callable[[_Job, AnyMessage], Message]) -> Handler:
    async def handle(call: Call) -> Message:
        call.shared.workers.check_load()
        content = await call.wait(call.read())
        if content is None:
            raise InputError("the call has no request", f"Send one {kind.DESCRIPTOR.name}.")
        call.shared.workers.check_load(is_large=len(content) > SMALL_BYTES)
        began, models = time.monotonic(), call.shared.models

        def work() -> tuple[_Job, Message]:
            request: Any = parsed(kind, content)
            return (job := _Job(call.limits, *models.find(request.model))), answer(job, request)

        job, response = await call.work(work, len(content), may_refuse=True)
        if job.result is not None:
            call.record_result(job.model_name, job.result, began)
        return response

    return handle


def _rescore(job: _Job, request: pb.RescoreRequest) -> Message:
    arcs = bounded_arcs(request.lattice.arcs, job.limits)
    bounded_prompt(request.lattice, job.limits)
    check_lists(request.lattice, job.limits)
    return _best_words(job, decode_lattice(request.lattice, arcs), request.options)


def _rescore_nbest(job: _Job, request: pb.RescoreNBestRequest) -> Message:
    limits = job.limits
    limits.check("max_arcs", len(request.hypotheses), "hypotheses")
    listed = or_stop_reason(lambda: _listed(request, limits))
    lattice, stop_reason = (_first_alone(request, limits), listed) if isinstance(listed, StopReason) else (listed, None)
    check_lists(request, limits)
    given = {name: optional(request, name) for name in ("first_pass", "speaker", "channel")}
    boost, lists = tuple(request.boost[:]), decode_lists(request.lists)
    written = optional(request, "written", lattice.written)
    lattice = dataclasses.replace(lattice, boost=boost, lists=lists, written=written, **given)
    return _best_words(job, lattice, request.options, stop_reason)


def _listed(request: pb.RescoreNBestRequest, limits: Limits) -> Lattice:
    rows = [(each.text, each.score) for each in checked(request.hypotheses, SOME_WORDS, _HYPOTHESIS_BYTES)]
    texts, scores = [text for text, _ in rows], [score for _, score in rows]
    check_words(texts, limits, "words in the list", "max_arcs")
    # On the wire a score of 0 and no score are the same.
    hypotheses = zip(texts, first_ahead(texts, scores) if any(scores) else from_ranks([None] * len(texts)), strict=True)
    return Lattice.from_nbest(request.id, hypotheses, **bounded_prompt(request, limits))


@unstoppable()
def _first_alone(request: pb.RescoreNBestRequest, limits: Limits) -> Lattice:
    best = max(request.hypotheses, key=attrgetter("score"), default=pb.Hypothesis()).text
    check_words([best], limits)
    return Lattice.from_nbest(request.id, [(best, 0.0)])


def _best_words(job: _Job, lattice: Lattice, sent: pb.Options, stop_reason: StopReason | None = None) -> Message:
    """With a `stop_reason`, there is no time or room left for a search."""
    check_words([lattice.first_pass or ""], job.limits)
    check_written(lattice.written or "", job.limits)
    check_voices(lattice.speaker, lattice.speaker_turns, lattice.channel, job.limits)
    options = bounded_options(sent, job.limits)
    if stop_reason:
        job.result = stopped_result(lattice, options, job.limits, True, stop_reason)
    else:
        job.result = job.model.rescore(lattice, options)
    return results.encode_result(job.result)


def _parse(job: _Job, request: pb.ParseRequest) -> Message:
    if request.trees > MAX_ALTERNATIVES:
        raise InputError(f"trees is {request.trees}", f"Ask for {MAX_ALTERNATIVES} at most.")
    parse = job.model.parse(
        _text_or_tokens(job, request),
        trees=optional(request, "trees", 1),
        category=optional(request, "category"),
        span=(request.span.start, request.span.end) if request.HasField("span") else None,
        sentences=request.sentences,
        profile=optional(request, "profile"),
    )
    return results.encode_parse(parse)


def _count_parses(job: _Job, request: pb.CountParsesRequest) -> Message:
    return results.encode_count(job.model.count_parses(_text_or_tokens(job, request)))


def _text_or_tokens(job: _Job, request: pb.ParseRequest | pb.CountParsesRequest) -> str | Sequence[str]:
    tokens = request.tokens.tokens
    check_words(tokens or [request.text], job.limits)
    return tuple(tokens) if request.HasField("tokens") else request.text


def _judge(job: _Job, request: pb.JudgeRequest) -> Message:
    check_words([request.text], job.limits)
    keywords = bounded_query(request, job.limits)
    return results.encode_judgement(job.model.judge(request.text, decode_reading(request.assume), **keywords))


def _query_fragments(job: _Job, request: pb.QueryFragmentsRequest) -> Message:
    check_words([query.text for query in request.queries], job.limits)
    model, limits, lists = job.model, job.limits, bounded_lists(request, job.limits)
    response, size = pb.QueryFragmentsResponse(), 0
    for query in request.queries:
        checkpoint()
        reading = decode_reading(query.assume)
        keywords: QueryKeywords = {**bounded_prompt(query, limits), **lists}
        with stoppable():
            judgement = model.judge(query.text, reading, **keywords)
        answer = response.answers.add(judgement=results.encode_judgement(judgement))
        if query.HasField("next_word_count"):
            state = state_after(model, reading, query.text.split(), keywords, limits)
            next_words = model.next_words(state, decode_word_count(query.next_word_count))
            answer.next_words.CopyFrom(results.encode_next_words(next_words))
        size += answer.ByteSize()
        limits.check("max_message_bytes", size, "bytes of answer")
    return response


def _get_vocabulary(job: _Job, request: pb.GetVocabularyRequest) -> Message:
    return pb.GetVocabularyResponse(words=job.model.vocabulary())


async def _list_models(call: Call) -> Message:
    await call.wait(call.read())
    return pb.ListModelsResponse(names=call.shared.models.names, version=__version__)


UNARY_HANDLERS: dict[str, Handler] = {
    "Rescore": _handler(pb.RescoreRequest, _rescore),
    "RescoreNBest": _handler(pb.RescoreNBestRequest, _rescore_nbest),
    "Parse": _handler(pb.ParseRequest, _parse),
    "CountParses": _handler(pb.CountParsesRequest, _count_parses),
    "Judge": _handler(pb.JudgeRequest, _judge),
    "QueryFragments": _handler(pb.QueryFragmentsRequest, _query_fragments),
    "GetVocabulary": _handler(pb.GetVocabularyRequest, _get_vocabulary),
    "ListModels": _list_models,
}

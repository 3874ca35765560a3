import gc
import math

import grpc
import pytest
from serving import RawStream, ToyServer, begin_on_loop, events, until
from toy_model import chain

from pearl_lattice import Arcs, Client
from pearl_lattice.service.server import workers
from pearl_lattice.service.server.calls import Call
from pearl_lattice.service.wire.lattices import encode_arcs, encode_lattice
from pearl_lattice.v1 import pearl_pb2 as pb

ASK = pb.UtteranceRequest(ask=pb.Ask())
BEGIN = pb.UtteranceRequest(begin=pb.Begin(id="bad"))


def adding(*rows):
    return pb.UtteranceRequest(arcs=encode_arcs(Arcs.from_rows(rows)))


@pytest.fixture
def toy():
    with ToyServer() as server:
        yield server


def test_feedback_then_exactly_one_final_result_for_each_utterance(toy):
    stream = RawStream(toy.stub.StreamUtterances)
    begin, first, second, finish = events(chain("go home", id="first"))
    stream.send(begin)
    assert (stream.ask(first).result.text, stream.ask(second).result.text) == ("go", "go home")
    stream.send(finish, *events(chain("", id="silence")), *events(chain("stop it", id="third")), None)
    finals = [(response.result.id, response.result.text) for response in stream.call if response.result.final]
    assert finals == [("first", "go home"), ("silence", ""), ("third", "stop it")]
    assert stream.call.code() is grpc.StatusCode.OK


def test_withdrawn_arcs_and_snapshots(toy):
    stream = RawStream(toy.stub.StreamUtterances)
    stream.send(pb.UtteranceRequest(begin=pb.Begin(interim_only_when_asked=True)))
    stream.send(adding((0, 1, "no", -1), (0, 1, "go", -2)))
    assert stream.ask(ASK).result.text == "no"
    stream.send(pb.UtteranceRequest(withdraw=pb.Withdraw(arc_numbers=[0])))
    assert stream.ask(ASK).result.text == "go"
    stream.send(pb.UtteranceRequest(snapshot=pb.Snapshot(arcs=adding((5, 6, "stop", -1)).arcs, start=5)))
    response = stream.ask(pb.UtteranceRequest(finish=pb.Finish(first_pass="top")))
    assert (response.result.text, response.result.recognizer.text, response.requested) == ("stop", "top", True)


def test_feedback_skips_to_the_newest_when_the_search_falls_behind(toy, monkeypatch):
    received, read = [], Call.read

    async def read_and_count(call):
        received.append(await read(call))
        return received[-1]

    monkeypatch.setattr(Call, "read", read_and_count)
    stream = RawStream(toy.stub.StreamUtterances)
    begin, first, *rest, _ = events(chain("a " * 40, id="slow"))
    stream.send(begin, first)
    assert toy.model.working.wait(60)
    stream.send(*rest)
    until(lambda: len(received) == 2 + len(rest))
    toy.model.release.set()
    assert [len(next(stream.call).result.words) for _ in range(2)] == [1, 40]


def test_a_reader_that_never_reads_builds_no_backlog(toy):
    narrow = grpc.insecure_channel(toy.address, [("grpc.http2.bdp_probe", 0)])
    stream = RawStream(type(toy.stub)(narrow).StreamUtterances)
    *pieces, finish = events(chain("a " * 300), options=pb.Options(weights={"padding": 500_000}))
    for piece in pieces:
        stream.send(piece)
        until(stream._requests.empty)
    stream.send(finish, None)
    until(lambda: ("u", True) in toy.model.searched)
    responses = list(stream.call)
    assert len(responses) < 10
    assert len(responses[-1].result.words) == 300
    narrow.close()


def test_a_cycle_that_is_withdrawn_in_time_does_no_harm(toy):
    stream = RawStream(toy.stub.StreamUtterances)
    stream.send(BEGIN, adding((0, 1, "go", -1), (1, 0, "back", -1)))
    until(stream._requests.empty)
    assert stream.ask(pb.UtteranceRequest(withdraw=pb.Withdraw(arc_numbers=[1]))).result.text == "go"


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ([adding((0, 1, "a", -1))], "outside an utterance"),
        ([BEGIN, BEGIN], "inside an utterance"),
        ([BEGIN, None], "ended inside an utterance"),
        ([pb.UtteranceRequest()], "no event"),
        ([BEGIN, pb.UtteranceRequest(arcs=pb.Arcs(source=[0], target=[1], word=[-1], acoustic=[math.nan]))], "NaN"),
        ([BEGIN, pb.UtteranceRequest(withdraw=pb.Withdraw(arc_numbers=[0]))], "cannot be withdrawn"),
        ([BEGIN, adding((0, 1, "a", -1), (1, 0, "b", -1)), pb.UtteranceRequest(finish=pb.Finish())], "cycle"),
        ([pb.UtteranceRequest(begin=pb.Begin(options=pb.Options(effort=1e9)))], "max_effort"),
    ],
)
def test_bad_input_ends_the_stream_after_the_finals_before_it(toy, bad, cause):
    stream = RawStream(toy.stub.StreamUtterances)
    stream.send(*events(chain("good")), *bad)
    assert stream.final().text == "good"
    with pytest.raises(grpc.RpcError, match=cause):
        stream.final()
    assert stream.call.code() is grpc.StatusCode.INVALID_ARGUMENT
    assert list(toy.stub.StreamUtterances(iter(events(chain("next")))))[-1].result.text == "next"


def test_idle_streams_starve_no_one_and_the_excess_is_refused():
    with ToyServer(jobs=1, max_streams=101) as toy:
        idle = [RawStream(toy.stub.StreamUtterances) for _ in range(100)]
        for stream in idle:
            stream.send(BEGIN)
        until(lambda: toy.metric("pearl_open_calls") == 100)
        assert toy.stub.Judge(pb.JudgeRequest(text="a"), timeout=30).text == "a"
        idle.append(RawStream(toy.stub.StreamFragments))
        until(lambda: toy.metric("pearl_open_calls") == 101)
        with pytest.raises(grpc.RpcError, match="max_streams = 101") as refusal:
            toy.stub.Judge(pb.JudgeRequest())
        assert refusal.value.code() is grpc.StatusCode.RESOURCE_EXHAUSTED


@pytest.mark.parametrize("method", ["StreamUtterances", "StreamFragments"])
def test_a_silent_stream_is_closed(method):
    with ToyServer(max_idle_seconds=0.1) as toy:
        stream = RawStream(getattr(toy.stub, method))
        with pytest.raises(grpc.RpcError, match="max_idle_seconds"):
            next(stream.call)
        assert stream.call.code() is grpc.StatusCode.DEADLINE_EXCEEDED


@pytest.fixture
def no_trials(monkeypatch):
    """As when the workers are busy with many short jobs."""
    monkeypatch.setattr(workers, "_STUCK_SECONDS", math.inf)


def test_overload_refuses_new_work_and_finishes_what_it_took_on(no_trials):
    with ToyServer(jobs=1, max_queue_seconds=0.05) as toy:
        admitted, late = RawStream(toy.stub.StreamUtterances), RawStream(toy.stub.StreamUtterances)
        *pieces, finish = events(chain("go"), interim_only_when_asked=True)
        admitted.send(*pieces)
        admitted.ask(ASK)
        blocker = toy.stub.Rescore.future(pb.RescoreRequest(lattice=encode_lattice(chain("a", id="slow"))))
        assert toy.model.working.wait(60)
        admitted.send(finish)
        until(lambda: toy.metric("pearl_queue_seconds") > 0.05)
        for refused in (lambda: toy.stub.Judge(pb.JudgeRequest()), lambda: late.ask(BEGIN)):
            with pytest.raises(grpc.RpcError, match="max_queue_seconds") as refusal:
                refused()
            assert refusal.value.code() is grpc.StatusCode.RESOURCE_EXHAUSTED
        toy.model.release.set()
        assert (blocker.result().text, admitted.final().text) == ("a", "go")


def test_a_cancelled_call_stops_its_work_and_drops_what_was_waiting(no_trials):
    with ToyServer(jobs=1) as toy:
        running, waiting = RawStream(toy.stub.StreamUtterances), RawStream(toy.stub.StreamUtterances)
        running.send(*events(chain("a", id="slow")))
        assert toy.model.working.wait(60)
        waiting.send(*events(chain("b", id="waiting")))
        until(lambda: toy.metric("pearl_queue_seconds") > 0)
        waiting.call.cancel()
        until(lambda: toy.metric("pearl_open_calls") == 1)
        running.call.cancel()
        assert toy.model.stopped_early.wait(20)
        assert toy.stub.Judge(pb.JudgeRequest(text="next")).text == "next"
        assert [id for id, _ in toy.model.searched] == ["slow"]
        assert toy.metric("pearl_calls_total", method="StreamUtterances", code="CANCELLED") == 2


def test_a_thousand_streams_cancelled_half_way_leave_nothing_behind(toy):
    half = events(chain("a b c d"))[:3]
    gc.collect()
    gc.disable()  # memory must go at once, not at the next collection
    try:
        for _ in range(1000):
            stream = RawStream(toy.stub.StreamUtterances)
            stream.send(*half)
            next(stream.call)
            stream.call.cancel()
        until(lambda: toy.metric("pearl_open_calls") == 0)
        until(lambda: not toy.model.live_searches)
    finally:
        gc.enable()
    assert toy.stub.Judge(pb.JudgeRequest(text="next")).text == "next"


def test_ten_thousand_utterances_on_one_stream_leave_nothing_behind(toy):
    requests = events(chain("a"), interim_only_when_asked=True)
    objects = []
    for count, response in enumerate(toy.stub.StreamUtterances(iter(requests * 10_000)), 1):
        assert response.result.text == "a"
        if count in (1000, 9000):
            toy.model.searched.clear()
            gc.collect()
            objects.append(len(gc.get_objects()))
    assert count == 10_000
    assert objects[1] - objects[0] < 2000  # one object kept for each utterance would be 8,000


def test_stopping_finishes_the_utterances_in_flight_and_takes_no_new_ones():
    with ToyServer(grace_seconds=60) as toy, Client(toy.address, retries=0) as client:
        resting, speaking = RawStream(toy.stub.StreamUtterances), RawStream(toy.stub.StreamUtterances)
        client.start()
        begin, first, second, finish = events(chain("go home"))
        speaking.send(begin)
        speaking.ask(first)
        until(lambda: toy.metric("pearl_open_calls") == 3)
        stopped = begin_on_loop(toy.server.stop())
        assert resting.call.code() is grpc.StatusCode.UNAVAILABLE
        speaking.send(second, finish, begin)
        assert speaking.final().text == "go home"
        with pytest.raises(grpc.RpcError, match="stopping"):
            speaking.final()
        stopped.result(30)

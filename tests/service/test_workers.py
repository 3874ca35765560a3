"""Small calls beside large ones, calls that wait past their time, and idle connections."""

import threading
import time

import grpc
import pytest
from serving import RawStream, ToyServer, events, until
from toy_model import chain

from pearl_lattice import Client, Lattice, StopReason
from pearl_lattice.service.server import workers
from pearl_lattice.service.wire.lattices import encode_lattice
from pearl_lattice.v1 import pearl_pb2 as pb
from pearl_lattice.v1.pearl_pb2_grpc import PearlStub


def rescoring(toy, id, timeout=60):
    return toy.stub.Rescore.future(pb.RescoreRequest(lattice=encode_lattice(chain("go", id=id))), timeout=timeout)


def searches(toy, id):
    return toy.model.searched.count((id, True))


def all_threads_are_free(toy, jobs):
    pool = toy.server._shared.workers
    return (pool._free, pool._spare, pool._waiting, pool._called) == (jobs, jobs + 1, {}, {})


def test_a_small_call_does_not_wait_behind_large_ones():
    with ToyServer(jobs=1, max_queue_seconds=60) as toy:
        running = rescoring(toy, "slow 1")
        assert toy.model.working.wait(60)
        waiting = [rescoring(toy, f"slow {number}") for number in (2, 3, 4)]
        stream = RawStream(toy.stub.StreamUtterances)
        stream.send(*events(chain("go on")))
        assert (rescoring(toy, "small").result().text, stream.final().text) == ("go", "go on")
        until(lambda: len(toy.server._shared.workers._waiting) == 3 and searches(toy, "slow 4"))
        assert not any(call.done() for call in (running, *waiting))
        toy.model.release.set()
        assert {call.result().stop_reason for call in (running, *waiting)} == {pb.STOP_REASON_FINISHED}
        assert toy.metric("pearl_utterances_total", model="toy", verdict="complete", stop_reason="deadline") == 0
        until(lambda: all_threads_are_free(toy, 1))


def test_large_calls_that_wait_too_long_refuse_other_large_ones_and_no_small_one():
    with ToyServer(jobs=1, max_queue_seconds=1.0) as toy:
        calls = [rescoring(toy, "slow 1")]
        assert toy.model.working.wait(60)
        calls.append(rescoring(toy, "slow 2"))
        until(lambda: toy.metric("pearl_queue_seconds") > 1)
        assert rescoring(toy, "small").result().text == "go"
        for large in (rescoring(toy, "slow 3"), rescoring(toy, "x" * workers.SMALL_BYTES)):
            assert large.code() is grpc.StatusCode.RESOURCE_EXHAUSTED


@pytest.mark.parametrize("id", ["slow 2", "slow" + "x" * workers.SMALL_BYTES], ids=["tried", "too long to try"])
def test_a_call_whose_time_runs_out_in_the_queue_is_answered(id):
    with ToyServer(jobs=1) as toy:
        running = rescoring(toy, "slow 1")
        assert toy.model.working.wait(60)
        late = rescoring(toy, id, timeout=4).result()
        assert (late.text, late.stop_reason, searches(toy, id)) == ("go", pb.STOP_REASON_DEADLINE, 1)
        assert not running.done()


def test_cancelling_frees_every_thread_wherever_the_call_was():
    with ToyServer(jobs=2, max_queue_seconds=60) as toy:
        for pause in (0.0, 0.11, 0.13, 0.3, 0.7):
            calls = [rescoring(toy, f"slow {number}") for number in range(8)]
            time.sleep(pause)
            for call in calls:
                call.cancel()
            until(lambda: not toy.metric("pearl_open_calls") and all_threads_are_free(toy, 2))
        assert rescoring(toy, "small").result().text == "go"


def test_past_its_room_a_call_gets_the_recognizers_words_or_a_refusal(air_travel, english):
    with (
        ToyServer(lambda: {"air": air_travel, "english": english}, max_work_bytes=2000) as toy,
        Client(toy.address) as client,
    ):
        listed = [pb.Hypothesis(text=f"flights to temper {rank}", score=-abs(rank - 2) - 1) for rank in range(9)]
        answer = toy.stub.RescoreNBest(pb.RescoreNBestRequest(hypotheses=listed))
        assert (answer.text, answer.stop_reason) == ("flights to temper 2", pb.STOP_REASON_MAX_THEORIES)
        result = client.rescore(Lattice.from_nbest("u", [("flights to temper", 0.0)]))
        assert (result.text, result.stop_reason) == ("flights to temper", StopReason.MAX_THEORIES)
        with pytest.raises(grpc.RpcError, match="max_work_bytes") as refusal:
            toy.stub.Judge(pb.JudgeRequest(model="english", text="show me flights " * 20))
        assert refusal.value.code() is grpc.StatusCode.RESOURCE_EXHAUSTED


@pytest.mark.parametrize("has_stream", [True, False])
def test_an_idle_connection_survives_a_ping_every_second(has_stream):
    pings = {"keepalive_time_ms": 1000, "keepalive_permit_without_calls": 1, "http2.max_pings_without_data": 0}
    options = [(f"grpc.{name}", value) for name, value in {**pings, "use_local_subchannel_pool": 1}.items()]
    with ToyServer() as toy, grpc.insecure_channel(toy.address, options) as channel:
        grpc.channel_ready_future(channel).result(60)
        dropped = threading.Event()
        channel.subscribe(lambda state: state is grpc.ChannelConnectivity.READY or dropped.set())
        begin, *rest = events(chain("go"))
        if has_stream:
            stream = RawStream(PearlStub(channel).StreamUtterances)
            stream.send(begin)
        assert not dropped.wait(5.5)
        if has_stream:
            stream.send(*rest)
            assert stream.final().text == "go"

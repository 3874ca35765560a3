"""Health, reflection, metrics, logs and reloads."""

import contextlib
import io
import json
import logging
import urllib.request

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase
from serving import ANY_PORT, PATIENCE, RawStream, ToyServer, begin_on_loop, events, on_loop
from toy_model import ToyModel, chain

from pearl_lattice import Client, InputError, ModelError
from pearl_lattice.service.server.logs import JsonFormatter
from pearl_lattice.service.server.settings import Address
from pearl_lattice.service.wire.lattices import encode_lattice
from pearl_lattice.v1 import pearl_pb2 as pb


def test_health_turns_at_a_stop_and_a_watcher_does_not_hold_it_up():
    with ToyServer(grace_seconds=10 * PATIENCE) as toy:
        request = health_pb2.HealthCheckRequest(service="pearl_lattice.v1.Pearl")
        watch = health_pb2_grpc.HealthStub(toy.channel).Watch(request)
        assert next(watch).status == health_pb2.HealthCheckResponse.SERVING
        stopped = begin_on_loop(toy.server.stop())
        assert next(watch).status == health_pb2.HealthCheckResponse.NOT_SERVING
        stopped.result(PATIENCE)


def test_reflection_describes_the_service():
    with ToyServer() as toy:
        database = ProtoReflectionDescriptorDatabase(toy.channel)
        assert {"pearl_lattice.v1.Pearl", "grpc.health.v1.Health"} < set(database.get_services())
        (service,) = database.FindFileContainingSymbol("pearl_lattice.v1.Pearl").service
        assert "StreamUtterances" in [method.name for method in service.method]


def test_metrics_are_served_for_prometheus():
    with ToyServer(metrics_listen=ANY_PORT) as toy, Client(toy.address) as client:
        client.rescore(chain("go"))
        client.stream("silence").finish()
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://{toy.server.addresses['metrics']}/metrics") as page:
            lines = page.read().decode().splitlines()
    assert {
        'pearl_calls_total{code="OK",method="Rescore"} 1.0',
        'pearl_utterances_total{model="toy",stop_reason="finished",verdict="empty"} 1.0',
        'pearl_final_seconds_count{model="toy"} 2.0',
        "pearl_open_calls 1.0",
    } < set(lines)


@pytest.mark.parametrize("transcripts", [False, True])
def test_logs_are_json_with_request_ids_and_hold_words_only_when_asked(caplog, transcripts):
    class Talkative(ToyModel):
        def judge(self, text, assume="sentence"):
            logging.getLogger("pearl_lattice").warning("%s is unknown", text)
            return super().judge(text, assume)

    caplog.set_level(logging.INFO, "pearl_lattice")
    caplog.handler.setFormatter(JsonFormatter(transcripts))
    caplog.handler.stream = log = io.StringIO()
    with ToyServer(lambda: {"toy": Talkative()}) as toy:
        request = pb.RescoreRequest(lattice=encode_lattice(chain("secret", id='forged"}\n{"')))
        _, call = toy.stub.Rescore.with_call(request, metadata=[("x-request-id", "call-7")])
        assert ("x-request-id", "call-7") in call.trailing_metadata()
        toy.stub.Judge(pb.JudgeRequest(text="secret"))
        for id, score in (("nan", float("nan")), ("bug", 0)):
            with contextlib.suppress(grpc.RpcError):
                toy.stub.RescoreNBest(pb.RescoreNBestRequest(id=id, hypotheses=[{"text": "secret", "score": score}]))
    entries = [json.loads(line) for line in log.getvalue().splitlines()]
    assert [entry["event"] for entry in entries if entry.get("request_id") == "call-7"] == ["utterance", "call"]
    assert len({entry["request_id"] for entry in entries if entry["event"] == "call"}) == 4
    assert sum("secret" in str(entry) for entry in entries) == (4 if transcripts else 0)


def test_a_reload_drops_no_stream_and_a_failed_one_changes_nothing():
    editions = iter(["first", "second"])

    def load():
        if (name := next(editions, None)) is None:
            raise ModelError("the model is damaged")
        return {"toy": ToyModel(name)}

    with ToyServer(load) as toy:
        stream = RawStream(toy.stub.StreamUtterances)
        begin, piece, finish = events(chain("go"))
        stream.send(begin)
        stream.ask(piece)
        on_loop(toy.server.reload())
        on_loop(toy.server.reload())
        stream.send(finish, begin, piece, finish)
        assert [stream.final().tags[0] for _ in range(2)] == ["first", "second"]
        assert [toy.metric("pearl_reloads_total", outcome=outcome) for outcome in ("done", "failed")] == [1, 1]


@pytest.mark.parametrize("role", ["listen", "health_listen", "metrics_listen"])
def test_a_second_server_on_a_taken_port_fails_loudly(role):
    with ToyServer() as toy, pytest.raises(InputError, match=f"cannot listen on {toy.address}: Address already in use"):
        ToyServer(**{role: Address.parse(toy.address)})

"""Both clients: states, replay after a lost connection, deadlines and the fall-back."""

import asyncio
import copy
import inspect
import logging
import threading
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from serving import RawStream, ToyServer, free_port, on_loop, until
from toy_model import ToyModel, chain

from pearl_lattice import (
    Arcs,
    AsyncClient,
    Client,
    InputError,
    LimitError,
    Model,
    RemoteUtterance,
    ServerError,
    StopReason,
    Utterance,
)
from pearl_lattice.service.server.settings import Address
from pearl_lattice.v1 import pearl_pb2 as pb


@pytest.fixture
def toy():
    with ToyServer() as server:
        yield server


@pytest.mark.parametrize(("local", "remote"), [(Model, Client), (Model, AsyncClient), (Utterance, RemoteUtterance)])
def test_a_client_takes_every_argument_that_a_model_does(local, remote):
    for name, method in inspect.getmembers(local, inspect.isfunction):
        if not name.startswith("_"):
            taken = inspect.signature(getattr(remote, name)).parameters
            for parameter in inspect.signature(method).parameters.values():
                assert (taken[parameter.name].kind, taken[parameter.name].default) == (
                    parameter.kind,
                    parameter.default,
                )


def test_a_streamed_utterance_answers_as_a_local_one(toy, connect):
    def story(model):
        utterance = model.stream("u", acoustic_scale=0.5, word_penalty=-1)
        yield utterance.interim()
        utterance.add(chain("no home").arcs)
        yield utterance.interim()
        utterance.withdraw([0])
        yield utterance.interim()
        utterance.replace(Arcs.from_rows([(4, 5, "go", -1), (5, 6, "on", -1)]), start=4)
        yield utterance.finish(end=5, first_pass="no")

    client = connect(toy.address)
    assert list(story(client)) == list(story(client)) == list(story(toy.model))
    assert toy.metric("pearl_open_calls") == 1  # the second utterance took the first one's stream


def test_live_feedback_keeps_only_the_newest(toy, connect):
    utterance = connect(toy.address).stream("u", live=True)
    assert utterance.newest() is None
    for at, word in enumerate(["go", "on", "home"]):
        utterance.add(Arcs.from_rows([(at, at + 1, word, -1)]))
        until(lambda at=at: toy.metric("pearl_interim_results_total") > at)
    until(lambda: utterance.newest().text == "go on home")
    assert utterance.finish().final


def test_a_refusal_reaches_the_caller_while_pieces_are_still_on_their_way(connect):
    with ToyServer(max_arcs=100) as toy:
        client = connect(toy.address)
        with pytest.raises(LimitError, match="max_arcs"):
            utterance = client.stream("u")
            for _ in range(200):
                utterance.add(chain("a " * 100).arcs)
            utterance.finish()
        with pytest.raises(InputError, match="cannot be withdrawn"):
            client.stream("u").withdraw([0])
        assert client.stream("silence").finish().text == ""


@pytest.mark.parametrize(("code", "wrong"), [("UNAUTHENTICATED", {"token": "no"}), ("NOT_FOUND", {"model": "no"})])
def test_the_fallback_never_hides_a_wrong_token_or_model(connect, code, wrong):
    with ToyServer(token="yes") as toy, pytest.raises(ServerError, match=code):
        utterance = connect(toy.address, fallback=True, **{"token": "yes"} | wrong).stream("u")
        for _ in range(50):
            utterance.add(chain("a").arcs)
        utterance.finish()


def test_giving_up_an_utterance_frees_the_server(toy, connect):
    client = connect(toy.address)
    cancelled, dropped = client.stream("cancelled"), client.stream("dropped")
    until(lambda: toy.metric("pearl_open_calls") == 2)
    cancelled.cancel()
    del dropped
    until(lambda: toy.metric("pearl_open_calls") == 0)


def test_a_client_that_is_dropped_unclosed_frees_the_server(toy):
    client = Client(toy.address)
    state, _ = client.start(), client.stream("u").finish()
    assert state and toy.metric("pearl_open_calls") == 2
    del client
    until(lambda: toy.metric("pearl_open_calls") == 0)


def test_an_unfinished_utterance_and_its_states_survive_a_restart(connect):
    listen = Address("127.0.0.1", free_port())
    client = connect(str(listen), retries=50)
    with ToyServer(listen=listen) as first:
        utterance = client.stream("u")
        utterance.replace(Arcs.from_rows([(3, 4, "old", -1)]), start=3)
        utterance.replace(Arcs.from_rows([(3, 4, "no", -1), (3, 4, "go", -2)]))
        utterance.withdraw([0])
        assert utterance.interim().text == "go"
        state = client.extend(client.extend(client.start("fragment"), "go").state, "on").state
        beam = {state: "kept"}
    utterance.add(Arcs.from_rows([(4, 5, "home", -1)]))
    with ToyServer(listen=listen) as second:
        assert utterance.finish().text == "go home"
        assert client.extend(state, "home").log_prob == second.model.extend(("fragment", 2, "on"), "home").log_prob
        assert beam[client.extend(client.extend(client.start("fragment"), "go").state, "on").state] == "kept"
    assert (first.model.searched + second.model.searched).count(("u", True)) == 1


def test_a_stream_closed_for_silence_is_opened_again(connect):
    with ToyServer(max_idle_seconds=0.3) as toy:
        utterance = connect(toy.address).stream("u")
        utterance.add(chain("go").arcs)
        until(lambda: toy.metric("pearl_calls_total", method="StreamUtterances", code="DEADLINE_EXCEEDED"))
        assert utterance.finish().text == "go"


def test_overload_is_tried_again(connect):
    with ToyServer(max_streams=1) as toy, ThreadPoolExecutor() as pool:
        holder = RawStream(toy.stub.StreamFragments)
        holder.ask(pb.FragmentRequest())
        judging = pool.submit(connect(toy.address, retries=50).judge, "go")
        until(lambda: toy.metric("pearl_calls_total", method="Judge", code="RESOURCE_EXHAUSTED"))
        holder.call.cancel()
        assert judging.result().text == "go"


def test_a_call_ends_at_its_deadline(connect):
    class Deaf(ToyModel):
        def _dawdle(self):
            self.release.wait(60)
            return StopReason.FINISHED

    model = Deaf()
    with ToyServer(lambda: {"deaf": model}) as toy:
        client = connect(toy.address, timeout_seconds=0.3)
        for call in (lambda: client.rescore(chain("a", id="slow")), client.stream("slow").finish):
            with pytest.raises(ServerError, match="DEADLINE_EXCEEDED"):
                call()
        model.release.set()


def test_with_no_server_the_recognizers_answer_comes_back_marked(connect, caplog):
    with ToyServer() as toy:
        address = toy.address
    with pytest.raises(ServerError, match=f"UNAVAILABLE: {address}"):
        connect(address, retries=1).rescore(chain("go home"))
    client = connect(address, retries=1, fallback=True)
    utterance = client.stream("u")
    utterance.add(chain("go home").arcs)
    answers = [client.rescore(chain("go home")), utterance.interim(), utterance.finish(first_pass="go noise")]
    assert [(answer.text, answer.final) for answer in answers] == [
        ("go home", True),
        ("go home", False),
        ("go noise", True),
    ]
    assert {answer.stop_reason for answer in answers} == {StopReason.NO_SERVER}
    assert len([record for record in caplog.records if record.levelno == logging.WARNING]) == 1


def test_states_branch_merge_and_cost_one_extension_a_word(toy, connect):
    client = connect(toy.address)
    start = client.start()
    toy.model.extended = 0
    to, via, again = client.extend_batch([start, start, copy.deepcopy(start)], ["to", "via", "to"])
    assert to == again and hash(to.state) == hash(again.state) and to.state != via.state
    merged = {step.state for step in client.extend_batch([to.state, via.state], ["stop", "stop"])}
    assert (len(merged), toy.model.extended) == (1, 5)
    assert client.extend(via.state, "stop")[1:] == toy.model.extend(("prefix", 1, "via"), "stop")[1:]
    for count in (None, 0, 2):
        assert repr(client.next_words(to.state, count)) == repr(toy.model.next_words(("prefix", 1, "to"), count))
    with pytest.raises(InputError, match="did not come from a client"):
        client.extend(toy.model.start(), "to")


def test_dropped_states_are_released_and_kept_ones_meet_the_limit():
    with ToyServer(max_states=5) as toy, Client(toy.address) as client:
        state = client.start()
        for _ in range(50):
            state = client.extend(state, "go").state
        kept = []
        with pytest.raises(LimitError, match="max_states = 5"):
            for word in "abcdefg":
                kept.append(client.extend(state, word))
        kept.clear()
        assert client.extend(state, "a").log_prob == -53


def test_one_round_trip_opens_extends_and_predicts(toy):
    stream = RawStream(toy.stub.StreamFragments)
    (start,) = stream.ask(pb.FragmentRequest(open=[pb.Opening(words=["go"])])).opened
    step = pb.FragmentRequest(states=[start], words=["stop"], predict=[start], predict_extended=True, next_word_count=1)
    response = stream.ask(step)
    assert (response.log_probs, response.verdicts) == ([-7], [pb.VERDICT_COMPLETE])
    assert [(words.words, words.log_probs) for words in response.next_words] == [(["stop"], [-2]), (["stop"], [-3])]
    with pytest.raises(grpc.RpcError, match=f"no state has the handle {start}"):
        stream.ask(pb.FragmentRequest(release=[start], predict=[start]))
    assert stream.call.code() is grpc.StatusCode.INVALID_ARGUMENT


def test_threads_share_a_client(toy):
    together = threading.Barrier(8)

    def speak(word):
        together.wait()
        state = client.start()
        for count in range(10):
            utterance = client.stream(word)
            utterance.add(chain(word).arcs)
            state, log_prob, _ = client.extend(state, word)
            assert (utterance.finish().text, log_prob) == (word, -count - len(word) * (2 if count else 1))

    with Client(toy.address) as client, ThreadPoolExecutor(8) as pool:
        list(pool.map(speak, ["a" * length for length in range(1, 9)]))


def test_a_cancelled_task_leaves_no_answer_for_the_next_caller(toy):
    async def story():
        async with AsyncClient(toy.address) as client:
            finishing = asyncio.create_task(client.stream("slow").finish())
            await asyncio.to_thread(toy.model.working.wait, 60)
            finishing.cancel()
            await asyncio.wait([finishing])
            return (await client.stream("next").finish()).id

    assert on_loop(story()) == "next"
    assert toy.model.stopped_early.wait(20)

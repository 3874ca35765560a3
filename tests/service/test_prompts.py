"""Prompts, word confidences and caution reach the model by every way there is, and changes come back."""

import dataclasses
import io
import json
import logging
import math

import grpc
import pytest
from checkout import EXAMPLES
from serving import RawStream, ToyServer, free_port
from toy_model import ToyModel, chain

import pearl_lattice
from pearl_lattice import Arcs, Change, Client, Lattice, LimitError, Options, StopReason
from pearl_lattice.cli.main import main
from pearl_lattice.service.server.logs import JsonFormatter
from pearl_lattice.service.server.settings import Address
from pearl_lattice.v1 import pearl_pb2 as pb

PROMPT = "Où allez-vous ?"


class Echo(ToyModel):
    """Each answer shows what the model was given."""

    def _search(self, options):
        search = super()._search(options)

        def echo(lattice, final):
            sure = lattice.arcs.confidence
            evidence = {"caution": options.caution or 0.0, "sure": 0.0 if sure is None else float(sure.sum())}
            change = Change(heard="a", given="b", start=0, end=1, chance=0.5, reason=repr(lattice.prompt))
            dropped = dataclasses.replace(change, evidence=evidence)
            return dataclasses.replace(search(lattice, final), changes=(change,), dropped_changes=(dropped,))

        return echo

    def judge(self, text, assume="sentence", *, prompt=None):
        return super().judge(f"{text} {prompt!r}", assume)

    def start(self, assume="prefix", *, prompt=None):
        return assume, len(repr(prompt)), ""


def serve(**settings):
    return ToyServer(lambda: {"echo": Echo()}, **settings)


@pytest.fixture(scope="module")
def server():
    with serve(max_words=20) as server:
        yield server


def story(model, prompt):
    arcs = Arcs(["go", "home"], [0, 1], [1, 2], [0, 1], [-1, -1], confidence=[0.25, 0.5])
    options = Options(caution=math.inf)
    yield model.rescore(Lattice("u", arcs, prompt=prompt), options)
    utterance = model.stream("u", options, prompt=prompt)
    utterance.add(arcs[:1])
    yield utterance.interim()
    utterance.replace(arcs)
    yield utterance.finish()
    yield model.judge("go", "prefix", prompt=prompt)
    state = model.start("fragment", prompt=prompt)
    yield model.extend(state, "go")[1:], model.next_words(state)


@pytest.mark.parametrize("prompt", [PROMPT, "", None])
def test_a_client_answers_as_the_local_model_does(server, connect, prompt):
    client, local = connect(server.address), Echo()
    assert list(story(client, prompt)) == list(story(local, prompt))
    assert client.judge_batch(["a", "b"], prompt=prompt) == [local.judge(text, prompt=prompt) for text in "ab"]


def test_the_calls_that_no_python_client_makes(server):
    listed = pb.RescoreNBestRequest(hypotheses=[pb.Hypothesis(text="go")], prompt=PROMPT, first_pass="no")
    assert server.stub.RescoreNBest(listed).changes[0].reason == repr(PROMPT)
    queries = [pb.FragmentQuery(next_word_count=1, prompt=prompt) for prompt in (PROMPT, None)]
    answers = server.stub.QueryFragments(pb.QueryFragmentsRequest(queries=queries)).answers
    assert [answer.next_words.log_probs[0] for answer in answers] == [-1 - len(repr(PROMPT)), -1 - len("None")]


def test_a_prompt_survives_a_restart(connect):
    listen, local = Address("127.0.0.1", free_port()), Echo()
    client = connect(str(listen), retries=50)
    with serve(listen=listen):
        utterance = client.stream("u", prompt=PROMPT)
        utterance.replace(chain("go").arcs)
        utterance.interim()
        states = [client.extend(client.start(prompt=prompt), "go").state for prompt in (PROMPT, None)]
    with serve(listen=listen):
        assert utterance.finish().changes[0].reason == repr(PROMPT)
        steps = client.extend_batch(states, ["on", "on"])
    expected = [local.extend(local.extend(local.start(prompt=prompt), "go").state, "on") for prompt in (PROMPT, None)]
    assert [step.log_prob for step in steps] == [step.log_prob for step in expected]


def test_the_fallback_changes_nothing(connect):
    client = connect(f"127.0.0.1:{free_port()}", retries=0, fallback=True)
    answers = story(client, PROMPT)
    for text in ("go home", "go", "go home"):
        result = next(answers)
        assert (result.text, result.changes, result.stop_reason) == (text, (), StopReason.NO_SERVER)


@pytest.mark.parametrize(("prompt", "limit"), [("a " * 21, "words of prompt"), ("a" * 1001, "max_word_letters")])
def test_a_long_prompt_is_refused_on_every_call(server, connect, prompt, limit):
    client = connect(server.address)
    for ask in (
        lambda: client.rescore(dataclasses.replace(chain("go"), prompt=prompt)),
        lambda: client.stream("u", prompt=prompt).finish(),
        lambda: client.judge("go", prompt=prompt),
        lambda: client.judge_batch(["go"], prompt=prompt),
        lambda: client.start(prompt=prompt),
    ):
        with pytest.raises(LimitError, match=limit):
            ask()
    with pytest.raises(grpc.RpcError, match=limit):
        server.stub.RescoreNBest(pb.RescoreNBestRequest(prompt=prompt))


def test_a_prompt_counts_towards_the_states_while_any_of_its_own_lives():
    with serve(max_states=250) as server, Client(server.address) as client:
        for length in range(1, 10):
            client.extend(client.start(prompt="a" * length), "go")
        kept = [client.extend(client.start(prompt="a" * length), "go") for length in (1, 2)]
        with pytest.raises(LimitError, match="each prompt counted as 100"):
            kept.append(client.start(prompt="aaa"))


def test_a_prompt_is_never_logged(server, connect, caplog):
    caplog.set_level(logging.INFO, "pearl_lattice")
    caplog.handler.setFormatter(JsonFormatter(transcripts=True))
    caplog.handler.stream = log = io.StringIO()
    list(story(connect(server.address), "secret"))
    with pytest.raises(grpc.RpcError):
        RawStream(server.stub.StreamFragments).ask(pb.FragmentRequest(open=[pb.Opening(prompt="secret " * 21)]))
    assert "go home" in log.getvalue()
    assert "secret" not in log.getvalue()


@pytest.mark.parametrize("way", [[], ["--stream"]])
def test_the_command_sends_prompts_and_resumes_by_them(server, tmp_path, capsys, way):
    (tmp_path / "first").write_text("u no\n")

    def rescore(prompt, output="jsonl"):
        (tmp_path / "in").write_text(json.dumps({"id": "u", "prompt": prompt, "hypotheses": ["go"]}))
        files = tmp_path / "in", "--first-pass", tmp_path / "first", "--resume", tmp_path / "journal"
        assert main(["rescore", *map(str, files), "--server", server.address, "--output", output, *way]) == 0
        return json.loads(capsys.readouterr().out)

    for prompt in (PROMPT, "Which day?", None, PROMPT):
        change = {"heard": "a", "given": "b", "start": 0, "end": 1, "chance": 0.5, "reason": repr(prompt)}
        assert rescore(prompt)["changes"] == [change]
    assert len((tmp_path / "journal").read_text().splitlines()) == 1 + 3
    assert (rescore(PROMPT, "nbest")["prompt"], "prompt" in rescore(None, "nbest")) == (PROMPT, False)


def test_the_flag_sets_the_caution(monkeypatch, tmp_path):
    model, seen = Echo(), []
    monkeypatch.setattr(model, "_search", lambda options: seen.append(options.caution) or Echo()._search(options))
    monkeypatch.setattr("pearl_lattice.cli.server_arguments.model_from", lambda args: model)
    (tmp_path / "in").write_text('{"hypotheses": ["go"]}')
    for flags in ([], ["--caution", "0"], ["--caution", "inf"]):
        assert main(["rescore", str(tmp_path / "in"), *flags]) == 0
    assert seen == [None, 0, math.inf]


def test_a_model_trained_with_prompts_answers_the_same_through_a_server(connect, tmp_path):
    pearl_lattice.train(EXAMPLES / "training" / "workshop.jsonl", tmp_path / "workshop.pearl")
    local = pearl_lattice.load(tmp_path / "workshop.pearl")

    def answers(model, prompt):
        lattice = Lattice.from_nbest("u", [("one day", -1.0), ("monday", -1.5)], prompt=prompt)
        utterance = model.stream("u", prompt=prompt)
        utterance.add(lattice.arcs)
        state = model.start(prompt=prompt)
        queries = model.judge("monday", prompt=prompt), model.extend(state, "monday")[1:], model.next_words(state)
        return model.rescore(lattice), utterance.finish(end=lattice.end), *queries

    with ToyServer(lambda: {"workshop": local}) as server:
        prompted = answers(connect(server.address), "Which day suits you?")
    assert prompted == answers(local, "Which day suits you?")
    assert prompted[2].log_prob > local.judge("monday").log_prob

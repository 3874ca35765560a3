"""The unary calls, and the limits on what one request may ask."""

import math

import grpc
import pytest
from serving import ToyServer
from toy_model import ToyModel, chain

from pearl_lattice import Client, InputError, Lattice, LimitError, Options, ServerError, StopReason
from pearl_lattice.service.wire.lattices import encode_lattice
from pearl_lattice.v1 import pearl_pb2 as pb


@pytest.fixture(scope="module")
def toy():
    with ToyServer(max_arcs=1000, max_words=50, max_message_bytes=200_000) as server:
        yield server


@pytest.fixture
def client(toy):
    with Client(toy.address) as client:
        yield client


def test_each_method_answers_as_the_local_model_does(toy, client):
    lattice = Lattice("u", chain("go home").arcs, acoustic_scale=0.1, word_penalty=-2, first_pass="no home")
    partial = {"trees": 3, "category": "NP", "span": (0, 1), "sentences": True, "profile": "paper"}
    for ask in (
        lambda model: model.rescore(lattice, Options(effort=2)),
        lambda model: model.rescore(chain("")),
        lambda model: model.parse("go home"),
        lambda model: model.parse(("go home", "now"), **partial),
        lambda model: model.parse(()),
        lambda model: model.count_parses("loop"),
        lambda model: model.count_parses(["more", "digits", "than", "int", "prints"]),
        lambda model: model.judge("go", "fragment"),
        lambda model: model.vocabulary(),
    ):
        assert ask(client) == ask(toy.model)
    assert client.judge_batch(["a", "bc"], "prefix") == [toy.model.judge(text, "prefix") for text in ("a", "bc")]


def test_an_nbest_list(toy):
    hypotheses = [pb.Hypothesis(text="go hum", score=-5), pb.Hypothesis(text="go", score=-4)]
    result = toy.stub.RescoreNBest(pb.RescoreNBestRequest(id="n", hypotheses=hypotheses, first_pass="no"))
    assert (result.id, result.text, result.recognizer.text, result.final) == ("n", "go", "no", True)


def test_a_batch_of_fragment_queries_with_next_words(toy):
    queries = [pb.FragmentQuery(text="a b", assume=pb.READING_FRAGMENT, next_word_count=2), pb.FragmentQuery(text="c")]
    first, second = toy.stub.QueryFragments(pb.QueryFragmentsRequest(queries=queries)).answers
    assert (first.judgement.assumed, second.judgement.assumed) == (pb.READING_FRAGMENT, pb.READING_SENTENCE)
    assert (first.next_words.words, first.next_words.log_probs) == (["stop", "go"], [-3, -4])
    assert not second.HasField("next_words")


def rescoring(options=None, **changes):
    columns = {"vocabulary": ["a"], "source": [0, 1], "target": [1, 2], "word": [0, 0], "acoustic": [-1, -1]}
    return pb.RescoreRequest(lattice=pb.Lattice(arcs=pb.Arcs(**columns | changes), end=2), options=options)


@pytest.mark.parametrize(
    ("method", "bad", "cause"),
    [
        ("Rescore", rescoring(acoustic=[-1, math.nan]), "arc 1 has a NaN"),
        ("Rescore", rescoring(target=[1, 0]), "closes a cycle"),
        ("Rescore", rescoring(target=[1, 7]), "no path leads"),
        ("Rescore", rescoring(word=[0, 1]), "outside the vocabulary"),
        ("Rescore", rescoring(word=[0]), "word has 1 entries for 2 arcs"),
        ("Rescore", rescoring(source=[0] * 1001), "max_arcs = 1,000"),
        ("Rescore", rescoring(pb.Options(effort=math.inf)), "max_effort"),
        ("Rescore", rescoring(pb.Options(effort=math.nan)), "effort is nan"),
        ("Rescore", rescoring(pb.Options(alternatives=10**9)), "Ask for 0 to 1000"),
        ("Rescore", rescoring(pb.Options(boost=[pb.Boost(phrase="a " * 51)])), "max_words"),
        ("Rescore", rescoring(pb.Options(profile="é" * 20_000)), "there is no profile"),
        ("RescoreNBest", pb.RescoreNBestRequest(hypotheses=[pb.Hypothesis(score=math.nan)]), "is nan"),
        ("RescoreNBest", pb.RescoreNBestRequest(hypotheses=[pb.Hypothesis(text="a " * 1001)]), "max_arcs"),
        ("Parse", pb.ParseRequest(text="a " * 51), "max_words"),
        ("Parse", pb.ParseRequest(text="a", trees=10**9), "1000 at most"),
        ("Rescore", rescoring(vocabulary=["a" * 1001]), "max_word_letters"),
        ("Judge", pb.JudgeRequest(text="a" * 1001), "max_word_letters"),
        ("Judge", pb.JudgeRequest(text="a", assume=9), "no Reading 9"),
        ("QueryFragments", pb.QueryFragmentsRequest(queries=[pb.FragmentQuery()] * 51), "max_words"),
    ],
)
def test_bad_input_is_an_invalid_argument_and_the_server_goes_on(toy, method, bad, cause):
    with pytest.raises(grpc.RpcError) as refusal:
        getattr(toy.stub, method)(bad)
    assert refusal.value.code() is grpc.StatusCode.INVALID_ARGUMENT
    assert cause in refusal.value.details()
    assert toy.stub.Rescore(rescoring()).text == "a a"


def test_bytes_that_are_no_message(toy):
    with pytest.raises(grpc.RpcError, match="no RescoreRequest") as refusal:
        toy.channel.unary_unary("/pearl_lattice.v1.Pearl/Rescore")(b"\xff\xff\xff")
    assert refusal.value.code() is grpc.StatusCode.INVALID_ARGUMENT


def test_the_client_raises_the_errors_that_a_local_model_would(client):
    with pytest.raises(LimitError, match="max_arcs"):
        client.rescore(chain("a " * 501))
    with pytest.raises(LimitError, match="max_message_bytes = 200,000"):
        client.judge("a" * 300_000)
    with pytest.raises(InputError, match="cannot be sent"):
        client.judge("\udcff")


def test_a_bug_is_internal_and_is_not_tried_again(toy, client):
    with pytest.raises(ServerError, match="INTERNAL") as failure:
        client.rescore(chain("a", id="bug"))
    assert "secret" not in str(failure.value)
    assert toy.model.searched.count(("bug", True)) == 1


def test_a_client_names_a_loaded_model_and_never_a_path(tmp_path):
    grammar = tmp_path / "second.gram"
    grammar.write_text("#JSGF V1.0; grammar g; public <s> = a;")
    with ToyServer(lambda: {name: ToyModel(name) for name in ("first", "second")}) as toy:
        for name, expected in ((None, "first"), ("second", "second")):
            with Client(toy.address, model=name) as client:
                assert client.models() == ("first", "second")
                assert client.rescore(chain("a")).tags[0] == expected
        for name in (str(grammar), "english"):
            refused = pytest.raises(ServerError, match=r"NOT_FOUND.*first, second")
            with Client(toy.address, model=name, fallback=True) as client, refused:
                client.rescore(chain("a"))


def test_near_the_deadline_comes_the_best_answer_so_far(toy):
    result = toy.stub.Rescore(pb.RescoreRequest(lattice=encode_lattice(chain("go", id="slow"))), timeout=3)
    assert (result.text, result.stop_reason) == ("go", pb.STOP_REASON_DEADLINE)


def test_past_the_work_budget_comes_the_best_answer_so_far():
    with ToyServer(max_work_seconds=0.05) as toy, Client(toy.address) as client:
        utterance = client.stream("slow")
        utterance.add(chain("go").arcs)
        for result in (client.rescore(chain("go", id="slow")), utterance.finish()):
            assert (result.text, result.stop_reason) == ("go", StopReason.DEADLINE)

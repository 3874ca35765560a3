"""Terms and a grammar's lists reach a real model by every way there is."""

import dataclasses
import json

import pytest
from checkout import EXAMPLES
from serving import ToyServer, free_port

import pearl_lattice
from pearl_lattice import InputError, Lattice, LimitError, Options
from pearl_lattice.cli.main import main
from pearl_lattice.service.server.settings import Address
from pearl_lattice.v1 import pearl_pb2 as pb

PHONE = EXAMPLES / "names" / "phone.gram"
HEARD, RIGHT = "We use Alama for local models.", "We use Ollama for local models."
CASES = {
    "english": (HEARD, {"boost": ["Ollama", "C++"]}, RIGHT),
    "phone": ("call maria kovalsky", {"lists": {"contact": ("Maria Kowalski", "Bo")}}, "call maria Kowalski"),
}


@pytest.fixture(scope="module")
def models(english):
    return {"english": english, "phone": pearl_lattice.load(PHONE)}


@pytest.fixture(scope="module")
def server(models):
    with ToyServer(lambda: models, max_terms=50) as server:
        yield server


def story(model, text, keywords):
    lattice, options = Lattice.from_nbest("u", [(text, 0.0)]), Options(**keywords)
    yield model.rescore(lattice, options)
    yield model.rescore(dataclasses.replace(lattice, **keywords))
    utterance = model.stream("u", options)
    utterance.add(lattice.arcs)
    yield utterance.finish()
    yield model.rescore(lattice)
    yield model.judge("call maria kowalski ollama", "prefix", **keywords)
    state = model.extend(model.start(**keywords), "call").state
    yield model.extend(state, "ollama")[1:], model.next_words(state, 3)


@pytest.mark.parametrize("name", CASES)
def test_a_client_answers_as_the_local_model_does(server, models, connect, name):
    text, keywords, right = CASES[name]
    answers = list(story(connect(server.address, model=name), text, keywords))
    assert answers == list(story(models[name], text, keywords))
    assert [each.text.lower() for each in answers[:4]] == [right.lower()] * 3 + [text.lower()]


@pytest.mark.parametrize(("bonus", "text"), [({}, RIGHT), ({"bonus": 0.0}, HEARD), ({"bonus": -3.0}, HEARD)])
def test_with_no_bonus_on_the_wire_the_judge_decides(server, bonus, text):
    options = pb.Options(boost=[pb.Boost(phrase="Ollama", **bonus)])
    request = pb.RescoreNBestRequest(model="english", hypotheses=[pb.Hypothesis(text=HEARD)], options=options)
    assert server.stub.RescoreNBest(request).text == text


def test_the_calls_that_no_python_client_makes(server):
    listed = pb.RescoreNBestRequest(model="english", hypotheses=[pb.Hypothesis(text=HEARD)], boost=["Ollama"])
    assert server.stub.RescoreNBest(listed).text == RIGHT
    query = pb.FragmentQuery(text="call", next_word_count=5)
    request = pb.QueryFragmentsRequest(model="phone", queries=[query], lists={"contact": pb.Entries(entries=["Bo"])})
    assert server.stub.QueryFragments(request).answers[0].next_words.words == ["bo"]


def test_a_list_that_is_too_long_or_misnamed_is_refused_and_the_next_is_served(server, connect):
    lattice, many = Lattice.from_nbest("u", [("call bo", 0.0)]), [f"name {number}" for number in range(51)]
    for name, keywords in (("english", {"boost": many}), ("phone", {"lists": {"contact": many}})):
        client = connect(server.address, model=name)
        with pytest.raises(LimitError, match="max_terms"):
            client.rescore(lattice, Options(**keywords))
        with pytest.raises(LimitError, match="max_terms"):
            client.rescore(dataclasses.replace(lattice, **keywords))
        with pytest.raises(LimitError, match="max_terms"):
            client.start(**keywords)
    with pytest.raises(InputError, match="no rule 'friend'"):
        client.rescore(lattice, Options(lists={"friend": ["Bo"]}))
    assert client.rescore(lattice, Options(lists={"contact": ["Bo"]})).slots["contact"] == "Bo"


def test_a_states_list_survives_a_restart(models, connect):
    listen = Address("127.0.0.1", free_port())
    client = connect(str(listen), model="phone", retries=50)
    with ToyServer(lambda: models, listen=listen):
        state = client.extend(client.start(lists={"contact": ["Bo"]}), "call").state
    with ToyServer(lambda: models, listen=listen):
        assert client.extend(state, "bo").verdict == "complete"


def printed(capsys, *arguments, status=0):
    assert main(list(map(str, arguments))) == status
    return capsys.readouterr()


@pytest.mark.parametrize("way", [[], ["--jobs", "2"], ["--server"], ["--stream", "--server"]], ids=" ".join)
def test_the_command_joins_a_lines_terms_to_the_files_and_the_flags(server, tmp_path, capsys, way):
    lines = [
        {"id": id, "hypotheses": [{"text": "Cyril uses Alama and see plus plus."}], **own}
        for id, own in (("a", {"boost": ["Ollama"]}), ("b", {}))
    ]
    (lists := tmp_path / "in.jsonl").write_text("\n".join(map(json.dumps, lines)))
    (terms := tmp_path / "terms.txt").write_text("Cyrille\n")
    way = [*way, server.address] if "--server" in way else way
    output = printed(capsys, "rescore", lists, "--model", "english", "--boost-file", terms, "--boost", "C++", *way)
    assert output.out == "a Cyrille uses Ollama and C++.\nb Cyrille uses Alama and C++.\n"


def test_a_bad_line_of_a_list_is_reported_and_the_rest_acts(tmp_path, capsys):
    (lists := tmp_path / "in.jsonl").write_text(json.dumps({"id": "a", "hypotheses": [{"text": HEARD}]}))
    (terms := tmp_path / "terms.txt").write_text("???\nOllama\n")
    output = printed(capsys, "rescore", lists, "--boost-file", terms, status=1)
    assert output.out == f"a {RIGHT}\n"
    assert "terms.txt:1" in output.err


def test_the_command_fills_a_list_from_a_file_or_a_line(tmp_path, capsys):
    lines = [{"id": "a", "lists": {"contact": ["Bo"]}}, {"id": "b"}]
    text = "\n".join(json.dumps({**line, "hypotheses": [{"text": "call maria kovalsky"}]}) for line in lines)
    (lists := tmp_path / "in.jsonl").write_text(text)
    (contacts := tmp_path / "contacts.txt").write_text("Maria Kowalski\n")
    output = printed(capsys, "rescore", lists, "--model", PHONE, "--list", f"contact={contacts}", "--output", "jsonl")
    assert [json.loads(line)["slots"].get("contact") for line in output.out.splitlines()] == [None, "Maria Kowalski"]


def test_the_example(capsys):
    folder = EXAMPLES / "names"
    text = printed(capsys, "rescore", folder / "update.json", "--boost-file", folder / "names.txt").out
    for words in ("Thandiwe Mokoena", "a NullPointerException", "Caoimhe", "Priyanka's patch", "RabbitMQ", "Wojciech"):
        assert words in text
    assert "can't ship it" in text
    assert "the cloud bill" in text


@pytest.mark.parametrize("score", [0.0, -4.0])
def test_hypotheses_that_tie_keep_their_order_on_the_wire(server, score):
    for texts in (["list fairs", "a list of fares"], ["a list of fares", "list fairs"]):
        hypotheses = [pb.Hypothesis(text=text, score=score) for text in texts]
        options = pb.Options(profile="recognizer")
        request = pb.RescoreNBestRequest(model="english", hypotheses=hypotheses, options=options, speaker="Ann")
        result = server.stub.RescoreNBest(request)
        assert (result.text, result.display, result.words[0].speaker) == (texts[0], texts[0], "Ann")
        assert result.alternatives[1].score == pytest.approx(-1 if score == 0 else 0, abs=1e-4)


def test_a_speaker_s_name_is_bounded(server, connect):
    lattice = dataclasses.replace(Lattice.from_nbest("u", [("yes", 0.0)]), speaker_turns=[(0.0, "a" * 2000)])
    with pytest.raises(LimitError, match="max_word_letters"):
        connect(server.address, model="english").rescore(lattice)

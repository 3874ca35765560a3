"""Fragment queries after a prompt."""

import math
from dataclasses import replace

import pytest
from checkout import EXAMPLES
from toy_model import ToyModel, chain

import pearl_lattice
from pearl_lattice.cli.main import main
from pearl_lattice.engine.trained.fragments import TrainedFragments
from pearl_lattice.model.calibration import SECTION, Calibration
from pearl_lattice.model.knowledge import Knowledge

DAY, COUNT = "Which day suits you?", "How many bikes are you bringing?"
FAULT = "Tell me what needs fixing."


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("prompts") / "workshop.pearl"
    pearl_lattice.train(EXAMPLES / "training" / "workshop.jsonl", path)
    return path


@pytest.fixture(scope="module")
def model(path):
    return pearl_lattice.load(path)


def read(model, text, assume="prefix", prompt=None):
    state, total = model.start(assume, prompt=prompt), 0.0
    for word in text.split():
        state, log_prob, _ = model.extend(state, word)
        total += log_prob
    return state, total


@pytest.mark.parametrize("assume", ["sentence", "prefix", "fragment"])
def test_a_prompt_moves_the_probability_and_nothing_else(model, assume):
    likely, plain, unlikely = (model.judge("friday morning", assume, prompt=prompt) for prompt in (DAY, None, COUNT))
    assert likely.log_prob > plain.log_prob + 0.5 > unlikely.log_prob + 1
    assert replace(likely, log_prob=0) == replace(plain, log_prob=0) == replace(unlikely, log_prob=0)


@pytest.mark.parametrize("text", ["", "i've", "it", "my zxq", "uh monday-morning"])
@pytest.mark.parametrize("assume", ["prefix", "fragment"])
@pytest.mark.parametrize("prompt", [DAY, FAULT])
def test_next_words_are_what_extending_gives_and_keep_their_sum(model, text, assume, prompt):
    def total(state):
        """Over single tokens, whether or not they are said alone, and the words with a clitic."""
        words = {*model.vocabulary(), *model.knowledge.vocabulary.tokens[3:], "<unk>"}
        steps = model.extend_batch([state] * len(words), list(words))
        return sum(math.exp(step.log_prob) for step in steps) + math.exp(model.next_words(state).end_log_prob)

    state, log_prob = read(model, text, assume, prompt)
    assert total(state) == pytest.approx(total(read(model, text, assume)[0]), abs=1e-3)
    assert model.judge(text, assume, prompt=prompt).log_prob == pytest.approx(log_prob)
    following = model.next_words(state, None)
    listed = dict(following.log_probs)
    assert sum(map(math.exp, [*listed.values(), following.end_log_prob])) == pytest.approx(1)
    del listed["<unk>"]
    assert listed == pytest.approx({word: model.extend(state, word).log_prob for word in listed}, abs=1e-5)
    assert list(model.next_words(state, 3).log_probs.values()) == list(listed.values())[:3]


@pytest.mark.parametrize("syntax_share", [0.01, 0.5])
def test_a_sentence_gains_what_its_steps_and_its_end_gain(model, syntax_share):
    calibration = Calibration(syntax_share=syntax_share).to_section()
    fragments = TrainedFragments(Knowledge(model.knowledge.file.with_sections({SECTION: calibration})))

    def by_steps(prompt):
        state, total = read(fragments, "two bikes", prompt=prompt)
        return total + fragments.next_words(state).end_log_prob

    prompted, plain = (fragments.judge("two bikes", prompt=prompt).log_prob for prompt in (COUNT, None))
    assert prompted - plain == pytest.approx(by_steps(COUNT) - by_steps(None))


def test_states_are_equal_only_under_one_prompt(model):
    first = read(model, "on", prompt=DAY)[0]
    for number in range(600):  # more than the cache holds
        model.start(prompt=f"hold on {number}")
    again, other, plain = (read(model, "on", prompt=prompt)[0] for prompt in ("which day suits you", COUNT, None))
    assert first == again and len({first, again, other, plain}) == 3
    assert model.extend(first, "friday") == model.extend(again, "friday")
    assert model.start(prompt="") == model.start()


@pytest.mark.parametrize("name", ["air-travel", EXAMPLES / "grammars" / "home.gram"])
@pytest.mark.parametrize("first", ["start", "judge"])
def test_a_model_without_prompts_warns_once(name, first, caplog):
    model = pearl_lattice.load(name)
    asks = {"start": model.start, "judge": lambda prompt: model.judge("turn on", prompt=prompt)}
    plain = {key: ask(prompt=None) for key, ask in asks.items()}
    assert not caplog.records
    asks[first](prompt=DAY)
    assert "the prompt is ignored" in caplog.text
    assert {key: ask(prompt=COUNT) for key, ask in asks.items()} == plain
    assert len(caplog.records) == 1


def test_a_stream_gives_its_prompt_to_every_search():
    prompts = []

    class Listening(ToyModel):
        def _search(self, options):
            return lambda lattice, final: prompts.append(lattice.prompt)

    utterance = Listening().stream("u", prompt=DAY)
    utterance.interim()
    utterance.add(chain("monday").arcs)
    utterance.interim()
    utterance.finish()
    assert prompts == [DAY] * 3


def test_the_command_takes_a_prompt(path, model, tmp_path, capsys):
    (tmp_path / "lines.txt").write_text("monday\n")
    assert main(["judge", str(tmp_path / "lines.txt"), "--model", str(path), "--prompt", DAY]) == 0
    assert capsys.readouterr().out.split("\t")[2] == f"{model.judge('monday', prompt=DAY).log_prob:.2f}"

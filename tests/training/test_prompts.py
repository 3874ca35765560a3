"""Training with prompts: the reader, the model of answers, and its section."""

import json
import math
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from checkout import EXAMPLES

from pearl_lattice import Limits, ModelError
from pearl_lattice.cli.main import main
from pearl_lattice.model.file import ModelFile, Section
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.model.prompts import SECTION, PromptNumbers
from pearl_lattice.model.successors import Successors
from pearl_lattice.model.vocabulary import END, START, UNKNOWN
from pearl_lattice.training.inputs import read_inputs
from pearl_lattice.training.prompts import train_prompts
from pearl_lattice.training.supervised import train_vocabulary

WORKSHOP = EXAMPLES / "training" / "workshop.jsonl"
PAIRS = [(pair["prompt"], pair["text"]) for pair in map(json.loads, WORKSHOP.read_text().splitlines())]
COLOURS = ["red", "blue", "green", "black", "white", "brown", "grey", "pink", "gold", "teal", "mauve", "amber"]
DAY, COUNT = "Which day suits you?", "How many bikes are you bringing?"
GOOD = '{"prompt": "Which day?", "text": "monday"}\n'


class Trained:
    def __init__(self, pairs):
        sentences = [(prompt, text.split()) for prompt, text in pairs]
        self.vocabulary = train_vocabulary(tokens for _, tokens in sentences)
        self.prompts = train_prompts(sentences, self.vocabulary)

    def gain(self, prompt, answer):
        machine = self.prompts.ratios(prompt).machine
        return sum(machine.log_probs(machine.start, [*map(self.vocabulary.id, answer.split()), END]))


@pytest.fixture(scope="module")
def workshop():
    return Trained(PAIRS)


@pytest.fixture
def read(tmp_path):
    def read(content):
        path, errors = tmp_path / "pairs", []
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        sentences = read_inputs([path], True, Limits(), errors.append).sentences
        assert all(error.path == str(path) and error.fix for error in errors)
        return [(sentence.prompt, sentence.text) for sentence in sentences], errors

    return read


@pytest.mark.parametrize(
    "content",
    [
        GOOD + '\n{"text": "two  bikes", "prompt": null}\n{"text": " "}\n',
        (GOOD + '{"text": "two bikes"}').replace("\n", "\r\n").encode("utf-16"),
        '{"id": 7, "tags": [], "Prompt": "Which day?", "Text": "monday"}\n{"text": "two bikes", "language": "en"}',
        json.dumps([json.loads(GOOD), {"text": "two bikes"}], indent=2),
    ],
)
def test_json_is_known_by_its_content(read, content):
    assert read(content) == ([("Which day?", "monday"), ("", "two bikes")], [])


def test_plain_text_may_begin_with_a_brace(read):
    assert read("{cough} monday\ntwo bikes\nred\n")[0] == [("", "{cough} monday"), ("", "two bikes"), ("", "red")]


@pytest.mark.parametrize("before", [0, 1])
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('{"prompt": "Which day?", "text": "mon', "JSON"),
        ('{"prompt": "Which day?", "text": "monday"', "JSON"),
        ('{"prompt": "Which day?" "text": "monday"}', "not valid at column 25"),
        ("monday", "not a JSON object"),
        ("[1]", "not a JSON object"),
        ('{"prompt": "Which day?"}', 'no "text"'),
        ('{"text": 2}', "the text is 2"),
        ('{"text": "two", "prompt": ["a"]}', 'the prompt is ["a"]'),
        ('{"id": "a", "hypotheses": ["two"]}', "N-best"),
    ],
)
def test_a_bad_line_is_named_and_loses_no_other(read, before, line, cause):
    sentences, (error,) = read(GOOD * before + line + "\n" + GOOD * 2)
    assert sentences == [("Which day?", "monday")] * (before + 2)
    assert error.line == before + 1 and cause in error.cause


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ((EXAMPLES / "nbest.jsonl").read_text(), "N-best"),
        (json.dumps({"text": "two", "segments": [{"text": "two"}]}, indent=1), "whisper"),
        ('{"partial": "two"}\n{"text": "two", "result": [{"word": "two"}]}\n', "vosk"),
        ('{"results": [{"alternatives": [{"transcript": "two"}]}]}', "google"),
        ('{"sentence": "two"}\n' * 3, 'no "text"'),
    ],
)
def test_other_json_is_refused_once_by_name(read, content, cause):
    sentences, (error,) = read(content)
    assert not sentences and cause in error.cause


def test_a_prompt_favours_its_own_answers(workshop):
    assert workshop.gain(DAY, "monday") > 0.5 > -0.5 > workshop.gain(COUNT, "monday")
    assert workshop.gain(COUNT, "two bikes") > 0.5 > -0.5 > workshop.gain(DAY, "two bikes")
    assert workshop.gain("WHICH day , suits you", "monday") == workshop.gain(DAY, "monday")


def test_a_template_is_known_with_other_values(workshop):
    prompt = "Shall I book you in for Sunday at eleven?"
    assert workshop.gain(prompt, "yes") > 0.5 > -0.5 > workshop.gain(prompt, "monday")


def test_an_echo_is_learned_for_its_own_template_alone():
    chance, pairs = random.Random(0), []
    for _ in range(40):
        offered = chance.sample(COLOURS[:-2], 2)
        pairs.append(("Do you prefer {} or {} paint?".format(*offered), chance.choice(offered)))
        pairs.append((f"We are out of {offered[0]}, shall we order it?", chance.choice(["yes", "no"])))
    trained = Trained(pairs + [("", colour) for colour in COLOURS] * 3)
    offer, shortage = "Do you prefer mauve or red paint?", "We are out of mauve, shall we order it?"
    assert trained.gain(offer, "mauve") > trained.gain(offer, "amber") + 2
    assert trained.gain(shortage, "mauve") < 0 < trained.gain(offer, "mauve")


@pytest.mark.parametrize("prompt", ["Please hold the line while we connect you", "\u4f60\u597d", "?!", ""])
def test_an_unrelated_prompt_does_about_nothing(workshop, prompt):
    assert max(abs(workshop.gain(prompt, answer)) for _, answer in PAIRS) < 0.1


@pytest.mark.parametrize("prompt", [DAY, "Should the new chain be gold or red?"])
def test_the_ratios_turn_one_distribution_into_another(prompt):
    trained = Trained(PAIRS * 2)  # no token is seen once, so none stands in for the unknown one
    size, ratios = len(trained.vocabulary), trained.prompts.ratios(prompt)
    counts = np.zeros((size, size))
    for _, answer in PAIRS * 2:
        ids = list(map(trained.vocabulary.id, answer.split()))
        np.add.at(counts, ([START, *ids], [*ids, END]), 1)
    unigram = (counts.sum(0) + 0.5) / (counts.sum() + 0.5 * size)
    for token, row in enumerate(counts):
        bigram = np.maximum(row - 0.7, 0) / max(row.sum(), 1)
        bigram += (1 - bigram.sum()) * unigram
        state = ratios.machine.step(0, token)[0]
        assert bigram @ Successors(ratios).probabilities(state) == pytest.approx(1, abs=1e-5)


def test_a_prompt_that_draws_new_words_favours_unknown_ones():
    pairs = [("Your surname?", f"name{letter}") for letter in "abcdefghij"] + [("Shall we proceed?", "yes")] * 10
    prompts = Trained(pairs).prompts
    surname, check = (prompts.ratios(prompt).machine for prompt in ("Your surname?", "Shall we proceed?"))
    assert surname.step(surname.start, UNKNOWN)[1] > 0 > check.step(check.start, UNKNOWN)[1]


def test_prompts_that_say_nothing_are_smoothed_away_with_a_warning(workshop, caplog):
    Trained(PAIRS)
    assert not caplog.records
    chance = random.Random(0)
    shuffled = Trained([(chance.choice(PAIRS)[0], chance.choice(PAIRS)[1]) for _ in range(300)])
    assert shuffled.prompts.numbers.smoothing > PromptNumbers().smoothing >= workshop.prompts.numbers.smoothing
    assert "did not help" in caplog.text


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_pair_or_two_can_be_trained_on(count):
    assert math.isfinite(Trained(PAIRS[:count]).gain(*PAIRS[0]))


def test_only_the_end_of_a_long_prompt_is_read(workshop):
    ending = "please wait " * 50 + DAY
    assert workshop.prompts.ratios(COUNT * 100_000 + " " + ending) is workshop.prompts.ratios(ending)


def test_threads_agree_while_the_cache_turns_over(workshop):
    prompts = [f"{DAY} {number % 600}" for number in range(1200)]
    first = workshop.prompts.ratios(COUNT)
    with ThreadPoolExecutor(4) as pool:
        gains = list(pool.map(lambda prompt: workshop.gain(prompt, "monday"), prompts))
    assert gains[:600] == gains[600:] and min(gains) > 0
    assert workshop.prompts.ratios(COUNT) is not first


def test_the_section_is_repeatable_and_optional(tmp_path):
    plain = tmp_path / "plain.jsonl"
    plain.write_text("".join(json.dumps({"text": text}) + "\n" for _, text in PAIRS))
    for name, source in (("one", WORKSHOP), ("two", WORKSHOP), ("plain", plain)):
        assert main(["train", str(source), "-o", str(tmp_path / name)]) == 0
    assert (tmp_path / "one").read_bytes() == (tmp_path / "two").read_bytes()
    prompted, unprompted = (Knowledge(ModelFile.read(tmp_path / name)) for name in ("one", "plain"))
    assert unprompted.prompts is None
    unprompted.file.with_sections({SECTION: prompted.prompts.to_section()}).write(tmp_path / "joined")
    assert (tmp_path / "joined").read_bytes() == (tmp_path / "one").read_bytes()


def test_prompts_with_a_grammar_draw_a_warning(tmp_path, caplog):
    (tmp_path / "pairs.jsonl").write_text('{"prompt": "Ready.", "text": "turn on the fan"}\n')
    inputs = EXAMPLES / "grammars" / "home.gram", tmp_path / "pairs.jsonl"
    assert main(["train", *map(str, inputs), "-o", str(tmp_path / "model")]) == 0
    assert "pairs.jsonl: the prompts are ignored" in caplog.text


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("texts", lambda texts: texts[:1]),
        ("texts", lambda texts: 3),
        ("smoothing", lambda number: 0),
        ("echo", lambda number: math.nan),
        ("sharpness", lambda number: -1),
        ("token", lambda column: column + 1000),
        ("before", lambda column: column[1:]),
        ("times", lambda column: column * 0),
        ("prompt", lambda column: column[::-1]),
        ("echoed", lambda column: column.astype(float)),
    ],
)
def test_a_damaged_section_is_refused(workshop, name, damage):
    section = workshop.prompts.to_section()
    parts = [
        {key: damage(value) if key == name else value for key, value in part.items()}
        for part in (section.meta, section.arrays)
    ]
    file = ModelFile.from_sections({"vocabulary": workshop.vocabulary.to_section(), SECTION: Section(*parts)})
    with pytest.raises(ModelError, match="damaged"):
        _ = Knowledge(file).prompts

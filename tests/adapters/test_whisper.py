import math

import numpy as np
import pytest
from adapter_samples import LIGHTS, RECORDING, SAID, TRIPS, grammar_file, run_example
from pearl_adapters._steering import spoken
from pearl_adapters._whisper_network import SpelledNumbers
from pearl_adapters.audio import RATE_HZ, read_audio
from pearl_adapters.whisper import Recognizer, Steering
from serving import ToyServer

import pearl_lattice
from pearl_lattice import Client, InputError, Verdict

torch = pytest.importorskip("torch")
transformers = pytest.importorskip("transformers")

TINY = "openai/whisper-tiny"


@pytest.fixture(scope="module")
def tokenizer():
    return transformers.AutoTokenizer.from_pretrained(TINY)


def added_over(steering, tokenizer, text, prompt=""):
    """What steering adds while Whisper writes `text`, each token being all but certain."""
    row = tokenizer.encode(f"{prompt}<|startoftranscript|><|notimestamps|>", add_special_tokens=False)
    total = 0.0
    for token in [*tokenizer.encode(text, add_special_tokens=False), tokenizer.eos_token_id]:
        scores = torch.full((1, len(tokenizer)), -40.0)
        scores[0, token] = 0.0
        total += steering(torch.tensor([row]), scores)[0, token].item()
        row.append(token)
    return total


def test_steering_adds_the_models_score_whatever_the_case_punctuation_and_prompt(air_travel, tokenizer):
    expected = 0.7 * air_travel.judge("i'd like a one way fare to boston").log_prob + 0.25 * 8
    steering = Steering(air_travel, tokenizer, weight=0.7, word_bonus=0.25)
    assert added_over(steering, tokenizer, " i'd like a one way fare to boston") == pytest.approx(expected, abs=1e-3)
    written, prompt = " I'd like a one-way fare, to Boston.", "<|startofprev|> Hello there."
    assert added_over(steering, tokenizer, written, prompt) == pytest.approx(expected, abs=1e-3)


def test_a_grammar_rules_out_other_words_and_reads_letters_that_span_tokens(tmp_path, tokenizer):
    grammar = pearl_lattice.load(grammar_file(tmp_path, "#JSGF V1.0 UTF-8; grammar g; public <s> = to \u0127amrun;"))
    steering = Steering(grammar, tokenizer, word_bonus=0)
    assert added_over(steering, tokenizer, " To \u0127amrun.") == pytest.approx(0, abs=1e-3)
    assert added_over(steering, tokenizer, " To Valletta.") == -math.inf


@pytest.mark.parametrize(("language", "expected"), [("<|en|>", [0, 0.45, 0.47, 0.08]), ("<|de|>", [0, 0, 0.92, 0.08])])
def test_what_digits_lose_goes_to_words_and_not_to_the_end(tokenizer, language, expected):
    tokens = tokenizer.encode(" 1991 nineteen in<|endoftext|>", add_special_tokens=False)
    scores = torch.full((1, len(tokenizer)), -math.inf)
    scores[0, tokens] = torch.tensor([0.9, 0, 0.02, 0.08]).log()
    start = torch.tensor([tokenizer.convert_tokens_to_ids(["<|startoftranscript|>", language])])
    assert SpelledNumbers(tokenizer)(start, scores).exp()[0, tokens].tolist() == pytest.approx(expected, abs=1e-5)


def test_written_text_becomes_spoken_words():
    assert spoken(" I\u2019d fly non-stop, at five p.m. -- 'please'!") == "i'd fly non stop at five pm please"


def test_a_grammar_on_a_server_steers_to_slots_and_another_rejects(tmp_path):
    models = {name: pearl_lattice.load(grammar_file(tmp_path, text)) for name, text in (("a", TRIPS), ("b", LIGHTS))}
    with ToyServer(lambda: models) as server, Client(server.address, model="a") as client:
        result = Recognizer(client, TINY, beams=2).recognize(read_audio(RECORDING))
    assert (result.text, result.verdict, result.slots["day"]) == (SAID, Verdict.COMPLETE, "friday")
    result = Recognizer(models["b"], TINY, beams=1).recognize(read_audio(RECORDING))
    assert result.verdict is Verdict.REJECTED and "from dallas to" in result.text


def test_the_n_best_are_distinct_and_scored_as_by_the_plain_network(air_travel, tokenizer):
    recognizer, samples = Recognizer(air_travel, TINY, steer=False), read_audio(RECORDING)
    encoded = recognizer._encode(samples)
    recognizer._encode = lambda _: encoded
    shared = recognizer._search(encoded, 4, 3, None)
    result = recognizer.recognize(samples)
    assert result.text == SAID and len({other.text for other in result.alternatives}) > 1
    assert recognizer.recognize(np.zeros(RATE_HZ, np.float32)).verdict is Verdict.EMPTY
    with pytest.raises(InputError, match="hears 30"):
        recognizer.recognize(np.ones(31 * RATE_HZ, np.float32))
    recognizer._network = transformers.WhisperForConditionalGeneration.from_pretrained(TINY)
    apart = recognizer._search(encoded, 4, 3, None)
    assert shared == [(text, pytest.approx(score, abs=1e-3), written) for text, score, written in apart]


def test_an_unknown_language_is_refused(air_travel):
    with pytest.raises(InputError, match="no language 'xx'"):
        Recognizer(air_travel, TINY, language="xx")


def test_the_example_steers_whispers_own_generate(monkeypatch, capsys):
    assert [spoken(line) for line in run_example("with_whisper.py", monkeypatch, capsys, RECORDING)] == [SAID]

import io
import json
import os
import sys
import types

import numpy as np
import pytest
from adapter_samples import run_example
from checkout import EXAMPLES
from pearl_adapters import kaldi, vosk
from serving import ToyServer

from pearl_lattice import Client, InputError, Options

OWN_SCORES = Options(profile="recognizer")
MESSAGES = (EXAMPLES / "recognizers" / "vosk-messages.jsonl").read_text().splitlines()
FINALS = [("call-1", "show me the fares from denver to boston"), ("call-2", "which airlines fly to dallas")]
ENTRY = "{}\n0 1 flights 1,1,\n1 2 two 1,1,\n1 2 to 1.5,1,\n2 3 boston 1,1,\n3\n\n"


def finals(results):
    return [(result.id, result.text) for result in results if result.final]


@pytest.mark.parametrize(
    "form",
    [
        MESSAGES,
        list(map(str.encode, MESSAGES)),
        list(map(json.loads, MESSAGES)),
        [repr(json.loads(message)) + "\r\n" for message in MESSAGES],
        "\n".join(json.dumps(json.loads(message), indent=2) for message in MESSAGES).splitlines(keepends=True),
        ["LOG (VoskAPI:ReadDataFiles():model.cc:213) Decoding\n", "\n", "\ufeff" + MESSAGES[0], *MESSAGES[1:]],
    ],
    ids=["strings", "bytes", "parsed", "printed", "lines", "logged"],
)
def test_vosk_messages_in_any_form_are_rescored(air_travel, form):
    results = list(vosk.rescore(air_travel, form, "call"))
    assert finals(results) == FINALS
    assert [result.final for result in results] == [False, False, True, False, True]


def test_a_vosk_result_comes_before_the_next_message_is_asked_for(air_travel):
    messages = iter(MESSAGES)
    assert next(result for result in vosk.rescore(air_travel, messages) if result.final)
    assert list(messages) == MESSAGES[5:]


def test_a_damaged_vosk_message_loses_nothing_else(air_travel):
    messages, errors = ['{"text": "cut sho', "nonsense", '{"alternatives": 3}', MESSAGES[-1]], []
    assert finals(vosk.rescore(air_travel, messages, "call", on_error=errors.append)) == [("call-3", FINALS[1][1])]
    assert [error.line for error in errors] == [1, 3]
    with pytest.raises(InputError, match="call:1"):
        list(vosk.rescore(air_travel, messages, "call"))


@pytest.mark.parametrize("name", ["words.stdout.txt", "alternatives.pyrepr.txt"])
def test_real_vosk_output(data, english, name):
    with open(data / "formats" / "json-vosk" / name) as lines:
        results = list(vosk.rescore(english, lines, "call", OWN_SCORES))
    texts = [text for _, text in finals(results) if text]
    assert texts == ["one zero zero zero one", "nah no to i know", "zero one eight zero three"]
    assert results[0].final is False and results[-1].words[0].start_seconds == pytest.approx(6.24)


def test_the_vosk_recognizer_passes_audio_in_and_messages_on(air_travel, monkeypatch):
    heard = []

    class KaldiRecognizer:
        def __init__(self, model, rate):
            self.SetMaxAlternatives = self.SetWords = lambda _: None
            self.PartialResult, self.Result, self.FinalResult = (lambda i=i: MESSAGES[i] for i in (1, 4, 6))

        def AcceptWaveform(self, data):
            heard.append(data)
            return len(heard) == 2

    stand_in = types.SimpleNamespace(SetLogLevel=int, Model=str, KaldiRecognizer=KaldiRecognizer)
    monkeypatch.setitem(sys.modules, "vosk", stand_in)
    samples = np.arange(20_000, dtype=np.int16)
    assert finals(vosk.Recognizer(air_travel, "folder").stream(samples, "call")) == FINALS
    assert b"".join(heard) == samples.tobytes()


def test_a_kaldi_entry_is_answered_while_the_pipe_is_still_open(air_travel):
    reading, writing = os.pipe()
    with open(reading, "rb") as pipe, open(writing, "wb", buffering=0) as decoder:
        results = kaldi.rescore(air_travel, pipe)
        for key in ("first", "second"):
            decoder.write(ENTRY.format(key).encode())
            assert finals([next(results)]) == [(key, "flights to boston")]


def test_a_damaged_kaldi_entry_loses_nothing_else_on_a_server(air_travel):
    archive, errors = ENTRY.format("a") + ENTRY.format("b").replace("1.5", "x") + ENTRY.format("c"), []
    with ToyServer(lambda: {"air": air_travel}) as server, Client(server.address) as client:
        results = list(kaldi.rescore(client, io.BytesIO(archive.encode()), on_error=errors.append))
        assert finals(vosk.rescore(client, MESSAGES, "call")) == FINALS
    assert [result.id for result in results] == ["a", "c"] and len(errors) == 1


def test_a_real_binary_archive_gives_kaldis_own_best_paths(data, english):
    folder = data / "formats" / "kaldi-binary"
    words = dict(line.split()[::-1] for line in (folder / "words.txt").read_text().splitlines())
    rows = map(str.split, (folder / "tri" / "7.tra").read_text().splitlines())
    with open(folder / "tri" / "lat.1.gz", "rb") as archive:
        results = kaldi.rescore(english, archive, OWN_SCORES, words=folder / "words.txt", acoustic_scale=1 / 7)
        assert finals(results) == [(key, " ".join(words[id] for id in ids)) for key, *ids in rows]


def test_the_examples_read_standard_input(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.StringIO("\n".join(MESSAGES)))
    assert run_example("with_vosk.py", monkeypatch, capsys)[-1] == f"utterance-2 final: {FINALS[1][1]}"
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(ENTRY.format("one").encode())))
    assert run_example("with_kaldi.py", monkeypatch, capsys) == ["one flights to boston"]

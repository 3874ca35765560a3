import io
import json
import sys

import numpy as np
import pytest
from adapter_samples import RECORDING, SAID, TRIPS, grammar_file
from pearl_adapters.audio import RATE_HZ, read_audio
from serving import ToyServer

from pearl_lattice.cli.main import main

pytest.importorskip("pocketsphinx")
soundfile = pytest.importorskip("soundfile")
soxr = pytest.importorskip("soxr")


def listen(*arguments):
    return main(["listen", *map(str, arguments)])


def test_a_stereo_file_at_another_rate_shows_live_words_and_a_bad_file_loses_nothing(tmp_path, capsys):
    samples = soxr.resample(read_audio(RECORDING), RATE_HZ, 44_100)
    soundfile.write(tmp_path / "my call.WAV", np.stack([samples, samples], axis=1), 44_100)
    (tmp_path / "bad.flac").write_text("no sound")
    assert listen("--model", "air-travel", "--live", "--output", "text", tmp_path) == 1
    out, err = capsys.readouterr()
    assert out == f"my_call {SAID}\n"
    assert "bad.flac: is not sound" in err and err.count("... show") >= 3


def test_raw_audio_is_cut_at_pauses_and_rescored_on_a_server(air_travel, monkeypatch, capsys):
    samples = np.concatenate([read_audio(RECORDING), np.zeros(2 * RATE_HZ), read_audio(RECORDING)])
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO((samples * 2**15).astype("<i2").tobytes())))
    with ToyServer(lambda: {"air": air_travel}) as server:
        assert listen("--server", server.address, "--output", "jsonl", "-") == 0
    out, err = capsys.readouterr()
    first, second = map(json.loads, out.splitlines())
    assert [(each["id"], each["text"]) for each in (first, second)] == [("stdin-1", SAID), ("stdin-2", SAID)]
    apart = second["words"][3]["start_seconds"] - first["words"][3]["start_seconds"]
    assert apart == pytest.approx(len(read_audio(RECORDING)) / RATE_HZ + 2, abs=0.1) and "..." not in err


def test_a_ctc_network_under_a_grammar_prints_slots(tmp_path, capsys):
    pytest.importorskip("transformers")
    soundfile.write(tmp_path / "nothing.wav", np.zeros(0), RATE_HZ)
    assert listen("--recognizer", "ctc", "--model", grammar_file(tmp_path, TRIPS), RECORDING, tmp_path) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[0] == f"request-1 {SAID}" and {"  origin: dallas", "  day: friday"} <= set(lines)
    assert lines[-2:] == ["nothing", "  (empty)"]


@pytest.mark.parametrize("flags", ["--recognizer vosk", "--language de", "--pause 0", "--rate 0", "--channels 0"])
def test_wrong_usage(flags):
    with pytest.raises(SystemExit) as stop:
        listen(*flags.split(), RECORDING)
    assert stop.value.code == 2


def test_a_missing_recognizer_names_its_extra(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "pocketsphinx", None)
    assert listen("--model", "air-travel", RECORDING) == 1
    assert "'.[pocketsphinx]'" in capsys.readouterr().err

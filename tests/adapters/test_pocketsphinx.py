import numpy as np
import pytest
from adapter_samples import RECORDING, SAID, run_example
from pearl_adapters.audio import RATE_HZ, read_audio
from pearl_adapters.pocketsphinx import Recognizer
from serving import ToyServer

from pearl_lattice import Client, InputError, ModelError, Utterance, Verdict

pytest.importorskip("pocketsphinx")


@pytest.fixture(scope="module")
def recognizer(air_travel):
    return Recognizer(air_travel)


@pytest.fixture(scope="module")
def whole(recognizer):
    return recognizer.recognize(read_audio(RECORDING), "one")


def test_the_model_mends_the_first_pass(whole):
    assert (whole.id, whole.text) == ("one", SAID)
    assert whole.recognizer.text == SAID.replace("tampa", "temper")


def test_partial_lattices_are_streamed_and_the_final_result_is_the_same(recognizer, whole, monkeypatch, caplog):
    sizes, replace = [], Utterance.replace
    monkeypatch.setattr(
        Utterance, "replace", lambda u, arcs, start: (sizes.append(len(arcs)), replace(u, arcs, start=start))
    )
    recognizer.recognize(read_audio(RECORDING)[:RATE_HZ] / 20)  # which must leave no trace
    *interim, final = recognizer.stream(read_audio(RECORDING), "one")
    assert len(interim) >= 5 and not any(result.final for result in interim)
    assert any("from dallas" in result.text for result in interim)
    assert len(sizes) >= 3 and max(sizes[:-1]) > 1000
    assert (final.final, final.words, final.score) == (True, whole.words, pytest.approx(whole.score))
    assert not caplog.records


def test_chunks_of_integers_stream_to_a_server(air_travel):
    chunks = np.array_split((read_audio(RECORDING) * 2**15).astype(np.int16), 23)
    with ToyServer(lambda: {"air": air_travel}) as server, Client(server.address) as client:
        results = list(Recognizer(client).stream(iter(chunks)))
    assert len(results) > 5 and results[-1].text == SAID


def test_an_abandoned_stream_silence_and_a_click_do_no_harm(recognizer):
    stream = recognizer.stream(read_audio(RECORDING))
    next(stream)
    stream.close()
    for samples in (np.zeros(0, np.float32), np.zeros(RATE_HZ // 2, np.float32), read_audio(RECORDING)[:100]):
        assert recognizer.recognize(samples).verdict is Verdict.EMPTY


def test_bad_audio_and_bad_settings_are_refused(recognizer, air_travel, tmp_path):
    with pytest.raises(InputError, match="flat numpy array"):
        recognizer.recognize(np.zeros((100, 2), np.float32))
    (tmp_path / "settings.json").write_text('{"hmm": "missing"}')
    with pytest.raises(ModelError, match=r"settings\.json"):
        Recognizer(air_travel, tmp_path / "settings.json")


def test_the_example_shows_live_words(monkeypatch, capsys):
    lines = run_example("with_pocketsphinx.py", monkeypatch, capsys, RECORDING)
    assert lines[0].startswith("so far:") and lines[-1] == f"final: {SAID}"

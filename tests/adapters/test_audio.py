import io
import time

import numpy as np
import pytest
from pearl_adapters._listening import redecoded
from pearl_adapters.audio import RATE_HZ, read_audio, stream_raw
from pearl_adapters.pauses import MAX_SECONDS, utterances

from pearl_lattice import InputError

soundfile = pytest.importorskip("soundfile")


def tone(seconds, rate=RATE_HZ, hz=440):
    return (0.5 * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate)).astype(np.float32)


def hiss(seconds):
    return np.random.default_rng(0).normal(0, 0.01, round(seconds * RATE_HZ)).astype(np.float32)


def syllables(count):
    return np.concatenate([tone(0.2), hiss(0.1)] * count)


class Trickle(io.BytesIO):
    def read1(self, size):
        return super().read1(min(size, 333))


@pytest.mark.parametrize(
    ("name", "rate", "subtype"),
    [
        ("a.wav", 8_000, "PCM_16"),
        ("b.flac", 44_100, "PCM_24"),
        ("c.wav", 48_000, "FLOAT"),
        ("\u00e9 d.wav", 16_000, "ULAW"),
    ],
)
def test_any_rate_and_stereo_give_the_same_sound(tmp_path, name, rate, subtype):
    soundfile.write(tmp_path / name, np.stack([1.5 * tone(1, rate), 0.5 * tone(1, rate)], axis=1), rate, subtype)
    samples = read_audio(tmp_path / name)
    assert len(samples) == RATE_HZ and samples[200:-200] == pytest.approx(tone(1)[200:-200], abs=0.02)


def test_sound_above_the_new_rate_is_filtered_out_and_not_folded_in(tmp_path):
    soundfile.write(tmp_path / "high.wav", tone(1, 48_000, 12_000), 48_000)
    assert np.abs(read_audio(tmp_path / "high.wav")[200:-200]).max() < 0.01


def test_raw_audio_may_arrive_in_any_pieces_and_may_have_a_wav_header():
    stereo = (np.stack([tone(1, 8000)] * 2, axis=1) * 2**15).astype("<i2")
    soundfile.write(wav := io.BytesIO(), stereo, 8000, format="WAV")
    for chunks in (stream_raw(Trickle(stereo.tobytes()), 8000, 2), stream_raw(Trickle(wav.getvalue()))):
        assert np.concatenate(list(chunks))[200:-200] == pytest.approx(tone(1)[200:-200], abs=0.01)


@pytest.mark.parametrize(("start", "cause"), [(b"fLaC", "compressed"), (b"RIFF1234WAVEfmt \xff\xff\xff\xff", "16-bit")])
def test_what_is_not_raw_audio_is_refused(start, cause):
    with pytest.raises(InputError, match=cause):
        list(stream_raw(io.BytesIO(start + bytes(100))))


def test_a_bad_file_is_refused_by_name(tmp_path):
    (tmp_path / "text.wav").write_text("no sound")
    soundfile.write(tmp_path / "nan.wav", np.full(10, np.nan), RATE_HZ, "FLOAT")
    soundfile.write(tmp_path / "slow.wav", np.zeros(10), 1)
    for name in ("text.wav", "nan.wav", "slow.wav", "missing.wav"):
        with pytest.raises(InputError, match=name):
            read_audio(tmp_path / name)


def cut(samples, **options):
    pieces = utterances(iter(np.array_split(samples, 71)), **options)
    return [(start, np.concatenate(list(chunks))) for start, chunks in pieces]


def test_utterances_end_at_pauses_and_keep_their_place():
    samples = np.concatenate([syllables(4), hiss(0.5), syllables(3), hiss(6), syllables(5), hiss(4)])
    (first_start, first), (second_start, second) = cut(samples)
    assert first_start == 0 and 3.4 < len(first) / RATE_HZ < 3.7
    assert 7.5 < second_start < 8.6
    assert np.array_equal(second, samples[round(second_start * RATE_HZ) :][: len(second)])
    assert len(cut(samples, pause_seconds=0.4)) == 3
    assert cut(hiss(5)) == cut(np.zeros(RATE_HZ, np.float32)) == []


def test_speech_without_pauses_is_cut_to_size_and_none_is_lost():
    samples = syllables(230)
    pieces = [piece for _, piece in cut(samples)]
    assert max(map(len, pieces)) <= MAX_SECONDS * RATE_HZ
    assert np.array_equal(np.concatenate(pieces), samples)


def test_interim_results_never_fall_behind_the_audio(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])

    def arriving(seconds_a_chunk):
        for _ in range(8):
            clock[0] += seconds_a_chunk
            yield tone(0.5)

    def decode(samples, final):
        clock[0] += 1.0
        return len(samples) / RATE_HZ, final

    assert list(redecoded(arriving(0.5), decode, True)) == [*((s, False) for s in (0.5, 1.5, 2.5, 3.5)), (4, True)]
    assert list(redecoded(arriving(0.0), decode, True)) == [(0.5, False), (4, True)]

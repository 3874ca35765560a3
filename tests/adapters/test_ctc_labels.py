"""The conventions of other toolkits: where the blank is, how pieces make words, and how long a frame lasts."""

import json

import numpy as np
import pytest
from adapter_samples import LETTERS, ctc_scores, grammar_file
from pearl_adapters.audio import RATE_HZ
from pearl_adapters.ctc import Decoder, Recognizer

import pearl_lattice
from pearl_lattice import InputError, Verdict

WORD_PIECES = ["[PAD]", "[UNK]", "'", ".", "-", "$", "2", "5", "##5", "i", "d", "t", "don", "like", "to", "fly", "bos"]
WORD_PIECES += ["##ton", "##tin", "api", "##xa", "##ban", "met", "##form", "##in"]
SENTENCE_PIECES = ["<unk>", "\u2581", "-", "_", "\u2581fly", "\u2581to", "\u2581bos", "ton", "tin"]


def blank_last(heard, vocabulary):
    return np.roll(ctc_scores(heard, ["", *vocabulary]), -1, axis=1)


@pytest.mark.parametrize(
    ("vocabulary", "heard"),
    [
        (LETTERS[1:], [*"fly to bost", {"i": 0, "o": -2}, "n"]),
        (SENTENCE_PIECES, ["\u2581fly", "\u2581to", "\u2581bos", {"tin": 0, "ton": -2}]),
        (WORD_PIECES, ["fly", "to", "bos", {"##tin": 0, "##ton": -2}]),
    ],
    ids=["letters", "sentencepiece", "wordpiece"],
)
def test_a_column_past_the_labels_is_the_blank(air_travel, vocabulary, heard):
    for blank in (None, -1, len(vocabulary)):
        result = Decoder(air_travel, vocabulary, blank=blank).decode(blank_last(heard, vocabulary))
        assert (result.recognizer.text, result.text) == ("fly to bostin", "fly to boston")


@pytest.mark.parametrize(("labels", "blank"), [(LETTERS, None), (LETTERS, -1), (LETTERS[1:], 3)])
def test_one_column_too_many_is_refused_where_the_blank_is_known(air_travel, labels, blank):
    with pytest.raises(InputError, match="shape"):
        Decoder(air_travel, labels, blank=blank).decode(np.zeros((4, len(labels) + 1)))


@pytest.mark.parametrize(
    ("pieces", "written"),
    [
        ("api ##xa ##ban met ##form ##in", "apixaban metformin"),
        ("i don ' t like met ##form ##in .", "i don't like metformin."),
        ("2 . 5 to $ 2 ##5 . 5", "2.5 to $25.5"),
        ("met ##form ##in - like [UNK] api", "metformin-like api"),
    ],
)
def test_word_pieces_are_joined_and_so_are_the_cuts_at_marks(english, pieces, written):
    result = Decoder(english, WORD_PIECES).decode(blank_last(pieces.split(), WORD_PIECES))
    assert (result.display, result.text) == (written, written.rstrip("."))


def test_word_pieces_spell_a_grammars_word_across_an_apostrophe(tmp_path):
    model = pearl_lattice.load(grammar_file(tmp_path, "#JSGF V1.0; grammar g; public <s> = i'd like to fly to boston;"))
    scores = blank_last(["i", "'", "d", "like", "to", "fly", "to", "bos", "##tin", "."], WORD_PIECES)
    result = Decoder(model, WORD_PIECES).decode(scores)
    assert (result.text, result.verdict) == ("i'd like to fly to boston", Verdict.COMPLETE)


@pytest.mark.parametrize(("stride", "spare_frames"), [(0.02, 1.2), (0.04, 0.0), (0.08, -1.0), (0.016, 0.0)])
def test_the_audios_length_gives_the_stride(air_travel, stride, spare_frames):
    scores = ctc_scores("show me the flights to boston")
    result = Decoder(air_travel, LETTERS).decode(scores, seconds=(len(scores) + spare_frames) * stride)
    assert result.words[-1].start_seconds == pytest.approx(46 * stride)


@pytest.mark.parametrize(("frame_seconds", "seconds"), [(0.02, 0), (0.02, -1), (0.02, np.nan), (0.08, 0.36)])
def test_a_length_that_cannot_be_is_refused(air_travel, frame_seconds, seconds):
    with pytest.raises(InputError, match="seconds"):
        Decoder(air_travel, LETTERS, frame_seconds=frame_seconds).decode(ctc_scores("to boston"), seconds=seconds)


def test_times_follow_a_network_that_strides_further_than_its_configuration_says(air_travel, tmp_path, monkeypatch):
    transformers = pytest.importorskip("transformers")
    labels = ["<pad>", "|", *LETTERS[2:]]
    (tmp_path / "vocab.json").write_text(json.dumps({label: column for column, label in enumerate(labels)}))
    tokenizer = transformers.Wav2Vec2CTCTokenizer(str(tmp_path / "vocab.json"))
    transformers.Wav2Vec2Processor(transformers.Wav2Vec2FeatureExtractor(), tokenizer).save_pretrained(tmp_path)
    sizes = {"hidden_size": 16, "num_hidden_layers": 1, "num_attention_heads": 1, "conv_dim": [4] * 7}
    config = transformers.Wav2Vec2Config(vocab_size=len(labels), add_adapter=True, num_adapter_layers=2, **sizes)
    transformers.Wav2Vec2ForCTC(config).save_pretrained(tmp_path)
    recognizer, samples = Recognizer(air_travel, str(tmp_path)), np.ones(2 * RATE_HZ, np.float32)
    frames = len(recognizer.log_probs(samples))
    monkeypatch.setattr(recognizer, "log_probs", lambda _: ctc_scores([*"to boston", *[""] * frames])[:frames])
    assert recognizer.recognize(samples).words[1].start_seconds == pytest.approx(6 * 0.08)

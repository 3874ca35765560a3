"""What the system had just said reaches the model from each adapter: in its search, and in every lattice."""

import numpy as np
import pytest
from adapter_samples import LETTERS, RECORDING, ctc_scores
from pearl_adapters import ctc, pocketsphinx, vosk, whisper
from pearl_adapters.audio import RATE_HZ, read_audio

PROMPT = "Where to?"


class Watched:
    """A model that notes what it is given."""

    def __init__(self, model):
        self._model, self.starts, self.prompts, self.lattices = model, [], [], []

    def __getattr__(self, name):
        return getattr(self._model, name)

    def start(self, assume="prefix", *, prompt=None):
        if assume == "prefix":
            self.starts.append(prompt)
        return self._model.start(assume)

    def stream(self, *arguments, prompt=None, **keywords):
        self.prompts.append(prompt)
        return self._model.stream(*arguments, **keywords)

    def rescore(self, lattice, options):
        self.prompts.append(lattice.prompt)
        self.lattices.append(lattice)
        return self._model.rescore(lattice, options)


@pytest.fixture
def model(air_travel):
    return Watched(air_travel)


def test_the_ctc_decoder_searches_under_each_utterances_own_prompt(model):
    decoder, scores = ctc.Decoder(model, LETTERS), ctc_scores("to boston")
    decoder.decode(scores, prompt=PROMPT)
    decoder.decode(scores, final=False, prompt="From where?")
    decoder.decode(scores)
    assert model.starts == model.prompts == [PROMPT, "From where?", None]


def test_vosk_passes_on_the_prompt_and_its_word_confidences(model):
    words = [{"word": "to", "conf": 1.0}, {"word": "boston", "conf": 0.5}]
    list(vosk.rescore(model, [{"partial": "to"}, {"text": "to boston", "result": words}], prompt=PROMPT))
    assert model.prompts == [PROMPT] * 2
    arcs = model.lattices[0].arcs
    assert arcs.confidence[arcs.word >= 0].tolist() == [1.0, 0.5]


def test_pocketsphinx_whole_and_streamed(model):
    pytest.importorskip("pocketsphinx")
    recognizer, samples = pocketsphinx.Recognizer(model), read_audio(RECORDING)[: 2 * RATE_HZ]
    recognizer.recognize(samples, prompt=PROMPT)
    list(recognizer.stream(samples, prompt=PROMPT))
    assert len(model.prompts) >= 2 and set(model.prompts) == {PROMPT}


def test_whisper_steers_under_the_prompt_and_does_not_itself_read_it(model):
    pytest.importorskip("torch")
    pytest.importorskip("transformers")
    recognizer = whisper.Recognizer(model, "openai/whisper-tiny", beams=2)
    samples = read_audio(RECORDING)[: 2 * RATE_HZ]
    recognizer.recognize(samples, prompt=PROMPT)
    assert set(model.starts) == {PROMPT}
    list(recognizer.stream(samples, interim=False))
    assert (model.starts[-1], model.prompts) == (None, [PROMPT, None])
    np.testing.assert_allclose(*(lattice.arcs.acoustic for lattice in model.lattices), atol=1e-4)

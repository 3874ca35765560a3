"""Two of piper's voices, which take turns."""

import numpy as np
from pearl_adapters.audio import RATE_HZ, Samples

_VOICES = ("en_US/ljspeech/medium", "en_US/john/medium")


class Voices:
    def __init__(self) -> None:
        from huggingface_hub import hf_hub_download
        from piper import PiperVoice

        names = [f"en/{folder}/{folder.replace('/', '-')}.onnx" for folder in _VOICES]
        files = [[hf_hub_download("rhasspy/piper-voices", each) for each in (name, f"{name}.json")] for name in names]
        self._voices = [PiperVoice.load(model, config) for model, config in files]

    def read(self, text: str, turn: int) -> Samples:
        """The same way in every run, with a short pause at each end."""
        from piper import SynthesisConfig
        from scipy.signal import resample_poly

        voice = self._voices[turn % len(self._voices)]
        chunks = voice.synthesize(text, SynthesisConfig(noise_scale=0, noise_w_scale=0))
        samples = np.concatenate([chunk.audio_float_array for chunk in chunks])
        return np.pad(resample_poly(samples, RATE_HZ, voice.config.sample_rate), RATE_HZ // 5).astype(np.float32)

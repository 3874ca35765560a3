"""Makes update.json: a synthetic voice reads said.txt, and Whisper listens.

Needs the `whisper` extra, and `pip install piper-tts scipy`.
"""

import json
from pathlib import Path

import numpy as np
from huggingface_hub import hf_hub_download
from piper import PiperVoice, SynthesisConfig
from scipy.signal import resample_poly
from transformers import pipeline

FOLDER = Path(__file__).resolve().parent
VOICE = "en/en_US/ljspeech/medium/en_US-ljspeech-medium.onnx"
RATE_HZ = 16_000
SOUNDS = {"Caoimhe": "Keeva", "Wojciech": "Voycheck"}  # which the voice would misread


def main() -> None:
    model, config = (hf_hub_download("rhasspy/piper-voices", name) for name in (VOICE, f"{VOICE}.json"))
    voice = PiperVoice.load(model, config)
    text = (FOLDER / "said.txt").read_text(encoding="utf-8")
    for name, sound in SOUNDS.items():
        text = text.replace(name, sound)
    sentences = voice.synthesize(text, SynthesisConfig(noise_scale=0, noise_w_scale=0))
    samples = np.concatenate([np.pad(each.audio_float_array, (0, RATE_HZ // 4)) for each in sentences])
    recognize = pipeline("automatic-speech-recognition", "openai/whisper-base")
    samples = resample_poly(samples, RATE_HZ, voice.config.sample_rate)
    transcript = recognize(samples, return_timestamps=True, generate_kwargs={"language": "en"})
    (FOLDER / "update.json").write_text(json.dumps(transcript, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()

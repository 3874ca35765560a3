"""Make the sample lattices: a synthetic voice reads each line of reference.txt, and pocketsphinx decodes it.

Needs `pip install piper-tts huggingface_hub pocketsphinx soundfile`. The voice is Piper's en_US-ljspeech-medium,
trained on the public-domain LJ Speech recordings.
"""

import gzip
import tempfile
from pathlib import Path

import numpy as np
import soundfile
from huggingface_hub import hf_hub_download
from numpy.typing import NDArray
from piper import PiperVoice, SynthesisConfig
from pocketsphinx import Decoder
from scipy.signal import resample_poly

HERE = Path(__file__).resolve().parent
VOICE = "en/en_US/ljspeech/medium/en_US-ljspeech-medium.onnx"
RATE_HZ = 16_000
RECORDED = "request-1"  # the one utterance whose audio is kept


def speak(voice: PiperVoice, text: str) -> NDArray[np.int16]:
    without_noise = SynthesisConfig(noise_scale=0, noise_w_scale=0)  # so that every run says it the same way
    samples = np.concatenate([chunk.audio_float_array for chunk in voice.synthesize(f"{text}.", without_noise)])
    resampled = np.pad(resample_poly(samples, RATE_HZ, voice.config.sample_rate), RATE_HZ // 5)
    return np.asarray(resampled * 24_000, np.int16)


def decode(samples: NDArray[np.int16]) -> tuple[str, bytes]:
    """The recognizer's answer and its lattice in SLF."""
    decoder = Decoder(samprate=RATE_HZ, loglevel="FATAL")
    decoder.start_utt()
    decoder.process_raw(samples.tobytes(), full_utt=True)
    decoder.end_utt()
    answer = decoder.hyp().hypstr  # asked for first, or the lattice has no posteriors
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "lattice.slf")
        decoder.get_lattice().write_htk(str(path))
        return answer, path.read_bytes()


def main() -> None:
    model, config = (hf_hub_download("rhasspy/piper-voices", name) for name in (VOICE, f"{VOICE}.json"))
    voice = PiperVoice.load(model, config)
    for folder in ("lattices", "audio"):
        (HERE / folder).mkdir(exist_ok=True)
    answers = []
    for line in (HERE / "reference.txt").read_text(encoding="utf-8").splitlines():
        id, text = line.split(maxsplit=1)
        samples = speak(voice, text)
        answer, lattice = decode(samples)
        answers.append(f"{id} {answer}\n")
        (HERE / "lattices" / f"{id}.slf.gz").write_bytes(gzip.compress(lattice, mtime=0))
        if id == RECORDED:
            soundfile.write(HERE / "audio" / f"{id}.flac", samples, RATE_HZ)
    (HERE / "firstpass.txt").write_text("".join(answers), encoding="utf-8")


if __name__ == "__main__":
    main()

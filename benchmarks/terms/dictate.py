"""Makes the set `dictation`: synthetic voices read sentences about drugs, products and contacts, and Whisper listens.

python -m benchmarks.terms.dictate

Needs the `bench` extra, and about half an hour. The sentences are model-written.
"""

import json
import random
from collections.abc import Iterator
from pathlib import Path

import torch
from pearl_adapters.audio import RATE_HZ
from transformers import AutoModelForSpeechSeq2Seq, AutoProcessor

from benchmarks.corpora.voices import Voices

FOLDER = Path(__file__).resolve().parent / "dictation"
_NETWORK = "openai/whisper-base"
_READINGS = 2  # of each term


def sentences() -> Iterator[tuple[str, str]]:
    """Each with its topic."""
    script, draw = json.loads((FOLDER / "script.json").read_text(encoding="utf-8")), random.Random(0)
    yield from (("plain", sentence) for sentence in script.pop("plain"))
    for topic, parts in script.items():
        waiting = parts["terms"].split(",") * _READINGS
        draw.shuffle(waiting)
        while len(waiting) > 1:
            sentence = draw.choice(parts["frames"])
            while "#" in sentence:
                sentence = sentence.replace("#", waiting.pop(), 1)
            yield topic, sentence[0].upper() + sentence[1:]


def main() -> None:
    voices = Voices()
    processor, network = AutoProcessor.from_pretrained(_NETWORK), AutoModelForSpeechSeq2Seq.from_pretrained(_NETWORK)
    with open(FOLDER / "dev.jsonl", "w", encoding="utf-8") as lists, open(FOLDER / "dev.text", "w") as references:
        for number, (topic, sentence) in enumerate(sentences()):
            samples = voices.read(sentence, number)
            features = processor.feature_extractor(samples, sampling_rate=RATE_HZ, return_tensors="pt")
            with torch.inference_mode():
                tokens = network.generate(features.input_features, language="en", max_new_tokens=48)
            id, text = f"{topic}-{number:03}", processor.batch_decode(tokens, skip_special_tokens=True)[0].strip()
            print(json.dumps({"id": id, "hypotheses": [{"text": text}]}, ensure_ascii=False), file=lists, flush=True)
            print(id, sentence, file=references, flush=True)


if __name__ == "__main__":
    main()

"""Steer Whisper's own `generate`: python examples/recognizers/with_whisper.py examples/audio/request-1.flac"""

import sys
from typing import Any

from pearl_adapters.audio import RATE_HZ, read_audio
from pearl_adapters.whisper import Steering
from transformers import WhisperForConditionalGeneration, WhisperProcessor

import pearl_lattice

processor: Any = WhisperProcessor.from_pretrained("openai/whisper-tiny")
whisper: Any = WhisperForConditionalGeneration.from_pretrained("openai/whisper-tiny")
steering = Steering(pearl_lattice.load("air-travel"), processor.tokenizer)

features = processor(read_audio(sys.argv[1]), sampling_rate=RATE_HZ, return_tensors="pt").input_features
tokens = whisper.generate(features, language="en", num_beams=3, length_penalty=0.0, logits_processor=[steering])
print(processor.batch_decode(tokens, skip_special_tokens=True)[0].strip())

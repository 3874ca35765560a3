"""Decode wav2vec2's scores: python examples/recognizers/with_ctc.py examples/audio/request-1.flac"""

import sys

from pearl_adapters.audio import read_audio
from pearl_adapters.ctc import Recognizer

import pearl_lattice

recognizer = Recognizer(pearl_lattice.load("air-travel"), "facebook/wav2vec2-base-960h")
result = recognizer.recognize(read_audio(sys.argv[1]))
for word in result.words:
    print(f"{word.start_seconds:.2f} {word.end_seconds:.2f} {word.text}")
print(result.text)

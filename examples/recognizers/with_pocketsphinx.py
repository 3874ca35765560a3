"""Live words from pocketsphinx: python examples/recognizers/with_pocketsphinx.py examples/audio/request-1.flac"""

import sys

from pearl_adapters.audio import read_audio
from pearl_adapters.pocketsphinx import Recognizer

import pearl_lattice

recognizer = Recognizer(pearl_lattice.load("air-travel"))  # or pearl_lattice.Client("HOST:PORT")
for result in recognizer.stream(read_audio(sys.argv[1])):
    print("final:" if result.final else "so far:", result.text)

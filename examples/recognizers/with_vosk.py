"""Rescore Vosk's messages: python examples/recognizers/with_vosk.py < examples/recognizers/vosk-messages.jsonl"""

import sys

from pearl_adapters import vosk

import pearl_lattice

model = pearl_lattice.load("air-travel")  # or pearl_lattice.Client("HOST:PORT")
for result in vosk.rescore(model, sys.stdin, on_error=lambda error: print(error, file=sys.stderr)):
    print(result.id, "final:" if result.final else "so far:", result.text, flush=True)

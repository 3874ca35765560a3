"""Rescore an archive as Kaldi writes it: lattice-copy ark:1.lat ark:- | python with_kaldi.py [WORDS_TXT]"""

import sys

from pearl_adapters import kaldi

import pearl_lattice

model = pearl_lattice.load("air-travel")  # or pearl_lattice.Client("HOST:PORT")
words = sys.argv[1] if len(sys.argv) > 1 else None
for result in kaldi.rescore(model, sys.stdin.buffer, words=words, on_error=lambda error: print(error, file=sys.stderr)):
    print(result.id, result.text, flush=True)

"""Decode stored CTC log probabilities with pyctcdecode, which needs numpy 1 and so runs in its own environment.

Reads one JSON job on standard input and prints the texts and the CPU seconds as JSON.
"""

import json
import sys
import time
from importlib import import_module

import numpy as np


def main() -> None:
    job = json.load(sys.stdin)
    decoder = import_module("pyctcdecode").build_ctcdecoder(job["labels"], job["arpa"], **job["weights"])
    matrices = [np.load(path) for path in job["matrices"]]
    before = time.process_time()
    texts = [decoder.decode(matrix, **job["beams"]) for matrix in matrices]
    json.dump({"texts": texts, "seconds": time.process_time() - before}, sys.stdout)


if __name__ == "__main__":
    main()

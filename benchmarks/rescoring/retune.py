"""Tunes the built-in models' weights, exactly as their cross-validated figures were tuned. `make models` embeds them.

python -m benchmarks.rescoring.retune DATA
"""

import sys
from pathlib import Path

from benchmarks.suites import harm, rescoring
from pearl_lattice.engine.loading import model_path

if __name__ == "__main__":
    data = Path(sys.argv[1])
    rescoring.Study(data).tuned.weights.write(model_path("air-travel").with_suffix(".weights.json"))
    harm.Study(data).tuned.weights.write(model_path("english").with_suffix(".weights.json"))

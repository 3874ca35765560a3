"""The decoder that the CTC adapter is measured against."""

import json
import subprocess
import venv
from collections.abc import Mapping, Sequence
from pathlib import Path

from benchmarks.recognizers.common import cache_path

_REQUIREMENTS = ("numpy<2", "pyctcdecode==0.5.0", "ufal-kenlm")  # the last is KenLM, ready built


def pyctcdecode(
    matrices: Sequence[Path],
    labels: Sequence[str],
    arpa: bytes,
    weights: Mapping[str, float],
    beams: Mapping[str, float],
) -> tuple[list[str], float]:
    """Its texts and its CPU seconds."""
    python, plain_arpa = cache_path("pyctcdecode/environment/bin/python"), cache_path("pyctcdecode/model.arpa")
    if not python.exists():
        venv.create(python.parents[1], with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *_REQUIREMENTS], check=True)
    plain_arpa.write_bytes(arpa)
    job = {
        "labels": [label.lower() for label in labels],
        "arpa": str(plain_arpa),
        "weights": weights,
        "beams": beams,
        "matrices": list(map(str, matrices)),
    }
    script = Path(__file__).with_name("run_pyctcdecode.py")
    run = subprocess.run([python, script], input=json.dumps(job), capture_output=True, text=True, check=True)
    answer = json.loads(run.stdout)
    return answer["texts"], answer["seconds"]

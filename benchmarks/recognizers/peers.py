"""The decoders that the CTC adapter is measured against."""

import gzip
import json
import subprocess
import venv
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from pearl_adapters._listening import pcm
from pearl_adapters.audio import read_audio

from benchmarks.recognizers.common import cache_path, cached_json

_REQUIREMENTS = ("numpy<2", "pyctcdecode==0.5.0", "ufal-kenlm")  # the last is KenLM, ready built


def pyctcdecode(
    matrices: Sequence[Path],
    labels: Sequence[str],
    arpa: Path,
    weights: Mapping[str, float],
    beams: Mapping[str, float],
) -> tuple[list[str], float]:
    """Its texts and its CPU seconds."""
    python, plain_arpa = cache_path("pyctcdecode/environment/bin/python"), cache_path("pyctcdecode/model.arpa")
    if not python.exists():
        venv.create(python.parents[1], with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *_REQUIREMENTS], check=True)
    plain_arpa.write_bytes(gzip.decompress(arpa.read_bytes()))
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


def pocketsphinx_under(grammar: Path, recordings: Sequence[Path]) -> list[str]:
    """Its texts when it decodes under a JSGF grammar; empty where no path reaches the grammar's end."""
    from pocketsphinx import Decoder

    decoder = Decoder(jsgf=str(grammar), loglevel="FATAL")

    def decode(recording: Path) -> str:
        decoder.reinit_feat()
        decoder.start_utt()
        decoder.process_raw(pcm(read_audio(recording)), full_utt=True)
        decoder.end_utt()
        return decoder.hyp().hypstr if decoder.hyp() else ""

    return [cached_json(f"pocketsphinx-{grammar.stem}/{each.stem}", partial(decode, each)) for each in recordings]

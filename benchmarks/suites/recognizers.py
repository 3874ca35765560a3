"""Grammar inside the recognizer: the CTC and Whisper adapters on recordings."""

from pathlib import Path

from benchmarks.recognizers.common import CACHE_VARIABLE
from benchmarks.recognizers.ctc import CtcTrials
from benchmarks.recognizers.whisper import whisper


def measure(data: Path, pages: Path) -> str:
    ctc = CtcTrials(data)
    return f"""# Inside the recognizer

The [CTC](../recognizers.md#ctc-networks) and [Whisper](../recognizers.md#whisper) adapters on the recordings in
`audio/`. The CTC network is `facebook/wav2vec2-base-960h`. Set `{CACHE_VARIABLE}` to a folder to keep
the networks' output between runs.

{ctc.coffee()}

{ctc.air_travel()}

{ctc.other_domains()}

{whisper(data)}
"""

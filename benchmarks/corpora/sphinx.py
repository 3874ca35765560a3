"""pocketsphinx with its US English acoustic model, a whole recording at a time."""

import tempfile
from pathlib import Path

from pearl_adapters._listening import pcm
from pearl_adapters.audio import RATE_HZ, Samples


class Sphinx:
    """Under its general language model, or under the `lm` or `jsgf` that is named."""

    def __init__(self, **files: Path) -> None:
        from pocketsphinx import Decoder

        self._decoder = Decoder(samprate=RATE_HZ, loglevel="FATAL", **{name: str(path) for name, path in files.items()})

    def knows(self, word: str) -> bool:
        return self._decoder.lookup_word(word) is not None

    def hear(self, samples: Samples) -> str:
        """Empty where no path reaches a grammar's end. The estimate of noise carries over, so the order counts."""
        self._decoder.start_utt()
        self._decoder.process_raw(pcm(samples), full_utt=True)
        self._decoder.end_utt()
        return str(self._decoder.hyp().hypstr) if self._decoder.hyp() else ""

    def lattice(self) -> bytes:
        """Of what it last heard, in SLF."""
        with tempfile.TemporaryDirectory() as folder:
            self._decoder.get_lattice().write_htk(str(path := Path(folder, "lattice.slf")))
            return path.read_bytes()

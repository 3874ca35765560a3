"""Rebuild pearl_lattice/model/builtin/phone-frames.json: python scripts/train_phone_frames.py DATA"""

import sys
from pathlib import Path

from pearl_lattice.formats.reading import read
from pearl_lattice.formats.transcripts.references import read_transcripts
from pearl_lattice.lattice.cleaning import CleanLattice
from pearl_lattice.model.phone_frames import PATH
from pearl_lattice.training.phone_frames import train_phone_frames

if __name__ == "__main__":
    folder = Path(sys.argv[1]) / "lattices" / "librispeech"
    references = read_transcripts(folder / "text")
    examples = [(CleanLattice(lattice), references[lattice.id].split()) for lattice in read(folder / "lat")]
    PATH.write_text(train_phone_frames(examples).to_json(), encoding="utf-8")

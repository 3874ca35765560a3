"""Corrects a Whisper transcript from a list of names, then streams lattices to a server as a live recognizer would."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import pearl_lattice
from pearl_lattice import Client, Lattice, Result

HERE = Path(__file__).resolve().parent
COMMAND = (sys.executable, "-m", "pearl_lattice")
PIECES = 3


@contextmanager
def running_server() -> Iterator[str]:
    """The address of a server on a free loopback port."""
    command = [*COMMAND, "serve", "--listen", "127.0.0.1:0", "--model", "air-travel"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        try:
            announcement = server.stdout.readline() if server.stdout else ""
            if not announcement:
                sys.exit(f"the server did not start: {server.communicate()[1]}")
            print(f"The server is {announcement}", end="")
            yield announcement.split()[-1]
        finally:
            server.terminate()


def stream(client: Client, lattice: Lattice, first_pass: str) -> Iterator[Result]:
    """Feedback after each stretch of speech, then the final result."""
    utterance = client.stream(
        lattice.id, start=lattice.start, acoustic_scale=lattice.acoustic_scale, word_penalty=lattice.word_penalty
    )
    assert lattice.arcs.end_seconds is not None
    ends = np.nan_to_num(lattice.arcs.end_seconds)
    stretch = np.minimum(PIECES * ends // ends.max(), PIECES - 1)
    for number in range(PIECES):
        utterance.add(lattice.arcs[stretch == number])
        if number < PIECES - 1:
            yield utterance.interim()
    yield utterance.finish(end=lattice.end, first_pass=first_pass)


def transcripts(name: str) -> dict[str, str]:
    return dict(line.split(" ", 1) for line in (HERE / name).read_text(encoding="utf-8").splitlines())


def correct_names() -> None:
    transcript, names = HERE / "names" / "update.json", HERE / "names" / "names.txt"
    command = [*COMMAND, "rescore", "--output", "display", str(transcript)]
    heard, given = (
        subprocess.check_output([*command, *flags], encoding="utf-8").splitlines()
        for flags in (["--profile", "recognizer"], ["--boost-file", str(names)])
    )
    print("What Whisper wrote for synthetic speech, corrected from the list in examples/names/names.txt.")
    for before, after in zip(heard, given, strict=True):
        (id, written), (_, corrected) = before.split(" ", 1), after.split(" ", 1)
        print(f"\n{id}\n  Whisper     {written}\n  Pearl       {'(no change)' if corrected == written else corrected}")


def stream_lattices() -> None:
    print("\nLattices of pocketsphinx, streamed to the model `air-travel`.")
    said, heard = transcripts("reference.txt"), transcripts("firstpass.txt")
    right_before = right_after = 0
    with running_server() as address, Client(address) as client:
        for lattice in pearl_lattice.read(HERE / "lattices"):
            print(f"\n{lattice.id}\n  recognizer  {heard[lattice.id]}")
            for result in stream(client, lattice, heard[lattice.id]):
                label = "Pearl" if result.final else "so far"
                print(f"  {label:<10}  {result.text}  [{result.verdict}, grammaticality {result.grammaticality:.2f}]")
            for change in result.dropped_changes:
                if change.chance > 0.5:
                    print(f"  held back   {change.heard} -> {change.given}  [{change.reason}]")
            right_before += heard[lattice.id] == said[lattice.id]
            right_after += result.text == said[lattice.id]
    print(f"\nWord for word right, of {len(said)} synthetic requests: recognizer {right_before}, Pearl {right_after}.")


if __name__ == "__main__":
    correct_names()
    stream_lattices()

"""Damaged and hostile files: never a traceback, a hang or a huge allocation. FUZZ_ROUNDS makes the search longer."""

import gzip
import io
import os
import random
import re
import tarfile
import tracemalloc
import warnings
import zipfile

import pytest
from lattice_samples import HTK, KALDI, SAMPLES, STATES, SYMBOLS, binary_fst, read_all
from rewriting import rewritten
from vendor_samples import VENDORS, as_text, conversation

from pearl_lattice import InputError, LimitError, Limits
from pearl_lattice.engine.recognizer import recognizer_result
from pearl_lattice.formats.lattices.writing import format_lattice
from pearl_lattice.formats.readers import FORMATS
from pearl_lattice.formats.transcripts.results import OUTPUTS, format_result

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 60))
ODD_VALUES = [b"nan", b"inf", b"-inf", b"1e999", b"-1e308", b"1e300", b"-1", b"0", b"2147483647", b"9" * 30, b"null"]
ODD_VALUES += [
    b"[]",
    b"{}",
    b'""',
    b"true",
    b"\0",
    b"\xff",
    b"\\",
    b"'",
    b"\n",
    b"",
    b'"\\ud800"',
    b"\xe2\x80\xa8",
    b"\x1c",
]
SUBLATTICES = "SUBLAT=a\nN=2 L=1\nI=0 W=x\nI=1 W=y\nJ=0 S=0 E=1 a=-1\n.\nN=2 L=1\nI=0 L=a\nI=1 L=a\nJ=0 S=0 E=1 l=-1\n"


def archives():
    zipped, tarred = io.BytesIO(), io.BytesIO()
    with zipfile.ZipFile(zipped, "w") as archive:
        archive.writestr(zipfile.ZipInfo("a.slf"), HTK, zipfile.ZIP_DEFLATED)
    with tarfile.open(None, "w", tarred) as archive:
        member = tarfile.TarInfo("é.slf")
        member.size = len(HTK.encode())
        archive.addfile(member, io.BytesIO(HTK.encode()))
    return {"zip": zipped.getvalue(), "tar": tarred.getvalue()[:3072]}


SEEDS = {name: text.encode() for name, text in SAMPLES.items()} | archives()
SEEDS["binary"] = (b"u " + binary_fst(STATES, start=2, symbols=SYMBOLS)) * 2
SEEDS["sub-lattices"] = SUBLATTICES.encode()
SEEDS["gzip"] = gzip.compress(KALDI.encode(), mtime=0)


def damaged(data, chance):
    for _ in range(chance.choice([1, 1, 2, 4])):
        at, lines = chance.randrange(len(data) + 1), data.splitlines(True) or [b""]
        values = list(re.finditer(rb'-?\d[\d.]*|"[^"]*"|[a-z]+', data))
        match chance.randrange(8):
            case 0:
                data = data[:at]
            case 1:
                data = data[:at] + bytes([chance.randrange(256)]) + data[at + 1 :]
            case 2:
                data = data[:at] + data[at + chance.randrange(1, 20) :]
            case 3:
                line = lines.pop(chance.randrange(len(lines)))
                lines.insert(chance.randrange(len(lines) + 1), line * chance.randrange(3))
                data = b"".join(lines)
            case _ if values:
                value = chance.choice(values)
                data = (
                    data[: value.start()] + chance.choice([*ODD_VALUES, chance.choice(values)[0]]) + data[value.end() :]
                )
    return data


def survives(data, format=None):
    """Whatever is read can be answered and written. Whatever is refused gets one line that names the file."""
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        lattices, errors = read_all(data, format=format)
        assert all(str(error).startswith("<bytes>") and str(error).isprintable() for error in errors)
        for lattice in lattices:
            for output in ("slf", "kaldi"):
                assert read_all(format_lattice(lattice, output), format=output)[1] == []
            try:
                result = recognizer_result(lattice)
            except InputError:
                continue
            for output in OUTPUTS:
                format_result(result, output).encode()
    return len(lattices), len(errors)


@pytest.mark.parametrize("name", SEEDS)
def test_damaged_copies(name):
    chance, refused = random.Random(name), 0
    for _ in range(ROUNDS):
        data, format = damaged(SEEDS[name], chance), chance.choice(FORMATS) if chance.random() < 0.15 else None
        try:
            refused += survives(data, format)[1]
        except Exception as error:
            error.add_note(f"reading {data!r} as {format}")
            raise
    assert refused


@pytest.mark.parametrize(
    ("data", "format", "outcome"),
    [
        (b"\x1f", "ctm", (0, 0)),  # a line of nothing but a space that ASCII lacks
        (b"yes (\0)\n", None, (0, 1)),
        (b"((('a', -1e308, 1),),)\n", None, (1, 0)),  # a score that overflows when it is scaled
        (b'{"id": \n0\t1\ta\t0,0,\n1\n\n', None, (1, 0)),  # a key that looks like another format
        (b"VERSION=1.0\nUTTERANCE=a\n", "kaldi", (0, 2)),
    ],
)
def test_what_fuzzing_found(data, format, outcome):
    assert survives(data, format) == outcome


@pytest.mark.parametrize(
    "opening",
    [
        b"",
        b"VERSION=1.0\n",
        KALDI[:20].encode(),
        b'{"id": "',
        b"0 1 a a 1\n",
        b"name a\nnumaligns 1\n",
        b"((('a', 0, 1),),)\n",
    ],
)
@pytest.mark.parametrize("filling", [b"\0", b" ", b"a", b"\n"])
def test_a_gzip_bomb_is_refused_in_bounded_memory(opening, filling):
    bomb = gzip.compress(opening) + gzip.compress(filling * 2**20) * 4000
    tracemalloc.start()
    _, errors = read_all(bomb, limits=Limits(max_file_bytes=2**19, max_words=50))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert errors
    assert peak < 2**23


def test_counts_in_a_header_allocate_nothing():
    roomy = Limits(max_arcs=2**31)
    for data in (
        HTK.replace("N=5 L=5", "N=2000000000 L=2000000000"),
        b"u " + binary_fst(STATES, claimed=1_999_999_999),
    ):
        assert isinstance(read_all(data)[1][0], LimitError)
        assert "cut short" in str(read_all(data, limits=roomy)[1][0])


def test_sub_lattices_cannot_multiply_past_the_limit():
    level = "SUBLAT=s{}\nN=2 L=1\nI=0 {inner}\nI=1 {inner}\nJ=0 S=0 E=1\n.\n"
    text = "".join(level.format(depth, inner=f"L=s{depth - 1}" if depth else "W=a") for depth in range(60))
    _, (error,) = read_all(text + "N=1 L=0\nI=0 L=s59\n", limits=Limits(max_arcs=10_000))
    assert isinstance(error, LimitError)


@pytest.mark.parametrize("name", ["htk.slf", "sphinx.lat", "kaldi.ark", "k2.txt", "words.mesh", "line.plf", "binary"])
def test_max_arcs_is_named(name):
    lattices, errors = read_all(SEEDS[name], limits=Limits(max_arcs=2))
    assert lattices == []
    assert isinstance(errors[0], LimitError)
    assert "--max-arcs" in str(errors[0])


def test_an_utterance_past_a_limit_loses_no_other():
    small = "N=2 L=1\nI=0\nI=1 W=a\nJ=0 S=0 E=1\n"
    lattices, (error,) = read_all(small + HTK + small, limits=Limits(max_arcs=3))
    assert (len(lattices), type(error)) == (2, LimitError)


def test_the_size_limit_is_for_one_entry_of_an_archive():
    lattices, errors = read_all(gzip.compress(KALDI.encode() * 50), limits=Limits(max_file_bytes=200))
    assert (len(lattices), errors) == (50, [])


def test_a_file_of_nothing_but_faults_is_given_up():
    _, errors = read_all(b'{"id": "a", "hypotheses": []}\n' + b"x\n" * 100_000)
    assert len(errors) < 2000
    assert "is not read" in str(errors[-1])


@pytest.mark.parametrize("vendor", VENDORS)
def test_damaged_transcripts_come_back_whole(vendor):
    """As they were if nothing changes, and still readable if much does."""
    chance, sample = (
        random.Random(vendor.__name__),
        as_text(vendor(conversation("Well, call Ada now.", "Who?"))).encode(),
    )

    def scrambled(text):
        return " ".join(chance.choice([word, word, "", "new", "two words,"]) for word in text.split()) or "x"

    for _ in range(ROUNDS // 2):
        data, errors = damaged(sample, chance), []
        try:
            survives(data)
            same, changed = rewritten(data, {}, errors.append), rewritten(data, scrambled, lambda error: None)
            assert errors or not data.isascii() or same.encode() == data
            assert errors or not read_all(changed)[1]
        except Exception as error:
            error.add_note(f"rewriting {data!r}")
            raise

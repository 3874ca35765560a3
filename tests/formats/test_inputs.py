import bz2
import codecs
import gzip
import io
import lzma
import os
import tarfile
import unicodedata
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest
from lattice_samples import HTK, KALDI, POCKETSPHINX, SAMPLES, STATES, SYMBOLS, binary_fst, paths, read_all, read_one

import pearl_lattice
from pearl_lattice import InputError
from pearl_lattice.formats.decoding import decode, input_files, read_lines, read_text
from pearl_lattice.formats.inputs import stem_of
from pearl_lattice.formats.reading import Reader
from pearl_lattice.formats.transcripts.references import read_transcripts

SAVED_AS = {
    "bom": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf16": lambda text: text.encode("utf-16"),
    "utf16 big-endian without a mark": lambda text: text.encode("utf-16-be"),
    "utf32": lambda text: text.encode("utf-32"),
    "latin1": lambda text: text.encode("latin-1"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "decomposed": lambda text: unicodedata.normalize("NFD", text).encode(),
    "no last newline": lambda text: text.rstrip("\n").encode(),
    "blank lines around": lambda text: f"\n\n{text}\n\n".encode(),
    "trailing spaces": lambda text: text.replace("\n", "  \n").encode(),
    "two gzip members": lambda text: gzip.compress(text.encode()[:9]) + gzip.compress(text.encode()[9:]) + b"\0\0",
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz of utf16": lambda text: lzma.compress(text.encode("utf-16"), preset=0),
}


class Pipe:
    """Delivers its pieces one at a time, and counts them."""

    def __init__(self, pieces):
        self.pieces, self.delivered = iter(pieces), 0

    def read(self, size):
        self.delivered += 1
        return next(self.pieces, b"")


def content(data):
    lattices, errors = read_all(data)
    assert errors == []
    return [(lattice.id, paths(lattice)) for lattice in lattices]


@pytest.mark.parametrize("name", SAMPLES)
def test_however_a_file_was_saved_it_reads_the_same(name):
    clean = content(SAMPLES[name])
    assert any("café" in text for text in clean[0][1])
    for way, save in SAVED_AS.items():
        if (name, way) != ("line.plf", "blank lines around"):  # there they are utterances
            assert content(save(SAMPLES[name])) == clean, way


@pytest.mark.parametrize("name", [name for name in SAMPLES if name != "line.plf"])
def test_blank_lines_between_lines_change_nothing(name):
    assert content(SAMPLES[name].replace("\n", "\n\n")) == content(SAMPLES[name])


def test_a_stray_byte_spoils_no_other_word():
    assert decode("déjà".encode("latin-1") + " café мова".encode(), "name") == "déjà café мова"


def test_latin1_is_a_guess_and_says_so(caplog):
    read_one(HTK.encode("latin-1"))
    assert caplog.text.count("read as Latin-1") == 1


@pytest.mark.parametrize(
    "data", [*map(str.encode, SAMPLES.values()), b"u " + binary_fst(STATES, start=2, symbols=SYMBOLS)]
)
def test_a_file_that_arrives_a_byte_at_a_time_reads_the_same(data):
    for whole in (data, gzip.compress(data)):
        dripped = content(Pipe(whole[index : index + 1] for index in range(len(whole))))
        assert [scores for _, scores in dripped] == [scores for _, scores in content(data)]


@pytest.mark.parametrize(
    "piece",
    [
        *(text.encode() for text in (HTK, POCKETSPHINX, KALDI, SAMPLES["vosk.json"], SAMPLES["line.plf"])),
        b'{"text": "yes"}',
        b'{"id": "a", "hypotheses": []}\n',
        b"u " + binary_fst(STATES, start=2, symbols=SYMBOLS),
    ],
)
def test_a_pipe_is_answered_before_the_next_utterance_arrives(piece):
    pipe = Pipe([piece] * 3)
    assert [pipe.delivered for _ in pearl_lattice.read(pipe)] == [1, 2, 3]


@pytest.mark.parametrize(
    ("name", "stem"),
    [
        ("a/utt.slf.gz", "utt"),
        ("utt.fst.txt", "utt"),
        ("utt.JSON", "utt"),
        ("call.12.5-17.0.lat.gz", "call.12.5-17.0"),
        ("lat.1.gz", "lat.1"),
        ("spk.one.slf", "spk.one"),
        ("utt", "utt"),
    ],
)
def test_ids_from_file_names(name, stem):
    assert stem_of(name) == stem


def test_file_ids_overrule_the_header(tmp_path):
    (tmp_path / "mine.slf").write_text(HTK)
    assert read_one(tmp_path / "mine.slf", file_ids=True).id == "mine"


FILES = {
    "LICENSE": b"Permission is granted",
    "a.slf.gz": gzip.compress(POCKETSPHINX.encode()),
    "a.wav": b"RIFF\0\0\0\0WAVE",
    "b.slf": HTK[:-40].encode(),
    "c.lat": b"",
    "config.json": b'{"beam": 10}',
    "hyp.ctm": SAMPLES["words.ctm"].encode(),
    "more/._d.slf": b"\0\5\x16\7",
    "more/d.slf": POCKETSPHINX.encode(),
}


def packed(tmp_path, kind):
    if kind == "folder":
        (tmp_path / "more").mkdir()
        for name, data in FILES.items():
            (tmp_path / name).write_bytes(data)
        os.symlink(tmp_path, tmp_path / "more" / "loop")
        return tmp_path
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED)
        if kind == "zip"
        else tarfile.open(None, kind, buffer) as archive
    ):
        for name, data in FILES.items():
            if kind == "zip":
                archive.writestr(name, data)
            else:
                member = tarfile.TarInfo(f"./{name}")
                member.size = len(data)
                archive.addfile(member, io.BytesIO(data))
    (tmp_path / "packed").write_bytes(buffer.getvalue())
    return tmp_path / "packed"


@pytest.mark.parametrize("kind", ["folder", "zip", "w", "w:gz"])
def test_folders_and_archives_skip_what_lies_beside_lattices_and_report_damaged_ones(tmp_path, caplog, kind):
    lattices, errors = read_all(packed(tmp_path, kind))
    assert [lattice.id for lattice in lattices] == ["a", "d"]
    assert [os.path.basename(error.path) for error in errors] == ["b.slf", "c.lat"]
    assert "LICENSE, a.wav, config.json, hyp.ctm" in caplog.text


@pytest.mark.parametrize(("kind", "size"), [("zip", 900), ("w", 3072), ("w", 3100), ("w:gz", 500)])
def test_an_archive_cut_short_says_so(tmp_path, kind, size):
    assert "cut short" in str(read_all(packed(tmp_path, kind).read_bytes()[:size])[1][-1])


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"RIFF\0\0\0\0WAVE", "audio"),
        (b'<?xml version="1.0"?><!DOCTYPE grammar SYSTEM "grammar.dtd"><grammar>', "--model"),
        (b"hello there\n", "begins with 'hello there'"),
        (gzip.compress(HTK.encode())[:-30], "gzip data is cut short"),
        (gzip.compress(HTK.encode())[:-8] + b"12345678", "gzip data is damaged"),
    ],
)
def test_what_cannot_be_read_is_named(data, cause):
    with pytest.raises(InputError, match=cause):
        list(pearl_lattice.read(data))


def test_missing_files_empty_folders_and_bad_settings(tmp_path):
    assert "No such file" in str(read_all(tmp_path / "gone.slf")[1][0])
    assert "no lattices" in str(read_all(tmp_path)[1][0])
    for settings in ({"format": "mp3"}, {"acoustic_scale": -1}, {"words": tmp_path / "gone"}):
        with pytest.raises(InputError):
            pearl_lattice.read(b"", **settings)


def test_other_threads_can_do_the_parsing():
    data = (HTK + POCKETSPHINX).encode() * 20
    with ThreadPoolExecutor(4) as pool:
        lattices = list(pool.map(lambda pending: pending(), Reader().pending(data)))
    assert [(lattice.id, paths(lattice)) for lattice in lattices] == content(data)


@pytest.mark.parametrize("way", SAVED_AS)
def test_text_and_lines_however_they_were_saved(tmp_path, way):
    (tmp_path / "text").write_bytes(SAVED_AS[way]("a café\nb to  rome\nc\n"))
    assert read_transcripts(tmp_path / "text") == {"a": "café", "b": "to rome", "c": ""}
    assert list(read_lines(tmp_path / "text")) == read_text(tmp_path / "text").removesuffix("\n").split("\n")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("{ i'm / i am } { @ / uh } here (a)\n(b)\nyes (c -4711)\n", {"a": "i'm here", "b": "", "c": "yes"}),
        ("a yes (laughs)\nb no (laughs)\n", {"a": "yes (laughs)", "b": "no (laughs)"}),
        ("a read(2)\n", {"a": "read(2)"}),
    ],
)
def test_transcripts_in_trn_and_those_that_only_look_so(tmp_path, text, expected):
    (tmp_path / "text").write_text(text)
    assert read_transcripts(tmp_path / "text") == expected


def test_text_that_is_refused(tmp_path):
    for data, message in (
        (b"a yes\na no\n", "text:2: the id 'a' comes twice"),
        (b"a yes\n\0\1", "text:2: this is binary"),
    ):
        (tmp_path / "text").write_bytes(data)
        with pytest.raises(InputError, match=message):
            read_transcripts(tmp_path / "text")
    assert list(input_files([tmp_path, "-", "gone"])) == [str(tmp_path / "text"), "-", "gone"]


def test_a_list_of_paths_is_refused_by_its_type():
    with pytest.raises(TypeError, match="cannot read a list: give one path"):
        list(pearl_lattice.read(["a.slf", "b.slf"]))

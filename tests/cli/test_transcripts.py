"""A transcript through the commands and back: in its own format, as subtitles, and into a folder."""

import gzip
import json
import os
import subprocess
import sys
import zipfile

import pytest
from serving import ToyServer
from vendor_samples import (
    VENDORS,
    WITH_WORD_TIMES,
    Said,
    as_text,
    conversation,
    ctm,
    deepgram,
    deepgram_channels,
    srt,
    vosk,
    whisperx,
)

from pearl_lattice.cli import answers
from pearl_lattice.cli.main import main
from pearl_lattice.formats.decoding import read_text

HEARD = conversation("Well, she takes met forming twice a day.", "Since when?")
MET, FORMING = HEARD[0].words[3:5]
RIGHT = [
    HEARD[0]._replace(words=[*HEARD[0].words[:3], Said("metformin", MET.start, FORMING.end), *HEARD[0].words[5:]]),
    HEARD[1],
]
BOOST = ("--model", "english", "--boost", "metformin")


@pytest.fixture
def run(capsys):
    return lambda *arguments: (main(list(map(str, arguments))), *capsys.readouterr())


@pytest.fixture
def save(tmp_path):
    def saved(name, sample):
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        path.write_bytes(sample if isinstance(sample, bytes) else as_text(sample).encode())
        return path

    return saved


@pytest.fixture(scope="module")
def server(english):
    with ToyServer(lambda: {"english": english}) as server:
        yield server


def words_of(lines):
    fields = ("start_seconds", "end_seconds", "speaker", "channel")
    return [
        (word["text"].lower(), *map(word.get, fields))
        for line in lines.splitlines()
        for word in json.loads(line)["words"]
    ]


@pytest.mark.parametrize("vendor", VENDORS)
def test_a_boosted_term_is_all_that_changes(run, save, vendor):
    path = save("call", vendor(HEARD))
    assert run("rescore", *BOOST, "--output", "original", path) == (0, as_text(vendor(RIGHT)), "")
    if vendor in WITH_WORD_TIMES:
        again = run("convert", "--output", "jsonl", save("again", vendor(RIGHT)))[1]
        assert words_of(run("rescore", *BOOST, "--output", "jsonl", path)[1]) == words_of(again)


@pytest.mark.parametrize("output", ["original", "jsonl", "ctm", "vtt"])
def test_threads_a_journal_and_a_server_give_the_same(run, save, server, tmp_path, output):
    mixed = whisperx(HEARD * 20)
    mixed["segments"][0]["words"][-1]["speaker"] = "S1"
    arguments = ("rescore", *BOOST, "--output", output, save("call.json", mixed))
    journal = ("--resume", tmp_path / "journal")
    remote = ("--server", server.address)
    plain = run(*arguments)
    assert plain[0] == 0 and "metformin" in plain[1]
    for more in (("--jobs", 3), journal, journal, remote, (*remote, "--stream")):
        assert run(*arguments, *more) == plain


def test_ctm_keeps_the_channel_the_speaker_and_the_stated_confidence(run, save):
    lines = run("rescore", *BOOST, "--output", "ctm", save("a.ctm", ctm(HEARD)))[1].splitlines()
    assert lines[2] == "call A 62.000 0.400 takes 0.6000 lex S0"
    assert lines[3].startswith("call A 62.500 0.900 metformin ") and lines[-1].endswith(" lex S1")
    lines = run("convert", "--output", "ctm", save("b.json", deepgram_channels(HEARD)))[1].splitlines()
    assert {tuple(line.split()[:2]) for line in lines} == {("b-0001", "0"), ("b-0002", "1")}


def test_subtitles_follow_the_clock_and_not_the_channels(run, save):
    path = save("a.json", deepgram_channels(conversation("Is it in?", "Yes.", "Good.")))
    assert run("convert", "--output", "srt", path)[1] == (
        "1\n00:01:01,000 --> 00:01:02,400\n[0]: Is it in?\n\n"
        "2\n00:01:05,500 --> 00:01:05,900\n[1]: Yes.\n\n"
        "3\n00:01:09,000 --> 00:01:09,400\n[0]: Good.\n\n"
    )


@pytest.mark.parametrize("output", ["srt", "vtt"])
def test_cues_are_short_and_hold_every_word_as_text(run, save, output):
    text = " ".join(['So, "a <b>bold</b> R&D plan" --> costs $1,250 &amp; more {\\an8} in the end.'] * 12)
    segments = [
        {"start": 3600, "end": 3700, "text": text, "speaker": "A>B"},
        {"start": 3700, "end": 3702, "text": "[MUSIC]"},
    ]
    written = run("convert", "--output", output, save("a.json", {"segments": segments}))[1]
    results = list(map(json.loads, run("convert", "--output", "jsonl", save("b", written))[1].splitlines()))
    assert " ".join(result["display"] for result in results) == f"{text} [MUSIC]"
    assert {result["speaker"] for result in results[:-1]} == {"A>B"} and results[0]["words"][0]["start_seconds"] == 3600
    for result in results[:-1]:
        assert (
            len(result["display"]) <= 85
            and result["words"][-1]["end_seconds"] - result["words"][0]["start_seconds"] <= 7
        )


def test_outputs_that_cannot_be_made_are_refused(run, save):
    status, out, errors = run("convert", "--output", "srt", save("a.json", {"text": "no times"}))
    assert (status, out) == (1, "") and "has no times" in errors
    status, out, errors = run("convert", "--output", "original", save("a.trn", "yes (a)\n"))
    assert (status, out) == (1, "") and "this is trn" in errors
    status, out, errors = run("convert", "--output", "original", save("a.srt", srt(HEARD)), save("b.srt", srt(HEARD)))
    assert (status, out) == (1, srt(HEARD)) and "b.srt: a file of subtitles holds one recording" in errors


def test_the_lattices_of_an_archive_share_no_clock(run, save):
    archive = save("a.ark", run("convert", "--output", "kaldi", save("a.json", vosk(HEARD)))[1])
    status, out, errors = run("convert", "--output", "srt", archive)
    assert (status, out.count("-->")) == (1, 1) and "Give --folder" in errors


def files_in(folder):
    return {str(path.relative_to(folder)): read_text(path) for path in folder.rglob("*") if path.is_file()}


def test_a_folder_gets_a_file_for_each_input(run, save, tmp_path):
    save("in/a.json", deepgram(HEARD))
    save("in/more/b.log.gz", gzip.compress(as_text(vosk(HEARD)).encode()))
    save("in/notes.json", {"weather": "fine"})
    for _ in range(2):  # its own answers are no inputs the second time
        assert run("rescore", *BOOST, "--output", "original", "--folder", tmp_path / "in/out", tmp_path / "in")[:2] == (
            0,
            "",
        )
        assert files_in(tmp_path / "in/out") == {
            "a.json": as_text(deepgram(RIGHT)),
            "more/b.log.gz": as_text(vosk(RIGHT)),
        }
    assert gzip.decompress((tmp_path / "in/out/more/b.log.gz").read_bytes())
    run("rescore", *BOOST, "--output", "display", "--folder", tmp_path / "text", tmp_path / "in/a.json")
    assert files_in(tmp_path / "text") == {"a.txt": f"a-0001 {RIGHT[0].text}\na-0002 Since when?\n"}


def test_names_neither_collide_nor_lead_out_of_the_folder(run, save, tmp_path, caplog):
    with zipfile.ZipFile(tmp_path / "calls.zip", "w") as archive:
        archive.writestr("x/../../../a.json", as_text(vosk(HEARD)))
    inputs = tmp_path / "calls.zip", save("x/a.json", vosk(HEARD)), save("y/a.json", vosk(HEARD))
    two = save("two.ctm", "../up 1 0.0 1.0 yes\nother 1 0.0 1.0 no\n")
    assert run("convert", "--output", "vtt", "--folder", tmp_path / "out", *inputs, two)[0] == 0
    assert set(files_in(tmp_path / "out")) >= {"a.vtt", "a-2.vtt", "two-_._up.vtt", "two-other.vtt"}
    assert "so this one is a-2.vtt" in caplog.text and not list(tmp_path.glob("*.vtt"))


def test_an_input_is_replaced_only_by_its_own_whole_answer(run, save, tmp_path, monkeypatch):
    text = as_text(vosk(HEARD * 2000))
    cut_short = gzip.compress(text.encode())[:-20]
    inputs = save("a.json", vosk(HEARD)), save("b.json.gz", cut_short), save("c.srt", srt(HEARD))
    inputs[0].chmod(0o600)
    assert run("rescore", *BOOST, "--output", "original", "--folder", tmp_path, inputs[0])[0] == 0
    assert run("convert", "--output", "original", "--folder", tmp_path, inputs[1])[0] == 1
    status, _, errors = run("convert", "--output", "srt", "--folder", tmp_path, inputs[2])
    assert status == 1 and "would overwrite the input" in errors

    def stop_at_the_second(*arguments):
        if "when" in arguments[3].text:
            raise KeyboardInterrupt
        return json.dumps(["Changed.", "changed"])

    monkeypatch.setattr(answers, "encoded", stop_at_the_second)
    assert run("convert", "--output", "original", "--folder", tmp_path, inputs[2])[0] == 130
    assert [path.read_bytes() for path in inputs] == [as_text(vosk(RIGHT)).encode(), cut_short, srt(HEARD).encode()]
    assert len(os.listdir(tmp_path)) == 3 and inputs[0].stat().st_mode & 0o777 == 0o600


def test_no_answer_overwrites_a_list_of_terms_or_an_archive(run, save, tmp_path):
    archive = run("convert", "--output", "kaldi", save("a.json", vosk(HEARD[:1])))[1]
    save("b.ark", archive)
    for arguments in [
        (tmp_path / "a.json", "--boost-file", save("a.txt", "metformin\n")),
        (f"ark:{tmp_path / 'b.ark'}", "--output", "kaldi"),
        (save("b.scp", "u b.ark\n"), "--output", "kaldi"),
    ]:
        before = files_in(tmp_path)
        status, _, errors = run("rescore", *arguments, "--folder", tmp_path)
        assert status == 1 and "would overwrite the input" in errors
    assert files_in(tmp_path) == before and (before["a.txt"], before["b.ark"]) == ("metformin\n", archive)


def test_a_folder_that_cannot_be_made_is_reported(run, save):
    status, _, errors = run(
        "convert", "--output", "original", "--folder", save("file", "x") / "out", save("a.json", vosk(HEARD))
    )
    assert status == 1 and "a.json: its answer cannot be written" in errors


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_pipe_gets_each_message_back_before_the_next_is_sent(jobs):
    words = [sys.executable, "-m", "pearl_lattice", "rescore", *BOOST, "--jobs", jobs, "--output", "original", "-"]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        for sent, expected in [({"partial": "well"},) * 2, *zip(vosk(HEARD), vosk(RIGHT), strict=True)]:
            print(json.dumps(sent), file=process.stdin, flush=True)
            assert json.loads(process.stdout.readline()) == expected
        process.stdin.close()
    assert process.returncode == 0


def transcript_in(message):
    """Each vendor's own whole text."""
    match message:
        case {"text": text} | {"results": {"transcripts": [{"transcript": text}]}} | {"metadata": {"transcript": text}}:
            return text
        case {"results": {"channels": [channel]}} | {"channel": channel}:
            return channel["alternatives"][0]["transcript"]
        case {"response": {"results": results}} | {"result_index": _, "results": results}:
            return " ".join(each["alternatives"][0]["transcript"] for each in results if each.get("final", True))
        case {"results": items}:
            return "".join(" " * (item["type"] == "word") + item["alternatives"][0]["content"] for item in items)
        case {"NBest": [{"Display": text}, *_]}:
            return text
    return " ".join(map(transcript_in, message)) if isinstance(message, list) else ""


def test_real_files_come_back_whole(run, data):
    paths = [path for path in (data / "formats").glob("json-*/*") if "LICENSE" not in path.name]
    for path in [*paths, data / "formats/sclite/lvc_hypm.ctm", *(data / "formats").glob("ctm-long/*.gz")]:
        assert run("rescore", "--profile", "recognizer", "--output", "original", path) == (0, read_text(path), "")
    for path in (path for path in paths if ".json" in path.name):
        lines = run("rescore", "--profile", "recognizer", "--output", "jsonl", path)[1].splitlines()
        joined = " ".join(json.loads(line)["display"] for line in lines)
        assert joined == " ".join(transcript_in(json.loads(read_text(path))).split()), path

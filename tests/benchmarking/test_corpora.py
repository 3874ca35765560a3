"""Made-up downloads, in the layouts of the real ones, become the folder of corpora."""

import gzip
import json

import pytest
import soundfile
from checkout import CHECKOUT, EXAMPLES

import pearl_lattice
from benchmarks.corpora.__main__ import COPIED, DECODED, main
from benchmarks.corpora.baselines import oracle_text
from benchmarks.corpora.downloads import ARCHIVES, REPOSITORIES, selection
from benchmarks.corpora.files import content_of, lines_of, write, write_lines
from benchmarks.corpora.outputs import utterances
from benchmarks.corpora.speech import coffee_grammar
from pearl_lattice import Lattice


@pytest.fixture
def make(tmp_path):
    def run(files, *arguments):
        for name, content in files.items():
            write(tmp_path / "downloads" / name, content if isinstance(content, bytes) else content.encode())
        return main([str(tmp_path / "downloads"), str(tmp_path / "data"), *arguments])

    return run


def records(path):
    return list(map(json.loads, lines_of(path)))


BOOKS = {
    "fbai-speech/is21_deep_bias/ref/test-clean.biasing_100.tsv": 'b\tan eyot\t[]\t["eyot", "weir"]\na\tno\t[]\t[]\n',
    "fbai-speech/is21_deep_bias/hyp/test-clean.b1.rnnt_baseline.tsv": "a\tno\nb\tan eight\n",
    "fbai-speech/is21_deep_bias/words/all_rare_words.txt": "eyot\nweir\n",
}


def test_books_get_their_lists_and_a_file_that_differs_is_named(make, tmp_path, capsys):
    assert make(BOOKS, "books") == 0
    folder = tmp_path / "data" / "domains" / "books"
    assert [(each.id, list(each.boost)) for each in pearl_lattice.read(folder / "dev.jsonl")] == [
        ("a", []),
        ("b", ["eyot", "weir"]),
    ]
    assert (lines_of(folder / "dev.text"), lines_of(folder / "never-said.txt")) == (["a no", "b an eyot"], ["weir"])
    assert "dev.text: 2 lines" in (said := capsys.readouterr().out) and "as measured" not in said


def test_each_missing_download_says_how_to_get_it_and_the_rest_is_made(make, tmp_path, capsys):
    assert make(BOOKS) == 1
    errors = dict(line.split(": ", 1) for line in capsys.readouterr().err.splitlines())
    assert errors.keys() == {*COPIED, *DECODED} - {"books"} and (tmp_path / "data" / "domains" / "books").is_dir()
    assert "Clone github.com/oanc/masc" in errors["masc"] and "Unpack dstc2_traindev" in errors["calls"]
    assert errors["atis"] == "not made, since it needs atis-trees"


def test_a_limit_that_cannot_act_is_refused(make):
    with pytest.raises(SystemExit, match="2"):
        make(BOOKS, "books", "--most", "1")


def test_the_manual_names_every_set_and_download():
    page = (CHECKOUT / "docs" / "results.md").read_text(encoding="utf-8")
    named = [*(f"`{name}`" for name in (*COPIED, *DECODED)), *map(" at ".join, REPOSITORIES.items())]
    assert [
        each for each in (*named, *(f"`{n}`: {origin}" for n, origin in ARCHIVES.items())) if each not in page
    ] == []


def test_espnets_ranks_become_lists(make, tmp_path):
    files = {"LibriSpeech/dev-other/1/2/1-2.trans.txt": "1-2-0 ONE\n1-2-1 TWO\n1-2-2 THREE\n"}
    for rank in range(1, 11):
        for job, ids in enumerate((["1-2-2"], ["1-2-0", "1-2-1"])):
            folder = f"ASR_LLM_Rescoring/decode/dev_other/logdir/output.{job}/{rank}best_recog"
            files[f"{folder}/text"] = "".join(f"{id} RANK {rank}\n" for id in ids)
            files[f"{folder}/score"] = "".join(f"{id} tensor(-{rank}.5)\n" for id in ids)
    assert make(files, "nbest") == 0
    first, _ = records(tmp_path / "data" / "nbest" / "librispeech-dev-other.jsonl")
    assert first["hypotheses"] == [{"text": f"RANK {rank}", "score": -rank - 0.5} for rank in range(1, 11)]
    assert lines_of(tmp_path / "data" / "nbest" / "librispeech-dev-other.text") == ["1-2-0 ONE", "1-2-2 THREE"]


def test_calls_keep_their_prompts_and_lose_their_noise(make, tmp_path):
    files, chosen = {}, f"voip-{selection('calls')[0]}-1"
    for call in ("voip-a-1", "voip-b-1", chosen):
        turn = {"output": {"transcript": "Colour?"}, "input": {"batch": {"asr-hyps": [{"asr-hyp": "it's teal"}]}}}
        labels = [{"transcription": text, "semantics": {"json": [{}]}} for text in ("noise", "cough its teal")]
        files[f"dstc2/data/day/{call}/log.json"] = json.dumps({"session-id": call, "turns": [turn, turn]})
        files[f"dstc2/data/day/{call}/label.json"] = json.dumps({"turns": labels})
    files["dstc2/scripts/config/dstc2_train.flist"] = "day/voip-a-1\n"
    files["dstc2/scripts/config/dstc2_dev.flist"] = f"day/voip-b-1\nday/{chosen}\n"
    assert make(files, "calls") == 0
    folder = tmp_path / "data" / "domains" / "calls"
    assert records(folder / "train.jsonl") == [{"prompt": "Colour?", "text": "its teal"}]
    assert records(folder / "dev.jsonl") == [
        {"id": f"{chosen}-01", "prompt": "Colour?", "hypotheses": [{"text": "its teal"}]}
    ]


def test_a_call_is_cut_only_between_right_words():
    heard, said = "Good day. Sales rose. Margarine fell.", "Good day, sales, uh, rose. Margins fell."
    assert list(utterances(heard.split(), said.split())) == [
        ("Good day.", "Good day,"),
        ("Sales rose. Margarine fell.", "sales, uh, rose. Margins fell."),
    ]
    assert [len(heard.split()) for heard, _ in utterances(["a"] * 70, ["a"] * 70)] == [30, 30, 10]


def test_the_atis_trees_come_out_as_measured(make, data, capsys):
    written = {part: (data / f"treebanks/atis/{part}.written.conllu.gz").read_bytes() for part in ("train", "dev")}
    files = {f"UD_English-Atis/en_atis-ud-{part}.conllu": gzip.decompress(each) for part, each in written.items()}
    assert make(files, "atis-trees") == 0 and capsys.readouterr().out.count("as measured") == 2


# By set: files of the measured folder, and where each stands in its download.
COPIES = {
    "turkish": {"treebanks/turkish-atis/*.gz": "UD_Turkish-Atis/{0.stem}"},
    "srgs": {"grammars/srgs/*.gr*": "srgs2xml/src/test/resources/official/test/{0.name}"},
    "commandtalk": {"grammars/commandtalk/commandtalk*": "large_grammars/{0.name}"},
    "formats": {
        "formats/kaldi-binary/words.txt": "Speech_Phone_Detection/exp/tri/graph/words.txt",
        "formats/kaldi-binary/*/lat.1.gz": "Speech_Phone_Detection/exp/{0.parent.name}/decode/lat.1.gz",
        "formats/kaldi-binary/*/*.tra": "Speech_Phone_Detection/exp/{0.parent.name}/decode/scoring/{0.name}",
        "formats/*kaldi*ami/[1A]*": "lattice-rescore/examples/{0.name}",
        "formats/ctm-long/*.gz": "speech-datasets/earnings21/output/rev/kaldi/ctm/{0.stem}",
    },
}


@pytest.mark.parametrize("name", COPIES)
def test_a_copied_set_comes_out_as_measured(make, data, capsys, name):
    places = COPIES[name].items()
    files = {place.format(path): content_of(path) for pattern, place in places for path in data.glob(pattern)}
    assert make(files, name) == 0
    assert capsys.readouterr().out.count("as measured") == len(selection("measured")[name])


def test_the_small_sets_take_their_part_of_a_download(make, tmp_path):
    pair = {"UID": "u", "linguistics_term": "t", "sentence_good": "Cats purr.", "sentence_bad": "Cats purrs."}
    values = "NeMo-text-processing/tests/nemo_text_processing/en/data_inverse_text_normalization/test_cases_{}.txt"
    kinds = "cardinal", "ordinal", "decimal", "money", "measure", "time", "date", "telephone"
    files = {values.format(kind): "\n" for kind in kinds} | {values.format("money"): "two dollars~$2\n"}
    files |= {f"GreynirCorpus/devset/psd/{number}.gld": "" for number in range(5)}
    files["blimp/data/u.jsonl"] = f"{json.dumps(pair | {'pairID': '0'})}\n" * 101
    assert make(files, "blimp", "numbers", "icelandic") == 0
    assert records(tmp_path / "data" / "blimp" / "pairs.jsonl") == [pair] * 100
    assert lines_of(tmp_path / "data" / "domains" / "numbers.tsv") == ["money\ttwo dollars\t$2"]
    assert sorted(path.name for path in (tmp_path / "data").rglob("*.gld")) == ["0.gld", "3.gld"]


def test_a_recording_is_decoded_to_a_lattice(make, tmp_path):
    samples, rate_hz = soundfile.read(EXAMPLES / "audio" / "request-1.flac")
    soundfile.write(wav := tmp_path / "order.wav", samples[: 2 * rate_hz], rate_hz)
    labels = {"0a-1.wav": {"slots": {"milkAmount": " cream"}}, "0b-1.wav": {}}
    files = {"data/label/label.json": json.dumps(labels), "data/speech/clean/0a-1.wav": wav.read_bytes()}
    assert make({f"speech-to-intent-benchmark/{name}": each for name, each in files.items()}, "coffee") == 0
    folder = tmp_path / "data" / "lattices" / "coffee"
    assert records(folder / "slots.jsonl") == [{"id": "0a", "slots": {"milkAmount": "cream"}}]
    assert lines_of(folder / "firstpass")[0].startswith("0a show me the fares")
    assert oracle_text(next(pearl_lattice.read(folder / "lat")), "show me the fares from").startswith(
        "show me the fares"
    )


def test_the_oracle_counts_errors_as_the_measure_does():
    lattice = Lattice.from_nbest("u", [("at for pm", 0.0), ("at four p m", -5.0), ("four", -1.0)])
    assert oracle_text(lattice, "at four pm") == "at four p m"


def test_the_grammar_of_orders_holds_every_measured_order(data, tmp_path):
    write_lines(path := tmp_path / "coffee.gram", coffee_grammar())
    ours, measured = (pearl_lattice.load(each) for each in (path, data / "grammars" / "coffee.gram"))
    assert set(ours.vocabulary()) == set(measured.vocabulary())
    for line in lines_of(data / "lattices" / "coffee" / "grammar-decoded"):
        found, wanted = (model.parse(line.partition(" ")[2]) for model in (ours, measured))
        assert found.verdict == wanted.verdict and found.slots.get("milkAmount") == wanted.slots.get("milkAmount")

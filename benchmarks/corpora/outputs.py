"""The sets whose recognizer output others have published."""

import json
import random
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from rapidfuzz.distance import Levenshtein

from benchmarks.corpora.downloads import Downloads, selection
from benchmarks.corpora.files import copy, lines_of, write_lines, write_records, write_texts
from pearl_lattice.formats.transcripts.references import read_transcripts

_NEVER_SAID = 20_000
_RANKS = 10
_LONGEST_WORDS = 30  # before an utterance is cut in mid-sentence
_EARNINGS_OUTPUTS = {"google": "google", "amazon": "amazon", "espnet": "rev/espnet/nlp"}
_SENTENCE_END = re.compile(r"(?<!\b[A-Z]\.)(?<!\b[MD]r\.)(?<=[.?]) (?=[A-Z])")
_NOISES = {"background", "breathing", "cough", "inaudible", "noise", "sil", "tv_noise", "unintelligible"}


def books(downloads: Downloads, data: Path) -> None:
    def rows(name: str) -> dict[str, list[str]]:
        fields = (line.split("\t") for line in lines_of(downloads.one(f"fbai-speech/is21_deep_bias/{name}")))
        return {id: rest for id, *rest in sorted(fields)}

    said, heard = rows("ref/test-clean.biasing_100.tsv"), rows("hyp/test-clean.b1.rnnt_baseline.tsv")
    lists = ({"id": id, "hypotheses": [{"text": heard[id][0]}], "boost": json.loads(said[id][2])} for id in said)
    folder = data / "domains" / "books"
    write_records(folder / "dev.jsonl", lists)
    write_texts(folder / "dev.text", {id: text for id, (text, _, _) in said.items()})
    unsaid = sorted(
        rows("words/all_rare_words.txt").keys() - {word for row in said.values() for word in row[0].split()}
    )
    random.Random(0).shuffle(unsaid)
    write_lines(folder / "never-said.txt", unsaid[:_NEVER_SAID])


def nbest(downloads: Downloads, data: Path) -> None:
    """Every second utterance of dev-other."""
    lists: defaultdict[str, list[dict[str, object]]] = defaultdict(list)
    for rank in range(1, _RANKS + 1):
        for part in downloads.all(f"ASR_LLM_Rescoring/decode/dev_other/logdir/output.*/{rank}best_recog"):
            scores = read_transcripts(part / "score")
            for id, text in read_transcripts(part / "text").items():
                lists[id].append({"text": text, "score": float(scores[id].removeprefix("tensor(").rstrip(")"))})
    said, ids = librispeech_texts(downloads, "dev-other"), sorted(lists)[::2]
    write_records(data / "nbest/librispeech-dev-other.jsonl", ({"id": id, "hypotheses": lists[id]} for id in ids))
    write_texts(data / "nbest/librispeech-dev-other.text", {id: said[id] for id in ids})


def librispeech_texts(downloads: Downloads, part: str) -> dict[str, str]:
    chapters = map(read_transcripts, downloads.all(f"LibriSpeech/{part}/*/*/*.trans.txt"))
    return {id: text for chapter in chapters for id, text in chapter.items()}


def calls(downloads: Downloads, data: Path) -> None:
    """The system's own ten best, for some of the callers of DSTC 2's dev."""
    folder, callers = data / "domains" / "calls", selection("calls")
    train = [{"prompt": turn["prompt"], "text": text} for turn, text, _ in _turns(downloads, "train")]
    write_records(folder / "train.jsonl", train)
    write_lines(folder / "train.txt", (each["text"] for each in train))
    dev = [
        (turn, text) for turn, text, acts in _turns(downloads, "dev") if acts and turn["id"].split("-")[1] in callers
    ]
    write_records(folder / "dev.jsonl", (turn for turn, _ in dev))
    write_texts(folder / "dev.text", {turn["id"]: text for turn, text in dev})


def _turns(downloads: Downloads, part: str) -> Iterator[tuple[dict[str, Any], str, bool]]:
    """Each turn with words: its N-best list, what was said, and whether that has a dialogue act."""

    def plain(text: str) -> str:
        text = re.sub(r"\bgoodbye\b", "good bye", text.lower().replace("'", ""))  # as the references write it
        return " ".join(word for word in text.split() if word not in _NOISES)

    for call in lines_of(downloads.one(f"dstc2/scripts/config/dstc2_{part}.flist")):
        log, labels = (json.loads(downloads.one(f"dstc2/data/{call}/{n}.json").read_bytes()) for n in ("log", "label"))
        for index, (turn, label) in enumerate(zip(log["turns"], labels["turns"], strict=True)):
            record = {
                "id": f"{log['session-id']}-{index:02}",
                "prompt": turn["output"]["transcript"],
                "hypotheses": [{"text": plain(each["asr-hyp"])} for each in turn["input"]["batch"]["asr-hyps"]],
            }
            if text := plain(label["transcription"]):
                yield record, text, bool(label["semantics"]["json"])


def earnings(downloads: Downloads, data: Path) -> None:
    def words(folder: str, call: str) -> list[str]:
        rows = (line.split("|") for line in lines_of(downloads.one(f"speech-datasets/earnings21/{folder}/{call}.nlp")))
        return [row[0] + row[4] for row in list(rows)[1:] if row[0] and not row[0].startswith("<")]

    folder, chosen, heard, said = data / "domains" / "earnings", selection("earnings"), {}, {}
    for name in chosen["dev"]:
        recognizer, call = name.split("-")
        both = words(f"output/{_EARNINGS_OUTPUTS[recognizer]}", call), words("transcripts/nlp_references", call)
        for index, pair in enumerate(utterances(*both)):
            heard[f"{name}-{index:04}"], said[f"{name}-{index:04}"] = pair
    write_records(folder / "dev.jsonl", ({"id": id, "hypotheses": [{"text": text}]} for id, text in heard.items()))
    write_texts(folder / "dev.text", said)
    texts = (" ".join(words("transcripts/nlp_references", call)) for call in chosen["train"])
    write_lines(folder / "train.txt", (sentence for text in texts for sentence in _SENTENCE_END.split(text)))
    copy(downloads.one("speech-datasets/earnings21/bias_lists/distractor_list.txt"), folder / "terms.txt")


def utterances(heard: Sequence[str], said: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Both, cut where the recognizer ends a sentence or has run long, and only between two words that are right."""
    keys = ([re.sub(r"\W", "", word.lower()) for word in words] for words in (heard, said))
    cuts = [(0, 0)]
    for block in Levenshtein.opcodes(*keys).as_matching_blocks():
        for at in range(block.a + 1, block.a + block.size):
            if heard[at - 1].endswith((".", "?", "!")) or at - cuts[-1][0] >= _LONGEST_WORDS:
                cuts.append((at, at - block.a + block.b))
    for (start, said_start), (end, said_end) in pairwise([*cuts, (len(heard), len(said))]):
        yield " ".join(heard[start:end]), " ".join(said[said_start:said_end])

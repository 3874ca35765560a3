"""Each vendor's own written text, and words that come in pieces."""

import json

import pytest

import pearl_lattice
from pearl_lattice import Options
from pearl_lattice.formats.decoding import read_text
from pearl_lattice.service.fallback import own_answer


def answers(message):
    return [own_answer(Options(), lattice) for lattice in pearl_lattice.read(json.dumps(message).encode())]


def timed(pieces, key="word"):
    return [{key: piece, "start": at, "end": at + 1} for at, piece in enumerate(pieces)]


def aws_item(text):
    kind = "pronunciation" if text.isalpha() else "punctuation"
    return {"type": kind, "alternatives": [{"content": text}]}


@pytest.mark.parametrize(
    "message",
    [
        {"segments": [{"text": " Well, Ada?"}]},
        {"chunks": [{"text": " Well,"}, {"text": " Ada?"}]},
        {"results": {"channels": [{"alternatives": [{"transcript": "Well, Ada?", "words": timed(["well", "ada"])}]}]}},
        {
            "channel": {
                "alternatives": [
                    {
                        "transcript": "well ada",
                        "words": [
                            {"word": "well", "punctuated_word": "Well,"},
                            {"word": "ada", "punctuated_word": "Ada?"},
                        ],
                    }
                ]
            }
        },
        {"jobName": "j", "results": {"items": list(map(aws_item, ["Well", ",", "Ada", "?"]))}},
        {"NBest": [{"Lexical": "well ada", "Display": "Well, Ada?"}]},
        {"results": [{"alternatives": [{"transcript": " Well, Ada?"}]}]},
        {"result_index": 0, "results": [{"final": True, "alternatives": [{"transcript": "Well, Ada? "}]}]},
    ],
)
def test_the_vendor_s_punctuation_is_in_the_display_alone(message):
    assert [(result.text.lower(), result.display) for result in answers(message)] == [("well ada", "Well, Ada?")]


@pytest.mark.parametrize(
    ("pieces", "words"),
    [
        ([" Pay", " \u20ac4", ",800", ".25."], [("Pay", 0, 1), ("\u20ac4,800.25", 1, 4)]),
        ([" a", " co", "-op", "."], [("a", 0, 1), ("co-op", 1, 3)]),
        (
            ["\u4e70", "7", ".", "2", "\u7c73", "\u5e03\u3002"],
            [("\u4e70", 0, 1), ("7.2\u7c73", 1, 5), ("\u5e03", 5, 6)],
        ),
        ([" 2", ",300\uac1c", " \uc694."], [("2,300\uac1c", 0, 2), ("\uc694", 2, 3)]),
    ],
)
def test_pieces_of_a_word_are_put_together(pieces, words):
    chunks = [{"text": piece, "timestamp": [at, at + 1]} for at, piece in enumerate(pieces)]
    cpp = [{"text": piece, "offsets": {"from": 1000 * at, "to": 1000 * at + 1000}} for at, piece in enumerate(pieces)]
    for message in (
        {"chunks": chunks},
        {"segments": [{"text": "".join(pieces), "words": timed(pieces)}]},
        {"transcription": cpp},
    ):
        [result] = answers(message)
        assert [(word.text, word.start_seconds, word.end_seconds) for word in result.words] == words
        assert result.display == "".join(pieces).strip()


def test_a_word_that_is_cut_between_segments_is_whole_again():
    rows = [(" Open the win", 0), ("dow, please.", 900), (" It is hot.", 1800)]
    message = {"transcription": [{"text": text, "offsets": {"from": at, "to": at + 900}} for text, at in rows]}
    assert [result.text for result in answers(message)] == ["Open the window please", "It is hot"]


def test_single_words_are_cut_at_pauses_and_at_the_ends_of_sentences():
    rows = [(" Go", 0), (" on.", 100), (" Now", 200), (" stop", 2000)]
    message = {"transcription": [{"text": text, "offsets": {"from": at, "to": at + 100}} for text, at in rows]}
    assert [result.display for result in answers(message)] == ["Go on.", "Now", "stop"]


@pytest.mark.parametrize("lexical", ["one cup then twenty five", "1 cup then 25"])
def test_a_long_text_is_cut_where_its_words_are(lexical):
    written = " ".join(['1 cup, "then" 25.'] * 100)
    results = answers({"NBest": [{"Lexical": " ".join([lexical] * 100), "Display": written}]})
    assert len(results) > 5 and " ".join(result.display for result in results) == written
    assert [result.display.count("cup") for result in results] == [result.text.count("cup") for result in results]


@pytest.mark.parametrize(
    ("name", "transcript"),
    [
        ("json-whisper/jfk.json", lambda message: message["text"]),
        (
            "json-deepgram/dg_transcription.json",
            lambda message: message["results"]["channels"][0]["alternatives"][0]["transcript"],
        ),
        ("json-aws/04-alternative-results.json.gz", lambda message: message["results"]["transcripts"][0]["transcript"]),
    ],
)
def test_real_files_give_their_own_transcripts(data, name, transcript):
    message = json.loads(read_text(data / "formats" / name))
    assert " ".join(result.display for result in answers(message)) == transcript(message).strip()

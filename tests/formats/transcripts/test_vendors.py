"""What each vendor's file says beside its words: speakers, channels, times, the ends of utterances, and failures."""

import json

import pytest
from lattice_samples import paths, read_all, read_one
from vendor_samples import (
    VENDORS,
    WITH_CHANNELS,
    WITH_SPEAKERS,
    WITH_WORD_TIMES,
    as_text,
    conversation,
    deepgram_channels,
)

from pearl_lattice import Options
from pearl_lattice.formats.readers import FORMATS
from pearl_lattice.formats.transcripts.recognizers import RECOGNIZERS
from pearl_lattice.service.fallback import own_answer

TURNS = conversation("Well, call Ada now.", "Which Ada?", "The one in Leeds.")


def answers(sample):
    lattices, errors = read_all(as_text(sample))
    assert errors == []
    return [own_answer(Options(), lattice) for lattice in lattices]


def shown(sample):
    return [result.display for result in answers(sample)]


def times(result):
    return [(word.text, word.start_seconds, word.end_seconds) for word in result.words]


def words_in_order(results):
    return sorted((word for result in results for word in result.words), key=lambda word: word.start_seconds)


def test_every_reader_can_be_named():
    assert set(RECOGNIZERS) <= set(FORMATS)


@pytest.mark.parametrize("vendor", [vendor for vendor in VENDORS if vendor is not deepgram_channels])
def test_each_turn_is_an_utterance_as_it_was_written(vendor):
    assert shown(vendor(TURNS)) == [turn.text for turn in TURNS]


@pytest.mark.parametrize("vendor", WITH_WORD_TIMES)
def test_words_keep_their_times(vendor):
    found = [(word.start_seconds, word.end_seconds) for word in words_in_order(answers(vendor(TURNS)))]
    assert found == [(word.start / 1000, word.end / 1000) for turn in TURNS for word in turn.words]


@pytest.mark.parametrize(
    ("vendor", "name"), [*((each, "speaker") for each in WITH_SPEAKERS), *((each, "channel") for each in WITH_CHANNELS)]
)
def test_speakers_and_channels_are_named(vendor, name):
    results = answers(vendor(TURNS))
    first, second = (getattr(result, name) for result in results[:2])
    assert first and second and first != second
    assert [getattr(word, name) for word in words_in_order(results)] == [first] * 4 + [second] * 2 + [first] * 4


def spoken(*words, **more):
    return [{"word": word, "start": start, "end": start + 0.5, **more} for word, start in words]


def test_a_vendor_s_utterance_stays_whole_though_two_speak_in_it():
    words = spoken(("ready", 0), speaker=0) + spoken(("yes", 1), ("go", 2), speaker=1)
    [whole] = answers({"channel": {"alternatives": [{"words": words}]}})
    assert (whole.speaker, [word.speaker for word in whole.words]) == ("0", ["0", "1", "1"])
    uncut = {"results": {"channels": [{"alternatives": [{"words": words}]}]}}
    assert [(result.speaker, result.text) for result in answers(uncut)] == [("0", "ready"), ("1", "yes go")]


def test_channels_that_talk_at_once_are_kept_apart():
    rows = [("A", "book", 1.0), ("B", "hold", 1.2), ("A", "it", 1.5), ("B", "on", 1.7), ("A", "now", 2.0)]
    items = [
        {"channel_label": name, "start_time": at, "end_time": at + 0.4, "alternatives": [{"content": word}]}
        for name, word, at in rows
    ]
    ctm = "".join(f"call {name} {at} 0.4 {word}\n" for name, word, at in rows)
    for sample in (ctm, {"jobName": "j", "results": {"items": items}}):
        assert [(result.channel, result.text) for result in answers(sample)] == [("A", "book it now"), ("B", "hold on")]


def aws_event(channel, text, is_partial):
    return {
        "Transcript": {
            "Results": [{"ChannelId": channel, "IsPartial": is_partial, "Alternatives": [{"Transcript": text}]}]
        }
    }


def deepgram_result(text, is_final=True, speech_final=False, channel=0, others=()):
    listed = [{"transcript": each} for each in (text, *others)]
    return {
        "channel_index": [channel, 2],
        "is_final": is_final,
        "speech_final": speech_final,
        "channel": {"alternatives": listed},
    }


def google_result(text, **more):
    return {"results": [{"alternatives": [{"transcript": text}], **more}]}


def flux(event, text):
    return {"type": "TurnInfo", "event": event, "transcript": text, "audio_window_start": 0, "audio_window_end": 1}


def sherpa(segment, text, starts=()):
    tokens = [f" {word}" for word in text.split()] if starts else []
    return {"text": text, "tokens": tokens, "timestamps": starts, "segment": segment, "is_final": False}


def speechmatics(kind, *words):
    return {"message": kind, "results": [{"type": "word", "alternatives": [{"content": word}]} for word in words]}


def rev(kind, *words):
    return {"type": kind, "elements": [{"type": "text", "value": word} for word in words]}


STREAMS = [
    ((aws_event("a", "one", True), aws_event("b", "two", False)), ["two", "one"]),
    (
        (deepgram_result(""), deepgram_result("a"), deepgram_result("b", False), deepgram_result("c", True, True)),
        ["a c"],
    ),
    (
        (deepgram_result("a"), deepgram_result("", True, True), deepgram_result("", True, True), deepgram_result("b")),
        ["a", "b"],
    ),
    ((deepgram_result("a"), {"type": "UtteranceEnd", "channel": [0, 2]}, deepgram_result("b")), ["a", "b"]),
    ((deepgram_result("a"), deepgram_result("x", channel=1), deepgram_result("b", False)), ["a b", "x"]),
    (
        ({"type": "Connected"}, flux("Update", "a"), flux("EagerEndOfTurn", "a b"), flux("EndOfTurn", "A b c.")),
        ["A b c."],
    ),
    ((google_result("a"), google_result("a b"), google_result("eh b c", isFinal=True)), ["eh b c"]),
    ((google_result("a", resultEndTime="1s"), google_result("eh b", resultEndTime="2s")), ["eh b"]),
    ((google_result("yes"), google_result("yes"), google_result("no")), ["yes", "yes", "no"]),
    (
        ({"results": [*google_result("a", stability=0.9)["results"], *google_result(" b", stability=0.1)["results"]]},),
        ["a b"],
    ),
    (({"Text": "a", "Offset": 0}, {"DisplayText": "A b.", "Offset": 0}, {"Text": "c", "Offset": 9}), ["A b.", "c"]),
    ((sherpa(0, "a"), sherpa(0, "a b"), sherpa(1, "c")), ["a b", "c"]),
    ((sherpa(0, "a", [1]), sherpa(0, "eh b", [1, 2]), sherpa(0, "another file", [1.5, 3])), ["eh b", "another file"]),
    (
        (
            speechmatics("AddPartialTranscript", "eh"),
            speechmatics("AddTranscript", "a"),
            speechmatics("AddTranscript", "b"),
            {"message": "EndOfUtterance"},
            speechmatics("AddTranscript", "c"),
            {"message": "EndOfTranscript"},
        ),
        ["a b", "c"],
    ),
    ((rev("partial", "eh"), rev("final", "a"), rev("partial", "b", "c")), ["a", "b c"]),
    (
        tuple(
            {"message_type": f"{kind}Transcript", "text": text} for kind, text in [("Partial", "a"), ("Final", "A b.")]
        ),
        ["A b."],
    ),
]


@pytest.mark.parametrize(("stream", "utterances"), STREAMS)
def test_a_stream_gives_an_utterance_for_each_that_was_spoken(stream, utterances):
    assert shown(stream) == utterances


def test_the_parts_of_an_utterance_keep_their_rivals():
    stream = deepgram_result("fly to", others=["fly two"]), deepgram_result("leeds", True, True, others=["leads"])
    assert paths(read_one(as_text(stream))) == {"fly to leeds": 0, "fly two leeds": -1, "fly to leads": -1}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[MUSIC PLAYING]", ""),
        ("[ Silence ]", ""),
        ("[door closes]", ""),
        ("(birds chirping)", ""),
        (">> Go (laughs) on *sighs* - now.", "Go on now"),
        ("Go (if you can) on *now*", "Go if you can on *now*"),
        ("Call [PII] now", "Call [PII] now"),
    ],
)
def test_a_described_sound_is_no_word(text, words):
    [result] = answers({"segments": [{"text": text}]})
    assert (result.text, result.display) == (words, text)


def cpp_piece(text, start, end):
    return {"text": text, "offsets": {"from": start, "to": end}}


def azure_ticks(start, seconds):
    return {"offsetInTicks": start * 1e7, "durationInTicks": seconds * 1e7}


@pytest.mark.parametrize(
    "sample",
    [
        {
            "segments": [
                {
                    "text": "Go 12",
                    "start": 90,
                    "end": 92,
                    "words": [{"word": "Go", "start": 90, "end": 91}, {"word": "12"}],
                }
            ]
        },
        {
            "segments": [{"text": "Go 12", "start": 80, "end": 99}],
            "words": [{"word": w, "start": t, "end": t + 1} for w, t in [("Go", 90), ("12", 91)]],
        },
        {
            "transcription": [
                {
                    **cpp_piece(" Go 12", 0, 99000),
                    "tokens": [
                        cpp_piece(" Go", 90000, 91000),
                        cpp_piece(" 1", 91000, 91500),
                        cpp_piece("2", 91500, 92000),
                    ],
                }
            ]
        },
        {"recognizedPhrases": [{**azure_ticks(90, 2), "nBest": [{"lexical": "Go 12"}]}]},
        {"recognizedPhrases": [{"offset": "PT1M30S", "duration": "PT2S", "nBest": [{"lexical": "Go 12"}]}]},
        {"DisplayText": "Go 12.", "Offset": 900_000_000, "Duration": 20_000_000},
        {"audio_filepath": "a.wav", "offset": 90, "duration": 2, "pred_text": "Go 12"},
        {
            "text": "Go 12",
            "tokens": [" G", "o", " 12"],
            "timestamps": [0, 0.5, 1],
            "durations": [0.5, 0.5, 1],
            "start_time": 90,
        },
        "WEBVTT\n\n01:29.000 --> 01:32.000\n<01:30.000>Go <01:31.000><c>12</c>\n",
    ],
)
def test_the_times_that_the_file_gives(sample):
    assert [times(result) for result in answers(sample)] == [[("Go", 90, 91), ("12", 91, 92)]]


def test_a_last_chunk_without_an_end_keeps_its_start():
    chunks = [{"text": " Hello there.", "timestamp": [0, 2]}, {"text": " Bye now", "timestamp": [40.0, None]}]
    assert times(answers({"chunks": chunks})[1]) == [("Bye", 40, 40.3), ("now", 40.3, 40.6)]


def test_a_rival_without_times_takes_those_of_the_words_that_it_replaces():
    timed = [
        {"word": word, "startTime": f"{at}s", "endTime": f"{at + 1}s"}
        for at, word in enumerate(["to", "bust", "on"], 61)
    ]
    listed = [
        {"transcript": "to bust on", "words": timed},
        {"transcript": "to boston"},
        {"transcript": "go to bus stop on"},
    ]
    [result] = answers({"results": [{"alternatives": listed}]})
    assert times(result.alternatives[1]) == [("to", 61, 62), ("boston", 62, 64)]
    assert times(result.alternatives[2]) == [
        ("go", 61, 61),
        ("to", 61, 62),
        ("bus", 62, 62.5),
        ("stop", 62.5, 63),
        ("on", 63, 64),
    ]


def test_a_manifest_gives_its_hypothesis_and_never_its_reference():
    line = {"audio_filepath": "C:\\calls\\a.b.wav", "text": "the truth", "language": "en"}
    lattice = read_one({**line, "pred_text_small": "a guess", "beams": [["a guess", -1], ["a guest", -3]]})
    assert (lattice.id, paths(lattice)) == ("a.b", {"a guess": 0, "a guest": -2})
    assert "no pred_text" in str(read_all(line)[1][0])


@pytest.mark.parametrize(
    "reply",
    [
        {"error": {"code": 3, "message": "no luck"}, "results": []},
        {"name": "job", "done": True, "error": {"code": 3, "message": "no luck"}},
        {"err_code": "Bad Request", "err_msg": "no luck"},
        {"type": "Error", "description": "no luck"},
        {"TranscriptionJob": {"TranscriptionJobStatus": "FAILED", "FailureReason": "no luck"}},
        {"BadRequestException": {"Message": "no luck"}},
        {"code": "InvalidPayload", "message": "no luck"},
        {"error": "no luck", "code": 400},
        {"status": "error", "error": "no luck", "text": None, "words": None},
        {"message": "Error", "type": "job_error", "reason": "no luck"},
        {"status": "failed", "failure_detail": "no luck"},
        {"status": 403, "title": "no luck"},
    ],
)
def test_an_error_reply_is_reported_and_the_rest_answered(reply):
    lattices, (error,) = read_all(reply)
    assert (lattices, error.cause) == ([], "the recognizer failed: no luck")
    lattices, (error,) = read_all(as_text((google_result("a", isFinal=True), reply, google_result("b", isFinal=True))))
    assert (len(lattices), error.line) == (2, 2)


def test_a_failed_file_or_a_bad_segment_loses_no_other():
    files = {
        "gs://a": {"error": {"message": "no luck"}},
        "gs://b": {"inlineResult": {"transcript": google_result("yes")}},
    }
    (lattice,), (error,) = read_all({"results": files})
    assert (lattice.recording, error.cause) == ("gs://b", "gs://a: the recognizer failed: no luck")
    lattices, (error,) = read_all({"segments": [{"text": "a"}, {"text": 5}, {"text": "b"}]})
    assert [lattice.id for lattice in lattices] == ["utterance-0001", "utterance-0003"]


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ({"status": "queued", "audio_url": "a", "text": None}, "has not finished"),
        ({"name": "7", "metadata": {"@type": "type.googleapis.com/google.cloud.speech.v1.X"}}, "has not finished"),
        ({"TranscriptionJob": {"TranscriptionJobStatus": "COMPLETED"}}, "holds no transcript"),
        ({"response": {"utterances": ["hello"]}}, 'with the keys "response"'),
        ({"results": [{"said": "hello"}], "vendor": "x"}, 'with the keys "results", "vendor"'),
        ({"phrases": [{"said": "hello"}]}, "not the JSON that azure writes"),
        ({"segments": [], "text": "", "error": "no luck"}, "no luck"),
    ],
)
def test_what_is_no_transcript_is_never_silence(reply, cause):
    lattices, (error,) = read_all(reply)
    assert lattices == [] and cause in error.cause


@pytest.mark.parametrize("at", [0, 1])
def test_a_stranger_with_words_in_a_known_stream_is_reported(at):
    stream = [{"text": "a"}, {"status": "listening"}]
    stream.insert(at, {"speech": 1, "transcript": "lost"})
    lattices, (error,) = read_all(as_text(tuple(stream)))
    assert (len(lattices), error.line) == (1, at + 1)


def test_a_long_recording_is_cut_at_its_pauses_and_a_bad_line_loses_one_piece():
    lines = [f"talk A {at + at // 50}.0 0.9 w{at}" for at in range(12_000)]
    lines[120] = "talk A soon 0.9 w120"
    lattices, (error,) = read_all("\n".join(lines))
    assert (len(lattices), error.line) == (239, 121)
    assert {(len(lattice.arcs), lattice.recording) for lattice in lattices} == {(50, "talk")}
    assert lattices[2].id == "talk-0004"


def test_a_long_text_without_times_is_cut_at_the_ends_of_sentences():
    sentence = "We met at noon and then we all went home again soon after."
    pieces = shown({"text": " ".join([sentence] * 1000), "language": "en"})
    assert " ".join(pieces) == " ".join([sentence] * 1000) and all(piece.endswith("after.") for piece in pieces)


def test_two_voices_in_a_cue_and_cues_with_no_blank_line_between():
    text = "WEBVTT\n00:01.000 --> 00:03.000\n<v.loud Ann &amp; Bo>Go on</v>\n<v Cy>I will\n"
    text += "7\n00:04.000 --> 00:05.000\n{\\an8}a &lt; b\n"
    assert [(each.speaker, each.display) for each in answers(text)] == [
        ("Ann & Bo", "Go on"),
        ("Cy", "I will"),
        (None, "a < b"),
    ]


@pytest.mark.parametrize(
    ("cue", "cause"),
    [
        ("00:00:03,000 --> later\nb", "not a cue's times"),
        ("00:00:03,000 --> 00:00:02,000\nb", "ends before"),
        ("b", "in no cue"),
    ],
)
def test_a_bad_cue_loses_no_other(cue, cause):
    good = "00:00:01,000 --> 00:00:02,000\na\n\n"
    lattices, (error,) = read_all(f"{good}{cue}\n\n{good}")
    assert (len(lattices), error.line) == (2, 4) and cause in error.cause


def test_an_n_best_line_may_name_its_speaker():
    [result] = answers(json.loads('{"id": "u", "speaker": "Ann", "channel": 2, "hypotheses": ["yes"]}'))
    assert (result.speaker, result.channel, result.words[0].speaker) == ("Ann", "2", "Ann")


def test_what_a_terminal_or_a_chat_leaves_around_the_words():
    message = json.dumps({"segments": [{"text": "\x1b[32m Go\x1b[0m ** on\0"}]}, indent=1)
    assert [result.text for result in answers(f"```json\n{message}\n```\n")] == ["Go on"]
    assert shown({"utts": {"u": {"output": [{"rec_text": " GO ON<eos> "}]}}}) == ["GO ON"]
    lattices, (error,) = read_all(f"// exported\n{message}")
    assert (len(lattices), error.line) == (1, 1)
    assert "'N/A' is not a time" in str(read_all({"segments": [{"text": "a", "start": "N/A", "end": 1}]})[1][0])


def test_a_ctm_s_bad_first_line_loses_no_other():
    (lattice,), (error,) = read_all("made on Monday\na 1 0.0 0.5 go\na 1 0.5 0.5 on\n")
    assert (paths(lattice), error.line) == ({"go on": 0}, 1)


@pytest.mark.parametrize("pieces", [[" Ask", " Dr.", " Lee.", " Now"], [" Ask", " Dr", ".", " Lee", ".", " Now"]])
def test_a_title_ends_no_utterance(pieces):
    chunks = [{"text": text, "timestamp": (at, at + 1)} for at, text in enumerate(pieces)]
    assert shown({"chunks": chunks}) == shown(repr({"chunks": chunks})) == ["Ask Dr. Lee.", "Now"]


@pytest.mark.parametrize("format", RECOGNIZERS)
@pytest.mark.parametrize("stranger", [{"weather": "fine"}, {"results": [{"said": "hello"}]}])
def test_a_named_format_makes_no_silence_of_a_stranger(format, stranger):
    lattices, errors = read_all(stranger, format=format)
    assert lattices == [] and len(errors) == 1


def test_a_named_format_passes_over_status_messages():
    stream = {"type": "Metadata"}, deepgram_result("yes", True, True)
    assert paths(read_one(as_text(stream), format="deepgram")) == {"yes": 0}

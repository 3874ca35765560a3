import itertools
import json

import pytest
from lattice_samples import best, paths, read_all, read_one, times

from pearl_lattice import Limits
from pearl_lattice.engine.recognizer import recognizer_result

GOOD = '{"id": "good", "hypotheses": [{"text": "a b", "score": -1}, {"text": "a c", "score": -3.5}]}\n'


def gaps(lattice):
    scored = paths(lattice)
    return {text: round(score - max(scored.values()), 2) for text, score in scored.items()}


def said(data):
    lattices, errors = read_all(data)
    assert errors == []
    return list(map(best, lattices))


def test_the_projects_own_lists():
    lattice = read_one(GOOD)
    assert (lattice.id, gaps(lattice)) == ("good", {"a b": 0, "a c": -2.5})
    assert gaps(read_one({"id": 7, "hypotheses": ["b", {"text": "a"}]})) == {"b": 0, "a": -1}
    assert paths(read_one({"id": "silence", "hypotheses": []})) == {"": 0}
    assert said([json.loads(GOOD)] * 2) == said(GOOD.strip() * 2) == ["a b"] * 2


@pytest.mark.parametrize(("given", "kept"), [("Which cafe\u0301?", "Which café?"), ("", ""), (None, None)])
def test_a_line_may_have_a_prompt(given, kept):
    assert read_one(json.loads(GOOD) | {"prompt": given}).prompt == kept
    assert read_one(GOOD).prompt is None


@pytest.mark.parametrize("score", [0, -3.25, -123456.5])
def test_the_first_of_tied_hypotheses_is_the_recognizers_answer(score):
    for texts in itertools.permutations(["to boston", "two austin", "", "flights to austin or to boston please"]):
        hypotheses = [{"text": "worse", "score": score - 1}, *({"text": text, "score": score} for text in texts)]
        lattice = read_one({"id": "u", "hypotheses": hypotheses})
        assert recognizer_result(lattice).text == texts[0]
        assert gaps(lattice) == {"worse": -1} | dict.fromkeys(texts, 0)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (GOOD[:40], "cut short"),
        (GOOD[:58], "cut short"),
        (GOOD[:28], "cut short"),
        (GOOD.replace("-1", "NaN"), "is NaN"),
        (GOOD.replace("-1", "null"), "is null"),
        (GOOD.replace("-1", "1" * 400), "the score"),
        (GOOD.replace(', "score": -1', ""), "is missing"),
        (GOOD.replace('"a b"', "5"), "no text"),
        (GOOD.replace('"good"', "[]"), "the id"),
        (GOOD.replace('"id"', '"prompt": ["Where to?"], "id"'), 'the prompt is ["Where to?"]'),
        (GOOD.replace('"id"', '"prompt": false, "id"'), "the prompt is false"),
        (GOOD.replace('"id"', '"prompt": "' + "a " * 10_001 + '", "id"'), "words of prompt"),
        (GOOD.replace("[{", "{"), "not valid"),
        ('{"id": "x"}', "hypotheses"),
        ("oops", "not a JSON object"),
        ('{"id": ' + "[" * 5000 + "]" * 5000 + "}", "too deep"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_line_loses_no_other(line, cause):
    lattices, (error,) = read_all(GOOD + line.strip() + "\n" + GOOD + GOOD)
    assert (len(lattices), error.line) == (3, 2)
    assert cause in str(error)


def test_a_bad_first_line_loses_no_other():
    lattices, (error,) = read_all("// exported today\n" + GOOD)
    assert (len(lattices), error.line) == (1, 1)


def test_vosk_confidences_are_log_scores():
    result = [{"word": "no", "start": 0.5, "end": 0.8}]
    message = {"alternatives": [{"confidence": 230.5, "text": "no", "result": result}, {"confidence": 228, "text": ""}]}
    assert gaps(read_one(message)) == {"no": 0, "": -2.5}
    assert times(read_one(message)) == {("no", 0.5, 0.8)}


def test_interim_results_count_only_when_a_stream_stops_on_one():
    assert said('{"partial": "a"}\n{"text": "a b"}\n{"partial": ""}\n') == ["a b"]
    assert said('{"text": ""}\n{"partial": "c"}\n{"partial": "c d"}\n') == ["", "c d"]
    assert said('{"partial": ""}\n') == [""]


def test_vosk_as_python_prints_it_and_beside_its_log():
    log = "LOG (VoskAPI:ReadDataFiles():model.cc:213) Decoding params beam=10\n"
    assert said(log + "{'text': \"i'd \\\"go\\\"\", 'spk': None}\n" + log + "{'text': 'caf\\xe9'}") == [
        'i\'d "go"',
        "café",
    ]


def test_azure_keeps_its_order_and_its_lexical_form():
    entries = [("twenty", 0.9), ("plenty", 0.95), ("tent", 0.009)]
    nbest = [
        {"Confidence": confidence, "Lexical": text, "Display": "20.", "Words": None} for text, confidence in entries
    ]
    assert gaps(read_one({"RecognitionStatus": 0, "NBest": nbest})) == {"twenty": 0, "plenty": -1, "tent": -4.61}
    assert said({"RecognitionStatus": "InitialSilenceTimeout", "Offset": 0}) == [""]
    assert "'Error'" in str(read_all({"RecognitionStatus": "Error"})[1][0])


WORD = {"word": "yes", "start": 1.5, "end": 2.0}
AWS_ITEM = {"type": "pronunciation", "start_time": "1.5", "end_time": "2.0", "alternatives": [{"content": "yes"}]}
AWS_STOP = {"type": "punctuation", "alternatives": [{"content": "."}]}
AWS_EVENT = {
    "Transcript": "yes.",
    "Items": [{"Content": "yes", "StartTime": 1.5, "EndTime": 2, "Type": "pronunciation"}],
}
AZURE_BATCH = {"word": "yes", "offset": "PT1.5S", "duration": "PT0.5S", "offsetInTicks": 1.5e7, "durationInTicks": 5e6}
AZURE_FAST = {"text": "yes.", "offsetMilliseconds": 1500, "durationMilliseconds": 500}


def google(**word):
    return {"results": [{"alternatives": [{"transcript": "yes", "words": [{"word": "yes", **word}]}]}]}


@pytest.mark.parametrize(
    "message",
    [
        {"result": [WORD | {"conf": 1}], "text": "yes"},
        {"segments": [{"text": " yes.", "words": [WORD | {"word": " yes."}]}]},
        {"segments": [{"text": " yes", "words": [{"text": "yes", "start": 1.5, "end": 2}]}]},
        {"segments": [{"text": " yes!", "start": 1.5, "end": 2, "words": None}]},
        {"text": "yes", "language": "english", "words": [WORD]},
        {"transcription": [{"text": " yes", "offsets": {"from": 1500, "to": 2000}}]},
        {"text": " yes", "chunks": [{"text": " yes", "timestamp": [1.5, 2.0]}]},
        [{"id": 0, "text": " yes", "start": 1.5, "end": 2, "avg_logprob": -0.2}],
        {"results": {"transcripts": [{"transcript": "yes."}], "items": [AWS_ITEM, AWS_STOP]}},
        {"jobName": "j", "results": {"items": [AWS_STOP, AWS_ITEM], "audio_segments": [{"items": [1]}]}},
        {"Transcript": {"Results": [{"IsPartial": False, "Alternatives": [AWS_EVENT]}]}},
        {"NBest": [{"Lexical": "yes", "Words": [{"Word": "yes", "Offset": 15000000, "Duration": 5000000}]}]},
        {
            "recognizedPhrases": [
                {"recognitionStatus": "Success", "nBest": [{"lexical": "yes", "words": [AZURE_BATCH]}]}
            ]
        },
        {"combinedPhrases": [], "phrases": [{"text": "yes.", "words": [AZURE_FAST]}]},
        google(startTime="1.500s", endTime="2s"),
        google(start_time={"seconds": "1", "nanos": 500000000}, end_time={"seconds": 2}),
        {"name": "job", "response": google(startOffset="1.5s", endOffset="2s")},
        {
            "results": {"gs://a.wav": {"transcript": google(startOffset="1.5s", endOffset="2s")}},
            "totalBilledDuration": "2s",
        },
        [google(startTime="1.5s", endTime="2s")],
        {"results": {"channels": [{"alternatives": [{"transcript": "Yes.", "words": [WORD]}]}]}},
        [
            {"type": "Metadata"},
            {"channel": {"alternatives": [{"words": [WORD]}]}},
            {"type": "UtteranceEnd", "channel": [0]},
        ],
        [{"state": "listening"}, {"results": [{"final": True, "alternatives": [{"timestamps": [["yes ", 1.5, 2]]}]}]}],
    ],
)
def test_each_recognizers_words_and_times(message):
    assert times(read_one(message)) == {("yes", 1.5, 2.0)}


@pytest.mark.parametrize(
    "wrap",
    [
        lambda listed: {"results": {"transcripts": [], "segments": [{"alternatives": listed}]}},
        lambda listed: {"results": [{"alternatives": listed}]},
        lambda listed: {"results": [{"alternatives": listed, "final": True}], "result_index": 0},
        lambda listed: {"channel": {"alternatives": listed}},
    ],
)
def test_list_order_is_the_ranking(wrap):
    listed = [{"transcript": "b.", "confidence": 0.8}, {"transcript": "a", "confidence": 0}, {"transcript": "c"}]
    assert gaps(read_one(wrap(listed))) == {"b": 0, "a": -1, "c": -2}


def test_display_text_loses_its_punctuation_and_nothing_else():
    text = " \"Well,\" I'd say... it's 3.5% - or $1,000 - at 7 p.m. ¿Sí?"
    assert said({"segments": [{"text": text}]}) == ["Well I'd say it's 3.5% or $1,000 at 7 p.m. Sí"]


def test_whisper_times_the_halves_of_a_word_apart():
    words = [{"word": " all", "start": 0, "end": 1}, {"word": "-day.", "start": 1, "end": 2}]
    assert times(read_one({"segments": [{"text": " all-day.", "words": words}]})) == {("all-day", 0, 2)}


def test_googles_summary_of_speakers_repeats_no_words():
    message = google(endTime="1s")
    message["results"].append({"alternatives": [{"words": [{"word": "yes", "speakerTag": 1}]}]})
    assert times(read_one(message)) == {("yes", 0, 1)}


def test_watsons_rivals_join_its_transcript():
    slot = {"start_time": 1, "end_time": 2}
    slot["alternatives"] = [{"word": "loan", "confidence": 0.6}, {"word": "lone", "confidence": 0.3}]
    result = {"alternatives": [{"timestamps": [["car", 0, 1], ["loan", 1, 2]]}], "word_alternatives": [slot]}
    interim = {"results": [{"alternatives": [{"transcript": "car low "}], "final": False}], "result_index": 0}
    lattice = read_one([interim, {"results": [result | {"final": True}], "result_index": 0}, {"speaker_labels": []}])
    assert gaps(lattice) == {"car loan": 0, "car lone": -0.69}


def test_a_long_transcript_is_cut_at_its_pauses():
    words = [{"word": f"w{at}", "start": at, "end": at + (0.2 if at % 50 == 49 else 0.9)} for at in range(400)]
    pieces = said({"channel": {"alternatives": [{"words": words}]}})
    assert pieces == [" ".join(f"w{at}" for at in range(start, start + 50)) for start in range(0, 400, 50)]


def test_a_watson_job_wraps_its_responses():
    response = {"result_index": 0, "results": [{"final": True, "alternatives": [{"transcript": "yes "}]}]}
    assert said({"id": "job", "status": "completed", "results": [response]}) == ["yes"]


def test_words_inside_strings_count_towards_the_limits():
    assert "max_words" in str(read_all({"segments": [{"text": "a " * 30}]}, limits=Limits(max_words=9))[1][0])
    assert "max_arcs" in str(read_all({"segments": [{"text": "a " * 90}]}, limits=Limits(max_arcs=9))[1][0])


def test_stretches_are_numbered_only_when_there_are_several():
    assert read_one({"segments": [{"text": "a"}]}).id == "utterance"
    lattices, _ = read_all({"segments": [{"text": "a"}, {"text": "b"}]})
    assert [lattice.id for lattice in lattices] == ["utterance-0001", "utterance-0002"]


def test_json_of_another_kind_or_shape_is_refused():
    assert "neither an N-best list" in str(read_all({"weather": "fine"})[1][0])
    assert "not the JSON that whisper writes" in str(read_all({"segments": [{"start": 0}]})[1][0])
    assert "not the JSON that aws writes" in str(read_all({"text": "a"}, format="aws")[1][0])

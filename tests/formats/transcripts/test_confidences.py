import math

import pytest
from lattice_samples import paths, read_one, times


def confidences(data, **settings):
    arcs = read_one(data, **settings).arcs
    if arcs.confidence is None:
        return None
    rows = zip(arcs.word.tolist(), arcs.confidence.tolist(), strict=True)
    return {arcs.vocabulary[word]: None if math.isnan(sure) else round(sure, 3) for word, sure in rows if word >= 0}


def spans(first, second):
    return [("call", 0, 1, first), ("home", 1, 2, second)]


def plain(key, *pair, name="word"):
    return [{name: word, "start": start, "end": end, key: sure} for word, start, end, sure in spans(*pair)]


def aws_batch(*pair):
    items = [
        {"start_time": str(start), "end_time": str(end), "alternatives": [{"content": word, "confidence": sure}]}
        for word, start, end, sure in spans(*pair)
    ]
    stop = {"type": "punctuation", "alternatives": [{"content": ".", "confidence": "0.0"}]}
    return {"results": {"transcripts": [], "items": [*items, stop]}}


def aws_stream(*pair):
    items = [{"Content": word, "Confidence": sure} for word, _, _, sure in spans(*pair)]
    return {"Transcript": {"Results": [{"Alternatives": [{"Items": items}]}]}}


def azure(*pair, whole=None):
    words = [
        {"Word": word, "Offset": start, "Duration": 1, "Confidence": sure} for word, start, _, sure in spans(*pair)
    ]
    return {"NBest": [{"Confidence": whole, "Words": words}]}


def google(*pair, whole=None):
    best = {"transcript": "call home", "confidence": whole, "words": plain("confidence", *pair)}
    return {"results": [{"alternatives": [best]}]}


def deepgram(*pair, whole=None):
    return {"channel": {"alternatives": [{"confidence": whole, "words": plain("confidence", *pair)}]}}


def watson(*pair, whole=None):
    rated = [[word, sure] for word, _, _, sure in spans(*pair)]
    best = {"transcript": "call home ", "confidence": whole, "word_confidence": rated}
    return {"results": [{"final": True, "alternatives": [best]}]}


def vosk(*pair):
    return {"text": "call home", "result": plain("conf", *pair)}


def whisper(*pair, whole=None):
    mean = math.log(whole) if whole else None
    words = plain("probability", *pair)
    return {"segments": [{"text": " call home.", "tokens": [7, 8], "avg_logprob": mean, "words": words}]}


def whisper_timestamped(*pair, whole=None):
    return {"segments": [{"text": " call home", "confidence": whole, "words": plain("confidence", *pair, name="text")}]}


def whisper_cpp(first, second):
    tokens = [("[_BEG_]", 0.1), (" call", first), (" ho", second), ("me", second), (".", 0.1), ("[_TT_100]", 0.1)]
    return {"transcription": [{"text": " call home.", "tokens": [{"text": text, "p": p} for text, p in tokens]}]}


def ctm(*pair):
    return "".join(f"a 1 {start} 1.0 {word} {sure} lex agent\n" for word, start, _, sure in spans(*pair))


WITH_A_WHOLE = [azure, google, deepgram, watson, whisper, whisper_timestamped]
JSON = [*WITH_A_WHOLE, aws_batch, aws_stream, vosk, whisper_cpp]


@pytest.mark.parametrize("write", [*JSON, ctm])
def test_each_recognizers_word_confidences(write):
    assert confidences(write(0.9, 0.25)) == confidences(write("0.9", "2.5E-1")) == {"call": 0.9, "home": 0.25}
    assert confidences(write(1.0004, -0.001))["call"] == 1
    assert confidences(write(0.9, 0)) == {"call": 0.9, "home": None if write is google else 0}
    assert confidences(write(0, 0)) is confidences(write(None, None)) is None
    assert paths(read_one(write(0.9, 0.25))) == {"call home": 0}


@pytest.mark.parametrize("write", JSON)
@pytest.mark.parametrize(
    "bad", [None, "", "high", True, [0.5], {}, 87, -1, math.nan, math.inf, 10**400], ids=lambda value: repr(value)[:8]
)
def test_a_bad_confidence_loses_only_itself(write, bad):
    assert confidences(write(0.9, bad)) == {"call": 0.9, "home": None}


@pytest.mark.parametrize("write", WITH_A_WHOLE)
def test_a_lone_hypothesis_lends_its_confidence_to_words_without_any(write):
    lent = {"call": 0.8, "home": 0.8}
    assert confidences(write(None, None, whole=0.8)) == confidences(write(0, 0, whole=0.8)) == lent
    assert confidences(write(0.9, None, whole=0.8)) == {"call": 0.9, "home": None}
    assert confidences(write(None, None, whole=0)) is None


@pytest.mark.parametrize("pair", [("n/a", 0.001), (0.9, "n/a"), (0.9, [])])
def test_a_bad_confidence_in_a_whole_hypothesis_leaves_its_rank(pair):
    rivals = [{"transcript": text, "confidence": sure} for text, sure in zip(("yes", "yet"), pair, strict=True)]
    assert paths(read_one({"channel": {"alternatives": rivals}})) == {"yes": 0, "yet": -1}


@pytest.mark.parametrize("mean", ["low", 1e300, [], -(10**400)], ids=lambda value: repr(value)[:8])
def test_a_bad_mean_log_probability_is_left_out(mean):
    assert confidences({"segments": [{"text": "yes", "avg_logprob": mean}]}) is None


def test_what_is_no_word_confidence_is_left_out():
    rivals = [{"transcript": "yes", "confidence": 0.8}, {"transcript": "yet", "confidence": 0.1}]
    assert confidences({"channel": {"alternatives": rivals}}) is None
    assert confidences({"alternatives": [{"text": "yes", "confidence": 0.5}]}) is None  # Vosk's log score
    assert confidences({"segments": [{"text": "call home", "words": plain("score", 0.5, 0.3)}]}) is None


def test_a_word_timed_in_halves_is_as_sure_as_the_less_sure():
    words = [{"word": " all", "probability": 0.9}, {"word": "-day.", "probability": 0.6}]
    assert confidences({"segments": [{"text": " all-day.", "words": words}]}) == {"all-day": 0.6}


@pytest.mark.parametrize("rated", [None, 5, [["car"]], [["other", 0.1], ["words", 0.1]]])
def test_watsons_slots_rate_its_words_and_their_rivals(rated):
    slot = {"start_time": 1, "end_time": 2}
    slot["alternatives"] = [{"word": "loan", "confidence": 0.6}, {"word": "lone", "confidence": 0.3}]
    best = {"timestamps": [["car", 0, 1], ["loan", 1, 2]], "word_confidence": rated}
    message = {"results": [{"final": True, "alternatives": [best], "word_alternatives": [slot]}]}
    assert confidences(message) == {"car": None, "loan": 0.6, "lone": 0.3}


@pytest.mark.parametrize("pair", [(1, 87), (-0.01, -3.5)])
def test_a_ctm_column_on_another_scale_is_not_used(pair, caplog, tmp_path):
    (path := tmp_path / "a.ctm").write_text(ctm(*pair))
    with path.open("rb") as file:
        lattice = read_one(file)
    assert lattice.arcs.confidence is None
    assert times(lattice) == {("call", 0, 1), ("home", 1, 2)}
    assert "outside 0 to 1" in caplog.text


def test_confidences_outlast_the_removal_of_an_old_model(tmp_path):
    grams = "".join(f"-1 {word}\n" for word in ("<s>", "</s>", "call", "home"))
    (arpa := tmp_path / "old.arpa").write_text(f"\\data\\\nngram 1=4\n\n\\1-grams:\n{grams}\n\\end\\\n")
    assert confidences(vosk(0.9, 0.25), remove_lm=arpa) == {"call": 0.9, "home": 0.25}

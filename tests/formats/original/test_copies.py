"""The oracle is the vendor's own file for the corrected conversation."""

import json
import random

import pytest
from rewriting import rewritten
from vendor_samples import (
    VENDORS,
    Said,
    as_text,
    assemblyai,
    conversation,
    deepgram,
    deepgram_channels,
    srt,
    vtt,
    whole,
)

WORDS = "she takes met forming daily and the dose is low no pain so far today call us"


def sentence(chance):
    words = [word + "," * (chance.random() < 0.15) for word in chance.sample(WORDS.split(), chance.randint(5, 9))]
    return " ".join(["Well,", *words, "Ada"]) + chance.choice(".?")


def changed(turn, chance):
    """One change of any kind, away from the turn's edges."""
    words, at = list(turn.words), chance.randrange(2, len(turn.words) - 2)
    old, following = words[at], words[at + 1]
    match chance.randrange(6):
        case 0:
            words[at] = old._replace(text=f"Zoloft{old.mark}")
        case 1:
            words[at : at + 2] = [Said(f"metformin{following.mark}", old.start, following.end)]
        case 2:
            words[at : at + 1] = [
                Said("Saint", old.start, old.start + 200),
                Said(f"Kitts{old.mark}", old.start + 200, old.end),
            ]
        case 3:
            del words[at]
        case 4:
            words.insert(at + 1, Said("really", old.end, following.start))
        case 5:
            words[at : at + 2] = [old._replace(text="Zelda"), following._replace(text=f"Quimby{following.mark}")]
    return turn._replace(words=words)


@pytest.mark.parametrize("vendor", VENDORS)
def test_every_copy_of_the_text_stays_in_step(vendor, caplog):
    for seed in range(25):
        chance = random.Random(seed)
        before = conversation(*(sentence(chance) for _ in range(4)))
        after = [changed(turn, chance) if chance.random() < 0.8 else turn for turn in before]
        answers = {old.text: new.text for old, new in zip(before, after, strict=True)}
        answers |= {whole(before[at::2]): whole(after[at::2]) for at in (0, 1) if vendor is deepgram_channels}
        assert rewritten(as_text(vendor(before)), answers) == as_text(vendor(after)), seed
    assert not caplog.text


@pytest.mark.parametrize("vendor", VENDORS)
@pytest.mark.parametrize("save", [str, lambda text: "\ufeff" + text.replace("\n", "\r\n"), str.rstrip])
def test_without_a_change_every_byte_stays(vendor, save):
    text = save(as_text(vendor(conversation("Cafe\u0301 time, Ada?", "Yes, at the caf\u00e9."))))
    assert rewritten(text, {}) == text


def test_a_change_leaves_the_other_bytes_alone():
    text = '{ "text" :"met forming  na\u0308ive\\u00e9",\n\t'
    text += '"result": [ %s,\n {"word":"na\u0308ive\\u00e9", "conf": 1.000E0} ] }'
    old = '{"word":"met", "conf": 0.500, "start": 1.00, "end": 2.00},\n {"word":"forming", "start": 2.00, "end": 3.00}'
    new = '{"word":"metformin", "conf": 0.500, "start": 1.00, "end": 3.0}'
    answer = rewritten(text % old, {"met forming  n\u00e4ive\u00e9": "metformin  n\u00e4ive\u00e9"})
    assert answer == (text % new).replace("met forming  na\u0308ive\\u00e9", "metformin  n\u00e4ive\u00e9")


def test_python_s_printed_results_stay_python():
    text = "LOG (VoskAPI) hello\n{'text': 'a  b'}\n{'text': 'met forming', 'spk': None}\n"
    assert rewritten(text, {"met forming": "it's"}) == text.replace("'met forming'", '"it\'s"')


def test_a_change_at_the_edge_of_an_utterance_stays_with_its_speaker():
    before = conversation("Um, call home.", "Yes go.")
    answer = json.loads(
        rewritten(as_text(deepgram(before)), {"Um, call home.": "Call home now.", "Yes go.": "Oh yes go."})
    )
    [best] = answer["results"]["channels"][0]["alternatives"]
    assert best["transcript"] == "Call home now. Oh yes go."
    assert [(w["punctuated_word"], w["word"], w["speaker"], w["start"], w["end"]) for w in best["words"]] == [
        ("Call", "call", 0, 61.5, 61.9),
        ("home", "home", 0, 62.0, 62.4),
        ("now.", "now", 0, 62.4, 62.4),
        ("Oh", "oh", 1, 65.5, 65.5),
        ("yes", "yes", 1, 65.5, 65.9),
        ("go.", "go", 1, 66.0, 66.4),
    ]


def test_words_that_come_in_pieces_are_replaced_whole():
    def message(text, *pieces):
        words = [{"word": word, "start": start, "end": end} for word, start, end in pieces]
        return json.dumps({"segments": [{"text": text, "words": words}]})

    before = message(" A co-op, then.", (" A", 0, 1), (" co", 1, 2), ("-op,", 2, 3), (" then.", 3, 4))
    after = message(" A coupe, then.", (" A", 0, 1), (" coupe,", 1, 3), (" then.", 3, 4))
    assert rewritten(before, {"A co-op, then.": "A coupe, then."}) == after


def test_one_stray_mark_does_not_part_other_words_from_theirs():
    def message(name):
        words = [{"word": word} for word in (f" {name},", " 5", ".", "2")]
        return json.dumps({"segments": [{"text": f" {name}, 5.2", "words": words}]})

    assert rewritten(message("Sill"), {"Sill, 5.2": "Cyrille, 5.2"}) == message("Cyrille")


def test_a_spoken_form_gets_the_spoken_words():
    best = {"Lexical": "pay twenty dollars to sill", "ITN": "pay $20 to sill", "Display": "Pay $20 to Sill."}
    answers = {"Pay $20 to Sill.": ("Pay $20 to Cyrille.", "pay twenty dollars to Cyrille")}
    answer = json.loads(rewritten(json.dumps({"DisplayText": best["Display"], "NBest": [best, best]}), answers))
    new = {"Lexical": "pay twenty dollars to cyrille", "ITN": "pay $20 to cyrille", "Display": "Pay $20 to Cyrille."}
    assert answer == {"DisplayText": new["Display"], "NBest": [new, best]}


def test_quotes_follow_their_words():
    def message(text, entity, first, last):
        sample = deepgram(conversation(text))
        sample["results"]["channels"][0]["alternatives"][0]["entities"] = [
            {"value": entity, "start_word": first, "end_word": last}
        ]
        sample["results"]["sentiments"] = {
            "segments": [{"text": text, "start_word": 0, "end_word": len(text.split()) - 1}]
        }
        return sample["results"]

    before, after = "Take met forming with doctor sill.", "Take metformin with doctor Cyrille."
    answer = json.loads(rewritten(json.dumps({"results": message(before, "doctor sill", 4, 5)}), {before: after}))[
        "results"
    ]
    expected = message(after, "doctor Cyrille", 3, 4)
    assert answer["sentiments"] == expected["sentiments"]
    assert (
        answer["channels"][0]["alternatives"][0]["entities"] == expected["channels"][0]["alternatives"][0]["entities"]
    )


def test_a_sentence_that_runs_over_a_stream_s_messages():
    def message(*words):
        items = [
            {
                "type": "word" if word.isalpha() else "punctuation",
                "is_eos": word == ".",
                "alternatives": [{"content": word}],
            }
            for word in words
        ]
        return {
            "message": "AddTranscript",
            "metadata": {"transcript": " ".join(words).replace(" .", ".")},
            "results": items,
        }

    before = as_text((message("Take", "met"), message("forming", "now"), message(".", "Ask", "sill"), message(".")))
    after = as_text((message("Take", "metformin"), message("now"), message(".", "Ask", "Cyrille"), message(".")))
    assert rewritten(before, {"Take met forming now.": "Take metformin now.", "Ask sill.": "Ask Cyrille."}) == after


def test_a_copy_that_lacks_the_words_is_left_with_a_warning(caplog):
    text = json.dumps({"text": "something else altogether", "segments": [{"text": "call sill now"}]})
    assert rewritten(text, {"call sill now": "call Cyrille now"}) == text.replace("sill", "Cyrille")
    assert "left out of one" in caplog.text


@pytest.mark.parametrize(
    ("cue", "heard", "given", "written"),
    [
        (
            "Take met\nforming with food",
            "Take met forming with food",
            "Take metformin with food",
            "Take metformin\nwith food",
        ),
        (
            "Take <b>met</b> forming &amp; go",
            "Take met forming & go",
            "Take metformin & go",
            "Take <b>metformin</b> &amp; go",
        ),
        ("um\ngo on", "um go on", "go on", "go on"),
        ("call at and tea &amp; go", "call at and tea & go", "call <b>T & go", "call &lt;b&gt;T &amp; go"),
    ],
)
@pytest.mark.parametrize("opening", ["WEBVTT\n\n", "1\n"])
def test_a_cue_keeps_its_lines_and_its_markup(opening, cue, heard, given, written):
    layout = opening + "00:00:01.000 --> 00:00:02.000\n%s\n\n"
    assert rewritten(layout % cue, {heard: given}) == layout % written


@pytest.mark.parametrize("vendor", [srt, vtt])
def test_a_bad_cue_comes_back_as_it_was(vendor):
    text = vendor(conversation("Call sill.", "Ask sill.")).replace("00:01:01", "soon", 1)
    errors = []
    assert rewritten(text, {"Ask sill.": "Ask Cyrille."}, errors.append) == text.replace("Ask sill", "Ask Cyrille")
    assert len(errors) == 1


def test_a_ctm_keeps_its_noises_its_choices_and_its_other_channel():
    lines = [
        "a A 1.0 0.5 met(2)",
        "a B 1.2 0.5 met",
        "a A 1.5 0.1 [noise]",
        "a A 1.6 0.4 forming",
        "a A * * <ALT_BEGIN>",
    ]
    lines += ["a A 2.0 0.5 now", "a A * * <ALT>", "a A 2.0 0.5 know", "a A * * <ALT_END>"]
    answer = rewritten("\n".join(lines), {"met forming now": "metformin now"})
    assert answer.split("\n") == ["a A 1.0 1.0 metformin", *lines[1:3], *lines[4:]]


def test_only_watson_takes_its_speakers_from_the_next_message():
    def listed(text):
        return as_text([{**assemblyai(conversation(text)), "speaker_labels": True}] * 2)

    assert rewritten(listed("Call Sill."), {"Call Sill.": "Call Cyrille."}) == listed("Call Cyrille.")

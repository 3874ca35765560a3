import dataclasses
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from serving import ToyServer
from toy_grammars import jsgf, model_of, nbest

import pearl_lattice
from pearl_lattice import Alternative, Change, Client, Lattice, Options, Result, Verdict, Word
from pearl_lattice.cli.main import main
from pearl_lattice.engine.display import with_display
from pearl_lattice.lattice.differences import word_differences
from pearl_lattice.service.batch.rescoring import rescore_in_pieces
from pearl_lattice.training.capitals import count_capitals

OWN = Options(profile="recognizer", alternatives=1)
CAPITALS = count_capitals(["Is Quillo at the DMV?", "We fly to New Haven.", "The new one is an iPad.", "Call now."])


def shown(written, heard, given):
    """Each of the given words that was not heard is added, as a sound-alike is."""
    old, new = heard.split(), given.split()
    changes = tuple(
        Change(heard=" ".join(old[start:end]), given=" ".join(new[first:last]), start=start, end=end, chance=1)
        for start, end, first, last in word_differences(old, new)
    )
    words = tuple(Word(text=word, sound_alike=word not in old) for word in new)
    own = Alternative(text=heard, words=tuple(Word(text=word) for word in old))
    result = Result(id="u", text=given, verdict=Verdict.COMPLETE, words=words, recognizer=own, changes=changes)
    return with_display(result, Lattice("u", nbest().arcs, written=written), CAPITALS)


@pytest.mark.parametrize(
    ("written", "heard", "given", "display"),
    [
        ("Is it quill oh?", "Is it quill oh?", "Is it quillo", "Is it Quillo?"),
        (
            'He said, "fried  rise," twice.',
            "He said fried rise twice",
            "He said fried rice twice",
            'He said, "fried  rice," twice.',
        ),
        ("Cold now. Fall later.", "Cold now Fall later", "call now call later", "Call now. Call later."),
        ("I pad works.", "I pad works", "ipad works", "iPad works."),
        ("to knew heaven, then", "to knew heaven then", "to new haven then", "to New Haven, then"),
        ("A knew one.", "A knew one", "A new one", "A new one."),
        ("Fly to Dancer, eye said.", "Fly to Dancer eye said", "Fly to denver i said", "Fly to Denver, I said."),
        ("fly to dancer", "fly to dancer", "fly to denver", "fly to denver"),
        ("Uh, call me.", "Uh call me", "call me", "Call me."),
        ("Call me, uh, now.", "Call me uh now", "Call me now", "Call me, now."),
        ("Call me, uh.", "Call me uh", "Call me", "Call me."),
        ("Yes. Uh. Go.", "Yes Uh Go", "Yes Go", "Yes. Go."),
        ("Call me.", "Call me", "please Call me now", "Please call me now."),
        ("Denver is far.", "Denver is far", "but Denver is far", "But Denver is far."),
        ("Ask I.T. first.", "Ask I.T. first", "Ask Eddie first", "Ask Eddie first."),
        ("Try acne ink.", "Try acne ink.", "Try Acme Inc.", "Try Acme Inc."),
        (
            "Pay $25 for rise.",
            "pay twenty five dollars for rise",
            "pay twenty five dollars for rice",
            "Pay $25 for rice.",
        ),
        ("Pay $25 now.", "pay twenty five dollars now", "pay twenty nine dollars now", "Pay twenty nine dollars now."),
        (
            "\u6211\u4eec\u53bb\u5317\u4eac\u3002",
            "\u6211\u4eec \u53bb \u5317\u4eac",
            "\u6211\u4eec \u5728 \u5317\u4eac",
            "\u6211\u4eec\u5728\u5317\u4eac\u3002",
        ),
        ("Say [PII] two [NOISE] rise.", "Say two rise", "Say rice", "Say [PII] rice [NOISE]."),
    ],
)
def test_only_the_changes_are_made_in_the_written_text(written, heard, given, display):
    assert shown(written, heard, given).display == display


@given(st.data())
def test_the_display_says_the_words_of_the_result(data):
    strings = st.lists(st.sampled_from(["ab", "cd", "ef", "gh"]), min_size=1, max_size=6)
    heard, given = data.draw(strings), data.draw(strings)
    written = "".join(word + data.draw(st.sampled_from([" ", ", ", ". ", "  ", " [X] ", '" ('])) for word in heard)
    result = shown(written, " ".join(heard), " ".join(given))
    assert [word for each in result.display.split() if (word := each.strip(',."(').lower()) not in ("", "[x]")] == given
    assert result.display.count("[X]") == result.text.count("[X]") == written.count("[X]")
    words = result.recognizer.text.split()
    for change in reversed(result.changes):
        assert " ".join(words[change.start : change.end]) == change.heard
        words[change.start : change.end] = change.given.split()
    assert words == result.text.split()


@given(st.text(st.characters(codec="utf-8") | st.sampled_from(" ,.[]<>ab\u0301\u5317"), max_size=30))
def test_a_text_with_no_change_comes_back_byte_for_byte(air_travel, text):
    [lattice] = pearl_lattice.read(json.dumps({"id": "u", "hypotheses": [{"text": text}]}).encode())
    assert air_travel.rescore(lattice, OWN).display == text


def test_marks_stay_and_noise_goes(air_travel):
    text = "show me [CITY] flights [noise] and press <tab> [A]."
    result = air_travel.rescore(nbest(text, 0))
    assert (result.text, result.display) == (text.replace("[noise] ", ""), text)
    assert [word.text for word in result.words] == result.text.split()


def test_a_first_pass_is_the_written_text(air_travel):
    lattice = Lattice(
        "u", nbest("show me flights", 0).arcs, end=1, first_pass="<s> Show me(2) fares. </s>", written="no"
    )
    assert air_travel.rescore(lattice, OWN).display == "Show me fares."


def test_the_display_follows_the_best_path_when_the_scores_change(air_travel):
    lattice = dataclasses.replace(nbest("Show me the fares.", 0, "Show fares.", -1), word_penalty=-5)
    assert air_travel.rescore(lattice, OWN).display == "Show fares."


def test_a_grammar_lends_its_capitals(tmp_path):
    model = model_of(tmp_path, jsgf("public <s> = turn on the (HDMI | Bluetooth) speaker;"))
    assert model.rescore(nbest("Turn on the blue tooth speaker!", 0)).display == "Turn on the Bluetooth speaker!"


def test_a_model_lends_the_capitals_of_its_text(tmp_path):
    drugs = ("Lipitor", "aspirin", "Xanax", "insulin")
    lines = [
        form.format(drug) for form in ("Please refill my {}.", "Is my {} ready?", "I lost my {}.") for drug in drugs
    ]
    (tmp_path / "said.txt").write_text("\n".join(lines * 20))
    pearl_lattice.train(tmp_path / "said.txt", tmp_path / "drugs.pearl")
    result = pearl_lattice.load(tmp_path / "drugs.pearl").rescore(nbest("Please refill my lip it or.", 0))
    assert (result.text, result.display) == ("Please refill my lipitor", "Please refill my Lipitor.")


def test_it_is_the_same_through_a_server_and_on_the_command_line(english, tmp_path, capsys):
    path, options = tmp_path / "whisper.json", Options(boost=["Ollama"])
    path.write_text(json.dumps({"segments": [{"start": 0, "end": 2, "text": " Yes,\nwe use Alama (locally)."}]}))
    [lattice] = pearl_lattice.read(path)
    with ToyServer(lambda: {"english": english}) as server, Client(server.address) as client:
        results = client.rescore(lattice, options), rescore_in_pieces(client, lattice, options)
    assert {result.display for result in results} == {"Yes,\nwe use Ollama (locally)."}
    assert main(["rescore", str(path), "--boost", "Ollama", "--output", "display"]) == 0
    assert capsys.readouterr().out == "whisper Yes, we use Ollama (locally).\n"

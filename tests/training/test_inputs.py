"""Each kind of training file gives its sentences alone, or is refused by name."""

import csv
import gzip
import io
import random

import pytest

import pearl_lattice
from pearl_lattice import Limits
from pearl_lattice.cli.main import main
from pearl_lattice.training.inputs import read_inputs

SAID = ["Oil the chain, please.", 'Is the "red" bike ready?', "Book a café stop; thanks"]
TABLE = "id,text,intent\n1,Oil the chain,oil\n2,Pump the tyres,pump\n3,Ring the bell,ring\n"
ROWS = ["Oil the chain", "Pump the tyres", "Ring the bell"]


@pytest.fixture
def read(tmp_path):
    """The texts and the faults of a file, whose name tells nothing unless one is given."""

    def read(content, name="input"):
        path, errors = tmp_path / name, []
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        read.inputs = read_inputs([path], True, Limits(), errors.append)
        assert all(error.path == str(path) and error.fix for error in errors)
        return [sentence.text for sentence in read.inputs.sentences], errors

    return read


def written(rows, **dialect):
    csv.writer(stream := io.StringIO(), **dialect).writerows(rows)
    return stream.getvalue()


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
@pytest.mark.parametrize("delimiter", ",;\t|")
@pytest.mark.parametrize("header", [("id", "text"), ("Sentence", "votes"), ("take", "Raw_Transcription", "mood")])
def test_a_table_gives_its_column_of_sentences(read, header, delimiter, quoting):
    rows = [[text if name[-1] in "tne" and name != "take" else "7" for name in header] for text in SAID]
    assert read(written([header, *rows], delimiter=delimiter, quoting=quoting)) == (SAID, [])


@pytest.mark.parametrize("seed", range(20))
def test_any_cell_that_the_csv_module_writes_comes_back(read, seed):
    chance = random.Random(seed)
    rows = [["a" + "".join(chance.choices('ab ,;"\n', k=9)) for _ in range(3)] for _ in range(8)]
    table = written([("id", "text", "note"), *rows], delimiter=chance.choice(",;\t"))
    assert read(table) == ([" ".join(row[1].split()) for row in rows], [])


@pytest.mark.parametrize(
    "content",
    [
        TABLE.replace("\n", "\r\n").encode("utf-16"),
        gzip.compress(TABLE.encode("utf-8-sig"), mtime=0),
        TABLE.replace(",", ", "),
        TABLE.replace("\n", ",,\n"),
        TABLE.replace("\n2", "\n,,\n\n9,,oil\n2").rstrip(),
        TABLE.replace("\n2", "\nid,text,intent\n2"),
        TABLE.replace(",pump", ""),
        TABLE.replace("id,", ","),
        TABLE.replace("intent", "What did the caller want?"),
        TABLE.replace(",", "\t").replace("Oil the chain", '"Oil\tthe chain"'),
        TABLE.replace("Oil", "\x1b[1;32mOil\x1b[0m"),
        "sep=;\n" + TABLE.replace(",", ";"),
    ],
)
def test_a_table_may_be_saved_in_any_way(read, content, caplog):
    assert read(content) == (ROWS, []) and not caplog.text


def test_a_title_above_the_header_is_left_out_with_a_warning(read, caplog):
    assert read("Calls of the workshop,,\nExported on Monday\n\n" + TABLE) == (ROWS, [])
    assert "input:4: what stands above" in caplog.text


def test_the_choice_between_columns_is_told(read, caplog):
    assert read("normalized_text,text\nbike two,Bike 2\n") == (["Bike 2"], [])
    assert "column 2, 'text'. To use 'normalized_text'" in caplog.text


def test_a_table_has_prompts_and_each_sentence_its_line(read):
    read('Prompt,Text\n"Which\nday?",monday\n,two bikes\n')
    assert [(each.prompt, each.text, each.line) for each in read.inputs.sentences] == [
        ("Which day?", "monday", 2),
        ("", "two bikes", 4),
    ]


def test_one_column_has_a_header_if_the_name_or_the_quotes_say_so(read):
    assert read("text\nyes, please\nno\n", "a.csv") == read('text\n"yes, please"\nno\n') == (["yes, please", "no"], [])
    assert read("text\ncall\n") == (["text", "call"], [])


def test_quotes_in_a_table_that_quotes_nothing_lose_no_row(read):
    said = ['"Stop," she said', '"It is flat', 'and bent"']
    assert read("path\tsentence\n" + "".join(f"a.mp3\t{text}\n" for text in said)) == (said, [])


@pytest.mark.parametrize("row", ["2,Pump, then ride,pump", "2", '2,"Pump, then ride,pump'])
def test_a_bad_row_is_named_and_loses_no_other(read, row):
    sentences, (error,) = read(TABLE.replace("2,Pump the tyres,pump", row).replace("Ring the bell", '"Ring the bell"'))
    assert (sentences, error.line) == (ROWS[::2], 3) and "the header has 3 columns" in error.cause


def test_a_wide_table_is_no_treebank_and_a_table_of_trees_is_one(read):
    assert read("id\ttext\ta\tb\tc\td\tvotes\n1\tOil the chain\t-\t-\t-\t-\t2\n") == (["Oil the chain"], [])
    assert read("utterance\tparse\noil it\t[IN:OIL oil [SL:PART it ] ]\n")[0] == [] and len(read.inputs.trees) == 1


@pytest.mark.parametrize(
    ("content", "name", "cause"),
    [
        (TABLE.replace("text", "heard"), "input", "columns is known to hold sentences: id, heard, intent"),
        (TABLE.partition("\n")[2], "input", "no header"),
        ("a.wav|Oil the chain\nb.wav|Ring the bell\n", "input", "no header"),
        ("Oil the chain\toil\nRing the bell\tring\n", "input", "no header"),
        ("Oil the chain,oil\nRing the bell,ring\n", "a.csv", "no header"),
        ("1,Tell Ann,text\n2,Ring Bob,call\n", "input", "no header"),
        ("Ring Bob,call\nTell Ann,text\nRing Cy,call\n", "a.csv", "no header"),
        ("id,text\n", "input", "holds no sentence"),
    ],
)
def test_a_table_without_named_sentences_is_refused(read, content, name, cause):
    sentences, (error,) = read(content, name)
    assert (sentences, error.line) == ([], 1) and cause in error.cause


@pytest.mark.parametrize(
    "content",
    [
        "Call, text, or write\nMonday, Tuesday, or never\nRed, green, or blue",
        "file, text, print\none, two, three",
        "yes,please\nno,thanks",
        "1,000 spokes\n2,500 bells",
        "1, please\n2, thanks",
        '"Stop," she said\n"Go," he said',
        "Oil it; text; leave\nPump it; ring; go",
        "(Really) I mean it\n(No) you do not",
        "[Music]\nOil the chain (the new one) for $5\n{cough} it costs <unk>\nx = (a + b)\nthanks",
        'start: oil the chain\nthen: say "done"',
        "Note: short\nsentences: keep them so",
        "the chance P(a|b) is low\nsay so\nagain",
    ],
)
def test_ordinary_sentences_are_no_table_and_no_template(read, content):
    assert read(content) == (content.split("\n"), [])


def test_ids_before_a_tab_are_still_left_out(read):
    assert read("call-1\tOil the chain, please\ncall-2\tRing, twice\n") == (
        ["Oil the chain, please", "Ring, twice"],
        [],
    )


FOREIGN = [
    ("GBNF", '# orders\nroot ::= "oil the " part\npart ::= "chain" | "hub"\n'),
    ("a BNF", "<order> ::= oil <part>\n"),
    ("Lark", 'start: "oil" part\npart: "chain" | "hub"\n'),
    ("Rhasspy", "[Oil]\noil it\noil it now\noil the (chain | hub)\n"),
    ("Rhasspy", "; orders\n[Oil]\noil the $parts{part}\n"),
    (
        "Home Assistant",
        'language: "en"\nintents:\n  Oil:\n    data:\n      - sentences:\n          - "oil [the] hub"\n',
    ),
    ("Rasa", 'version: "3.1"\nnlu:\n- intent: oil\n  examples: |\n    - oil the [hub](part)\n'),
    ("Rasa", "## intent:oil\n- oil the hub\n"),
    ("Rhino", "context:\n  expressions:\n    oil:\n      - oil the $part:part\n"),
    ("Snips", "---\ntype: intent\nname: oil\nutterances:\n  - oil the hub\n"),
    ("Chatito", "%[oil]('training': '9')\n    oil the @[part]\n"),
    ("Alexa", '{\n "interactionModel": {"languageModel": {}}}'),
]


@pytest.mark.parametrize("name", ["input", "input.gram"])
@pytest.mark.parametrize(("syntax", "content"), FOREIGN)
def test_another_syntax_is_refused_by_name_for_training_and_as_a_model(read, tmp_path, syntax, content, name):
    sentences, (error,) = read(content.replace("\n", "\r\n"), name)
    assert not sentences and not read.inputs.grammars
    assert syntax in error.cause and "JSGF or SRGS" in error.fix
    with pytest.raises(pearl_lattice.ModelError, match=syntax):
        pearl_lattice.load(tmp_path / name)


def test_an_ini_file_needs_no_choice_to_be_known(read):
    assert "Rhasspy" in read("[Oil]\noil [the] hub\n", "sentences.ini")[1][0].cause


def test_bare_templates_are_refused_as_a_file_or_by_the_line(read):
    sentences, (error,) = read("oil the {part}\n(pump|fill) the tyres\nring\n")
    assert not sentences and "templates" in error.cause
    sentences, (error,) = read("oil the hub\n(pump|fill) the tyres\nring\n")
    assert (sentences, error.line) == (["oil the hub", "ring"], 2) and "(pump|fill)" in error.cause


def test_a_table_trains_the_same_model_as_its_sentences_beside_a_refused_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, content in {"table": TABLE, "plain": "\n".join(ROWS), "other": FOREIGN[0][1]}.items():
        (tmp_path / name).write_text(content)
    assert main(["train", "plain", "--base", "air-travel", "-o", "a"]) == 0
    assert main(["train", "table", "other", "--base", "air-travel", "-o", "b"]) == 1
    assert "other:2: this is a GBNF grammar" in capsys.readouterr().err
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


def srt(cues):
    return "".join(f"{at + 1}\n00:00:{at:02},000 --> 00:00:{at:02},900\n{cue}\n\n" for at, cue in enumerate(cues))


def vtt(cues):
    return "WEBVTT\n\nNOTE a draft\n\n" + "".join(
        f"00:{at:02}.000 --> 00:{at:02}.900 align:start\n{cue}\n\n" for at, cue in enumerate(cues)
    )


@pytest.mark.parametrize("subtitles", [srt, vtt])
@pytest.mark.parametrize(
    ("cues", "sentences"),
    [
        (
            ["<i>Oil the</i>\nchain,", "and ring", "Ann. Is it", "ready?"],
            ["Oil the chain, and ring Ann.", "Is it ready?"],
        ),
        (["[MUSIC PLAYING]", "Oil (laughs) the", "\u266a \u266a", "*sighs* hub."], ["Oil the hub."]),
        (["((bell rings) twice)", "Oil the hub."], ["Oil the hub."]),
        (["Oil it [a door", "slams] now."], ["Oil it now."]),
        (["Call (555) 0100 on the 401(k)."], ["Call (555) 0100 on the 401(k)."]),
        (["Ask Dr.", "J. Lee at 5 p.m.", "today. Go."], ["Ask Dr. J. Lee at 5 p.m. today.", "Go."]),
        (["I was...", "...Thinking...", "Go on."], ["I was... ...Thinking...", "Go on."]),
        (['"Is it flat?"', 'she said. "Yes."', "Pump", "it"], ['"Is it flat?" she said.', '"Yes."', "Pump it"]),
        (["- Is it flat?\n- It is."], ["Is it flat?", "It is."]),
        (["- But I was\n- Stop", "that."], ["But I was", "Stop that."]),
        (["ANN: Set it to", "-5 now >> No", "BOB LEE: Why?"], ["Set it to -5 now", "No", "Why?"]),
        (["<v Ann>But I\n<v Bob>Stop - now."], ["But I", "Stop - now."]),
        (["oil it", "oil it", "oil it\npump it", "pump it", "pump it\nring it"], ["oil it", "pump it", "ring it"]),
        (["oil the chain", "ring the bell"], ["oil the chain", "ring the bell"]),
        (["ring the bell"] * 30 + ["now."], ["ring the bell"] * 30 + ["now."]),
        (["\u4f60\u597d\u3002", "\u518d\u89c1\u3002"], ["\u4f60\u597d\u3002", "\u518d\u89c1\u3002"]),
    ],
)
def test_subtitles_give_whole_sentences_and_no_descriptions(read, subtitles, cues, sentences):
    assert read(subtitles(cues)) == (sentences, [])


def test_a_sentence_of_subtitles_has_the_line_of_its_first_cue(read):
    read(vtt(["<v Ann>Nuts &amp;", "<v Ann>bolts.", "<v Bob>Thanks."]))
    first, second = read.inputs.sentences
    assert (first.text, second.text, second.line - first.line) == ("Nuts & bolts.", "Thanks.", 6)


def test_subtitles_without_speech_are_refused(read):
    sentences, (error,) = read(srt(["[MUSIC]"]))
    assert not sentences and "no cue" in error.cause


@pytest.mark.parametrize(("end", "gap"), [("soon", "\n\n"), ("00:00:00,100", "\n\n"), ("00:00:00,100", "\n")])
def test_a_broken_cue_is_named_and_loses_no_other(read, end, gap):
    content = srt(["Oil it and", "pump it.", "Ring it."]).replace("00:00:01,900", end).replace("\n\n", gap)
    sentences, (error,) = read(content)
    assert (sentences, error.line) == (["Oil it and", "Ring it."], 4 + len(gap))

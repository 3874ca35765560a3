import json

import pytest
from checkout import EXAMPLES

from pearl_lattice.cli.main import main

HOME = EXAMPLES / "grammars" / "home.gram"


@pytest.fixture
def judge(tmp_path, capsys):
    def run(content, *flags):
        (tmp_path / "lines.txt").write_bytes(content)
        status = main(["judge", str(tmp_path / "lines.txt"), *map(str, flags)])
        captured = capsys.readouterr()
        return status, captured.out.splitlines(), captured.err

    return run


def test_each_line_gets_one_answer(judge):
    content = "list flights to boston\r\n\r\nshow me flights to\r\nzxq \x1b[2Jvlorp".encode("utf-16")
    status, lines, _ = judge(content, "--model", "air-travel")
    assert status == 0
    assert [(line.split("\t")[0], line.split("\t")[3]) for line in lines] == [
        ("complete", "list flights to boston"),
        ("empty", ""),
        ("viable", "show me flights to >>"),
        ("rejected", ">> zxq \\x1b[2Jvlorp"),
    ]


def test_json_says_what_was_assumed_and_has_no_infinity(judge):
    _, lines, _ = judge(b"the\nzxq\n", "--model", HOME, "--as", "fragment", "--output", "jsonl")
    good, bad = (json.loads(line, parse_constant=pytest.fail) for line in lines)
    assert (good["text"], good["assumed"], good["verdict"], good["grammaticality"]) == ("the", "fragment", "viable", 1)
    assert good["log_prob"] < 0
    assert (bad["verdict"], bad["log_prob"], bad["break_index"]) == ("rejected", None, 0)


def test_a_line_past_a_limit_loses_no_other(judge):
    status, lines, errors = judge(b"a b c d e\nlist flights to boston\n", "--model", "air-travel", "--max-words", 4)
    assert (status, [line.split("\t")[0] for line in lines]) == (1, ["rejected", "complete"])
    assert "lines.txt:1: 5 words is past the limit max_words" in errors

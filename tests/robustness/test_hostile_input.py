"""Inputs made to exhaust a run, under a cap on its memory and CPU time."""

import gzip
import re
import resource

import pytest
from checkout import CHECKOUT
from serving import command
from shapes import sausage

from pearl_lattice.formats.lattices.writing import format_lattice

GOOD = CHECKOUT / "examples" / "lattices" / "request-1.slf.gz"


def capped(*arguments):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2 * 2**30,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))

    return command(*arguments, preexec_fn=cap)


def ids(ran):
    return [line.split()[0] for line in ran.stdout.splitlines()]


def test_a_claim_of_two_billion_links_and_a_gzip_bomb_are_refused_and_the_good_file_is_answered(tmp_path):
    (tmp_path / "claim.slf").write_text("N=2000000000 L=2000000000\nI=0\nI=1 W=a\nJ=0 S=0 E=1 a=-1\n")
    for name, line in (("links", b"J=0 S=0 E=1 a=0\n"), ("spaces", b" " * 16)):
        block = gzip.compress(line * 2**20)  # of 16 MiB
        (tmp_path / f"{name}.slf.gz").write_bytes(gzip.compress(b"N=2 L=1\nI=0\nI=1\n") + block * 256)
    ran = capped("rescore", "--model", "air-travel", tmp_path, GOOD)
    assert (ran.returncode, ids(ran)) == (1, ["request-1"])
    refusals = re.findall(r"(?m)^.*/(\w+)\.slf.* the limit (\w+).*$", ran.stderr)
    assert refusals == [("claim", "max_arcs"), ("links", "max_arcs"), ("spaces", "max_file_bytes")]


@pytest.mark.parametrize(
    ("name", "before", "opening", "closing", "after"),
    [
        ("deep.gram", "#JSGF V1.0; grammar g; public <s> = ", "(", ")", ";"),
        ("deep.abnf", "#ABNF 1.0;\nroot $s; $s = ", "[", "]", ";"),
        (
            "deep.grxml",
            '<grammar xmlns="http://www.w3.org/2001/06/grammar" version="1.0" xml:lang="en" root="s"><rule id="s">',
            "<item>",
            "</item>",
            "</rule></grammar>",
        ),
    ],
    ids=["jsgf", "abnf", "xml"],
)
def test_a_grammar_nested_a_hundred_thousand_deep_is_refused(tmp_path, name, before, opening, closing, after):
    (tmp_path / name).write_text(f"{before}{opening * 100_000}word{closing * 100_000}{after}")
    ran = capped("rescore", "--model", tmp_path / name, GOOD)
    assert (ran.returncode, ran.stderr.count("\n")) == (1, 1)
    assert name in ran.stderr and "max_grammar_depth" in ran.stderr


@pytest.mark.parametrize(
    ("model", "profile"), [("air-travel", "default"), ("english", "default"), ("english", "paper")]
)
def test_sixty_positions_of_three_hundred_words_are_answered(air_travel, tmp_path, model, profile):
    (tmp_path / "wide.slf").write_text(format_lattice(sausage(air_travel.vocabulary(), 60, 300), "slf"))
    ran = capped("rescore", "--model", model, "--profile", profile, tmp_path / "wide.slf", GOOD)
    assert (ran.returncode, ids(ran)) == (0, ["sausage", "request-1"])
    assert len(ran.stdout.splitlines()[0].split()) > 20

"""The pages of results, and the README's figures from them."""

import re

import pytest
from checkout import CHECKOUT

from benchmarks.pages import PAGES, SUITES, write_section

RESULTS = CHECKOUT / "docs" / "results"


def test_a_suite_replaces_its_own_section_alone(tmp_path):
    write_section(tmp_path, "tuning", "# Tuned\n\n## Old\n\n1", "one machine")
    write_section(tmp_path, "harm", "# Untuned\n\n2", "one machine")
    write_section(tmp_path, "tuning", "# Tuned\n\n## New\n\n3", "another")
    assert (tmp_path / "harm.md").read_text().split("\n\n") == [
        "# What is fixed and what is broken",
        *("## Untuned", "2", "Written by `python -m benchmarks DATA harm` on one machine."),
        *("## Tuned", "### New", "3", "Written by `python -m benchmarks DATA tuning` on another.\n"),
    ]


def test_every_suite_has_its_section_and_the_index_names_it():
    assert sorted(SUITES) == sorted(path.stem for path in (CHECKOUT / "benchmarks" / "suites").glob("[a-z]*.py"))
    index = (CHECKOUT / "docs" / "results.md").read_text(encoding="utf-8")
    for title, suites in PAGES.items():
        page = (RESULTS / f"{suites[0]}.md").read_text(encoding="utf-8")
        assert tuple(re.findall(r"(?m)^Written by `python -m benchmarks DATA (\w+)`", page)) == suites
        assert f"[{title}](results/{suites[0]}.md)" in index


def headline_rows():
    """The page that each row of the README cites, or else that of the row above, with what it fixed and broke."""
    page = None
    for row in (CHECKOUT / "README.md").read_text(encoding="utf-8").splitlines():
        page = (re.findall(r"docs/results/(\w+\.md)", row) or [page])[0]
        yield from ((page, *counts) for counts in re.findall(r"\| (\d+) / (\d+) \|", row))


@pytest.mark.parametrize(("page", "fixed", "broken"), list(headline_rows()))
def test_a_headline_figure_stands_on_its_page(page, fixed, broken):
    assert re.search(rf"\| {fixed} [/|] {broken} \|", (RESULTS / page).read_text(encoding="utf-8"))

import gzip

import pytest

from pearl_lattice import InputError, LimitError, Limits
from pearl_lattice.formats.models.term_lists import read_entries, read_terms

TEXT = "# people\nZoë Lee\n\n  Nguyen ~ win  \nla guardia=8\nheck = -2.5\nC#\n#MeToo\nE=mc2\nSiobhan\tshivawn\t6\n"
TERMS = {
    "Zoë Lee": None,
    "Nguyen ~ win": None,
    "la guardia": 8.0,
    "heck": -2.5,
    "C#": None,
    "#MeToo": None,
    "E=mc2": None,
    "Siobhan ~ shivawn": 6.0,
}


def written(tmp_path, content):
    (path := tmp_path / "terms.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.replace("\n", "\r\n"),
        TEXT.rstrip(),
        "\ufeff" + TEXT,
        TEXT.encode("utf-16"),
        gzip.compress(TEXT.encode()),
    ],
    ids=["plain", "crlf", "unended", "bom", "utf-16", "gzip"],
)
def test_terms_with_their_bonuses_and_sounds(tmp_path, content):
    assert read_terms(written(tmp_path, content)) == TERMS


def test_a_grammars_entries_have_no_bonus(tmp_path):
    assert read_entries(written(tmp_path, "Ann Lee\nroom=4\n")) == ("Ann Lee", "room=4")


@pytest.mark.parametrize(
    ("line", "cause"), [("a, b, c, d, e", "more than one term"), ("---", "no letter"), ("big=1e9", "the bonus is")]
)
def test_a_bad_line_is_named_and_loses_no_other(tmp_path, line, cause):
    path, errors = written(tmp_path, f"Ann\n{line}\nBo\n"), []
    assert list(read_terms(path, on_error=errors.append)) == ["Ann", "Bo"]
    assert ["terms.txt:2: " in str(error) and cause in str(error) for error in errors] == [True]
    with pytest.raises(InputError, match=cause):
        read_terms(path)


def test_json_is_refused(tmp_path):
    with pytest.raises(InputError, match="this is JSON"):
        read_terms(written(tmp_path, '["Ann", "Bo"]'))


def test_the_limit_names_the_line_that_passes_it(tmp_path):
    with pytest.raises(LimitError, match=r"terms.txt:4: .*max_terms"):
        read_terms(written(tmp_path, "a\n\nb\nc\n"), Limits(max_terms=2))


def test_an_empty_file_gets_a_warning(tmp_path, caplog):
    assert read_terms(written(tmp_path, "# none yet\n")) == {}
    assert "holds no terms" in caplog.text

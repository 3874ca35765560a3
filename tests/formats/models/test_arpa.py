import gzip
import math
import random

import pytest

from pearl_lattice import InputError
from pearl_lattice.formats.models.arpa import arpa_lines, read_arpa

SAMPLE = """Made for a test. The data starts at \\data\\ below.

\\data\\
ngram 1=5
ngram 2=3
ngram 3=1

\\1-grams:
-0.6\t</s>
-99\t<s>\t-0.3
-2.0\t<unk>
-0.5\tgo\t-0.2
-0.7\tcafé\t-0.1

\\2-grams:
-0.1\t<s> go\t-0.4
-0.3\tgo café
-0.2\tcafé </s>

\\3-grams:
-0.05\t<s> go café

\\end\\
"""


@pytest.fixture
def read(tmp_path):
    def from_content(content):
        path = tmp_path / "words.arpa"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_arpa(path)

    return from_content


def log10s(model, text):
    tokens, ngram = model
    ids = [tokens.index(word) for word in text.split()]
    return pytest.approx([value / math.log(10) for value in ngram.machine.log_probs(ngram.machine.start, ids)], 1e-5)


@pytest.mark.parametrize(
    "content",
    [
        SAMPLE,
        gzip.compress(SAMPLE.encode()),
        SAMPLE.encode("utf-16"),
        SAMPLE.encode("latin-1"),
        "\ufeff" + SAMPLE.replace("\n", "\r\n"),
        SAMPLE.replace("\t", "  ").replace("=", "= ").replace("\n\n", "\n").rstrip(),
        SAMPLE.replace("go", "GO").replace("é", "E\u0301").replace("<unk>", "<UNK>"),
        SAMPLE.replace("<s>", "!ENTER").replace("</s>", "!EXIT").replace("-99", "-inf"),
        SAMPLE.replace("ngram 3=1", "ngram 3=1\nngram 4=0").replace("\\end", "\\4-grams:\n\\end"),
    ],
    ids=range(9),
)
def test_scores_follow_the_back_off_rule_however_the_file_was_saved(read, content):
    model = read(content)
    assert model[0] == ("<unk>", "<s>", "</s>", "go", "café")
    assert log10s(model, "go café </s>") == [-0.1, -0.05, -0.2]
    assert log10s(model, "go go <unk>") == [-0.1, -0.4 - 0.2 - 0.5, -0.2 - 2.0]


def test_an_n_gram_whose_context_was_pruned_still_counts(read):
    model = read(SAMPLE.replace("-0.1\t<s> go\t-0.4\n", "").replace("2=3", "2=2"))
    assert log10s(model, "go café") == [-0.3 - 0.5, -0.05]


def test_a_closed_vocabulary_gets_a_rare_unknown_word(read):
    assert log10s(read(SAMPLE.replace("-2.0\t<unk>\n", "").replace("1=5", "1=4")), "<unk>") == [-0.3 - 1.7]


def test_of_two_spellings_the_likelier_stays(read):
    model = read(SAMPLE.replace("-0.7\t", "-3.0\tCafé\n-0.7\t").replace("1=5", "1=6"))
    assert log10s(model, "café") == [-0.3 - 0.7]


def test_a_count_that_the_header_merely_claims_is_only_a_warning(read, caplog):
    assert len(read(SAMPLE.replace("2=3", "2=2000000000"))[1].grams[1]) == 3
    assert "promises 2000000000 2-grams" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("just words\n", "words.arpa: there is no .data. line"),
        (b"mmap lm http\0\0", "binary language model"),
        ("iARPA\n" + SAMPLE, "compile-lm"),
        (SAMPLE[: SAMPLE.index("\\3-")], ":19: the file ends before"),
        (SAMPLE.replace("-0.3\tgo café", "nan\tgo café"), ":17: 'nan' is not the log"),
        (SAMPLE.replace("-0.3\tgo café", "0.3\tgo café"), ":17: '0.3' is not the log"),
        (SAMPLE.replace("-0.3\tgo café", "-0.3\tgo"), ":17: a 2-gram has"),
        (SAMPLE.replace("-0.3\tgo café", "-0.3\tgo tea"), ":17: the word 'tea' is not among"),
        (SAMPLE.replace("\\2-grams", "\\5-grams"), ":15: .* stands where .2-grams"),
        ("\\data\\\nngram 1=0\n\\1-grams:\n\\end\\\n", "no words"),
    ],
    ids=range(10),
)
def test_a_fault_is_named_with_its_line(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_damaged_copies_are_read_or_refused(read):
    chance, refused = random.Random(0), 0
    for _ in range(300):
        pieces = SAMPLE.replace("\n", " \n ").replace("\t", " ").split(" ")
        pieces[chance.randrange(len(pieces))] = chance.choice([*pieces, "", "1e999", "-1e999", "99.999"])
        try:
            assert read(" ".join(pieces))[1].machine.start >= 0
        except InputError:
            refused += 1
    assert 0 < refused < 300


def test_what_is_written_reads_back(read):
    again = read("".join(arpa_lines(*read(SAMPLE))))
    assert log10s(again, "go café go </s>") == [-0.1, -0.05, -0.1 - 0.5, -0.2 - 0.6]

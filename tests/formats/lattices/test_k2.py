import pytest
from lattice_samples import WORDS_TXT, paths, read_all, read_one

from pearl_lattice import Limits

SCORES = {"to boston": -0.75, "two boston": -1.75}
PROPERTIES = 'properties_str = "Valid|Nonempty".\n'
ARCS = [(0, 1, 1, -0.5), (0, 1, 2, -1.5), (1, 2, 3, 0), (2, 3, -1, -0.25)]
# The labels of an arc, and the attributes that `str` lists for them. `x` is a token's id, which no table has.
LABELS = {
    "acceptor": ("{w}", "lm_scores: tensor([0., 0., 0., 0.])"),
    "aux": ("{x} {w}", "aux_labels: tensor([ 1,  2,\n    3, -1], dtype=torch.int32)"),
    "extra": (
        "{x} {w} {x}",
        "tokens: tensor([70], dtype=torch.int32)\naux_labels: tensor([1], device='cuda:0',\n   dtype=torch.int32)",
    ),
    "ragged": ("{x} [ {w} ]", "aux_labels: RaggedTensor([[1],\n    [2]], dtype=torch.int32)"),
    "both": (
        "{x} {x} [ {w} ] [ {x} {x} ]",
        "tokens: [ [ 70 70 ] ]\nframe: tensor([70], dtype=torch.int32)\naux_labels: [ [ 1 ] ]",
    ),
}


@pytest.fixture
def words(tmp_path):
    (tmp_path / "table").write_text(WORDS_TXT)
    return tmp_path / "table"


def to_str(labels, openfst=False):
    text = ""
    for source, target, word, score in ARCS:
        arc = f"{source} {target} {labels.format(w=word, x=70 if word > 0 else -1)}"
        text += f"{source if openfst and word < 0 else arc} {-score if openfst else score}\n"
    return text if openfst else text + "3\n"


@pytest.mark.parametrize("format", [None, "k2", "openfst"])
@pytest.mark.parametrize("openfst", [False, True])
@pytest.mark.parametrize("kind", LABELS)
def test_each_text_form_gives_the_same_paths(words, kind, openfst, format):
    labels, attributes = LABELS[kind]
    bare = to_str(labels, openfst)
    assert paths(read_one(bare, words=words, format=format)) == SCORES
    assert paths(read_one(f"k2.Fsa: {bare}{PROPERTIES}{attributes}\n", words=words, format=format)) == SCORES


@pytest.mark.parametrize(
    ("labels", "attributes"),
    [
        ("{x} {x} {w}", "aux_labels: {plain}\nam: tensor([0.5])\nalign: {plain}"),
        ("{x} {w} [ {x} ]", "tokens: {ragged}\naux_labels: {plain}"),
        ("{x} [ {x} ] [ {w} ]", "aux_labels: {ragged}\nalign: {ragged}"),
        ("{w} {x}", "frame: {plain}\nname: first"),
    ],
)
def test_the_attributes_say_which_labels_are_the_words(words, labels, attributes):
    listed = attributes.format(plain="tensor([1], dtype=torch.int32)", ragged="RaggedTensor([[1]], dtype=torch.int32)")
    assert paths(read_one(f"k2.Fsa: {to_str(labels)}{PROPERTIES}{listed}", words=words)) == SCORES


def test_a_list_may_hold_no_word_or_several(words):
    text = "0 1 70 [ 1 0 2 1 ] -1\n0 1 71 [ ] -3\n1 2 -1 [ 3 2 -1 ] -0.5\n2\n"
    assert paths(read_one(text, words=words)) == {"to two to boston two": -1.5, "boston two": -3.5}
    assert "max_arcs" in str(read_all(text, words=words, limits=Limits(max_arcs=5))[1][0]).replace("-", "_")


def test_a_vector_gives_an_utterance_for_each_member_and_a_bad_one_loses_no_other(words):
    good = to_str("{x} [ {w} ]")
    members = [good, "", good.replace("[ 2 ]", "[ 2"), good]
    text = "k2.FsaVec: \n" + "".join(f"FsaVec[{index}]: {member}" for index, member in enumerate(members))
    text += f"{PROPERTIES}{LABELS['ragged'][1]}\nk2.Fsa: {to_str('{w}')}{PROPERTIES}"
    lattices, (error,) = read_all(text, words=words)
    assert [lattice.id[-1] for lattice in lattices] == ["1", "2", "4", "5"]
    assert list(map(paths, lattices)) == [SCORES, {"": 0}, SCORES, SCORES]
    assert error.line == 8


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("[ 3 ] ", "", 3, "lacks its aux_labels"),
        ("[ 3 ]", "[ 3 - ]", 3, "not a word's id"),
        ("[ 3 ] 0", "[ 3 1 ] nan", 3, "NaN"),
        ("[ 3 ] 0", "[ 3 ]", 3, "a score"),
        ("1 2 70", "1 x 70", 3, "'x' is not a whole number"),
        ("\n3\n", "\n", 4, "no final state"),
    ],
)
def test_a_fault_is_named_with_its_line(words, old, new, line, cause):
    lattices, (error,) = read_all(to_str("{x} [ {w} ]").replace(old, new), words=words)
    assert (lattices, error.line) == ([], line)
    assert cause in error.cause


def test_one_arc_that_is_too_wide_does_not_make_openfst_text_k2(words):
    _, (error,) = read_all("0 1 1 1 0.5\n1 2 3 3 1 0.5\n2\n", words=words)
    assert (error.line, "6 columns" in error.cause) == (2, True)

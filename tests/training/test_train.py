"""`train`, as a command and as a function."""

import gzip
import io
import sys

import pytest
from paper_samples import DIRECTIONS, tables_of, trees_of

import pearl_lattice
from pearl_lattice import InputError, Lattice, Options, Verdict
from pearl_lattice.cli.main import main
from pearl_lattice.model.file import ModelFile
from pearl_lattice.model.paper import PaperTables
from pearl_lattice.scoring.weights import Weights
from pearl_lattice.training import domain, training
from pearl_lattice.training.paper import PaperCounts
from pearl_lattice.training.training import train
from pearl_lattice.training.unsupervised import SETTLED, passes

GRAMMAR = """#JSGF V1.0;
grammar post;
public <order> = <verb> <thing> [<place>];
<thing> = the <noun> | <noun> | the <noun> <place>;
<place> = <prep> <thing>;
<verb> = send | fetch | park;
<noun> = letter | parcel | office | park | van;
<prep> = to | from;
"""
ORDERS = "Send the letter to the office.\nfetch the parcel from the park\npark the van\nsend the parcel\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Writes files, trains on them into `model`, and gives the exit status and standard error."""
    monkeypatch.chdir(tmp_path)

    def run(files, *flags, output="model"):
        for name, content in files.items():
            (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        status = main(["train", *files, "-o", output, *flags])
        printed = capsys.readouterr()
        run.printed = printed.out
        return status, printed.err

    return run


def use_every_way(sentence):
    model = pearl_lattice.load("model")
    rival = " ".join(reversed(sentence.split()))
    for profile in ("default", "fast", "paper"):
        lattice = Lattice.from_nbest("u", [(rival, 0.0), (sentence, -0.1)])
        options = Options(profile=profile, caution=None if profile == "paper" else 0)
        assert model.rescore(lattice, options).text == sentence
        assert model.parse(sentence, profile=profile).verdict == Verdict.COMPLETE
    assert model.judge(sentence).log_prob > model.judge(rival).log_prob
    assert sentence.split()[0] in model.next_words(model.start()).log_probs
    return model


def test_trees_are_known_by_content_and_give_the_same_bytes_however_they_come(run, tmp_path, monkeypatch):
    assert run({"notes.txt": DIRECTIONS}) == (0, "")
    use_every_way("we like the cafe")
    assert run({"packed": gzip.compress(DIRECTIONS.encode("utf-16"))}, output="packed.pearl") == (0, "")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(DIRECTIONS.encode())))
    train("-", "piped.pearl")
    assert len({(tmp_path / name).read_bytes() for name in ("model", "packed.pearl", "piped.pearl")}) == 1


def test_it_says_how_predictable_the_domain_is_and_warns_of_too_little_text(run, caplog):
    assert run({"orders.txt": ORDERS * 30})[0] == 0
    assert "The domain is predictable" in run.printed
    assert "0.0% of held-out words are new" in run.printed
    assert "too little text" not in caplog.text
    assert run({"talk.txt": "we went home\nis it raining\ncall my sister\nthat was fun\n"})[0] == 0
    assert "The domain is wide" in run.printed
    assert "too little text" in caplog.text


def test_written_form_is_kept_only_on_request(run):
    files = {"trees": "(S (NP (DET The) (N Gate) (NUM 7)) (VP (V closes)) (. .))"}
    run(files)
    assert pearl_lattice.load("model").parse("Gate 7 closes.").tokens == ("gate", "seven", "closes")
    run(files, "--written")
    assert pearl_lattice.load("model").parse("Gate 7 closes.").tokens == ("Gate", "7", "closes", ".")


def test_a_bad_tree_is_reported_and_training_goes_on(run):
    status, errors = run({"trees": DIRECTIONS, "more": "1\tcafe\t_\tN\t_\t_\t9\troot\t_\t_\n"})
    assert (status, errors.count("\n"), errors[:8]) == (1, 1, "more:1: ")
    assert "cafe" in pearl_lattice.load("model").vocabulary()
    with pytest.raises(InputError, match="more:1"):
        train(["trees", "more"], "other")


def test_sentences_alone_make_a_domain_model_that_keeps_general_knowledge(run):
    assert run({"orders": ORDERS + "I'd like 2 parcels\n"}) == (0, "")
    model = use_every_way("send the letter to the office")
    assert {"i'd", "two", "parcel"} <= set(model.vocabulary())
    assert model.judge("send the money").log_prob > model.judge("send the yenom").log_prob
    assert model.parse("she said that nobody had come").verdict == Verdict.COMPLETE


def test_a_transcript_file_loses_its_ids(run, caplog):
    run({"trees": DIRECTIONS}, output="base")
    assert run({"text": "call-01 we like the zoo\ncall-02 i like sushi\n"}, "--base", "base")[0] == 0
    assert set(pearl_lattice.load("model").vocabulary()) == {"we", "like", "the", "zoo", "i", "sushi"}
    assert "starts with an id" in caplog.text


def test_sentences_beside_trees_are_parsed_in_their_style(run):
    assert run({"trees": DIRECTIONS, "text": "we like the zoo\n"}) == (0, "")
    answer = pearl_lattice.load("model").parse("i like the zoo", profile="paper")
    assert (answer.unknown, str(answer.tree.tags()[-1])) == ((), "(N zoo)")


def test_a_grammar_and_sentences_train_its_weights(run):
    status, errors = run({"post.gram": GRAMMAR, "a": ORDERS, "b": "send the van\n\nsend send\n"})
    assert (status, errors[:5]) == (1, "b:3: ")
    trained, plain = (pearl_lattice.load(name).judge("send the parcel").log_prob for name in ("model", "post.gram"))
    assert trained > plain


def test_unsupervised_training_from_a_grammar_gives_a_whole_model(run):
    status, errors = run({"post.gram": GRAMMAR, "orders": ORDERS + "the the\n"}, "--unsupervised")
    assert (status, errors.startswith("orders:5: the sentence got no parse")) == (1, True)
    answer = use_every_way("send the letter to the office").parse("park the van", profile="paper")
    assert str(answer.tree) == "(ROOT (order (verb park) (thing (THE the) (noun van))))"


def test_unsupervised_training_from_another_domains_counts_learns_its_words(run):
    run({"trees": DIRECTIONS}, output="base")
    assert (
        run({"text": "we like the zoo\ni like the zoo\nthe zoo closes\n"}, "--unsupervised", "--base", "base")[0] == 0
    )
    answer = use_every_way("we like the zoo").parse("how can i get from harvard to the zoo", profile="paper")
    assert (answer.verdict, answer.unknown) == (Verdict.COMPLETE, ())


def test_passes_settle_on_the_reading_that_unambiguous_sentences_support():
    grammar = tables_of("(S (NP (N fruit) (N flies)) (V swarm)) (S (NP (N fruit)) (V flies) (ADV swarm))")
    extra = PaperCounts.of(grammar).zeroed()
    extra.words["sand", "N"] = extra.words["bees", "N"] = 0
    text = [line.split() for line in ["fruit flies swarm", "sand bees swarm", "fruit bees swarm", "bees sand swarm"]]
    first, *_, last = passes(extra.tables(["N"]), text)
    assert (first.moved, last.moved <= SETTLED) == (1.0, True)
    assert last.trees[0] == trees_of("(S (NP (N fruit) (N flies)) (V swarm))")[0]


def test_weights_are_kept_in_the_model(run, tmp_path):
    Weights({"ngram": 0.125}).write(tmp_path / "weights")
    assert run({"trees": DIRECTIONS}, "--weights", "weights") == (0, "")
    with ModelFile.read("model").section("weights") as section:
        weights = Weights.from_json(section.meta)
    assert weights.sources["ngram"] == 0.125
    assert weights.confusions is not None  # what the file leaves out is the default


@pytest.mark.parametrize(
    ("files", "flags", "message"),
    [
        ({"empty": "\n"}, [], "empty: the file is empty"),
        ({"lattice": "N=2 L=1\nI=0\nI=1\nJ=0 S=0 E=1 W=a\n"}, [], "lattice:1: this is no treebank, grammar or plain"),
        ({"marks": "...\n?\n"}, [], "no sentence is left"),
        ({"a.gram": GRAMMAR}, [], "Add a file of sentences"),
        ({"a.gram": GRAMMAR, "b.gram": GRAMMAR, "text": ORDERS}, [], "b.gram: this is a second grammar"),
        ({"a.gram": GRAMMAR, "trees": DIRECTIONS}, [], "not on trees"),
        ({"a.gram": GRAMMAR, "text": ORDERS}, ["--base", "air-travel"], "holds no base"),
        ({"trees": DIRECTIONS}, ["--unsupervised"], "takes no trees"),
        ({"text": ORDERS}, ["--base", "nowhere"], "nowhere: cannot read the model"),
        ({"text": ORDERS}, ["--weights", "nowhere"], "nowhere: "),
    ],
)
def test_what_cannot_be_trained_is_refused_with_its_cause(run, tmp_path, files, flags, message):
    status, errors = run(files, *flags)
    assert (status, message in errors) == (1, True), errors
    assert {path.name for path in tmp_path.iterdir()} == set(files)


@pytest.mark.parametrize("output", ["missing/model", ".", "trees", "trees/model"])
def test_an_unwritable_output_is_found_before_training(run, monkeypatch, output):
    monkeypatch.setattr(training, "read_inputs", lambda *_: pytest.fail("training began"))
    status, errors = run({"trees": DIRECTIONS}, output=output)
    assert (status, errors.startswith(f"{output}: ")) == (1, True)


def test_an_interrupted_run_leaves_the_old_model_and_nothing_else(run, tmp_path):
    run({"trees": DIRECTIONS})
    before = (tmp_path / "model").read_bytes()

    def interrupt(stage, done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train("trees", "model", progress=interrupt)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {
        "trees": DIRECTIONS.encode(),
        "model": before,
    }


def test_progress_shows_on_a_terminal(run, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "counting" in run({"trees": DIRECTIONS})[1]


def test_of_a_long_text_only_some_is_parsed_and_all_is_counted(run, monkeypatch):
    text = "".join(f"{verb} the {noun}\n" for verb in ("send", "fetch") for noun in ("letter", "parcel", "van") * 30)
    files = {"orders.txt": text + "park the lorry\n" * 2}
    assert run(files, output="whole")[0] == 0
    monkeypatch.setattr(domain, "_PARSED_WORDS", 60)
    assert run(files, output="sampled")[0] == 0
    whole, sampled = (ModelFile.read(name) for name in ("whole", "sampled"))
    assert [whole._packed[name] == sampled._packed[name] for name in ("vocabulary", "ngram", "paper")] == [1, 1, 0]
    with sampled.section("paper") as section:
        tables = PaperTables.from_section(section)
    assert 60 <= tables.word_counts.sum() < 75
    assert set(tables.words) == {*files["orders.txt"].split()}

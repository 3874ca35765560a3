"""Errors on a seeded sample of each corpus. These are no results: the built-in weights were tuned on some of them."""

import json
import random
from dataclasses import replace

import pytest
from accuracy_guard import Errors, guard, guard_rescoring

import pearl_lattice
from pearl_lattice.evaluation.brackets import brackets
from pearl_lattice.formats.transcripts.references import read_transcripts
from pearl_lattice.formats.trees.treebanks import read_treebank
from pearl_lattice.training.supervised import train_model

# By corpus, model and profile: the utterances drawn, and their errors.
LATTICES = {
    ("atis", "air-travel", "default"): (150, Errors(68, 0)),
    ("atis", "air-travel", "fast"): (100, Errors(46, 0)),
    ("atis", "air-travel", "paper"): (20, Errors(28, 4)),
    ("atis-tuned", "air-travel", "default"): (150, Errors(44, 1)),
    ("librispeech", "english", "default"): (30, Errors(162, 1)),
    ("librispeech", "air-travel", "default"): (15, Errors(103, 0)),
}
# The model `own` is trained on a sample of the domain's sentences.
LISTS = {
    ("nbest/librispeech-dev-other", "english"): (150, Errors(381, 7)),
    ("domains/books/dev", "english"): (60, Errors(46, 0)),
    ("domains/calls/dev", "english"): (100, Errors(116, 0)),
    ("domains/calls/dev", "own"): (150, Errors(192, 0)),
    ("domains/earnings/dev", "english"): (60, Errors(262, 0)),
    ("domains/earnings/dev", "own"): (40, Errors(168, 0)),
    ("domains/navigation/dev", "english"): (100, Errors(92, 0)),
    ("domains/navigation/dev", "own"): (100, Errors(91, 0)),
}
# By domain and the file of terms, which `books` has beside each line's own.
TERMS = {
    ("books", ""): (150, Errors(69, 2)),
    ("books", "never-said.txt"): (100, Errors(59, 1)),
    ("earnings", "terms.txt"): (150, Errors(620, 0)),
}
# By the trees parsed: a built-in model or the trees to train on, the profile, and the brackets missed or invented.
TREEBANKS = [
    ("atis/dev.conllu.gz", "air-travel", "default", 76),
    ("atis/dev.conllu.gz", "air-travel", "paper", 122),
    ("masc/dev", "english", "default", 168),
    ("top/eval.tsv", "top/train.tsv.gz", "default", 233),
    ("turkish-atis/tr_atis-ud-dev.conllu.gz", "turkish-atis/tr_atis-ud-train.conllu.gz", "default", 414),
    ("icelandic", "icelandic", "default", 1364),
]
WRONG_ORDERS, WRONG_PAIRS = 21, 15


def sample(items, count):
    """Only `random()` is promised to repeat from one Python to the next."""
    draw = random.Random(0)
    return sorted(items, key=lambda _: draw.random())[:count]


def lines(path):
    return path.read_text(encoding="utf-8").splitlines()


def lattices_of(folder, count):
    first_pass = read_transcripts(folder / "firstpass")
    lattices = (next(pearl_lattice.read(path)) for path in sample(sorted((folder / "lat").iterdir()), count))
    return [replace(lattice, first_pass=first_pass[lattice.id]) for lattice in lattices]


def check_lattices(data, corpus, model, profile, **options):
    folder, (count, recorded) = data / "lattices" / corpus, LATTICES[corpus, model, profile]
    lattices, references = lattices_of(folder, count), read_transcripts(folder / "text")
    guard_rescoring(pearl_lattice.load(model), lattices, references, recorded, profile=profile, **options)


def check_orders(data, **options):
    model, folder = pearl_lattice.load(data / "grammars" / "coffee.gram"), data / "lattices" / "coffee"
    labels = {label["id"]: label["slots"] for label in map(json.loads, lines(folder / "slots.jsonl"))}
    names, wrong = {name for slots in labels.values() for name in slots}, 0
    for lattice in lattices_of(folder, 60):
        slots = model.rescore(lattice, pearl_lattice.Options(**options)).slots
        wrong += {name: slots[name] for name in names & slots.keys()} != labels[lattice.id]
    guard(wrong, WRONG_ORDERS)


@pytest.mark.parametrize("case", LATTICES, ids=" ".join)
def test_word_errors_on_lattices(data, case):
    check_lattices(data, *case)


@pytest.mark.parametrize(("corpus", "model"), LISTS)
def test_word_errors_on_lists(data, tmp_path, corpus, model):
    path, (count, recorded) = data / corpus, LISTS[corpus, model]
    if model == "own":
        (tmp_path / "train.txt").write_text("\n".join(sample(lines(path.with_name("train.txt")), 50)), "utf-8")
        pearl_lattice.train(tmp_path / "train.txt", model := tmp_path / "own.pearl")
    lists = list(pearl_lattice.read("\n".join(sample(lines(path.with_suffix(".jsonl")), count)).encode()))
    lists = [replace(lattice, boost=()) for lattice in lists]
    guard_rescoring(pearl_lattice.load(model), lists, read_transcripts(path.with_suffix(".text")), recorded)


@pytest.mark.parametrize(("domain", "terms"), TERMS)
def test_word_errors_with_terms(data, english, domain, terms):
    folder, (count, recorded) = data / "domains" / domain, TERMS[domain, terms]
    lists = list(pearl_lattice.read("\n".join(sample(lines(folder / "dev.jsonl"), count)).encode()))
    boost = lines(folder / terms) if terms else []
    guard_rescoring(english, lists, read_transcripts(folder / "dev.text"), recorded, boost=boost)


def test_wrong_orders_under_a_grammar(data):
    check_orders(data)


@pytest.mark.parametrize(("gold", "model", "profile", "recorded"), TREEBANKS)
def test_bracket_errors(data, tmp_path, gold, model, profile, recorded):
    def trees_in(name):
        return sample(read_treebank(data / "treebanks" / name, on_error=lambda _: None), None)

    trees = trees_in(gold)
    if (data / "treebanks" / model).exists():
        training = (trees if model == gold else trees_in(model))[-50:]  # the first trees are the ones parsed
        train_model(training, effort=0.05).write(model := tmp_path / "own.pearl")
    parser, errors = pearl_lattice.load(model, profile=profile), 0
    for tree in trees[:50]:
        expected, found = brackets(tree), brackets(parser.parse(tree.words()).tree)
        errors += (expected - found).total() + (found - expected).total()
    guard(errors, recorded)


def test_minimal_pairs_judged_wrongly(data, english):
    pairs = map(json.loads, sample(lines(data / "blimp" / "pairs.jsonl"), 60))
    scores = ([english.judge(pair[name]).log_prob for name in ("sentence_good", "sentence_bad")] for pair in pairs)
    guard(sum(good <= bad for good, bad in scores), WRONG_PAIRS)


def test_the_guard_fails_without_sound_alikes(data):
    with pytest.raises(AssertionError, match="errors rose"):
        check_lattices(data, "atis", "air-travel", "fast", sound_alikes=False)
    with pytest.raises(AssertionError, match="errors rose"):
        check_orders(data, sound_alikes=False)

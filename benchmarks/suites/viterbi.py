"""The best tree under one PCFG, beside NLTK's Viterbi parser."""

import math
import tempfile
from pathlib import Path

from benchmarks.measuring import table, timed
from benchmarks.plain_pcfg import PlainPcfg
from pearl_lattice.formats.trees.treebanks import read_treebank

_SENTENCES = 5  # NLTK takes seconds for each
_REPEATS = 20
_TOLERANCE_NATS = 1e-4


def measure(data: Path, pages: Path) -> str:
    import nltk

    folder = data / "treebanks" / "atis"
    with tempfile.TemporaryDirectory() as scratch:
        pcfg = PlainPcfg(list(read_treebank(folder / "train.conllu.gz")), Path(scratch) / "atis.pcfg")
    dev = [pcfg.terminals(tree.words()) for tree in read_treebank(folder / "dev.conllu.gz")]
    sentences = dev[:: len(dev) // _SENTENCES][:_SENTENCES]
    peer = nltk.ViterbiParser(nltk.PCFG.fromstring(pcfg.text), max_time=None)
    theirs, their_seconds = timed(lambda: [next(peer.parse(tokens), None) for tokens in sentences])
    pcfg.model.parse(dev[1])  # the first call builds tables, as NLTK's constructor does
    ours, our_seconds = timed(lambda: [pcfg.model.parse(tokens) for tokens in sentences * _REPEATS])
    gaps = [
        abs(math.log(tree.prob()) - answer.trees[0].score)
        if tree
        else 0.0
        if answer.verdict != "complete"
        else math.inf
        for tree, answer in zip(theirs, ours, strict=False)
    ]
    if max(gaps) > _TOLERANCE_NATS:
        raise AssertionError(f"the best trees differ in log probability by {gaps}")
    their_ms, our_ms = 1000 * their_seconds / len(sentences), 1000 * our_seconds / len(ours)
    rows = [
        (f"NLTK {nltk.__version__} `ViterbiParser`", their_ms, "1"),
        ("pearl-lattice", our_ms, f"{their_ms / our_ms:,.0f}"),
    ]
    return f"""
# The best tree under a PCFG

{table(["Parser", "CPU ms a sentence", "Times NLTK's pace"], rows)}

Both read the same file: the {pcfg.rule_count:,} flat rules and words of ATIS
train, with relative frequencies. The sentences are {len(sentences)} spread evenly over ATIS dev, with a mean of
{sum(map(len, sentences)) / len(sentences):.1f} words. pearl-lattice parses each {_REPEATS} times through `Model.parse`,
trees included. Loading is not timed for either. The best trees' log probabilities differ by at most {max(gaps):.0e}.
"""

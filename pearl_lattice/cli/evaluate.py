"""`pearl-lattice evaluate`: word errors, brackets, or a model's parser on a treebank."""

import argparse
from collections.abc import Sequence

from pearl_lattice.cli.model_arguments import add_model_arguments, limits_from, model_from
from pearl_lattice.cli.reporting import Refusals, with_progress
from pearl_lattice.errors import InputError, log, printable
from pearl_lattice.evaluation.brackets import bracket_scores
from pearl_lattice.evaluation.dependencies import head_accuracy
from pearl_lattice.evaluation.words import normalize, share_better, word_errors
from pearl_lattice.formats.decoding import display_name, read_lines, read_text
from pearl_lattice.formats.transcripts.references import read_transcripts
from pearl_lattice.formats.trees.penn import read_penn
from pearl_lattice.formats.trees.treebanks import read_treebank
from pearl_lattice.limits import DEFAULT_LIMITS
from pearl_lattice.tree import Tree

EXAMPLE = "pearl-lattice evaluate wer examples/reference.txt examples/firstpass.txt"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    measures = parser.add_subparsers(metavar="MEASURE", required=True)
    wer = measures.add_parser("wer", help="word error rate of transcripts")
    wer.add_argument("reference", metavar="REFERENCE", help="lines of `ID words`, or sclite's trn")
    wer.add_argument("hypothesis", metavar="HYPOTHESIS", help="the same, as from `rescore`")
    wer.add_argument("other", nargs="?", metavar="OTHER", help="a second system, compared by a paired bootstrap")
    wer.set_defaults(measure=_word_errors)
    brackets = measures.add_parser("brackets", help="labelled bracket F1, exact match and tag accuracy of trees")
    brackets.add_argument("gold", metavar="GOLD", help="Penn trees, taken as they are")
    brackets.add_argument("test", metavar="TEST", help="a tree a line, as from `parse --tokenized`")
    brackets.set_defaults(measure=_brackets)
    model = measures.add_parser("parser", help="parse a treebank's words with a model, and score the trees")
    model.add_argument("treebanks", nargs="+", metavar="TREEBANK", help="files or folders, as for `train`")
    model.add_argument("--written", action="store_true", help="keep case, digits and punctuation")
    add_model_arguments(model)
    model.set_defaults(measure=_parser)


def run(args: argparse.Namespace) -> int:
    refusals = Refusals()
    args.measure(args, refusals)
    return refusals.exit_status


def _word_errors(args: argparse.Namespace, _: Refusals) -> None:
    references = read_transcripts(args.reference)
    words = sum(len(normalize(text)) for text in references.values())
    if not words:
        raise InputError("the references hold no words", "Give lines of `ID words`.", display_name(args.reference))
    counts = []
    for path in filter(None, (args.hypothesis, args.other)):
        hypotheses, name = read_transcripts(path), printable(display_name(path))
        if missing := [id for id in references if id not in hypotheses]:
            message = "%s lacks %d of the utterances, such as %s. Their words count as deleted."
            log.warning(message, name, len(missing), printable(missing[0]))
        counts.append([word_errors(text, hypotheses.get(id, "")) for id, text in references.items()])
        print(f"WER {100 * sum(counts[-1]) / words:.2f} ({sum(counts[-1])}/{words}) {name}")
    if len(counts) == 2:
        print(f"the first is better in {share_better(*counts):.1%} of resamples")


def _brackets(args: argparse.Namespace, refusals: Refusals) -> None:
    gold = []
    for found in read_penn(read_text(args.gold), display_name(args.gold), DEFAULT_LIMITS, raw=True):
        if isinstance(found, InputError):
            raise found  # every later tree would be paired with the wrong line
        gold.append(found)
    tests = [
        _first_tree(line, display_name(args.test), number, refusals)
        for number, line in enumerate(read_lines(args.test), 1)
    ]
    pairs = list(zip(gold, tests + [None] * len(gold), strict=False))
    if unfit := [
        line for line, (one, other) in enumerate(pairs, 1) if not other or len(one.words()) != len(other.words())
    ]:
        message = "%s:%d: this and %d more of its lines hold no tree over the gold tree's words, and earn nothing"
        log.warning(message, printable(display_name(args.test)), unfit[0], len(unfit) - 1)
    print(_summary(pairs))


def _first_tree(line: str, name: str, number: int, refusals: Refusals) -> Tree | None:
    found = next(read_penn(line, name, DEFAULT_LIMITS, raw=True), None)
    if isinstance(found, InputError):
        refusals(InputError(found.cause, found.fix, name, number))
        return None
    return found


def _parser(args: argparse.Namespace, refusals: Refusals) -> None:
    gold = list(read_treebank(args.treebanks, spoken=not args.written, limits=limits_from(args), on_error=refusals))
    model = model_from(args)
    pairs = [(tree, model.parse(tree.words()).tree) for tree in with_progress(gold, "trees")]
    has_heads = all(tree.head is not None for tree in gold)
    print(_summary(pairs) + (f" heads {head_accuracy(pairs):.2f}" if has_heads else ""))


def _summary(pairs: Sequence[tuple[Tree, Tree | None]]) -> str:
    if not pairs:
        raise InputError("there are no gold trees to compare with", "Give a file of trees.")
    scores = bracket_scores(pairs)
    return f"f1 {scores.f1:.2f} exact {scores.exact:.2f} tags {scores.tags:.2f}"

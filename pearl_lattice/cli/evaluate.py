"""`pearl-lattice evaluate`: word errors, brackets, or a model's parser on a treebank."""

import argparse
import os
from collections.abc import Mapping, Sequence

from pearl_lattice.cli.comparing import add_compare_argument, print_harms
from pearl_lattice.cli.model_arguments import add_model_arguments, limits_from, model_from
from pearl_lattice.cli.reporting import Refusals, with_progress
from pearl_lattice.errors import InputError, log, printable
from pearl_lattice.evaluation.brackets import bracket_scores
from pearl_lattice.evaluation.comparing import COMPARISONS, comparison_for, is_written
from pearl_lattice.evaluation.dependencies import head_accuracy
from pearl_lattice.evaluation.harm import Harm, harm_in
from pearl_lattice.evaluation.words import edit_distance, share_better
from pearl_lattice.formats.decoding import display_name, read_lines, read_text
from pearl_lattice.formats.transcripts.references import read_transcripts
from pearl_lattice.formats.trees.penn import read_penn
from pearl_lattice.formats.trees.treebanks import read_treebank
from pearl_lattice.limits import DEFAULT_LIMITS
from pearl_lattice.options import Options
from pearl_lattice.text.words import one_token
from pearl_lattice.tree import Tree

EXAMPLE = "pearl-lattice evaluate wer examples/reference.txt examples/firstpass.txt"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    measures = parser.add_subparsers(metavar="MEASURE", required=True)
    wer = measures.add_parser("wer", help="word error rate of transcripts")
    wer.add_argument("reference", metavar="REFERENCE", help="lines of `ID words`, or sclite's trn")
    wer.add_argument("hypothesis", metavar="HYPOTHESIS", help="the same, as from `rescore`")
    wer.add_argument("other", nargs="?", metavar="OTHER", help="a second system, compared by a paired bootstrap")
    wer.add_argument(
        "--recognizer", metavar="INPUT", help="what was rescored, or its `ID words`: count the words fixed and broken"
    )
    add_compare_argument(wer)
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


def _word_errors(args: argparse.Namespace, refusals: Refusals) -> None:
    references = read_transcripts(args.reference)
    paths = [path for path in (args.hypothesis, args.other) if path]
    systems = [_texts_for(references, read_transcripts(path), path) for path in paths]
    own = [_texts_for(references, _recognized(args.recognizer, refusals), args.recognizer)] if args.recognizer else []
    name = args.compare or ("written" if is_written(references.values()) else None)
    rows = []
    for texts in zip(references.values(), *own, *systems, strict=True):
        compared = COMPARISONS[name] if name else comparison_for([texts[0].lower()], texts[1:])
        rows.append(list(map(compared, texts)))
    words = sum(len(row[0]) for row in rows)
    if not words:
        raise InputError("the references hold no words", "Give lines of `ID words`.", display_name(args.reference))
    columns = range(1 + len(own), len(rows[0]))
    counts = [[edit_distance(row[0], row[column]) for row in rows] for column in (*columns, *[1] * len(own))]
    for path, errors in zip([*paths, args.recognizer], map(sum, counts), strict=False):
        print(f"WER {100 * errors / words:.2f} ({errors}/{words}) {printable(display_name(path))}")
    if len(systems) == 2:
        print(f"the first is better in {share_better(*counts[:2]):.1%} of resamples")
    if own:
        harms = (sum((harm_in(row[0], row[1], row[column]) for row in rows), Harm()) for column in columns)
        print_harms(dict(zip(("first", "other") if args.other else ("count",), harms, strict=True)))


def _texts_for(references: Mapping[str, str], texts: Mapping[str, str], path: str) -> list[str]:
    if missing := [id for id in references if id not in texts]:
        message = "%s lacks %d of the utterances, such as %s. Their words count as deleted."
        log.warning(message, printable(display_name(path)), len(missing), printable(missing[0]))
    return [texts.get(id, "") for id in references]


def _recognized(path: str, refusals: Refusals) -> dict[str, str]:
    """The recognizer's own answers, from whatever was rescored or from lines of `ID words`."""
    from pearl_lattice.formats.reading import read
    from pearl_lattice.service.fallback import own_answer

    errors: list[InputError] = []
    lattices = read(path, on_error=errors.append)
    answers = {one_token(each.id): own_answer(Options(alternatives=0), each).display for each in lattices}
    if not answers and os.path.isfile(path) and not read_text(path).lstrip().startswith(("{", "[")):
        return read_transcripts(path)
    for error in errors:
        refusals(error)
    return answers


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

"""`pearl-lattice rescore`."""

from __future__ import annotations

import argparse
import dataclasses
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any

from pearl_lattice import __version__
from pearl_lattice.cli.input_arguments import add_input_arguments, symbols_from
from pearl_lattice.cli.model_arguments import (
    add_model_arguments,
    add_option_arguments,
    limits_from,
    model_from,
    options_from,
)
from pearl_lattice.cli.reporting import Refusals, with_progress
from pearl_lattice.cli.server_arguments import add_server_arguments, check_server_arguments, model_or_client
from pearl_lattice.formats.transcripts.results import FILE_OUTPUTS, OUTPUTS
from pearl_lattice.options import DEFAULT_OPTIONS

if TYPE_CHECKING:
    from pearl_lattice.formats.source import Pending
    from pearl_lattice.options import Options
    from pearl_lattice.service.batch.journal import Journal
    from pearl_lattice.service.batch.rescoring import Job

EXAMPLE = "pearl-lattice rescore --model air-travel --output jsonl examples/lattices"
_MODEL_FILES = ("model", "weights", "dictionary", "idioms", "arpa", "neural")
_WORDS_OUTPUTS = ("text", "display", "trn", "original")
_ONE_STRING_OUTPUTS = (*_WORDS_OUTPUTS, "ctm", *FILE_OUTPUTS)
_LATTICES_PER_TASK = 16


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    parser.add_argument(
        "--output",
        choices=(*OUTPUTS, *FILE_OUTPUTS),
        default="text",
        help="default: text, as lines of `ID words`. original is the input itself, with only the changes made in it",
    )
    parser.add_argument("--folder", help="write a file for each input here, in place of standard output")
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="utterances in hand at once (default: 1)")
    parser.add_argument("--resume", metavar="JOURNAL", help="keep answers in this file, and reuse those that it holds")
    parser.add_argument("--ray", metavar="ADDRESS", help="rescore on this Ray cluster; `local` starts one")
    add_option_arguments(parser)
    server = add_server_arguments(parser, fallback=True)
    server.add_argument("--stream", action="store_true", help="send each lattice in pieces, as a live decoder would")
    add_model_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from pearl_lattice.cli.answers import Answers

    check_server_arguments(args)
    if args.jobs < 1:
        args.usage_error("--jobs must be 1 or more")
    if args.ray and args.server:
        args.usage_error("give --ray or --server, not both")
    refusals = Refusals()
    options = options_from(args, refusals)
    if args.output in _ONE_STRING_OUTPUTS and options.alternatives == DEFAULT_OPTIONS.alternatives:
        options = dataclasses.replace(options, alternatives=0)  # the same search, less the work of listing them
    with ExitStack() as stack:
        answers = stack.enter_context(Answers(args, args.folder, refusals))
        journal = stack.enter_context(_journal(args, options)) if args.resume else None
        answer_all = _on_ray if args.ray else _on_this_machine
        for job in with_progress(answer_all(args, options, answers.utterances, journal), "utterances"):
            if journal and job.key:
                journal.add(job.key, job.output)
            if job.refusal:
                refusals(job.refusal)
            answers.add(job.output, job.refusal is not None)
    return refusals.exit_status


def _on_this_machine(
    args: argparse.Namespace, options: Options, utterances: Iterator[Pending], journal: Journal | None
) -> Iterator[Job]:
    from pearl_lattice.service.batch.processes import can_fork, on_processes
    from pearl_lattice.service.batch.rescoring import read_job
    from pearl_lattice.service.batch.threads import map_in_order

    with model_or_client(args) as model, ExitStack() as stack:
        answer, threads = _answerer(args, options, model), args.jobs
        # A network has threads of its own, which no copy would have.
        if args.jobs > 1 and not (args.server or args.neural):
            # The first utterance unpacks the model, which the copies then share.
            yield from (answer(read_job(journal, pending)) for pending in islice(utterances, 1))
            if can_fork():
                answer, threads = stack.enter_context(on_processes(answer, args.jobs)), 2 * args.jobs
        yield from map_in_order(lambda pending: answer(read_job(journal, pending)), utterances, threads)


def _on_ray(
    args: argparse.Namespace, options: Options, utterances: Iterator[Pending], journal: Journal | None
) -> Iterator[Job]:
    from pearl_lattice.service.batch.cluster import map_on_ray
    from pearl_lattice.service.batch.rescoring import read_job
    from pearl_lattice.service.batch.threads import map_in_order

    plain = {name: value for name, value in vars(args).items() if not callable(value)}
    sent = argparse.Namespace(**plain | {name: os.path.abspath(path) for name, path in _model_files(args).items()})
    jobs = map_in_order(partial(read_job, journal), utterances, args.jobs)
    return map_on_ray(args.ray, lambda: _answerer(sent, options, model_from(sent)), jobs, _LATTICES_PER_TASK)


def _answerer(args: argparse.Namespace, options: Options, model: Any) -> Callable[[Job], Job]:
    from pearl_lattice.cli.answers import encoded
    from pearl_lattice.service.batch.rescoring import answer_job, rescore_in_pieces

    rescore = partial(rescore_in_pieces, model) if args.stream else model.rescore
    if args.output in _WORDS_OUTPUTS and not args.server:
        from pearl_lattice.engine.model import rescore_words

        rescore = partial(rescore_words, model)
    write = partial(encoded, args.output, symbols_from(args), args.frame_seconds)
    return partial(answer_job, partial(rescore, options=options), write)


def _journal(args: argparse.Namespace, options: Options) -> Journal:
    from pearl_lattice.service.batch.journal import Journal

    files = [(status.st_size, status.st_mtime_ns) for status in map(os.stat, _model_files(args).values())]
    names = [getattr(args, name) for name in (*_MODEL_FILES, "output", "words", "run_tags", "frame_seconds")]
    return Journal(args.resume, ascii((__version__, options, limits_from(args), names, files)).encode())


def _model_files(args: argparse.Namespace) -> dict[str, str]:
    """The flags that name something on disk, and not a built-in model."""
    return {name: path for name in _MODEL_FILES if (path := getattr(args, name)) and os.path.isfile(path)}

"""One utterance of a run, from its place in the input to its lines of output."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from pearl_lattice.errors import InputError, ModelError, PearlError
from pearl_lattice.lattice.graph import Lattice
from pearl_lattice.options import DEFAULT_OPTIONS, Options, terms_of
from pearl_lattice.results import Result, StopReason
from pearl_lattice.service.fallback import own_answer

if TYPE_CHECKING:
    from pearl_lattice.service.batch.journal import Journal
    from pearl_lattice.service.client import Client

_ARCS_PER_PIECE = 500
_CUT_SHORT = (StopReason.DEADLINE, StopReason.NO_SERVER)  # another run may do better


@dataclass(frozen=True, slots=True)
class Job:
    lattice: Lattice | None = None  # until it is answered
    key: str = ""  # in the journal, if the answer belongs there
    output: str = ""
    refusal: InputError | None = None


def read_job(journal: Journal | None, pending: Callable[[], Lattice]) -> Job:
    try:
        lattice = pending()
    except InputError as error:
        return Job(refusal=error)
    if journal is None:
        return Job(lattice)
    key = journal.key(lattice)
    output = journal.find(key)
    return Job(lattice, key) if output is None else Job(output=output)


def answer_job(rescore: Callable[[Lattice], Result], write: Callable[[Result, Lattice], str], job: Job) -> Job:
    """Only a fault of the model file or the server, which every utterance would meet, ends the run."""
    if job.lattice is None:
        return job
    try:
        result = rescore(job.lattice)
        return Job(key="" if result.stop_reason in _CUT_SHORT else job.key, output=write(result, job.lattice))
    except PearlError as error:
        if isinstance(error, ModelError) or not isinstance(error, InputError):
            raise
        return Job(refusal=error.at(job.lattice.id))
    except Exception as error:
        cause = f"rescoring failed with {error!r}, so the recognizer's own answer stands"
        refusal = InputError(cause, "This is a bug: please report it with the lattice.", job.lattice.id)
        return Job(output=write(own_answer(DEFAULT_OPTIONS, job.lattice), job.lattice), refusal=refusal)


def rescore_in_pieces(client: Client, lattice: Lattice, options: Options) -> Result:
    if lattice.boost or lattice.lists:
        boost = {**dict.fromkeys(lattice.boost), **terms_of(options)}
        options = replace(options, boost=boost, lists={**options.lists, **lattice.lists})
    utterance = client.stream(
        lattice.id,
        options,
        start=lattice.start,
        acoustic_scale=lattice.acoustic_scale,
        word_penalty=lattice.word_penalty,
        prompt=lattice.prompt,
    )
    for first in range(0, len(lattice.arcs), _ARCS_PER_PIECE):
        utterance.add(lattice.arcs[first : first + _ARCS_PER_PIECE])
    return utterance.finish(
        end=lattice.end,
        first_pass=lattice.first_pass,
        written=lattice.written,
        speaker=lattice.speaker,
        speaker_turns=lattice.speaker_turns,
        channel=lattice.channel,
    )

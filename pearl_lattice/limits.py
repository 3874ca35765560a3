"""Every size limit and work budget, in one place."""

from dataclasses import dataclass, fields

from pearl_lattice.errors import LimitError


@dataclass(frozen=True, slots=True, kw_only=True)
class Limits:
    """Past a size limit an input is refused. Past a work budget the best answer so far is returned, marked.

    >>> load("air-travel", limits=Limits(max_words=200)).limits.max_words
    200
    """

    max_file_bytes: int = 256 * 2**20  # unpacked; for an archive, of one entry
    max_arcs: int = 2_000_000  # per utterance
    max_words: int = 10_000  # on one path or in one sentence
    max_terms: int = 100_000  # in one list of terms, or of a rule's entries
    max_grammar_depth: int = 200  # nested groups, repeats and imports
    max_grammar_repeats: int = 1_000  # the largest count in a repeat
    max_grammar_rules: int = 500_000  # once repeats are written out
    max_tag_seconds: float = 1.0  # of processor time, for the script tags of one answer
    max_tag_bytes: int = 64 * 2**20  # of memory, for the same
    max_theories: int = 2_000_000  # a budget per utterance; a count, so runs repeat exactly on any processor

    # Those from here on hold only in a server.
    max_message_bytes: int = 64 * 2**20
    max_streams: int = 1_000  # open calls of any kind
    max_states: int = 100_000  # live fragment states on one stream
    max_word_letters: int = 1_000  # spelling and sounding out a word cost time that no budget counts
    max_effort: float = 10.0  # the largest that a client may ask for
    max_idle_seconds: float = 300.0  # between two messages of a stream
    max_work_seconds: float = 30.0  # a budget for one answer
    max_work_bytes: int = 256 * 2**20  # another: what the stages of its search may hold together
    max_queue_seconds: float = 2.0  # once work has waited this long for a worker, new work is refused

    def check(self, name: str, amount: float, what: str) -> None:
        """Raise LimitError if the `amount` of `what` is past the limit called `name`."""
        limit = getattr(self, name)
        if amount > limit:
            flag = "--" + name.replace("_", "-")
            raise LimitError(f"{amount:,} {what} is past the limit {name} = {limit:,}", f"Raise it with {flag}.")


DEFAULT_LIMITS = Limits()
_NAMES = [limit.name for limit in fields(Limits)]
SERVER_LIMITS = tuple(_NAMES[_NAMES.index("max_message_bytes") :])

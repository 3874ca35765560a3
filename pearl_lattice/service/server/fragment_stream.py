"""StreamFragments: states behind handles, one response for each request."""

import time
from collections import Counter
from collections.abc import Sequence
from functools import partial

from pearl_lattice.engine.fragment_queries import check_batch
from pearl_lattice.engine.model import Model
from pearl_lattice.errors import InputError
from pearl_lattice.limits import Limits
from pearl_lattice.results import Reading, State
from pearl_lattice.service.server.calls import Call
from pearl_lattice.service.server.requests import QueryKeywords, bounded_query, check_letters
from pearl_lattice.service.wire.fields import VERDICT_NUMBERS, decode_reading, decode_word_count, optional, parsed
from pearl_lattice.service.wire.results import encode_next_words
from pearl_lattice.stopping import checkpoint
from pearl_lattice.v1 import pearl_pb2 as pb

_INLINE_SECONDS = 0.001  # a step this short costs less on the loop than its trip to a worker and back
_INLINE_BYTES = 4096
_DRAIN_SECONDS = 1.0  # a decoder this quiet is between utterances
_WORDS_BETWEEN_CHECKS = 64
# Towards max_states: the tables of a prompt or a list, tens of kB or more, live as long as any of their states.
_STATES_A_CONTEXT, _ENTRIES_A_STATE = 100, 10
_Context = tuple[int, int]  # the hash of an opening's prompt and lists, and the states that they count as


async def stream_fragments(call: Call) -> None:
    await call.accept()
    handles: _Handles | None = None
    seconds_per_query = _INLINE_SECONDS
    while (content := await call.wait(call.read(), _DRAIN_SECONDS)) is not None:
        request = parsed(pb.FragmentRequest, content)
        if handles is None:
            call.shared.workers.check_load()
            handles = _Handles(call.shared.models.find(request.model)[1], call.limits)
        queries = max(len(request.words) * (1 + request.predict_extended) + len(request.predict), 1)
        plain = len(content) < _INLINE_BYTES and not request.open and request.next_word_count in range(101)
        if plain and queries * seconds_per_query < _INLINE_SECONDS:
            response, seconds = handles.answer(request)
        else:
            response, seconds = await call.work(partial(handles.answer, request), len(content))
        # One slow step sends the next ones to a worker, and it takes several quick ones to bring them back.
        seconds_per_query = max(seconds / queries, seconds_per_query / 2)
        await call.wait(call.write(response))


def state_after(model: Model, reading: Reading, words: Sequence[str], keywords: QueryKeywords, limits: Limits) -> State:
    limits.check("max_words", len(words), "words")
    check_letters(words, limits)
    state = model.start("fragment" if reading == "fragment" else "prefix", **keywords)
    for word in words:
        checkpoint()
        state = model.extend(state, word).state
    return state


class _Handles:
    def __init__(self, model: Model, limits: Limits) -> None:
        self._model, self._limits = model, limits
        self._states: dict[int, State] = {}
        self._handles: dict[State, int] = {}
        self._contexts: dict[int, _Context] = {}  # by handle, for those that have one
        self._holders: Counter[_Context] = Counter()
        self._context_states = 0
        self._last_handle = 0  # never reused, so that a stale one is an error and not another state

    def answer(self, request: pb.FragmentRequest) -> tuple[pb.FragmentResponse, float]:
        """The response, and the CPU seconds that it took."""
        began = time.thread_time()
        response = pb.FragmentResponse()
        for handle in request.release:
            self._release(handle)
        self._limits.check("max_states", len(request.open) + len(request.states), "states in one request")
        for opening in request.open:
            checkpoint()
            keywords = bounded_query(opening, self._limits)
            state = state_after(self._model, decode_reading(opening.assume), opening.words, keywords, self._limits)
            response.opened.append(self._handle(state, _context_of(keywords)))
        if request.states or request.words:
            self._extend(request.states[:], request.words[:], response)
        if request.predict or request.predict_extended:
            handles = [*request.predict, *(response.states if request.predict_extended else ())]
            self._predict(handles, decode_word_count(optional(request, "next_word_count", 10)), response)
        return response, time.thread_time() - began

    def _extend(self, handles: list[int], words: list[str], response: pb.FragmentResponse) -> None:
        check_batch(handles, words)
        check_letters(words, self._limits)
        for first in range(0, len(words), _WORDS_BETWEEN_CHECKS):
            checkpoint()
            batch = slice(first, first + _WORDS_BETWEEN_CHECKS)
            steps = self._model.extend_batch([self._state(handle) for handle in handles[batch]], words[batch])
            contexts = map(self._contexts.get, handles[batch])
            response.states.extend(map(self._handle, [step.state for step in steps], contexts))
            response.log_probs.extend([step.log_prob for step in steps])
            response.verdicts.extend([VERDICT_NUMBERS[step.verdict] for step in steps])

    def _predict(self, handles: list[int], count: int | None, response: pb.FragmentResponse) -> None:
        size = 0
        for handle in handles:
            checkpoint()
            next_words = encode_next_words(self._model.next_words(self._state(handle), count))
            size += next_words.ByteSize()
            self._limits.check("max_message_bytes", size, "bytes of answer")
            response.next_words.append(next_words)

    def _state(self, handle: int) -> State:
        try:
            return self._states[handle]
        except KeyError:
            cause = f"no state has the handle {handle}"
            raise InputError(cause, "Use handles from this call, and none that you have released.") from None

    def _handle(self, state: State, context: _Context | None) -> int:
        handle = self._handles.get(state)
        if handle is None:
            handle = self._last_handle = self._last_handle + 1
            if context is not None:
                self._contexts[handle] = context
                self._context_states += context[1] * (context not in self._holders)
                self._holders[context] += 1
            what = (
                f"live states, with each prompt counted as {_STATES_A_CONTEXT} and a list as more,"
                if self._holders
                else "live states"
            )
            self._limits.check("max_states", len(self._states) + 1 + self._context_states, what)
            self._states[handle], self._handles[state] = state, handle
        return handle

    def _release(self, handle: int) -> None:
        if handle in self._states:
            del self._handles[self._states.pop(handle)]
        if (context := self._contexts.pop(handle, None)) is not None:
            self._holders[context] -= 1
            if not self._holders[context]:
                del self._holders[context]
                self._context_states -= context[1]


def _context_of(keywords: QueryKeywords) -> _Context | None:
    prompt, boost, lists = keywords.get("prompt"), keywords.get("boost", {}), keywords.get("lists", {})
    if not (prompt or boost or lists):
        return None
    entries = len(boost) + sum(map(len, lists.values()))
    return hash((prompt, *boost.items(), *lists.items())), _STATES_A_CONTEXT + entries // _ENTRIES_A_STATE

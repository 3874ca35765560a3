"""Fragment queries under a trained model. Every word has a probability, and verdicts come from calibrated risks."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Literal, NamedTuple

from pearl_lattice.engine.fragment_queries import (
    READINGS,
    built_once,
    check_count,
    check_reading,
    foreign_state,
)
from pearl_lattice.engine.stopped import or_stop_reason
from pearl_lattice.engine.trained.agreement import Findings, built_in_detector_weights
from pearl_lattice.engine.trained.parsing import TextParser
from pearl_lattice.engine.trained.whole_sentences import WholeSentences
from pearl_lattice.engine.trained.word_model import Context, Readings, WordModel
from pearl_lattice.limits import DEFAULT_LIMITS, Limits
from pearl_lattice.model.calibration import Calibration, logistic, pooled, weigh
from pearl_lattice.model.knowledge import Knowledge
from pearl_lattice.results import Judgement, NextWords, Reading, State, Step, StopReason, Verdict
from pearl_lattice.settings import trained as settings
from pearl_lattice.stopping import checked


class _State(NamedTuple):
    context: Context
    doubt: float  # infinite once the words are rejected
    inside: bool
    owner: int


class TrainedFragments:
    def __init__(self, knowledge: Knowledge, limits: Limits = DEFAULT_LIMITS, parser: TextParser | None = None) -> None:
        self._knowledge, self._limits = knowledge, limits
        self._whole = WholeSentences(knowledge, parser or TextParser(knowledge, limits), limits)

    @cached_property
    def _calibration(self) -> Calibration:
        return Calibration.from_file(self._knowledge.file)

    @built_once
    def _words(self) -> WordModel:
        return WordModel(self._knowledge, self._calibration)

    def start(self, assume: Literal["prefix", "fragment"] = "prefix", prompt: str | None = None) -> State:
        check_reading(assume, READINGS[1:])
        inside = assume == "fragment"
        return _State(self._words.start(inside, prompt), self._calibration.first_doubt, inside, id(self))

    def extend(self, state: State, word: str) -> Step:
        context, doubt, inside, owner = self._own(state)
        context, log_prob, evidence = self._words.read(context, word)
        for token in evidence:
            doubt = self._doubt_after(doubt, weigh(self._calibration.word, token))
        return Step(_State(context, doubt, inside, owner), log_prob, self._verdict(context, doubt, inside))

    def next_words(self, state: State, count: int | None = 10) -> NextWords:
        check_count(count)
        context, _, inside, _ = self._own(state)
        return NextWords(
            log_probs=self._words.likeliest(context, count),
            end_log_prob=self._words.end_log_prob(context),
            assumed="fragment" if inside else "prefix",
        )

    def judge(self, text: str, assume: Reading = "sentence", prompt: str | None = None) -> Judgement:
        words = text.split()
        judgement, placed = replace(self.assess(words, assume), text=text), self._words.tokens(words)
        gain = 0.0
        if self._knowledge.prompt_ratios(prompt) is not None:
            context, prompted, _, _ = self._words.read_all(words, assume == "fragment", prompt)
            prompted += self._words.end_log_prob(context) if placed and assume == "sentence" else 0.0
            gain = prompted - judgement.log_prob  # added last, or the parsers' share would water it down
        if not placed:
            return replace(judgement, log_prob=judgement.log_prob + gain)
        tokens, places, parse = [token.text for _, token in placed], [place for place, _ in placed], None
        judgement, findings = self.examined(words, judgement)
        if findings:
            judgement, parse = findings.applied(judgement, built_in_detector_weights()), findings.parse
        whole = judgement.verdict is Verdict.COMPLETE
        sound = len(words) if whole else self._sound_words(words, judgement)
        tokens = tokens[: bisect_left(places, sound)]
        found = or_stop_reason(lambda: self._whole.phrases(tokens, places, whole, parse)) if tokens else ()
        phrases = () if isinstance(found, StopReason) else found
        return replace(judgement, log_prob=judgement.log_prob + gain, phrases=phrases)

    def examined(self, words: Sequence[str], assessed: Judgement) -> tuple[Judgement, Findings | None]:
        """With the parsers' part of a sentence's `log_prob`; and what the detectors find, which is not yet weighed."""
        placed, is_useful = self._words.tokens(words), self._calibration.syntax_share >= settings.USEFUL_SYNTAX_SHARE
        if not (placed and is_useful and assessed.assumed == "sentence"):
            return assessed, None
        tokens, spelling = [token.text for _, token in placed], sum(token.spelling_log_prob for _, token in placed)
        judgement = replace(assessed, log_prob=self._whole.log_prob(tokens, assessed.log_prob, spelling))
        return judgement, self._whole.findings(tokens, [place for place, _ in placed])

    def assess(self, tokens: Sequence[str], assume: Reading = "sentence", kept: Readings | None = None) -> Judgement:
        """`judge` without what needs a parse, for words or for the model's tokens."""
        check_reading(assume)
        self._limits.check("max_words", len(tokens), "words")
        calibration, inside = self._calibration, assume == "fragment"
        context, log_prob, evidence, places = self._words.read_all(tokens, inside, kept=kept)
        text = " ".join(tokens)
        if not evidence:
            verdict = Verdict.VIABLE if log_prob else Verdict.EMPTY  # fillers alone are speech, but no sentence
            return Judgement(text=text, assumed=assume, verdict=verdict, grammaticality=0.0, log_prob=log_prob)
        risks = [weigh(calibration.word, token) for token in evidence]
        doubt, weakest = self._weakest(risks)
        verdict = self._verdict(context, doubt, inside)
        if assume == "sentence":
            end_log_prob, end = self._words.end(context)
            log_prob += end_log_prob
            risks.append(weigh(calibration.end, end))
        grammaticality = logistic(weigh(getattr(calibration, assume), pooled(risks)))
        if verdict is Verdict.VIABLE and assume == "sentence":
            break_index: int | None = len(tokens)
        else:
            suspect = verdict is Verdict.REJECTED or grammaticality < settings.SUSPECT_GRAMMATICALITY
            break_index = places[weakest] if suspect else None
        return Judgement(
            text=text,
            assumed=assume,
            verdict=verdict,
            grammaticality=grammaticality,
            log_prob=log_prob,
            break_index=break_index,
        )

    def _sound_words(self, words: Sequence[str], judgement: Judgement) -> int:
        """How many words come before the break and before an unfinished tail. A parser would force any into a tree."""
        context, count = self._words.start(judgement.assumed == "fragment"), 0
        for index, word in enumerate(checked(words[: judgement.break_index]), 1):
            context = self._words.read(context, word)[0]
            count = index if self._may_end(context) else count
        return count

    def _may_end(self, context: Context) -> bool:
        return weigh(self._calibration.end, self._words.end(context)[1]) <= self._calibration.most_end_risk

    def _own(self, state: State) -> _State:
        if not isinstance(state, _State) or state.owner != id(self):
            raise foreign_state()
        return state

    def _doubt_after(self, doubt: float, risk: float) -> float:
        return math.inf if doubt + risk > self._calibration.most_doubt else max(doubt + risk, 0.0)

    def _weakest(self, risks: Sequence[float]) -> tuple[float, int]:
        """The last doubt, and the first clear risk in the run of tokens that raised doubt most."""
        doubt, first, rise, worst = self._calibration.first_doubt, 0, 0.0, (-math.inf, 0, 0)
        for index, risk in enumerate(risks):
            first, rise = (first, rise + risk) if rise > 0 else (index, risk)
            doubt = self._doubt_after(doubt, risk)
            worst = max(worst, (rise, first, index))
            if doubt == math.inf:
                break
        _, first, last = worst
        clear = max(risks[first : last + 1]) / 2
        return doubt, next((index for index in range(first, last) if risks[index] >= clear), last)

    def _verdict(self, context: Context, doubt: float, inside: bool) -> Verdict:
        if doubt == math.inf:
            return Verdict.REJECTED
        return Verdict.COMPLETE if not inside and self._may_end(context) else Verdict.VIABLE

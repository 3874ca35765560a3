"""A grammar with its lists filled. It is compiled once for each set of rules that are lists, whatever their entries."""

import functools
from collections.abc import Callable, Collection
from difflib import get_close_matches
from typing import NamedTuple

from pearl_lattice.engine.grammar.entries import Entries
from pearl_lattice.engine.grammar.fragments import GrammarFragments
from pearl_lattice.engine.grammar.list_fragments import ListFragments
from pearl_lattice.engine.grammar.parsing import GrammarParser
from pearl_lattice.engine.grammar.scripts import Scripts
from pearl_lattice.errors import InputError
from pearl_lattice.limits import Limits
from pearl_lattice.model.epsilon_removal import CompiledGrammar
from pearl_lattice.model.grammar import Grammar
from pearl_lattice.model.list_rules import compile_with_lists, list_terminals, rule_names
from pearl_lattice.model.phone_frames import builtin_phone_frames
from pearl_lattice.model.pronunciations import Dictionary, Pronouncer
from pearl_lattice.options import Lists
from pearl_lattice.scoring.term_judge import built_in_term_judge
from pearl_lattice.search.grammar.guided import GuidedSearch
from pearl_lattice.search.grammar.phonetic import PhoneEncoder
from pearl_lattice.search.terms.cache import ListCache
from pearl_lattice.search.terms.likeness import Likeness
from pearl_lattice.settings import grammar as settings


class Filled(NamedTuple):
    compiled: CompiledGrammar
    fragments: GrammarFragments
    parser: GrammarParser
    search: Callable[[settings.Matching], GuidedSearch]
    terminals: dict[str, int]  # of the lists, by their rules' names


class Filling:
    def __init__(self, grammar: Grammar, dictionary: Dictionary | None, limits: Limits, run_tags: bool = False) -> None:
        self._scripts = Scripts(grammar.tags.values(), limits) if run_tags else None
        self._grammar, self._pronouncer, self._limits = grammar, Pronouncer(dictionary), limits
        self._entries = ListCache[Entries](limits)
        self._variant = functools.lru_cache(maxsize=settings.LIST_VARIANTS)(self._compiled)
        self.likeness = functools.cache(self._likeness)
        self.plain = self._with_entries(self._compiled(frozenset(), frozenset()), {})

    def filled(self, lists: Lists) -> Filled:
        if not lists:
            return self.plain
        self.check(lists)
        entries = {name: self._listed(tuple(listed)) for name, listed in lists.items()}
        filled = frozenset(name for name in entries if entries[name])
        return self._with_entries(self._variant(filled, frozenset(entries) - filled), entries)

    def check(self, names: Collection[str]) -> None:
        for name in names:
            if name not in self._rules:
                close = get_close_matches(str(name)[:100], self._rules, 1) if len(self._rules) < 1000 else []
                fix = f"Did you mean {close[0]}?" if close else "Define it as <VOID>, and use it in a public rule."
                raise InputError(f"the grammar's sentences use no rule {str(name)[:60]!r} for a list to fill", fix)

    @functools.cached_property
    def _rules(self) -> set[str]:
        return rule_names(self._grammar)

    def _listed(self, entries: tuple[str, ...]) -> Entries:
        return self._entries.get(entries, entries, lambda: Entries(entries, self.likeness))

    def _with_entries(self, variant: Filled, entries: dict[str, Entries]) -> Filled:
        if not variant.terminals:
            return variant
        lists = {terminal: entries.get(name) or self._listed(()) for name, terminal in variant.terminals.items()}
        fragments = ListFragments(variant.fragments, lists, self)
        return variant._replace(fragments=fragments, parser=variant.parser.with_fragments(fragments))

    def _compiled(self, filled: frozenset[str], emptied: frozenset[str]) -> Filled:
        compiled = compile_with_lists(self._grammar, self._limits, filled, emptied)
        fragments = GrammarFragments(compiled.cfg, compiled.empty_log_prob, self._limits)

        @functools.lru_cache(maxsize=2)  # `tune` tries many
        def search(matching: settings.Matching) -> GuidedSearch:
            encoder = PhoneEncoder(builtin_phone_frames(), self._pronouncer, matching)
            return GuidedSearch(fragments.parser, compiled.words, fragments.terminal, encoder)

        parser = GrammarParser(compiled, fragments, self._limits, self._scripts)
        return Filled(compiled, fragments, parser, search, list_terminals(compiled.words))

    def _likeness(self) -> Likeness:
        judge = built_in_term_judge()
        return Likeness(self._pronouncer, judge.phones, judge.letters)

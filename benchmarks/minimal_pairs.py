"""Minimal pairs of English, made by rule from the clauses of a Penn-style treebank. No person has checked them.

Each clause is used as it stands, and with other nouns, adjectives and verbs drawn at random, so that grammar must
decide where the familiarity of a phrase cannot (Gulordava and others, 2018).
"""

import random
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pearl_lattice.model.general_english import general_english
from pearl_lattice.tree import Tree

FEWEST_WORDS, MOST_WORDS = 3, 13
FINITE = ("VBZ", "VBP", "VBD", "MD")


def both_ways(text: str) -> dict[str, str]:
    pairs = [pair.split("/") for pair in text.split()]
    return {one: other for pair in pairs for one, other in (pair, pair[::-1])}


def listed(text: str) -> list[str]:
    return text.split()


OTHER_NUMBER = both_ways("is/are was/were has/have does/do this/these that/those")
OTHER_CASE = both_ways("i/me he/him she/her we/us they/them")
IRREGULAR_PLURALS = both_ways("man/men woman/women child/children person/people foot/feet life/lives wife/wives")
REFLEXIVES = {
    **{"i": "myself", "you": "yourself", "he": "himself", "she": "herself", "it": "itself"},
    **{"we": "ourselves", "they": "themselves", "NNS": "themselves"},
}
AUXILIARIES = listed("be is are am was were been being 's 're 'm have has had 've 'd having do does did")
TRANSITIVE = listed(
    "accuse acquire adopt blame borrow contain convince create damage defend destroy devour enjoy examine greet ignore "
    "include injure inspect invent locate mention obtain own protect punish reject remove replace resemble solve thank"
)
INTRANSITIVE = listed(
    "appear arrive behave belong collapse complain cooperate depart die disagree emerge exist expire faint happen "
    "hesitate laugh listen pause persist prevail proceed remain respond retire shiver smile snore vanish wait wander"
)
TAKE_INFINITIVE = listed("agree attempt decide expect fail hope intend learn manage offer promise refuse want wish")
TAKE_GERUND = listed("avoid consider deny discuss enjoy finish imagine mind miss practice recall resist risk suggest")
TAKE_CLAUSE = listed("argue assume believe claim conclude doubt explain insist notice realize suppose suspect")
RAISING = listed("appear cease continue happen seem tend")
NEUTRAL_ADVERBS = listed("also already always certainly clearly often now simply still usually")


class Pair(NamedTuple):
    kind: str
    is_nonce: bool
    good: str
    bad: str
    source: int  # the number of its tree


@dataclass(slots=True, eq=False)
class Node:
    label: str
    start: int
    end: int
    children: list["Node"]

    def child(self, *labels: str) -> "Node | None":
        return next((child for child in self.children if child.label in labels), None)

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def shape(self) -> str:
        return " ".join(child.label for child in self.children)


def node_of(tree: Tree, start: int = 0) -> Node:
    children, end = [], start + tree.is_tag
    for child in tree.children:
        if isinstance(child, Tree):
            children.append(node_of(child, end))
            end = children[-1].end
    return Node(tree.label, start, end, children)


def inflected(stem: str, tag: str) -> str:
    """By the regular rules of spelling."""
    softened = re.sub(r"(?<=[^aeiou])y$", "ie", stem)
    if tag in ("NNS", "VBZ"):
        return softened + ("es" if re.search(r"(s|x|z|ch|sh|[dg]o)$", stem) else "s")
    if tag in ("VBD", "VBN"):
        return softened.removesuffix("e") + "ed"
    return re.sub(r"(?<=[^e])e$", "", re.sub(r"ie$", "y", stem)) + "ing" if tag == "VBG" else stem


def is_word(word: str) -> bool:
    entry = general_english().entry(word)
    return entry.is_plain and entry.log_frequency > -15.5


Edits = Iterator[tuple[list[str], list[str]]]


class Lexicon:
    """The regular nouns and verbs of some trees, their adjectives and their names."""

    def __init__(self, trees: Sequence[Tree]) -> None:
        seen = defaultdict[str, set[str]](set)
        for tag in (tag for tree in trees for tag in tree.tags()):
            seen[tag.label].add(str(tag.children[0]))
        words = {tag: sorted(word for word in seen[tag] if len(word) > 2 and word.isalpha()) for tag in seen}
        self.nouns = [word for word in words["NN"] if is_word(word) and inflected(word, "NNS") in seen["NNS"]]
        self.adjectives = [word for word in words["JJ"] if is_word(word) and is_word(word + "ly")]
        self.names = [word for word in words["NNP"] if general_english().entry(word).is_name]
        verbs = [word for word in words["VB"] if is_word(inflected(word, "VBZ")) and word not in AUXILIARIES]
        self.stems = {inflected(verb, tag): verb for verb in verbs for tag in ("VB", "VBZ", "VBD", "VBG")}
        self.regular = {verb for verb in verbs if is_word(inflected(verb, "VBD"))}
        plurals = {noun: inflected(noun, "NNS") for noun in self.nouns}
        self.other_number = plurals | {plural: noun for noun, plural in plurals.items()} | IRREGULAR_PLURALS


class Clause:
    """Each public method gives the good and the bad words of the pairs of one kind."""

    def __init__(self, tree: Tree, lexicon: Lexicon, chance: random.Random, is_nonce: bool) -> None:
        self._words, self._lexicon, self._pick = tree.words(), lexicon, chance.choice
        self._top = node_of(tree)
        self._nodes = list(self._top.walk())
        self._parents = {child: node for node in self._nodes for child in node.children}
        for node in self._nodes if is_nonce else ():
            pools = {"NN": lexicon.nouns, "NNS": lexicon.nouns, "JJ": lexicon.adjectives, "NNP": lexicon.names}
            if node.label in pools and (node.label != "NN" or self._parents[node].child("DT", "PRP$")):
                self._words[node.start] = inflected(self._pick(pools[node.label]), node.label)
        for verb, _ in self._verbs(r"VB\w? NP") if is_nonce else ():
            self._words[verb.start] = inflected(self._pick(TRANSITIVE), verb.label)

    def subject_and_verb(self) -> Edits:
        for clause in self._labelled("S", "SQ"):
            verb, head = (clause.child("VP") or clause).child(*FINITE) or clause.child(*FINITE), self._subject(clause)
            if verb is None or head is None or head.label not in ("NN", "NNS", "NNP", "PRP"):
                continue
            word = self._words[verb.start]
            stem = self._lexicon.stems.get(word) if verb.label in ("VBZ", "VBP") else None
            if other := OTHER_NUMBER.get(word) or (stem and (stem if stem != word else inflected(stem, "VBZ"))):
                yield self._words, self._with(verb, other)
                noun = self._lexicon.other_number.get(self._words[head.start])
                if noun and self._words[self._parents[head].start] in ("the", "my", "his", "her", "our", "their"):
                    yield self._words, self._with(head, noun)
                    yield self._with(head, noun, words=self._with(verb, other)), self._with(verb, other)

    def determiner_and_noun(self) -> Edits:
        for phrase in self._labelled("NP"):
            if re.fullmatch(r"DT( JJ| VBN)* NNS?", phrase.shape()):
                first, noun = phrase.children[0], phrase.children[-1]
                one, many = self._pick([("this", "these"), ("that", "those"), ("each", "both"), ("every", "several")])
                right, wrong = (one, many) if noun.label == "NN" else (many, one)
                if other := self._lexicon.other_number.get(self._words[noun.start]):
                    good = self._with(first, right)
                    yield good, self._pick([self._with(first, wrong), self._with(noun, other, words=good)])

    def reflexives(self) -> Edits:
        for verb, phrase in self._verbs(r"VB\w? NP( PP| ADVP)?"):
            if (head := self._subject(phrase)) is None:
                continue
            if right := REFLEXIVES.get(self._words[head.start]) or REFLEXIVES.get(head.label):
                wrong = self._pick(sorted(set(REFLEXIVES.values()) - {right}))
            elif head.label in ("NN", "NNP"):
                right = self._pick(["himself", "herself", "itself"][: 2 + (head.label == "NN")])
                wrong = self._pick(["themselves", "myself", "ourselves"])
            else:
                continue
            words = self._with(verb, inflected(self._pick(TRANSITIVE), verb.label))
            yield self._with(phrase.children[1], right, words=words), self._with(phrase.children[1], wrong, words=words)

    def pronoun_case(self) -> Edits:
        for pronoun in self._labelled("PRP"):
            if self._words[pronoun.start] in OTHER_CASE:
                yield self._words, self._with(pronoun, OTHER_CASE[self._words[pronoun.start]])

    def verb_form(self) -> Edits:
        for verb, _ in self._verbs(r"VB[NG]?( .*)?"):
            if (stem := self._lexicon.stems.get(self._words[verb.start])) in self._lexicon.regular and verb.start:
                wrong = self._pick(["VBZ", "VBG", "VBN"] if verb.label == "VB" else ["VB", "VBZ"])
                yield self._words, self._with(verb, inflected(str(stem), wrong))

    def transitivity(self) -> Edits:
        for verb, phrase in self._verbs(r"VB\w?( NP)?( PP| ADVP)?"):
            above = self._parents[phrase]
            is_passive = verb.label == "VBN" and not re.match(r"ha|'ve|'d", self._words[above.start])
            if self._subject(phrase) and not self._labelled("WHNP"):
                one, other = (
                    self._with(verb, inflected(self._pick(v), verb.label)) for v in (TRANSITIVE, INTRANSITIVE)
                )
                yield (one, other) if is_passive or phrase.child("NP") else (other, one)
                if not is_passive and (thing := phrase.child("NP")):
                    yield self._with(thing, words=other), self._with(thing, words=one)

    def complements(self) -> Edits:
        for verb, phrase in self._verbs(r"VB\w? (S|SBAR)"):
            first = next(node for node in phrase.children[1].walk() if not node.children)
            if first.label in ("TO", "VBG"):
                pools = (TAKE_INFINITIVE, TAKE_GERUND)[:: 1 if first.label == "TO" else -1]
            elif self._words[first.start] == "that" or (first.label == "PRP" and phrase.child("SBAR")):
                pools = TAKE_CLAUSE, self._pick([TRANSITIVE[:3] + TRANSITIVE[4:16], ["want", "try", "refuse"]])
            else:
                continue
            good, bad = (self._with(verb, inflected(self._pick(pool), verb.label)) for pool in pools)
            yield good, bad

    def raising(self) -> Edits:
        """A subject that means nothing can be raised, but can control nothing."""
        for there in self._labelled("EX"):
            tag = {"is": "VBZ", "'s": "VBZ", "are": "VBP", "was": "VBD", "were": "VBD"}
            for verb in self._labelled(*FINITE):
                if verb.start == there.end and (form := tag.get(self._words[verb.start])):
                    pools = RAISING, ["agree", "attempt", "decide", "hope", "learn", "offer", "want", "wish"]
                    good, bad = (self._with(verb, inflected(self._pick(pool), form), "to", "be") for pool in pools)
                    yield good, bad

    def filler_and_gap(self) -> Edits:
        """An object is questioned, in a clause under a verb that takes statements and questions alike."""
        lead = [self._pick(["i", "we", "they", "nobody"]), self._pick(["knew", "saw", "learned", "explained"])]
        for verb, phrase in self._verbs(r"VB\w? NP( PP| ADVP)?"):
            if self._top.label == "S" and self._top.children[0].label == "NP" and not self._labelled("SBAR"):
                whole = self._with(verb, inflected(self._pick(TRANSITIVE), verb.label))
                gapped, filler = self._with(phrase.children[1], words=whole), self._pick(["what", "who"])
                yield [*lead, filler, *gapped], [*lead, "that", *gapped]
                yield [*lead, "that", *whole], [*lead, filler, *whole]

    def negative_polarity(self) -> Edits:
        for clause in self._labelled("S"):
            subject, phrase = clause.child("NP"), clause.child("VP")
            if not subject or not phrase or not re.fullmatch(r"(MD|VB[ZPD]) VP", phrase.shape()):
                continue
            rest, licensor = phrase.children[1], self._pick(["not", "never", "hardly", "rarely"])
            before, after = self._words[: rest.start], self._words[rest.start :]
            thing = rest.child("NP")
            if thing and thing.start == rest.start + 1 and self._pick([True, False]):
                after = self._with(thing, self._pick(["anything", "anyone", "anybody"]))[rest.start :]
            else:
                after, licensor = ["ever", *after], self._pick(["not", "hardly"])
            yield [*before, licensor, *after], [*before, self._pick(NEUTRAL_ADVERBS), *after]
            one, other = self._pick([("nobody", "somebody"), ("nothing", "something"), ("no", "the"), ("few", "many")])
            noun = [inflected(self._pick(self._lexicon.nouns), "NNS")] * (one in ("no", "few"))
            if phrase.children[0].label == "MD" or self._words[phrase.start] == "had":
                good, bad = (self._with(subject, word, *noun, words=before + after) for word in (one, other))
                yield good, bad

    def word_order(self) -> Edits:
        for phrase in self._labelled("NP", "PP", "VP"):
            if re.fullmatch(r"DT JJ NNS?|IN NP|(MD|VB[ZPD]) VP", phrase.shape()):
                at = phrase.start + (phrase.label == "NP")
                yield self._words, [*self._words[:at], *self._words[at : at + 2][::-1], *self._words[at + 2 :]]

    def _labelled(self, *labels: str) -> list[Node]:
        return [node for node in self._nodes if node.label in labels]

    def _verbs(self, shape: str) -> list[tuple[Node, Node]]:
        """Main verbs, with their phrases."""
        phrases = [phrase for phrase in self._labelled("VP") if re.fullmatch(shape, phrase.shape())]
        return [(phrase.children[0], phrase) for phrase in phrases if self._words[phrase.start] not in AUXILIARIES]

    def _subject(self, node: Node) -> Node | None:
        """The head of the subject of the clause that a node is, or is the predicate of."""
        while node.label == "VP":
            node = self._parents[node]
        subject = node.child("NP") if node.label in ("S", "SQ") else None
        while subject and subject.shape() in ("NP PP", "NP SBAR", "NP VP"):
            subject = subject.children[0]
        return subject.children[-1] if subject and not subject.child("CC", "NP", "CD", "QP") else None

    def _with(self, node: Node, *new: str, words: list[str] | None = None) -> list[str]:
        words = words or self._words
        return [*words[: node.start], *new, *words[node.end :]]


KINDS: dict[str, Callable[[Clause], Edits]] = {
    name.replace("_", " ").capitalize(): method for name, method in vars(Clause).items() if not name.startswith("_")
}


def clauses(tree: Tree) -> Iterator[Tree]:
    """The short questions, and the short finite clauses with a subject that are no part of a relative one."""
    labels = [child.label for child in tree.children if isinstance(child, Tree)]
    verbs = [
        verb for child in tree.children if isinstance(child, Tree) and child.label == "VP" for verb in child.children
    ]
    is_finite = any(isinstance(verb, Tree) and verb.label in FINITE for verb in verbs)
    is_clause = tree.label in ("SQ", "SBARQ") or (tree.label == "S" and "NP" in labels and is_finite)
    if is_clause and FEWEST_WORDS <= len(tree.words()) <= MOST_WORDS:
        yield tree
    elif "WHNP" not in labels:
        yield from (clause for child in tree.children if isinstance(child, Tree) for clause in clauses(child))


def minimal_pairs(trees: Sequence[Tree], lexicon: Lexicon, most: int) -> list[Pair]:
    """At most so many of each kind from clauses as they stand, and as many with words drawn at random."""
    chance, found = random.Random(0), defaultdict[tuple[str, bool], list[Pair]](list)
    for source, tree in enumerate(trees):
        for part, is_nonce in ((part, is_nonce) for part in clauses(tree) for is_nonce in (False, True, True)):
            clause = Clause(part, lexicon, chance, is_nonce)
            for kind, edits in KINDS.items():
                texts = [(" ".join(good), " ".join(bad)) for good, bad in edits(clause) if good != bad]
                found[kind, is_nonce] += [Pair(kind, is_nonce, good, bad, source) for good, bad in texts]
    return [pair for pairs in found.values() for pair in chance.sample(pairs, min(most, len(pairs)))]

"""CoNLL-U dependency trees, to and from phrases.

Each word projects a phrase, labelled by its relation, that holds its own tag and its dependents' phrases.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pearl_lattice.errors import InputError
from pearl_lattice.limits import Limits
from pearl_lattice.model.nonprojective import true_head, with_true_heads
from pearl_lattice.tree import ROOT, Tree

FLAT = "flat"  # the relation of the later words of a token that is said as several
_COLUMNS = 10


class Row(NamedTuple):
    word: str
    tag: str
    features: str
    head: int  # counted from 1; 0 is the root
    relation: str


def read_conllu(text: str, path: str, limits: Limits) -> Iterator[Tree | InputError]:
    """Each sentence's tree, or what is wrong with it."""
    for lines in _sentences(text):
        try:
            limits.check("max_words", len(lines), "words in a sentence")
            if rows := _rows(lines):
                yield tree_of(rows, limits)
        except InputError as error:
            yield error.at(path, lines[0][0])


def tree_of(rows: Sequence[Row], limits: Limits) -> Tree:
    """The phrases of a dependency tree. A word whose arc crosses another is lifted towards the root until none does."""
    heads = [0, *(row.head for row in rows)]
    depths = _depths(heads)
    limits.check("max_grammar_depth", max(depths), "nested dependents")
    while crossing := [word for word in range(1, len(heads)) if _crosses(heads, word)]:
        shortest = min(crossing, key=lambda word: abs(word - heads[word]))
        heads[shortest] = heads[heads[shortest]]
    members: list[list[tuple[int, int, Tree]]] = [[] for _ in heads]  # each phrase after its first word and its head

    def phrase(label: str, word: int, head: int) -> tuple[int, int, Tree]:
        firsts, words, children = zip(*sorted(members[word]), strict=True)
        true = {n: rows[one - 1].head for n, one in enumerate(words) if one != word != rows[one - 1].head}
        lifted = {child: place - firsts[0] for child, place in true.items()}
        return firsts[0], word, with_true_heads(Tree(label, children, head), lifted)

    for word in sorted(range(1, len(heads)), key=lambda word: -depths[word]):
        row = rows[word - 1]
        members[word].append((word, word, Tree(row.tag, (row.word,), features=row.features)))
        members[heads[word]].append(phrase(row.relation, word, sum(first < word for first, _, _ in members[word])))
    return phrase(ROOT, 0, 0)[2] if rows else Tree(ROOT, (), 0)


def rows_of(tree: Tree, *, crossing: bool = True) -> list[Row]:
    """The dependencies in a tree. A word's relation is the label of the largest phrase that it heads.

    Without `crossing`, lifted phrases stay where the brackets put them.
    """
    rows: list[Row] = []
    finished: list[int] = []  # the head word of each subtree that still waits for its parent
    pending: list[tuple[Tree | str, Tree | None, bool]] = [(tree, None, False)]
    while pending:
        node, parent, children_done = pending.pop()
        if isinstance(node, str):
            tag = parent if parent is not None and parent.is_tag else Tree("_", ())
            finished.append(len(rows))
            rows.append(Row(node, tag.label, tag.features, 0, "dep"))
        elif not children_done:
            pending.append((node, parent, True))
            pending.extend((child, node, False) for child in reversed(node.children) if _has_words(child))
        elif not node.is_tag and (children := [child for child in node.children if _has_words(child)]):
            words = finished[-len(children) :]
            head = words[_head_child(children, node.head)]
            finished[-len(children) :] = [head]
            for child, word in enumerate(words):
                if word != head:
                    place = true_head(node, child) if crossing and len(words) == len(node.children) else None
                    true = head if place is None else len(rows) - len(node.words()) + place
                    rows[word] = rows[word]._replace(head=1 + true)
            rows[head] = rows[head]._replace(relation=node.label)
    for index, row in enumerate(rows):
        if row.head == 0 or row.relation == "root":
            rows[index] = row._replace(relation="parataxis" if row.head else "root")
    return rows


def write_conllu(tree: Tree, sentence_id: str) -> str:
    """One sentence, with the blank line that ends it."""
    rows = rows_of(tree)
    lines = [f"# sent_id = {sentence_id}", f"# text = {' '.join(' '.join(row.word for row in rows).split())}"]
    for number, row in enumerate(rows, 1):
        cells = number, row.word, "_", row.tag, "_", row.features, row.head, row.relation, "_", "_"
        lines.append("\t".join(" ".join(str(cell).split()) or "_" for cell in cells))
    return "\n".join(lines) + "\n\n"


def _has_words(node: Tree | str) -> bool:
    return isinstance(node, str) or any(isinstance(part, str) for part in node.walk())


def _head_child(children: Sequence[Tree | str], marked: int | None) -> int:
    if marked is not None and 0 <= marked < len(children):
        return marked
    return next((index for index, child in enumerate(children) if isinstance(child, str) or child.is_tag), 0)


def _sentences(text: str) -> Iterator[list[tuple[int, str]]]:
    """Numbered lines. A blank line ends a sentence, and so does the next word 1, in case the blank line was lost."""
    lines: list[tuple[int, str]] = []
    for number, line in enumerate([*text.split("\n"), ""], 1):
        line = line.strip()
        restarts = line.startswith("1\t") and lines and not lines[-1][1].startswith(("1-", "0."))
        if lines and (not line or restarts):
            yield lines
            lines = []
        if line and not line.startswith("#"):
            lines.append((number, line))


def _rows(lines: list[tuple[int, str]]) -> list[Row]:
    rows: list[Row] = []
    places = []
    for number, line in lines:
        cells = [cell.strip() for cell in line.split("\t")] if "\t" in line else line.split()
        if len(cells) != _COLUMNS:
            cause = f"this line has {len(cells)} columns, and CoNLL-U has {_COLUMNS}"
            raise InputError(cause, "Separate them with tabs, and write _ for an empty one.", line=number)
        place, word, _, tag, other_tag, features, head, relation = cells[:8]
        if "-" in place or "." in place:  # a token of several words, or a word that is left unsaid
            continue
        if place != str(len(rows) + 1):
            cause = f"word {len(rows) + 1} is numbered {place[:20]!r}"
            raise InputError(cause, "Number a sentence's words from 1, without gaps.", line=number)
        if not (head.isdecimal() and len(head) < 10 and word and relation):
            cause = f"word {place} lacks its form, its relation or a number for its head ({head[:20]!r})"
            raise InputError(cause, "Fill in columns 2, 7 and 8.", line=number)
        tag = tag if tag not in ("", "_") else other_tag or "_"
        rows.append(Row(word, tag, features.strip("_"), int(head), relation))
        places.append(number)
    for row, number in zip(rows, places, strict=True):
        if row.head > len(rows):
            cause = f"the head is word {row.head}, and the sentence has {len(rows)}"
            raise InputError(cause, "Mend column 7, or copy the file again if it was cut short.", line=number)
    return rows


def _depths(heads: list[int]) -> list[int]:
    depths = [0] + [-1] * (len(heads) - 1)
    for word in range(1, len(heads)):
        chain = []
        while depths[word] < 0:
            chain.append(word)
            word = heads[word]
            if len(chain) > len(heads):
                raise InputError(f"the heads form a cycle through word {word}", "Give one of its words the head 0.")
        for depth, below in enumerate(reversed(chain), depths[word] + 1):
            depths[below] = depth
    return depths


def _crosses(heads: list[int], word: int) -> bool:
    """Whether a word between this one and its head hangs from outside them, or outside ones hang from it."""
    head = heads[word]
    for between in range(min(word, head) + 1, max(word, head)):
        while between not in (head, 0):
            between = heads[between]
        if between != head:
            return True
    return False

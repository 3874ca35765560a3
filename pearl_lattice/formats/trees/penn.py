"""Bracketed trees, as in the Penn Treebank and its relatives."""

import html
import re
from collections.abc import Iterator

from pearl_lattice.errors import InputError, log, printable
from pearl_lattice.limits import Limits
from pearl_lattice.tree import ROOT, Tree

_NOT_SYNTAX = frozenset({"-NONE-", "CODE", "SU", "META", "ID", "METADATA"})  # traces, markup and records of origin
_LEAF_NOTES = frozenset({"lemma", "exp_seg", "exp_abbrev"})
_TOPS = frozenset({ROOT, "TOP"})
_BRACKETS = {"-LRB-": "(", "-RRB-": ")", "-LSB-": "[", "-RSB-": "]", "-LCB-": "{", "-RCB-": "}"}

# Not \s: a non-breaking space belongs to its word.
_TOKEN = re.compile(r"[()]|[^ \t\r\n()]+")
_TOKEN_WITH_ESCAPES = re.compile(r"[()]|(?:\\[()]|[^ \t\r\n()])+")
_COMMENT = re.compile(r"^(?:\*x\*|%%|;;|#).*", re.MULTILINE)
_FUNCTION_TAGS = re.compile(r"(?<=.)[-=|].*")
_ENTITY = re.compile(r"&#?\w+;")


def read_penn(text: str, path: str, limits: Limits, raw: bool = False) -> Iterator[Tree | InputError]:
    """Each tree under ROOT, or what is wrong with it. `raw` keeps traces, function tags and escapes."""
    plain = text.count("(") - text.count(")")
    escaped = plain - text.count("\\(") + text.count("\\)")
    token = _TOKEN_WITH_ESCAPES if "\\(" in text and abs(escaped) <= abs(plain) else _TOKEN
    line = 1
    for block in _blocks(_COMMENT.sub(_blank_unless_tree, text), plain == 0):
        start = line + block[: len(block) - len(block.lstrip())].count("\n")
        line += block.count("\n")
        try:
            trees, strays = _trees(token.findall(block), limits)
        except InputError as error:
            yield error.at(path, start)
            continue
        if strays:
            log.warning("%s:%d: a spare closing bracket after this tree was ignored", printable(path), start)
        for tree in trees if raw else map(_syntax, trees):
            if tree is not None:
                yield Tree(ROOT, tree.children if tree.label in _TOPS and not tree.is_tag else (tree,))


def bare_word(word: str, parent_label: str) -> Tree:
    """A tag for a word that has none, named after the phrase that holds it."""
    return Tree(parent_label.lower(), (word,))


def _blank_unless_tree(comment: re.Match[str]) -> str:
    return comment[0] if comment[0].count(")") > comment[0].count("(") else ""


def _blocks(text: str, balanced: bool) -> list[str]:
    """Cut where a tree must start, so that a lost bracket costs one tree and not the rest of the file."""
    if balanced and not re.search(r"\n[ \t]+\(", text) and _hangs_together(text):
        return re.split(r"(?<=\n\n)(?=\()", text)
    margin = re.search(r"^[ \t]*\(", text, re.MULTILINE)
    return re.split(rf"(?<=\n)(?={re.escape(margin[0])})", text) if margin else [text]


def _hangs_together(text: str) -> bool:
    """Whether unindented lines continue one another, as the first does."""
    first = text.lstrip().partition("\n")[0]
    return first.count("(") > first.count(")")


def _trees(tokens: list[str], limits: Limits) -> tuple[list[Tree], int]:
    """The trees in one block, and how many spare closing brackets end it."""
    trees: list[Tree] = []
    open_nodes: list[list[Tree | str]] = []
    for index, token in enumerate(tokens):
        if token == "(":
            open_nodes.append([])
            if len(open_nodes) > limits.max_grammar_depth:
                limits.check("max_grammar_depth", len(open_nodes), "nested brackets")
        elif not open_nodes:
            if len(trees) == 1 and set(tokens[index:]) == {")"}:
                return trees, len(tokens) - index
            if token == ")":
                raise InputError("this tree closes more brackets than it opens", "Remove the spare `)`.")
            raise InputError(f"{token[:40]!r} stands outside any tree", "Remove it, or mend the brackets before it.")
        elif token != ")":
            open_nodes[-1].append(token)
        else:
            items = open_nodes.pop()
            labelled = items and isinstance(items[0], str)
            node = Tree(str(items[0]), tuple(items[1:])) if labelled else Tree(ROOT, tuple(items))
            if open_nodes:
                open_nodes[-1].append(node)
            else:
                trees.append(node)
    if open_nodes:
        cause = f"this tree leaves {len(open_nodes)} of its brackets open"
        raise InputError(cause, "Close them, or copy the file again if it was cut short.")
    return trees, 0


def _syntax(tree: Tree) -> Tree | None:
    """The tree less everything that is not a word or a category, or None if nothing is left."""
    nodes = _nodes(tree)
    return None if not nodes else nodes[0] if len(nodes) == 1 else Tree(ROOT, tuple(nodes))


def _nodes(tree: Tree) -> list[Tree]:
    if tree.label in _NOT_SYNTAX:
        return []
    label = tree.label if tree.label in _BRACKETS else _FUNCTION_TAGS.sub("", tree.label).strip() or tree.label
    items = [
        item for item in tree.children if (item.strip() if isinstance(item, str) else item.label not in _LEAF_NOTES)
    ]
    if all(isinstance(item, str) for item in items):
        word_class, _, inflection = label.partition("_")
        return [Tree(word_class or label, (_word(str(item)),), features=inflection) for item in items]
    children: list[Tree] = []
    for item in items:
        children += [bare_word(_word(item), label)] if isinstance(item, str) else _nodes(item)
    if len(children) == 1 and children[0].label == label:
        return children
    return [Tree(label, tuple(children))] if children else []


def _word(written: str) -> str:
    if written.isalnum() and "RSQUO" not in written:
        return written
    word = _ENTITY.sub(lambda entity: html.unescape(entity[0]), _BRACKETS.get(written, written))
    word = word.replace("RSQUO", "\u2019").replace("\\(", "(").replace("\\)", ")").replace("\\/", "/")
    return "".join(word.split()) or written

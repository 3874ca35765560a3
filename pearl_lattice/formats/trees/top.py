"""Nested intents and slots, one tree a line in a column of its own: `[IN:GET_EVENT any [SL:DATE_TIME today ] ]`."""

from collections.abc import Iterator

from pearl_lattice.errors import InputError
from pearl_lattice.formats.trees.penn import bare_word
from pearl_lattice.limits import Limits
from pearl_lattice.tree import ROOT, Tree


def read_top(text: str, path: str, limits: Limits) -> Iterator[Tree | InputError]:
    """Each line's tree, or what is wrong with it. A first line without a bracket is a header."""
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip() and (number > 1 or "[" in line):
            try:
                yield _tree(_tree_column(line).split(), limits)
            except InputError as error:
                yield error.at(path, number)


def _tree_column(line: str) -> str:
    """The last column that holds a tree, less the quotation marks that a spreadsheet adds."""
    cells = [cell.strip() for cell in line.strip().split("\t")]
    cell = next((cell for cell in reversed(cells) if cell.startswith(("[", '"['))), cells[-1])
    return cell[1:-1].replace('""', '"') if cell.startswith('"[') and cell.endswith('"') else cell


def _tree(tokens: list[str], limits: Limits) -> Tree:
    labels = [ROOT]
    children: list[list[Tree]] = [[]]
    for token in tokens:
        if token.startswith("[") and token[1:2].isalpha():
            labels.append(token[1:])
            children.append([])
            limits.check("max_grammar_depth", len(labels), "nested brackets")
        elif len(labels) == 1:
            raise InputError(f"{token[:40]!r} stands outside the tree", "Write the tree as [IN:NAME words ].")
        elif token != "]":
            children[-1].append(bare_word(token, labels[-1]))
        elif children[-1]:
            phrase = Tree(labels.pop(), tuple(children.pop()))
            children[-1].append(phrase)
        else:
            raise InputError(f"{labels[-1][:40]!r} holds no words", "Give it some, or remove it.")
    if len(labels) > 1:
        raise InputError(f"{labels[-1][:40]!r} is never closed", "End it with a space and `]`.")
    return Tree(ROOT, tuple(children[0]))

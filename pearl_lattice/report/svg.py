"""A parse tree as a picture."""

from dataclasses import dataclass

from pearl_lattice.report.markup import FONT, FONT_PIXELS, escaped, text_pixels
from pearl_lattice.tree import Tree

_ROW, _GAP, _MARGIN = 36, 14, 10


@dataclass(slots=True)
class _Node:
    text: str
    is_word: bool
    depth: int
    children: list["_Node"]
    width: float = 0.0
    left: float = _MARGIN
    x: float = 0.0


def tree_svg(tree: Tree) -> str:
    """An SVG document on one line, which may also stand inside HTML. The words line up along the bottom."""
    nodes = _laid_out(tree)
    bottom = max(node.depth for node in nodes)
    lines, labels = [], []

    def baseline(node: _Node) -> int:
        is_tag = len(node.children) == 1 and node.children[0].is_word and node.depth > 0
        return _MARGIN + FONT_PIXELS + _ROW * (bottom if node.is_word else bottom - 1 if is_tag else node.depth)

    for node in nodes:
        style = ' font-style="italic"' if node.is_word else ' fill="#2f74d0"'
        labels.append(f'<text x="{node.x:.0f}" y="{baseline(node)}"{style}>{escaped(node.text)}</text>')
        for child in node.children:  # down to the next row first, so that a long branch crosses no other
            elbow = _MARGIN + _ROW * child.depth
            lines.append(f"M{node.x:.0f} {baseline(node) + 5}")
            if elbow > baseline(node):
                lines.append(f"L{child.x:.0f} {elbow}")
            lines.append(f"V{baseline(child) - FONT_PIXELS}")
    width, height = round(nodes[0].width) + 2 * _MARGIN, 2 * _MARGIN + FONT_PIXELS + _ROW * bottom
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" class="tree" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" role="img" font-family="{FONT}" font-size="{FONT_PIXELS}" '
        f'text-anchor="middle" fill="currentColor"><title>Parse tree</title>'
        f'<path d="{"".join(lines)}" fill="none" stroke="#8b95a1"/>{"".join(labels)}</svg>'
    )


def _laid_out(tree: Tree) -> list[_Node]:
    """Parents first, left to right. Nothing recurses, because a tree can be deeper than Python's stack."""
    nodes: list[_Node] = []
    pending: list[tuple[Tree | str, _Node | None]] = [(tree, None)]
    while pending:
        item, parent = pending.pop()
        text = item if isinstance(item, str) else item.label
        nodes.append(node := _Node(text, isinstance(item, str), parent.depth + 1 if parent else 0, []))
        if parent:
            parent.children.append(node)
        if isinstance(item, Tree):
            pending.extend((child, node) for child in reversed(item.children))
    for node in reversed(nodes):
        node.width = max(text_pixels(node.text) + _GAP, sum(child.width for child in node.children))
    for node in nodes:
        left = node.left + (node.width - sum(child.width for child in node.children)) / 2
        for child in node.children:
            child.left, left = left, left + child.width
    for node in reversed(nodes):
        middle = (node.children[0].x + node.children[-1].x) / 2 if node.children else node.left + node.width / 2
        half = text_pixels(node.text) / 2
        node.x = min(max(middle, node.left + half), node.left + node.width - half)
    return nodes

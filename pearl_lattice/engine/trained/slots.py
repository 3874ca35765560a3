"""The meaning in a tree of nested intents and slots, whose labels start with `IN:` and `SL:`."""

from collections import Counter

from pearl_lattice.tree import Tree

INTENT, SLOT = "IN:", "SL:"


def slots_of(tree: Tree | None) -> dict[str, str]:
    """`intent` names the intent, and each slot gives its words. Other trees have no slots.

    What is nested in a slot goes under its name, as in `DESTINATION.intent`, and a repeat is numbered: `DATE_TIME.2`.
    """
    slots: dict[str, str] = {}
    seen: Counter[str] = Counter()
    pending = [] if tree is None else [(tree, "")]
    while pending:
        node, prefix = pending.pop()
        if node.label.startswith((INTENT, SLOT)):
            is_slot, label = node.label.startswith(SLOT), node.label.partition(":")[2]
            name = prefix + (label if is_slot else "intent")
            seen[name] += 1
            name += f".{seen[name]}" if seen[name] > 1 else ""
            slots[name] = " ".join(node.words()) if is_slot else label
            prefix = f"{name}." if is_slot else prefix
        pending += [(child, prefix) for child in reversed(node.children) if isinstance(child, Tree)]
    return slots

"""Writes the reference pages of the manual, from the docstrings, the commands' help and the `.proto`.

`make reference` runs this, and a test fails when a page is stale.
"""

import argparse
import ast
import inspect
import re
from collections.abc import Iterator, Sequence
from importlib import import_module
from pathlib import Path

import pearl_lattice
from pearl_lattice.cli.main import COMMANDS, _parser

CHECKOUT = Path(__file__).resolve().parents[1]
PROTO = CHECKOUT / "protos/pearl_lattice/v1/pearl.proto"
Function = ast.FunctionDef | ast.AsyncFunctionDef
Shared = dict[str, dict[tuple[str, str], list[str]]]  # by group and then by flag, the commands that take it
GROUPS = {
    "Models": "load train Model Utterance Options Limits WordSource SentenceSource",
    "Input": "read Lattice Arcs",
    "Answers": "Result Word Alternative Change Verdict StopReason Parse ScoredTree Phrase Tree Judgement",
    "Fragment queries": "State Step NextWords",
    "Clients": "Client RemoteUtterance AsyncClient AsyncRemoteUtterance",
    "Errors": "PearlError InputError LimitError ModelError MissingExtraError ServerError",
}
_FLAG_COLUMNS = ("Argument", "Meaning")
_AS_IN = {"Client": "Model", "AsyncClient": "Client", "AsyncRemoteUtterance": "RemoteUtterance"}
_MADE_FOR_USERS = ("Utterance", "RemoteUtterance", "AsyncRemoteUtterance")


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = (header, ["---"] * len(header), *rows)
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def code(text: str) -> str:
    return f"`{text}`" if text else ""


def _link(heading: str) -> str:
    return f"[{heading}](#{heading.lower().replace(' ', '-')})"


def python_page() -> Iterator[str]:
    yield "# Python reference"
    yield (
        "These names of `pearl_lattice` are its whole public interface. The examples run in a clone, after\n"
        "`from pearl_lattice import *`, and those of the clients beside `pearl-lattice serve --listen 127.0.0.1:50051`."
    )
    links = [[group, ", ".join(map(_link, names.split()))] for group, names in GROUPS.items()]
    yield table(["Group", "Names"], [*links, ["Recognizers", "[pearl_adapters](#recognizers)"]])
    for group, names in GROUPS.items():
        yield f"## {group}"
        for name in names.split():
            yield from _named(name, CHECKOUT / "pearl_lattice" / f"{pearl_lattice._HOMES[name].replace('.', '/')}.py")
    yield "## Recognizers"
    yield "`pearl_adapters` joins a model to a recognizer. [Each has an example](../../examples/recognizers)."
    for path in sorted((CHECKOUT / "adapters/pearl_adapters").glob("[!_]*.py")):
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, Function | ast.ClassDef) and not node.name.startswith("_"):
                yield from _named(f"{path.stem}.{node.name}", path)


def _named(title: str, path: Path) -> Iterator[str]:
    name, source = title.rpartition(".")[2], path.read_text(encoding="utf-8")
    body = ast.parse(source).body
    at = next(at for at, node in enumerate(body) if ast.unparse(node).startswith(f"{name} =") or _name(node) == name)
    yield f"### {title}"
    if isinstance(node := body[at], ast.ClassDef):
        yield from _class(node, source.split("\n"), title)
    elif isinstance(node, Function):
        yield f"```python no-run\n{_signature(node, name)}\n```"
        yield from _prose(ast.get_docstring(node))
    else:  # an alias, with its docstring after it
        yield from _prose(inspect.cleandoc(ast.literal_eval(ast.unparse(body[at + 1]))))


def _name(node: ast.stmt) -> str:
    return str(getattr(node, "name", ""))


def _class(node: ast.ClassDef, lines: Sequence[str], title: str) -> Iterator[str]:
    methods = {each.name: each for each in (*_inherited(title), *node.body) if isinstance(each, Function)}
    if (made := methods.get("__init__")) and title not in _MADE_FOR_USERS:
        yield f"```python no-run\n{_signature(made, node.name).removesuffix(' -> None')}\n```"
        yield from _prose(ast.get_docstring(made))
    yield from _prose(ast.get_docstring(node))
    if fields := [row for each in node.body if (row := _field(each, lines))]:
        columns = [at for at in range(4) if any(row[at] for row in fields)]
        header = "Name", "Type", "Default" if fields[0][1] else "Value", "Meaning"
        yield table([header[at] for at in columns], [[row[at] for at in columns] for row in fields])
    public = [each for name, each in methods.items() if not name.startswith("_")]
    if same := [each.name for each in public if not ast.get_docstring(each) and title in _AS_IN]:
        yield f"As in {_link(_AS_IN[title])}: {', '.join(map(code, same))}."
    for method in (each for each in public if each.name not in same):
        is_property = any("property" in ast.unparse(each) for each in method.decorator_list)
        said = " ".join((ast.get_docstring(method) or "").split())
        shown = code(method.name if is_property else _signature(method, method.name, " "))
        yield f"- {shown}<br>{said}" if said else f"- {shown}"


def _inherited(title: str) -> list[ast.stmt]:
    """The bodies of a client's bases, which are not public themselves."""
    bases = getattr(pearl_lattice, title).__mro__[1:] if "Client" in title or "Remote" in title else ()
    trees = (ast.parse(inspect.getsource(base)).body[0] for base in bases if base.__module__.startswith("pearl_"))
    return [each for tree in trees if isinstance(tree, ast.ClassDef) for each in tree.body]


def _field(node: ast.stmt, lines: Sequence[str]) -> list[str] | None:
    if not isinstance(node, ast.AnnAssign | ast.Assign):
        return None
    name = ast.unparse(node.target if isinstance(node, ast.AnnAssign) else node.targets[0])
    kind = ast.unparse(node.annotation) if isinstance(node, ast.AnnAssign) else ""
    value = ast.unparse(node.value) if node.value else ""
    value = re.sub(r"field\(default=(.*), \w+=\w+\)", r"\1", value.replace("field(default_factory=dict)", "{}"))
    comment = lines[node.lineno - 1].partition("  # ")[2]
    return None if name.startswith("_") else [*map(code, (name, kind, value)), comment]


def _signature(node: Function, name: str, gap: str = "\n    ") -> str:
    arguments = re.sub(r"^(?:self|cls)(?:, )?", "", ast.unparse(node.args))
    listed = [each.replace("=", " = ", 1) for each in re.split(r", (?=\*|\w+: )", arguments)]
    joined = ", ".join(listed) if gap == " " or len(arguments) < 90 else gap + f",{gap}".join(listed) + ",\n"
    returned = f" -> {ast.unparse(node.returns).strip(chr(39))}" if node.returns else ""
    return f"{'async ' * isinstance(node, ast.AsyncFunctionDef)}{name}({joined}){returned}"


def _prose(docstring: str | None) -> Iterator[str]:
    for paragraph in filter(None, (docstring or "").split("\n\n")):
        yield f"```pycon\n{paragraph}\n```" if paragraph.startswith(">>>") else paragraph


def commands_page() -> Iterator[str]:
    yield "# Command reference"
    yield (
        "`pearl-lattice COMMAND --help` prints the same. The exit status is 0, 1 if any input was refused, or 2 for a\n"
        "wrong flag. A refusal goes to standard error, and the other inputs are still answered."
    )
    yield table(["Command", "Does"], [[_link(name), summary] for name, summary in COMMANDS.items()])
    shared: Shared = {}
    for name in COMMANDS:
        yield from _command(name, dict(_subcommands(_parser(name)))[name], shared)
        yield f"```sh no-run\n{import_module(f'pearl_lattice.cli.{name}').EXAMPLE}\n```"
    yield "## Groups of flags"
    for title, flags in shared.items():
        every, (heading, _, remark) = max(flags.values(), key=len), title.partition("; ")
        yield f"### {heading.capitalize()}"
        yield f"For {', '.join(map(code, every))}{'; ' * bool(remark)}{remark}."
        only = ["" if names == every else f" (only {', '.join(map(code, names))})" for names in flags.values()]
        yield table(_FLAG_COLUMNS, [[flag, said + each] for (flag, said), each in zip(flags, only, strict=True)])


def _subcommands(parser: argparse.ArgumentParser) -> list[tuple[str, argparse.ArgumentParser]]:
    actions = (each for each in parser._actions if isinstance(each, argparse._SubParsersAction))
    return [pair for each in actions for pair in each.choices.items()]


def _command(name: str, parser: argparse.ArgumentParser, shared: Shared) -> Iterator[str]:
    """Groups of flags go to `shared`, since most commands have the same."""
    yield f"{'#' * (2 + name.count(' '))} {name}"
    first, second, *groups = parser._action_groups
    if own := _flags([*first._group_actions, *second._group_actions]):
        yield table(_FLAG_COLUMNS, own)
    for group in groups:
        for row in _flags(group._group_actions):
            shared.setdefault(str(group.title), {}).setdefault(row, []).append(name)
    if groups:
        yield f"It also takes the flags for {', '.join(_link(str(each.title).partition(';')[0]) for each in groups)}."
    for below, subparser in _subcommands(parser):
        yield from _command(f"{name} {below}", subparser, shared)


def _flags(actions: Sequence[argparse.Action]) -> list[tuple[str, str]]:
    rows = []
    for each in actions:
        if isinstance(each, argparse._HelpAction | argparse._SubParsersAction):
            continue
        value = str(each.metavar or ("|".join(map(str, each.choices)) if each.choices else each.dest.upper()))
        words = [", ".join(each.option_strings), "" if each.nargs == 0 else value + "..." * (each.nargs in ("+", "*"))]
        meaning = (each.help or "") % vars(each) + " (required)" * (each.required and bool(each.option_strings))
        rows.append((code(" ".join(filter(None, words))), meaning))
    return rows


def rpcs_page() -> Iterator[str]:
    preamble, _, rest = PROTO.read_text(encoding="utf-8").partition("\nsyntax")
    yield "# RPC reference"
    yield f"The service `pearl_lattice.v1.Pearl`, from [pearl.proto](../../{PROTO.relative_to(CHECKOUT)})."
    yield f"```text\n{_uncommented(preamble)}\n```"
    blocks = re.findall(r"(?m)^((?://.*\n)*)(service|message|enum) (\w+) \{((?:.*\})|(?:\n(?:[^}].*\n|\n)*\}))", rest)
    known = {name for _, _, name, _ in blocks}

    def linked(kind: str) -> str:
        escaped = kind.replace("<", "&lt;")
        return re.sub(r"\w+", lambda w: _link(w[0]) if w[0] in known else w[0], escaped)

    for comment, kind, name, body in blocks:
        members = re.findall(r"(?m)^((?: *//.*\n)*) *([^/\s].*?)(?:;| \{)(?: *//(.*))?$", body)
        if kind == "service":
            yield "## Calls"
            for said, call, _ in members:
                method, request, response = re.split(r"\) returns \(|\(", call.removeprefix("rpc ").removesuffix(")"))
                yield from (f"### Call {method}", f"{linked(request)} \u2192 {linked(response)}")
                yield from (f"```text\n{p}\n```" if p[0] == " " else p for p in _uncommented(said).split("\n\n"))
            yield "## Messages"
            continue
        yield from filter(None, (f"### {name}", _uncommented(comment)))
        rows = []
        for said, declared, after in members:
            *kinds, field = declared.partition(" =")[0].split()
            meaning = " ".join(f"{_uncommented(said)} {after}".split())
            rows.append([code(field), "one of those below" if kinds == ["oneof"] else linked(" ".join(kinds)), meaning])
        if kind == "enum":
            yield table(["Value", "Meaning"], [[value, meaning] for value, _, meaning in rows])
        else:
            yield table(["Field", "Type", "Meaning"], rows) if rows else "It has no fields."


def _uncommented(lines: str) -> str:
    return re.sub(r"(?m)^ *// ?", "", lines).strip("\n")


def pages() -> dict[Path, str]:
    made = {"python": python_page, "commands": commands_page, "rpcs": rpcs_page}
    return {CHECKOUT / "docs/reference" / f"{name}.md": "\n\n".join(page()) + "\n" for name, page in made.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")

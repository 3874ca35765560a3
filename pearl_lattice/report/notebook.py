"""How results draw themselves in a notebook."""

from pearl_lattice.report import panels
from pearl_lattice.report.markup import escaped
from pearl_lattice.report.style import STYLE
from pearl_lattice.results import Parse, Result


def answer_html(answer: Result | Parse) -> str:
    body = _result(answer) if isinstance(answer, Result) else _parse(answer)
    # The two further classes keep MathJax from reading dollar signs as mathematics.
    return f'<style>{STYLE}</style><div class="pearl-report tex2jax_ignore mathjax_ignore">{body}</div>'


def _result(result: Result) -> str:
    heading = f"<b>{escaped(result.id)}</b>{panels.badges(result)}"
    return heading + panels.strings(result) + panels.changes(result) + panels.details(result)


def _parse(parse: Parse) -> str:
    words = [
        f'<mark class="wrong">{escaped(token)}</mark>' if index == parse.break_index else escaped(token)
        for index, token in enumerate(parse.tokens)
    ]
    heading = " ".join(words) + panels.verdict_badge(parse.verdict, parse.stop_reason)
    body = panels.tree(parse.tree) + panels.meaning(parse)
    return f'{heading}<div class="columns">{body}</div>'

"""The pages of results. Each suite writes one section, and leaves the others as they are."""

import re
from pathlib import Path

# The title of each page, and its suites. The page is named after the first.
PAGES = {
    "What is fixed and what is broken": ("harm", "tuning", "neural"),
    "Where the gain comes from": ("rescoring", "domain"),
    "Lists of terms": ("terms",),
    "Under a grammar": ("grammars", "written"),
    "Guiding a recognizer": ("recognizers", "fragments"),
    "Parsing and judging text": ("parsing", "intents", "judging"),
    "The paper, measured": ("paper", "unsupervised"),
    "Speed and memory": ("speed", "transcripts", "formats", "viterbi"),
    "The server": ("service", "deadlines"),
}
SUITES = [suite for suites in PAGES.values() for suite in suites]
_SECTION = re.compile(r"^## .*?^Written by `python -m benchmarks DATA (\w+)`.*?$", re.MULTILINE | re.DOTALL)


def write_section(pages: Path, suite: str, text: str, machine: str) -> None:
    """`text` has its own title, and its headings go one level down."""
    [(title, suites)] = (page for page in PAGES.items() if suite in page[1])
    path = pages / f"{suites[0]}.md"
    sections = {found[1]: found[0] for found in _SECTION.finditer(path.read_text("utf-8") if path.exists() else "")}
    lowered = re.sub(r"^#", "##", text, flags=re.MULTILINE)
    sections[suite] = f"{lowered}\n\nWritten by `python -m benchmarks DATA {suite}` on {machine}."
    parts = [f"# {title}", *(sections[name] for name in suites if name in sections)]
    path.write_text("\n\n".join(parts) + "\n", "utf-8")

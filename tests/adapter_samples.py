"""What the adapters' tests share: the sample recording, a small grammar, and made-up CTC scores."""

import os
import runpy
import sys

import numpy as np
from checkout import EXAMPLES

RECORDING = EXAMPLES / "audio" / "request-1.flac"
SAID = "show me the fares from dallas to tampa on friday"
LETTERS = ["", " ", *"abcdefghijklmnopqrstuvwxyz'"]
TRIPS = """#JSGF V1.0;
grammar trips;
public <trip> = show me the (fares | flights) from <origin> to <destination> [on <day>];
<origin> = dallas | tampa | st. louis;
<destination> = dallas | tampa | denver;
<day> = monday | friday;
"""
LIGHTS = "#JSGF V1.0; grammar lights; public <command> = turn (on | off) the (lamp | heating);"


def grammar_file(folder, text):
    path = folder / "grammar.gram"
    path.write_text(text)
    return path


def ctc_scores(heard, labels=LETTERS, others=-12.0):
    """Two frames for each label of `heard`: the label, then a blank. A dict gives several labels their scores."""
    scores = np.full((2 * len(heard), len(labels)), others)
    for index, step in enumerate(heard):
        for label, score in (step if isinstance(step, dict) else {step: 0.0}).items():
            scores[2 * index, labels.index(label)] = score
    scores[1::2, 0] = 0.0
    return scores


def run_example(name, monkeypatch, capsys, *arguments):
    """In this process, since importing torch again takes longer than any example."""
    script = EXAMPLES / "recognizers" / name
    monkeypatch.setattr(sys, "argv", [name, *map(os.fspath, arguments)])
    runpy.run_path(str(script), run_name="__main__")
    return capsys.readouterr().out.splitlines()

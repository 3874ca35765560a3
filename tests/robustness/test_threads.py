"""The kernels run without the GIL, so threads that share a model must not see each other."""

import random
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
from checkout import CHECKOUT

import pearl_lattice
from pearl_lattice import Options

THREADS = 6
SENTENCES = ["show me the fares from dallas to tampa", "list flights to boston on friday", "to to zxq from"]
GRAMMAR = """#JSGF V1.0; grammar requests;
public <request> = (show me | list) [the] (fares | flights) <detail>*;
<detail> = (from | to) (dallas | tampa | boston) | on friday;"""


def streamed(lattice, model):
    scales = {"acoustic_scale": lattice.acoustic_scale, "word_penalty": lattice.word_penalty}
    utterance = model.stream(lattice.id, start=lattice.start, **scales)
    utterance.add(lattice.arcs[:300])
    interim = utterance.interim()
    utterance.add(lattice.arcs[300:])
    return interim, utterance.finish(end=lattice.end)


def walked(sentence, start, model):
    steps, state = [], start
    for word in sentence.split():
        state, *answer = model.extend(state, word)
        steps.append((answer, model.next_words(state, 3)))
    return steps


def tasks(model, profiles):
    lattices = list(pearl_lattice.read(CHECKOUT / "examples" / "lattices"))[:3]
    starts = model.start(), model.start("fragment")
    return [
        *(partial(model.rescore, lattice, Options(profile=profile)) for lattice in lattices for profile in profiles),
        *(partial(streamed, lattice, model) for lattice in lattices),
        *(partial(ask, sentence) for sentence in SENTENCES for ask in (model.parse, model.judge)),
        *(partial(walked, sentence, start, model) for sentence in SENTENCES for start in starts),
    ]


@pytest.mark.parametrize("name", ["air-travel", "grammar"])
def test_threads_that_share_a_fresh_model_get_the_answers_of_one_thread(tmp_path, name):
    (tmp_path / "requests.gram").write_text(GRAMMAR)
    source, profiles = (tmp_path / "requests.gram", [None]) if name == "grammar" else (name, [None, "paper"])
    expected = [task() for task in tasks(pearl_lattice.load(source), profiles)]
    shared, together = tasks(pearl_lattice.load(source), profiles), threading.Barrier(THREADS)

    def in_its_own_order(seed):
        order = random.Random(seed).sample(range(len(shared)), len(shared))
        together.wait()
        answers = {index: shared[index]() for index in order}
        return [answers[index] for index in range(len(shared))]

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    try:
        with ThreadPoolExecutor(THREADS) as pool:
            assert list(pool.map(in_its_own_order, range(THREADS))) == [expected] * THREADS
    finally:
        sys.setswitchinterval(interval)

"""Work that is left out must not change the words."""

import random
from dataclasses import replace

import pytest
from checkout import EXAMPLES
from small_lattices import said, sausage

import pearl_lattice
from pearl_lattice import Arcs, Lattice, Options
from pearl_lattice.engine.model import rescore_words
from pearl_lattice.engine.trained.decision import Decider
from pearl_lattice.engine.trained.fragments import TrainedFragments
from pearl_lattice.model.mixture import Domain
from pearl_lattice.search.rescoring.lattice_search import LatticeSearch
from pearl_lattice.settings import trained as settings

RIGHT, MISHEARD = "show me flights from denver to boston", "what is the fair from denver to boston"
HEARD = [
    RIGHT,
    MISHEARD,
    "Show me ground transport nation in Denver, [PII] please.",
    "I can't fly to temper on the 21st",
    "Flights from San Hose A on you nighted",
    "wir fahren morgen mit dem zug nach hause",
]


@pytest.fixture(scope="module")
def wide(air_travel, tmp_path_factory):
    """The same tables, as if their text had been hard to foretell."""
    path = tmp_path_factory.mktemp("wide") / "wide.pearl"
    air_travel.knowledge.file.with_sections({"domain": Domain(0.1, 1.0, 4.0, 0.02).to_section()}).write(path)
    return pearl_lattice.load(path)


def garbled(seed):
    draw, words = random.Random(seed), RIGHT.split()
    words[draw.randrange(len(words))] = draw.choice(["fights", "too", "form", "uh", "shoe", "bust on", "den"])
    return " ".join(words)


@pytest.mark.parametrize("name", ["air_travel", "english", "wide"])
@pytest.mark.parametrize("boost", [(), ("San José", "United", "Tampa")], ids=["no terms", "terms"])
def test_the_words_alone_are_those_of_the_whole_result(name, boost, request):
    model, options = request.getfixturevalue(name), Options(boost=boost)
    strings = [Lattice.from_nbest("u", [(text, 0.0)]) for text in (*HEARD, *map(garbled, range(12)))]
    lattices = [*strings, *pearl_lattice.read(EXAMPLES / "nbest.jsonl"), *pearl_lattice.read(EXAMPLES / "lattices")]
    wholes = [model.rescore(lattice, options) for lattice in lattices]
    briefs = [rescore_words(model, lattice, options) for lattice in lattices]
    assert [(each.text, each.display) for each in briefs] == [(each.text, each.display) for each in wholes]
    assert any(each.changes for each in wholes) or (name, boost) == ("english", ())


@pytest.mark.parametrize("name", ["english", "wide"])
def test_a_sure_string_that_nothing_rivals_is_not_parsed_for_its_words(name, request, monkeypatch):
    model = request.getfixturevalue(name)
    assert model.rescore(said(RIGHT)).tree.words() == RIGHT.split()
    monkeypatch.setattr(LatticeSearch, "_parse", lambda *_: pytest.fail("it was parsed"))
    monkeypatch.setattr(TrainedFragments, "_weakest", lambda *_: pytest.fail("it was judged"))
    assert rescore_words(model, said(RIGHT), Options()).text == RIGHT


def beams_for(model, lattice, **options):
    search = model.rescoring(Options(**options)).search
    search.run(lattice)
    return search._beams


def test_a_glance_is_for_one_sure_string_in_a_wide_domain_alone(wide, air_travel):
    def rated(confidence):
        return Lattice("u", Arcs(["fair"], [0], [1], [0], [0.0], confidence=[confidence]))

    one = said(MISHEARD)
    assert beams_for(wide, one) is beams_for(wide, rated(0.99)) is settings.GLANCE
    searched = [
        beams_for(air_travel, one),
        beams_for(wide, rated(0.6)),
        beams_for(wide, sausage("the", {"fair": 0.0, "fare": -1.0})),
        beams_for(wide, replace(one, first_pass="another string")),
        *(beams_for(wide, one, **more) for more in ({"caution": 0.5}, {"effort": 2}, {"alternatives": 6})),
        beams_for(wide, one, boost={"fare": 3.0}),
    ]
    assert settings.GLANCE not in searched


def test_a_glance_finds_a_change_that_gains_much_and_makes_none_that_gains_little(wide, monkeypatch):
    lattice = said("show me ground transport nation in denver")
    assert wide.rescore(lattice).text == "show me ground transportation in denver"
    monkeypatch.setattr(settings, "GLANCE_LEAD_NATS", 1000.0)
    result = wide.rescore(lattice)
    assert (result.changes, result.dropped_changes[0].reason) == ((), "it gains too little over a sure string")


def test_what_a_glance_finds_is_not_parsed_if_the_judge_would_not_have_it(wide, monkeypatch):
    barred = said("show me flights from denver two boston")  # a number changes only on evidence
    screened, is_promising = [], Decider._is_promising
    monkeypatch.setattr(Decider, "_is_promising", lambda *given: screened.append(is_promising(*given)) or screened[-1])
    monkeypatch.setattr(LatticeSearch, "_parse", lambda *_: pytest.fail("it was parsed"))
    assert (rescore_words(wide, barred, Options()).changes, screened) == ((), [False])


def test_a_stream_may_pass_from_a_glance_to_a_search_and_back(wide):
    lattice = said(MISHEARD)
    stream = wide.stream(lattice.id)
    stream.add(lattice.arcs[:5])
    stream.interim()
    stream.add(Arcs.from_rows([(3, 4, "ferry", -1.0)]))
    stream.interim()
    stream.withdraw([5])
    stream.add(lattice.arcs[5:])
    assert stream.finish(end=lattice.end) == wide.rescore(lattice)

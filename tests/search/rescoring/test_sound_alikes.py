import pytest
from small_lattices import said

import pearl_lattice
from pearl_lattice import Arcs, InputError, Lattice, Options
from pearl_lattice.formats.models.dictionary import read_dictionary
from pearl_lattice.model.phones import PHONES
from pearl_lattice.model.pronunciations import Pronouncer

UNJUDGED = Options(caution=0)  # a bare string shows no doubt, so the judge would keep most of these as they are


@pytest.mark.parametrize(
    ("heard", "meant", "added"),
    [
        ("show me flights to temper", "show me flights to tampa", ["tampa"]),
        ("what is fair code q", "what is fare code q", ["fare"]),
        ("show me ground transport nation in denver", "show me ground transportation in denver", ["transportation"]),
        ("SHOW ME FLIGHTS TO TEMPER", "SHOW ME FLIGHTS TO TAMPA", ["TAMPA"]),
    ],
)
def test_words_that_the_lattice_lacks_are_added_and_marked(air_travel, heard, meant, added):
    result = air_travel.rescore(said(heard), UNJUDGED)
    assert (result.text, [word.text for word in result.words if word.sound_alike]) == (meant, added)
    assert air_travel.rescore(said(heard), Options(caution=0, sound_alikes=False)).text == heard


def test_an_added_word_takes_the_time_of_the_words_it_replaces(air_travel):
    words = ["list", "ground", "transport", "nation", "in", "denver"]
    nodes = list(range(len(words)))
    later = [node + 1 for node in nodes]
    arcs = Arcs(words, nodes, later, nodes, [0] * len(words), start_seconds=nodes, end_seconds=later)
    added = air_travel.rescore(Lattice("timed", arcs), UNJUDGED).words[2]
    assert (added.text, added.start_seconds, added.end_seconds) == ("transportation", 2, 4)


def test_the_users_dictionary_comes_first(tmp_path):
    lexicon = tmp_path / "lexiconp.txt"
    lexicon.write_text("HARBOR 1.0 b_B aa1_I s_I t_I ah0_I n_E\n")
    lattice = said("show me the flights from denver to harbor")
    assert pearl_lattice.load("air-travel", dictionary=lexicon).rescore(lattice, UNJUDGED).words[-1].text == "boston"


def test_a_dictionary_may_have_phones_of_its_own(tmp_path):
    lexicon = tmp_path / "lexicon.txt"
    lexicon.write_text("boston b ɔ s t ə n\nharbor b ɔ s t ə n\n")
    lattice = said("show me the flights from denver to harbor")
    assert pearl_lattice.load("air-travel", dictionary=lexicon).rescore(lattice, UNJUDGED).words[-1].text == "boston"


def test_dictionary_dialects_read_alike(tmp_path):
    path = tmp_path / "words.dict"
    path.write_text(";;; a comment\nVia  V AY1 AH0\nvia(2)\tV IY1 AH0 # rarer\n\n", encoding="utf-16")
    assert read_dictionary(path) == {"via": [("V", "AY", "AH"), ("V", "IY", "AH")]}
    path.write_text("via V AY AH\nboston\n")
    with pytest.raises(InputError, match=r"words\.dict:2: 'boston' has no phones"):
        read_dictionary(path)


@pytest.mark.parametrize(
    ("word", "phones"),
    [("blick", "B L IH K"), ("zandle", "Z AE N D AH L"), ("qx", "K Y UW EH K S"), ("b52", "B IY F IH F T IY T UW")],
)
def test_words_outside_the_dictionary_are_sounded_out(word, phones):
    assert " ".join(PHONES[phone] for phone in Pronouncer()(word)[0]) == phones

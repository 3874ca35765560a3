"""Terms and a grammar's lists act inside the adapters' own searches."""

import pytest
from adapter_samples import LETTERS, RECORDING, ctc_scores, grammar_file
from pearl_adapters import ctc, whisper
from pearl_adapters.audio import read_audio

import pearl_lattice
from pearl_lattice import Options

TRIPS = "#JSGF V1.0; grammar t; public <trip> = show me the fares from <city> to <city> on friday; <city> = <VOID>;"


def test_the_ctc_search_keeps_a_term_that_it_would_have_lost(air_travel):
    scores = ctc_scores([*"flights to k", {"a": 0.0, "o": -3.0}, *"ro", {"l": 0.0, "r": -3.0}])
    plain, listed = (ctc.Decoder(air_travel, LETTERS, Options(boost=each)).decode(scores) for each in ([], ["Koror"]))
    assert "koror" not in plain.text
    assert (listed.recognizer.text, listed.text) == ("flights to karol", "flights to Koror")


def test_the_ctc_search_follows_a_grammars_list(tmp_path):
    model, options = (
        pearl_lattice.load(grammar_file(tmp_path, TRIPS)),
        Options(lists={"city": ["Port Hedland", "Koror"]}),
    )
    scores = ctc_scores("show me the fares from port headland to koror on friday")
    result = ctc.Decoder(model, LETTERS, options).decode(scores)
    assert (result.verdict, result.slots["city"], result.slots["city.2"]) == ("complete", "Port Hedland", "Koror")


def test_whisper_is_steered_through_a_grammars_list(tmp_path):
    pytest.importorskip("transformers")
    model, options = pearl_lattice.load(grammar_file(tmp_path, TRIPS)), Options(lists={"city": ["Dallas", "Tampah"]})
    result = whisper.Recognizer(model, "openai/whisper-tiny", options, beams=2).recognize(read_audio(RECORDING))
    assert (result.slots["city"], result.slots["city.2"]) == ("Dallas", "Tampah")

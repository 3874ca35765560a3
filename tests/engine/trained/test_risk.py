"""What the judge is told of the search's strings."""

import random
from types import SimpleNamespace

import pytest
from checkout import EXAMPLES

import pearl_lattice
from pearl_lattice import Options
from pearl_lattice.engine.trained.proposals import Proposal, Proposals
from pearl_lattice.engine.trained.risk import Risk
from pearl_lattice.evaluation.words import edit_distance
from pearl_lattice.lattice.differences import differences


@pytest.mark.parametrize("seed", range(30))
def test_the_saving_is_that_of_whole_strings(seed):
    """Each string has other words for one stretch that holds word 3, so nothing further off can count."""
    draw, own = random.Random(seed), list(range(8))
    edits = [(draw.randint(1, 3), draw.randint(4, 6), draw.sample(range(10, 14), draw.randint(0, 3))) for _ in range(5)]
    strings, shares = (
        [own, *(own[:start] + ids + own[end:] for start, end, ids in edits)],
        [0.3, 0.3, 0.2, 0.1, 0.06, 0.04],
    )
    found, candidates = SimpleNamespace(recognizer=SimpleNamespace(ids=own)), [SimpleNamespace(ids=s) for s in strings]
    ranking = SimpleNamespace(found=found, candidates=candidates, probabilities=shares)
    proposals = Proposals(None, ranking, differences(own, strings), [])

    def expected_errors(words):
        return sum(share * edit_distance(string, words) for share, string in zip(shares, strings, strict=True))

    for (start, end, ids), string in zip(edits, strings[1:], strict=True):
        risk = Risk(proposals, Proposal(start, end, ids, [], None, 0))
        saved = (expected_errors(own) - expected_errors(string)) / edit_distance(own, string)
        assert (risk.saved(ids), risk.keeping) == pytest.approx((saved, 0.3))


@pytest.mark.parametrize("profile", ["default", "fast"])
def test_the_latent_grammars_speak_only_where_they_scored(air_travel, profile):
    lattice = next(pearl_lattice.read(EXAMPLES / "lattices" / "request-4.slf.gz"))
    decision = air_travel.rescoring(Options(profile=profile)).decide(lattice)
    gains = [decision.review.of_cases[at].get("search.latent") for at in decision.kept]
    assert gains and all(gain > 0 if profile == "default" else gain is None for gain in gains)

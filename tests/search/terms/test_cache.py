import pickle
import weakref

import pytest

from pearl_lattice import LimitError, Limits, Options
from pearl_lattice.search.terms.cache import ListCache, content_of


class Compiled:
    pass


def get(cache, boost):
    return cache.get(content_of(boost), boost, Compiled)


def test_a_list_is_compiled_once_and_another_never_stands_in_for_it():
    cache = ListCache(Limits())
    first = get(cache, {"Ann": None, "Bo": -1.0})
    assert get(cache, {"Ann": None, "Bo": -1.0}) is first
    others = {"Ann": None, "Bo": -2.0}, {"Ann": None}, {"ann": None, "Bo": -1.0}  # -1 and -2 have one hash
    assert all(get(cache, other) is not first for other in others)


def test_a_changed_list_is_never_taken_for_its_old_self():
    cache, listed, own = ListCache(Limits()), Options(boost=["Ann"]).boost, {"Ann": None}
    first, options = get(cache, listed), Options(boost=own)
    assert get(cache, listed) is get(cache, options.boost) is get(cache, pickle.loads(pickle.dumps(listed))) is first
    own["Bo"] = 1.0
    assert get(cache, options.boost) is not first
    with pytest.raises(TypeError, match="cannot be changed"):
        listed["Bo"] = 1.0


def test_the_lists_in_use_stay_and_the_rest_are_freed():
    cache, kept = ListCache(Limits(max_terms=10)), []
    favourite = get(cache, {"Ann": None})
    for number in range(50):
        kept.append(weakref.ref(get(cache, {f"term {number}": None})))
        assert get(cache, {"Ann": None}) is favourite
    assert [each() is not None for each in kept] == [False] * 48 + [True] * 2


@pytest.mark.parametrize("terms", [list("abcd"), ["a" * 200]])
def test_too_many_terms_or_letters_are_refused(terms):
    with pytest.raises(LimitError, match="max_terms"):
        get(ListCache(Limits(max_terms=3)), dict.fromkeys(terms))

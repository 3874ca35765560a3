"""Terms and a grammar's lists. A long list comes with every request, so it is encoded once."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from pearl_lattice.limits import Limits
from pearl_lattice.options import Lists, SealedTerms, check_lists
from pearl_lattice.search.terms.cache import ListCache, content_of
from pearl_lattice.v1 import pearl_pb2 as pb

Listed = pb.Options | pb.JudgeRequest | pb.QueryFragmentsRequest | pb.Opening
AnyListed = TypeVar("AnyListed", bound=Listed)
_ENCODED = ListCache[bytes](Limits(max_terms=10**6))  # the limit that counts is the server's


def with_lists(message: AnyListed, boost: Mapping[str, float | None], lists: Lists) -> AnyListed:
    check_lists(lists)
    if boost:
        kind = type(message)

        def encoded() -> bytes:
            return kind(boost=[pb.Boost(phrase=term, bonus=bonus) for term, bonus in boost.items()]).SerializeToString()

        message.MergeFromString(_ENCODED.get((kind.__name__, content_of(boost)), boost, encoded))
    for name, entries in encode_lists(lists).items():
        message.lists[name].CopyFrom(entries)
    return message


def encode_lists(lists: Lists) -> dict[str, pb.Entries]:
    return {name: pb.Entries(entries=entries) for name, entries in lists.items()}


def decode_lists(lists: Mapping[str, Any]) -> dict[str, tuple[str, ...]]:
    return {name: tuple(lists[name].entries[:]) for name in sorted(lists)}


def decode_boost(boost: Iterable[pb.Boost]) -> dict[str, float | None]:
    return SealedTerms({each.phrase: each.bonus if each.HasField("bonus") else None for each in boost})

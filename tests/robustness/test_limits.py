import dataclasses

import pytest
from checkout import CHECKOUT

from pearl_lattice import Limits


@pytest.mark.parametrize("limit", dataclasses.fields(Limits), ids=lambda limit: limit.name)
def test_the_manual_gives_each_limits_default(limit):
    assert f"| `{limit.name}` | {limit.default:,} |" in (CHECKOUT / "docs" / "operations.md").read_text()

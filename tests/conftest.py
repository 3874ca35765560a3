import os
import zlib
from collections import defaultdict
from pathlib import Path

import pytest
from checkout import CHECKOUT
from hypothesis import settings

import pearl_lattice

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--sample", type=int, metavar="N", help="run a seeded sample of at most N tests from each file")


def pytest_collection_modifyitems(config, items):
    if most := config.getoption("sample"):
        by_file = defaultdict(list)
        for item in sorted(items, key=lambda item: zlib.crc32(item.nodeid.encode())):
            by_file[item.path].append(item)
        chosen = {item for listed in by_file.values() for item in listed[:most]}
        items[:] = [item for item in items if item in chosen]


@pytest.fixture(scope="session")
def data():
    """The corpora, from PEARL_LATTICE_DATA or beside the checkout. Tests that need them skip without."""
    folder = Path(os.environ.get("PEARL_LATTICE_DATA", CHECKOUT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the corpora are not here")
    return folder


@pytest.fixture(scope="session")
def air_travel():
    return pearl_lattice.load("air-travel")


@pytest.fixture(scope="session")
def english():
    return pearl_lattice.load("english")

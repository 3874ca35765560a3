import pytest
from pearl_adapters._answers import fits

from pearl_lattice import Options
from pearl_lattice.options import DEFAULT_REJECTION


@pytest.mark.parametrize("misfit", [0.99, 1.01])
def test_the_default_rejection_is_the_librarys(misfit):
    assert fits(misfit, 1.0, Options()) == fits(misfit, 1.0, Options(rejection=DEFAULT_REJECTION)) == (misfit < 1)

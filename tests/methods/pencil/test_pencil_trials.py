import pencils
import pytest


@pytest.mark.parametrize("seed", range(70))
def test_modes_against_exact_roots(seed):
    assert pencils.faults(seed) == ("complete", [])


@pytest.mark.collective
@pytest.mark.parametrize("seed", range(7), ids=pencils.KINDS)
def test_complex_ones(seed, comm):
    assert pencils.faults(seed, comm, size=100, is_complex=True) == ("complete", [])


@pytest.mark.collective
@pytest.mark.three_ranks
@pytest.mark.parametrize("seed", range(100, 107))
def test_on_several_ranks(seed, comm):
    assert pencils.faults(seed, comm, size=150) == ("complete", [])

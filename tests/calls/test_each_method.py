"""Each method on purpose, against exact roots: no fault, complete, and by the method that was meant."""

import pytest
import trials

SOLVES = "SLEPc's solves"
# One of each family. On the larger ones of some, slices take many seconds.
QUICK_SEEDS = (0, 14, 2, 3, 4, 5, 6, 20, 8, 22, 10, 37, 12)


def judged(seed, method, comm=None):
    """The outcomes of the calls whose right answer is "complete"."""
    outcomes = trials.run(seed, method, comm=comm)
    assert [(outcome.call, outcome.faults) for outcome in outcomes if outcome.faults] == []
    return [outcome for outcome in outcomes if outcome.is_complete is not None]


def assert_complete(outcomes, count):
    assert [(outcome.call, outcome.remark) for outcome in outcomes if not outcome.is_complete] == []
    assert len(outcomes) == count


@pytest.mark.parametrize("seed", range(26))
def test_every_call_against_exact_roots(seed):
    assert_complete(judged(seed, "auto"), 5)


@pytest.mark.parametrize("seed", QUICK_SEEDS)
def test_every_call_against_exact_roots_by_krylov_slices(seed):
    outcomes = judged(seed, "krylov")
    assert_complete(outcomes, 5)
    for outcome in outcomes:
        is_settled_by_the_region = not outcome.work["factorizations"] or not outcome.work["rounds of slices"]
        assert outcome.work[SOLVES] or is_settled_by_the_region and outcome.call == "count", outcome.call


@pytest.mark.collective
@pytest.mark.parametrize("seed", [4, 9])
def test_krylov_slices_on_any_number_of_ranks(seed, comm):
    assert_complete(judged(seed, "krylov", comm), 5)


@pytest.mark.parametrize("seed", QUICK_SEEDS[::3])
def test_dense_lapack(seed):
    outcomes = judged(seed, "dense")
    assert_complete(outcomes, 5)
    assert not any(outcome.work[SOLVES] for outcome in outcomes)


@pytest.mark.complex_build
@pytest.mark.parametrize("seed", range(13))
def test_contours(seed):
    outcomes = judged(seed, "contour")
    assert_complete(outcomes, 2)
    assert outcomes[0].work["rounds of contours"]


def test_the_iterative_method():
    """Without a factorization, the ill-conditioned families may end "partial"."""
    outcomes = [outcome for seed in range(13) for outcome in judged(seed, "iterative")]
    assert len(outcomes) == 26 and sum(outcome.is_complete for outcome in outcomes) >= 15
    assert not any(outcome.work["factorizations"] for outcome in outcomes)

"""The exact oracle against closed forms, and its judge against lists whose flaws are known."""

import exact
import families
import numpy as np
import oracle
import pytest
from trials import Truth

from pepregion import Box, Disk


def test_spring_chain():
    values = exact.eigenvalues([oracle.dense(matrix) for matrix in oracle.spring(9)])
    assert oracle.mismatch(values, oracle.spring_eigenvalues(9, 1, 8)) < 1e-15


@pytest.mark.parametrize("factor", [1, 2 - 3j])
def test_zeros_of_the_textbook_bases(factor):
    last = factor * np.eye(32)[-1].reshape(-1, 1, 1)
    chebyshev = np.sin(np.pi * np.arange(-15, 16) / 31)
    assert np.sort(exact.eigenvalues(last, "chebyshev")) == pytest.approx(chebyshev, rel=1e-15, abs=0)
    assert np.sort(exact.eigenvalues(last, "legendre")) == pytest.approx(
        np.polynomial.legendre.leggauss(31)[0], rel=1e-14, abs=0
    )


@pytest.mark.parametrize(
    "zeros",
    [
        [[1, 1], [1, -2], [0, 0]],
        [[1j, 2], [3 - 1j, 0.5j], [-1 + 1j, 4j]],
        [[1j, 1j], [-1j, 1j], [2 + 1j, 2 + 1j]],
        [[1, 1 + 2.0**-20 * 1j], [2.0**-20 * 1j, 0], [1, 1 - 2.0**-21 * 1j]],
    ],
)
def test_multiplicities_survive_mixed_coordinates(zeros):
    stack = families.diagonal(zeros)
    stack[0] += np.eye(3, k=1)
    for seed in range(4):
        assert np.array_equal(np.sort(exact.eigenvalues(families.Draw(seed).sheared(stack))), np.sort(np.ravel(zeros)))


def test_the_stored_numbers_count_and_not_the_intended_ones():
    assert exact.eigenvalues([[[1 - 2.0**-52]], [[-2]], [[1]]]).tolist() == [1 - 2.0**-26, 1 + 2.0**-26]
    assert exact.eigenvalues([[[1e-30j]], [[1]], [[2.0**-100]]]) == pytest.approx(
        [-1e-30j, -(2.0**100)], rel=1e-15, abs=0
    )


def test_infinite_eigenvalues_are_left_out_and_a_singular_problem_is_refused():
    coefficients, finite = oracle.tied_chain(5, 1.0)
    assert oracle.mismatch(exact.eigenvalues(coefficients), finite) < 1e-13
    with pytest.raises(ValueError, match="vanishes"):
        exact.eigenvalues(np.ones((3, 2, 2)))


def test_the_cache_tells_bases_apart(tmp_path):
    for basis, modulus in [("power", 0), ("chebyshev", 0.5**0.5)] * 2:
        assert np.abs(exact.eigenvalues([[[0]], [[0]], [[1]]], basis, tmp_path)) == pytest.approx([modulus] * 2)
    assert len(list(tmp_path.iterdir())) == 2


def test_families_keep_their_structure_when_stored():
    def stored(family):
        seeds = [seed for seed in range(5 * len(families.FAMILIES)) if families.family_of(seed) == family]
        problems = [families.problem(seed).coefficients for seed in seeds]
        return [(len(p[0]) * (len(p) - 1), exact.eigenvalues(p)) for p in problems if len(p[0]) <= 12]

    assert all(len(set(values)) < len(values) == total for total, values in stored("jordan-chains"))
    assert all(values[0] == 0 for _, values in stored("free-structures"))
    assert all(total - len(values) >= 2 for total, values in stored("index-2"))
    assert all(total - len(values) in (4, 8, 12) for total, values in stored("index-3"))


@pytest.mark.parametrize(
    ("values", "bound", "request_", "objection"),
    [
        ([1, 2, 2, 8], 0, {}, None),
        ([1.0001, 2, 2, 8], 1e-3, {}, None),
        ([1.0001, 2, 2, 8], 1e-5, {}, "no eigenvalue of its own"),
        ([1, 1, 2, 8], 1e-9, {}, "no eigenvalue of its own"),
        ([1, 2, 8], 1e-9, {}, "missing"),
        ([1, 2, 2], 1e-9, {"horizon": 7}, None),
        ([1, 2, 2], 1e-9, {"horizon": 9}, "missing"),
        ([1.01, 2, 2, 8], 0.1, {}, "off by more"),
        ([1], 1e-9, {"window": Disk(0, 2)}, None),
        ([1, 2, 2], 1e-9, {"window": Disk(0, 2)}, None),
        ([1], 1e-9, {"window": Box(0, 2.001, -1, 1)}, "missing"),
        ([1, 2, 2], 1e-9, {"window": Disk(0, 1.999)}, "outside"),
        ([1, 2, 2, 8], np.nan, {}, "not one distance"),
    ],
)
def test_the_judge(values, bound, request_, objection):
    found = Truth(families.diagonal([[1, 2], [2, 8]])).objections(values, np.full(len(values), bound), **request_)
    assert found == [] if objection is None else objection in found[0]


def test_the_judge_allows_for_what_double_precision_cannot_resolve():
    sextuple = Truth(families.diagonal([[1] * 6]))
    assert sextuple.objections(np.full(6, 1.005), np.ones(6)) == []
    assert "off by more" in sextuple.objections(np.full(6, 1.1), np.ones(6))[0]

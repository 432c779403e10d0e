"""Verdicts and error bounds where a small backward error says little."""

import exact
import flint
import models
import numpy as np
import oracle
import pytest
import scipy.sparse as sp
import trials

import pepregion
from pepregion import Box, Polynomial

CANTILEVER_ROOTS = np.array([1.875104068712, 4.694091132974, 7.854757438238])
CANTILEVER = CANTILEVER_ROOTS**2 * np.sqrt(2.1e11 * 0.05**2 / 16 / 7850) / 4


def assert_true(result, coefficients):
    report = getattr(result, "report", result)
    assert report.verdict == "complete", report
    assert not trials.Truth(coefficients).objections(report.eigenvalues, report.error_bounds, report.window)


def solved_trial(seed):
    outcome = trials.Outcome("solve")
    trials.Trial(seed).solve(outcome)
    return outcome


@pytest.mark.parametrize("seed", [580, 1094], ids=["within the blur of infinity", "small values seen from afar"])
def test_bounds_that_p_does_not_bear_out_are_not_taken(seed):
    assert solved_trial(seed).faults == []


def test_noise_in_the_factors_is_no_hidden_eigenvalue():
    outcome = solved_trial(1035)
    assert outcome.is_complete and outcome.faults == []


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 6, 8, 9, 10])
def test_slepcs_slices_against_exact_roots(seed):
    trial, outcome = trials.Trial(seed, "krylov"), trials.Outcome("solve")
    trial.solve(outcome)
    assert outcome.faults == [] and outcome.is_complete


@pytest.mark.collective
@pytest.mark.parametrize("false", [[2, -2], [1j, -1j], [0, 1], [1.002, -1]])
def test_a_stiff_link_hides_no_false_value(false, comm):
    stiffness, high = np.eye(2) + 2.0**31 * np.array([[1, -1], [-1, 1]]), np.sqrt(1 + 2.0**32)
    problem = Polynomial([stiffness, 0 * stiffness, -np.eye(2)], comm=comm)
    assert pepregion.check(problem, [1, -1, high, -high]).verdict == "complete"
    assert pepregion.check(problem, [*false, high, -high]).verdict == "wrong"


@pytest.mark.parametrize("method", ["auto", "krylov"])
def test_roots_of_fourteen_orders_of_magnitude(method):
    zeros = -np.array([[3e-6, 2e7], [5e-5, 4e-4], [9e8, 7e-6], [2e3, 6e7]])
    coefficients = [np.triu(np.ones((4, 4))) * diagonal for diagonal in (zeros.prod(1), -zeros.sum(1), np.ones(4))]
    spectrum = pepregion.solve(coefficients, method=method)
    assert_true(spectrum, coefficients)
    assert np.all(spectrum.error_bounds < 1e-9 * np.abs(spectrum.eigenvalues))


def test_the_verdict_does_not_depend_on_units():
    rng, values = np.random.default_rng(1), oracle.spring_eigenvalues(8, 1, 8)
    rows, columns = (sp.diags(2.0 ** rng.integers(-60, 60, 8)) for _ in range(2))
    problem = [rows @ matrix @ columns for matrix in oracle.spring(8)]
    report = pepregion.check(problem, values)
    assert report.verdict == "complete" and report.error_bounds.max() < 1e-8
    assert pepregion.check(problem, values * np.r_[1.002, np.ones(15)]).verdict == "wrong"


@pytest.mark.collective
def test_a_fine_beam_keeps_its_digits(comm):
    """Forming P(σ) in double precision leaves its first mode three."""
    stiffness, mass = models.cantilever(1500)
    spectrum = pepregion.solve(Polynomial([stiffness, 2 * mass + 1e-6 * stiffness, mass], comm=comm), nev=6, near=0)
    assert spectrum.report.verdict == "complete"
    assert np.abs(spectrum.eigenvalues[::2]) == pytest.approx(CANTILEVER, rel=2e-5)
    assert np.all(spectrum.error_bounds < 1e-4 * np.abs(spectrum.eigenvalues))


def test_a_fine_beam_does_not_excuse_a_false_first_mode():
    stiffness, mass = models.cantilever(2000)
    problem, first = [stiffness, 0 * mass, mass], CANTILEVER[0] * np.array([1j, -1j])
    assert [pepregion.check(problem, factor * first, near=0).verdict for factor in (1, 1.15)] == ["complete", "wrong"]


def test_no_more_digits_are_printed_than_are_correct():
    mixing = np.eye(4) - 0.5
    jordan = mixing @ (3 * np.eye(4) + 64 * np.eye(4, k=1)) @ mixing
    spectrum = pepregion.solve([jordan, -np.eye(4)])
    assert_true(spectrum, [jordan, -np.eye(4)])
    printed = [line.split()[1] for line in repr(spectrum).splitlines()[2:6]]
    assert all(complex(text.replace("i", "j")) == 3 for text in printed)


def test_the_horizon_says_where_the_evidence_ends():
    coefficients, expected = oracle.tied_chain(6, 1)
    spectrum = pepregion.solve(coefficients)
    assert 100 * np.abs(expected).max() < spectrum.report.horizon < np.inf
    assert "infinite or beyond the horizon" in repr(spectrum)
    assert pepregion.solve(oracle.spring(4)).report.horizon is None


def test_a_finite_eigenvalue_beyond_the_horizon_is_not_called_infinite():
    """A stiff dashpot, and a constraint mixed into all coordinates."""
    mixing, stiffness = np.eye(4) - 0.5, np.array([[3.0, -1, 0, 1], [-1, 2, -1, 0], [0, -1, 3, -1], [1, 0, -1, 0]])
    coefficients = [mixing @ a @ mixing for a in (stiffness, np.diag([0, 2.0**18, 0, 0]), np.diag([1.0, 1, 1, 0]))]
    values = exact.eigenvalues(coefficients)
    report = pepregion.solve(coefficients).report
    assert report.found == 4 or report.verdict == "partial" and "further finite eigenvalue" in report.notes[0]
    assert pepregion.check(coefficients, values[np.abs(values) < 100]).verdict == "partial"
    assert pepregion.check(coefficients, values).verdict != "wrong"


def test_a_huge_box_tells_whether_a_beam_is_stable():
    stiffness, mass = models.cantilever(20)
    right_half = Box(0, 1e10, -1e10, 1e10)
    assert pepregion.count([stiffness, 2 * mass + 1e-5 * stiffness, mass], right_half) == 0
    # The decay rate (α + βω²)/2 is negative for the first mode alone.
    assert pepregion.count([stiffness, -0.1 * mass + 1e-5 * stiffness, mass], right_half) == 2


def test_hopeless_conditioning_is_named():
    stiffness, mass = (matrix.toarray() for matrix in models.cantilever(6))
    stiffness[np.ix_([4, 6], [4, 6])] += 1e24 * np.array([[1, -1], [-1, 1]])
    with pytest.raises(pepregion.SolverError, match="ill conditioned.*penalty springs"):
        pepregion.count([stiffness, 2 * mass, mass], Box(-200, 200, -1, 500))


def tridiagonal_newton_step(coefficients, z):
    """det P(z) over its derivative, by the three-term recurrence in 400 bits."""
    with flint.ctx.workprec(400):
        z = flint.acb_series([complex(z), 1], 2)
        main, upper, lower = (
            [sum(complex(a) * z**k for k, a in enumerate(entry)) for entry in np.diagonal(coefficients, side, 1, 2).T]
            for side in (0, 1, -1)
        )
        before, minor = 1, main[0]
        for diagonal, above, below in zip(main[1:], upper, lower):
            before, minor = minor, diagonal * minor - above * below * before
        return abs(complex(minor[0] / minor[1]))


def test_an_absorbing_layer_whose_modes_double_precision_blurs():
    cells = 150
    stretch = 1 + 6j * np.linspace(-1.5, 1, cells).clip(0) ** 2
    stiffness, mass = np.zeros((2, cells + 1, cells + 1), complex)
    for k, length in enumerate(stretch):
        stiffness[k : k + 2, k : k + 2] += np.array([[1, -1], [-1, 1]]) / length
        mass[k : k + 2, k : k + 2] += np.array([[2, 1], [1, 2]]) * length / 6
    coefficients = np.array([stiffness, -mass])[:, 1:, 1:]
    spectrum = pepregion.solve(list(coefficients), method="dense")
    values, bounds = spectrum.eigenvalues, spectrum.error_bounds
    assert spectrum.report.verdict == "complete" and np.all(bounds < 1e-3 * np.abs(values))
    for k in np.argsort(bounds / np.abs(values))[-30:]:
        assert tridiagonal_newton_step(coefficients, values[k]) <= bounds[k]

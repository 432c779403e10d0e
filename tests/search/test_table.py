"""A new method takes one class and one row of the table."""

import numpy as np
import pytest

import pepregion
from pepregion.search import table
from pepregion.search.method import Method, Round
from pepregion.verify.enclosures import Enclosures

STIFFNESSES = np.arange(1.0, 401) ** 2
PROBLEM = [np.diag(STIFFNESSES), np.zeros((400, 400)), np.eye(400)]
EXACT = 1j * np.r_[np.arange(1, 401), -np.arange(1, 401)]


class Uncoupled(Method):
    """For a diagonal K + z²M, on one rank. A task is the sign of the roots."""

    SIGNS = (1, -1)
    name = "uncoupled"

    def plan(self, request):
        if not request.check():
            yield Round(request, self.SIGNS, self.pool)
            request.check()

    def solve(self, evaluator, request, task, number):
        stiffness, _, mass = evaluator.matrices
        values = task * 1j * np.sqrt(stiffness.diagonal / mass.diagonal)
        bounds = 1e-15 * np.abs(values)
        vectors = np.eye(len(values), dtype=complex)
        return (values, bounds, evaluator.backward_errors(values, vectors)), vectors

    def learn(self, request, task, result, vectors):
        values, bounds, errors = result
        rows = vectors.T if self.options.keeps_vectors else vectors.T[:, :0]
        self.known.add(Enclosures(values, values, bounds, bounds, errors, rows))
        self.known.slices += 1


class Idle(Uncoupled):
    SIGNS = ()


@pytest.fixture
def add_row(monkeypatch):
    return lambda method: monkeypatch.setattr(table, "TABLE", [(method, lambda case: True), *table.TABLE])


def test_a_new_method_serves_every_call(add_row, monkeypatch):
    add_row(Uncoupled)
    monkeypatch.setattr(table, "TABLE", table.TABLE[:1])
    whole = pepregion.solve(PROBLEM)
    assert whole.method == "uncoupled" and whole.report.verdict == "complete"
    assert np.sort_complex(whole.eigenvalues) == pytest.approx(np.sort_complex(EXACT))
    assert pepregion.solve(PROBLEM, nev=2, near=7.2j).eigenvalues == pytest.approx([7j, 8j])
    assert pepregion.count(PROBLEM, pepregion.Disk(0, 10.5)) == 20
    assert pepregion.check(PROBLEM, EXACT).verdict == "complete"
    assert pepregion.check(PROBLEM, EXACT[1:]).verdict == "partial"
    assert pepregion.modes(PROBLEM, 3).eigenvalues == pytest.approx([1j, 2j, 3j])
    branches = pepregion.track(lambda p: [p * p * PROBLEM[0], *PROBLEM[1:]], [1, 1.1], nev=1, near=0.9j)
    assert branches.eigenvalues[:, 0] == pytest.approx([1j, 1.1j])


def test_the_next_method_takes_over_from_one_that_gives_up(add_row):
    add_row(Idle)
    found = pepregion.solve(PROBLEM, nev=2, near=7.2j)
    assert found.method == "krylov" and found.report.verdict == "complete"
    assert found.eigenvalues == pytest.approx([7j, 8j])

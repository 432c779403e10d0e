"""An ordinary damped solve does no work that nobody has asked for."""

import models
import numpy as np
import oracle
import pytest
import scipy.sparse as sp
import work

import pepregion
from pepregion.factors.factor import Factor
from pepregion.geometry.windows import Disk
from pepregion.methods.slices.covering import slices_over
from pepregion.search.cover import Area, Cover, Disks, holes


def damped_chain(masses, fixed, skew=0.0):
    """With a damper between two masses, which leaves a free chain its double zero."""
    K, _ = models.chain(masses, fixed)
    stroke = sp.csr_matrix(([1.0, -1.0], ([0, 0], [3, masses // 3])), (1, masses))
    spin = skew * sp.diags([-1.0, 1.0], [-1, 1], (masses, masses))
    matrices = [K, sp.csr_matrix(0.3 * stroke.T @ stroke + spin), sp.identity(masses, format="csr")]
    first_order = sp.bmat([[None, matrices[2]], [-K, -matrices[1]]]).toarray()
    exact = np.linalg.eigvals(first_order)
    return matrices, exact[np.argsort(np.abs(exact))]


@pytest.mark.parametrize(("fixed", "skew"), [(True, 0.0), (True, 0.1), (False, 0.0)])
def test_sixty_modes_take_one_slice(fixed, skew):
    matrices, exact = damped_chain(400, fixed, skew)
    counts = {}
    with work.counted(counts):
        found = pepregion.solve(matrices, nev=120, near=0, method="krylov")
    assert found.report.verdict == "complete" and found.settings["slices"] == 1
    assert oracle.mismatch(found.eigenvalues[2:120], exact[2:120]) < 1e-8
    # A free chain's are for moving the shift, and for its zero.
    assert counts["factorizations"] <= (2 if fixed else 10)


def test_a_window_without_a_near_end_costs_the_nearest_few_nothing(monkeypatch):
    (K, C, M), _ = damped_chain(400, True)
    C = C + 1e-5 * K
    solves = []
    solve = Factor.solve

    def counted(*arguments, **keywords):
        solves[-1] += 1
        return solve(*arguments, **keywords)

    monkeypatch.setattr(Factor, "solve", counted)
    for call in (
        lambda: pepregion.solve([K, C, M], nev=40, near=0, method="krylov"),
        lambda: pepregion.solve([K, C, M], nev=40, near=0, window=pepregion.Disk(0, 150), method="krylov"),
        lambda: pepregion.modes([K, C, M], 20),
    ):
        solves.append(0)
        assert call().report.verdict == "complete"
    assert 0 < max(solves) < 1.4 * solves[0]


def test_digits_beyond_eight_are_polished_only_for_a_tighter_tolerance():
    K, M = models.cantilever(20)
    factorizations, bounds = [], []
    for tol in (1e-11, 1e-14):
        counts = {}
        with work.counted(counts):
            found = pepregion.solve([K, sp.diags(M.diagonal()), M], nev=6, near=0, tol=tol, method="krylov")
        assert found.report.verdict == "complete"
        factorizations.append(counts["factorizations"])
        bounds.append(np.max(found.error_bounds / np.abs(found.eigenvalues)))
    assert factorizations[0] < factorizations[1] and bounds[1] < bounds[0] <= 1e-8


def test_a_hole_beside_known_eigenvalues_gets_an_empty_slice():
    known = 1j * np.linspace(-1, 1, 41)
    cleared = Cover(Disks(known, np.full(len(known), 0.4)))
    uncovered = holes(Area(Disk(0, 1), lambda z, _: np.ones(len(z), bool)), cleared)
    assert [task.nev for task in slices_over(uncovered, known, Disks.none(), 2, 32)] == [0, 0]
    assert [task.nev for task in slices_over(uncovered, known[:0], Disks.none(), 1, 32)] == [32]

"""The method of edges on problems that are larger than its basis."""

import edge_trials
import numpy as np
import oracle
import pytest
import scipy.sparse as sp
from models import beam
from scipy.optimize import newton

import pepregion
from pepregion import Box, Disk, SplitForm
from pepregion.geometry import windows
from pepregion.geometry.domain import domain_around
from pepregion.geometry.fan import Fan, UpperFan, Wedge
from pepregion.geometry.outlines import Ellipse, Outside, Polygon, Ring
from pepregion.methods.edge.growth import Growth, Stalled
from pepregion.search.cover import Area


@pytest.mark.collective
@pytest.mark.parametrize("seed", range(9))
def test_seeded_problems(seed, comm):
    assert edge_trials.verdict_of(seed, comm) == "complete"


@pytest.mark.collective
@pytest.mark.parametrize("seed", range(4))
def test_a_planted_miss_is_caught(seed, comm):
    assert edge_trials.planted(seed, comm) == (1, True)
    assert edge_trials.planted(seed, comm, is_withheld=False) == (0, True)


@pytest.mark.parametrize("seed", range(3))
def test_a_basis_that_does_not_grow_is_never_certified(seed, monkeypatch):
    """Its small problem has just the listed values, so only the probes stand between it and a false count."""
    monkeypatch.setattr(Growth, "reduce", lambda *_: None)
    with pytest.raises(Stalled):
        edge_trials.planted(seed)


@pytest.mark.parametrize(
    "window",
    [
        windows.Box(-3, 0, 0, 0),
        windows.Disk(1 + 1j, 2),
        Ellipse(1j, 2, 0.2),
        Polygon((0, 3, 3 + 3j, 1.5 + 0.5j, 3j)),
        Ring(0, 2, 1, 0.1, 0.9, 0.3),
        Outside(windows.Disk(0, 2), windows.Box(-3, 3, -3, 3)),
        Fan(0, 3, 0.5, (Wedge(0.99, 1),)),
        UpperFan(0, 3, 0, (Wedge(0.3, 0.01),), 0.01),
    ],
)
def test_a_domain_holds_its_window_and_keeps_off_a_singular_point(window):
    points = np.random.default_rng(0).uniform(-4, 4, (4000, 2)).view(complex).ravel()
    pole = points[np.argmin(np.abs(window.distance(points) - 0.01))]
    domain = domain_around(window.outline, window, Area.all_of(window).meets, lambda z, r: np.abs(z - pole) > 2 * r)
    assert np.all(domain.depth(window.nearest(points)) > 0) and domain.depth(np.array([pole])) < 0
    assert np.all(domain.depth(points[window.distance(points) > 1.0]) < 0)
    assert np.sum(domain.ends - domain.starts) == pytest.approx(0, abs=1e-12)


def test_a_window_with_many_eigenvalues_is_cut_into_pieces():
    stiffnesses = np.arange(1.0, 301) ** 2
    form = SplitForm([sp.diags(stiffnesses), sp.identity(300)], [lambda z: 1, lambda z: z**2])
    spectrum = pepregion.solve(form, window=Box(-3, 3, 0.5, 70.5))
    assert spectrum.report.verdict == "complete" and spectrum.settings["slices"] > 2
    assert np.sort(spectrum.eigenvalues.imag) == pytest.approx(np.arange(1, 71))


def test_a_fine_beam_takes_extended_precision():
    K, M = (sp.csr_matrix(matrix)[2:, 2:] for matrix in beam(1800, 1.0))
    frozen = pepregion.modes([K, M], lowest=2).eigenvalues
    layer = pepregion.Prony([0.1], [10 / abs(frozen[0])])
    exact = [newton(lambda z, w=w: z * z - w * w * layer(z), w, x1=1.01 * w) for w in frozen]
    window = Disk(0.65 * frozen[1], 0.6 * abs(frozen[1]))
    spectrum = pepregion.solve(SplitForm([K, M], [layer, lambda z: z * z]), window=window)
    assert spectrum.report.verdict == "complete" and spectrum.eigenvalues == pytest.approx(exact, rel=1e-2)


def _reaction_and_diffusion(size):
    """A Jacobian, and its eigenvalues: two for each of the Laplacian's."""
    laplacian = sp.diags([1.0, -2, 1], [-1, 0, 1], (size, size)) * (size + 1) ** 2
    reaction, diffusion = np.array([[1.2, 4], [-5, -1]]), np.diag([0.004, 0.002])
    jacobian = sp.kron(reaction, sp.identity(size)) + sp.kron(diffusion, laplacian)
    squares = 4 * (size + 1) ** 2 * np.sin(np.pi * np.arange(1, size + 1) / (2 * size + 2)) ** 2
    return jacobian.tocsr(), np.linalg.eigvals(reaction - squares[:, None, None] * diffusion).ravel()


@pytest.mark.collective
def test_the_right_half_plane_of_a_polynomial(comm):
    jacobian, exact = _reaction_and_diffusion(600)
    problem = pepregion.Polynomial([jacobian, -sp.identity(1200)], comm=comm)
    spectrum = pepregion.solve(problem, window=Box(0, np.inf, -np.inf, np.inf))
    assert spectrum.report.verdict == "complete" and "certified edge" in spectrum.report.evidence
    assert spectrum.settings["slices"] == 1 and oracle.mismatch(spectrum.eigenvalues, exact[exact.real > 0]) < 1e-9


def test_slices_give_way_where_they_find_what_nobody_wants():
    """A band of eigenvalues runs along the box, which holds two others."""
    values = np.r_[0.4 + 0.3j, 0.6 + 0.1j, np.linspace(-0.4, 1.4, 400) - 0.12j, 3 + np.arange(2000)]
    spectrum = pepregion.solve([sp.diags(values), -sp.identity(len(values))], window=Box(-1, 2, 0, 0.5))
    assert spectrum.report.verdict == "complete" and "certified edge" in spectrum.report.evidence
    assert oracle.mismatch(spectrum.eigenvalues, values[:2]) < 1e-9 and not spectrum.report.notes


@pytest.mark.collective
@pytest.mark.parametrize("vectors", [False, True])
def test_the_copies_of_boundary_rows_are_counted(vectors, comm):
    stiffnesses = np.r_[np.arange(2.0, 402) ** 2, np.ones(90)]
    form = SplitForm([sp.diags(stiffnesses), sp.identity(490)], [lambda z: 1, lambda z: z**2], comm)
    spectrum = pepregion.solve(form, window=Box(-1, 1, 0.5, 5.5), vectors=vectors, group_size=comm.size)
    assert spectrum.report.verdict == "complete" and spectrum.settings["slices"] == 1
    assert np.sort(spectrum.eigenvalues.imag) == pytest.approx(np.r_[np.ones(90), 2, 3, 4, 5])
    assert not vectors or np.linalg.matrix_rank(spectrum.vectors) == 94

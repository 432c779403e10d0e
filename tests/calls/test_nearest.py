"""The eigenvalues nearest a point, and windows of awkward shapes."""

import models
import numpy as np
import oracle
import pytest
import scipy.linalg
import scipy.sparse as sp

import pepregion
from pepregion import Box, Disk, Polynomial, gallery

pytestmark = pytest.mark.collective


def assert_nearest(spectrum, values, near, nev, accuracy=1e-9):
    distances = np.abs(values - near)
    expected = values[distances <= np.sort(distances)[nev - 1] * (1 + 1e-9)]
    assert spectrum.report.verdict == "complete", spectrum.report
    assert oracle.mismatch(spectrum.eigenvalues, expected) < accuracy
    assert np.all(np.diff(np.abs(spectrum.eigenvalues - near)) >= 0)
    assert spectrum.report.window.contains(spectrum.eigenvalues).all()


def proportional(squares, alpha, beta=0.0):
    """The eigenvalues under C = αM + βK."""
    decay = (alpha + beta * squares) / 2
    return np.r_[-decay + np.sqrt(decay**2 - squares + 0j), -decay - np.sqrt(decay**2 - squares + 0j)]


def chain_squares(size):
    return 4 * np.sin(np.arange(1, size + 1) * np.pi / (2 * size + 2)) ** 2


@pytest.mark.three_ranks
@pytest.mark.parametrize("near, nev", [(0, 7), (-1.5 + 4.6j, 12), (-1 + 4j, 130)])
def test_the_nearest_with_their_ties(near, nev):
    spectrum = pepregion.solve(gallery.spring(160), nev=nev, near=near)
    assert_nearest(spectrum, oracle.spring_eigenvalues(160, 1, 8), near, nev)


def test_a_solid_takes_one_slice_and_says_what_it_rests_on(comm):
    stiffness, _, mass = models.steel_bar((10, 2, 2))
    values = proportional(scipy.linalg.eigvalsh(stiffness.toarray(), mass.toarray()), 5, 2e-7)
    problem = Polynomial([stiffness, 5 * mass + 2e-7 * stiffness, mass], comm=comm)
    spectrum = pepregion.solve(problem, nev=20, near=0)
    assert_nearest(spectrum, values, 0, 20)
    assert spectrum.settings["slices"] == 1 and "probability of a miss below 1e-12" in spectrum.report.evidence
    region = pepregion.locate(problem, below=np.abs(spectrum.eigenvalues).max())
    assert "theorem" in pepregion.solve(problem, nev=20, near=0, region=region).report.evidence


def test_a_free_solid_has_twelve_zeros(comm):
    stiffness, _, mass = models.steel_bar((8, 2, 1), clamped=False)
    flexible = np.sqrt(scipy.linalg.eigvalsh(stiffness.toarray(), mass.toarray())[6:10])
    spectrum = pepregion.solve(Polynomial([stiffness, 1e-7 * stiffness, mass], comm=comm), nev=20, near=0)
    assert spectrum.report.verdict == "complete" and "12 values cannot be told from 0" in spectrum.report.notes[0]
    assert np.all(np.abs(spectrum.eigenvalues[:12]) <= spectrum.error_bounds[:12]) and spectrum.error_bounds.max() < 1
    assert np.abs(spectrum.eigenvalues[12::2]) == pytest.approx(flexible, rel=1e-9)


@pytest.mark.parametrize("kind", ["repeated", "massless", "multiplier", "penalty", "nonsymmetric"])
def test_the_lowest_modes_of_awkward_chains(kind, comm):
    chain, one, squares = oracle.chain(90), sp.identity(90), chain_squares(90)
    first = sp.eye(1, 91)
    stiffness, mass = {
        "repeated": (sp.block_diag([chain] * 5), sp.identity(450)),
        "massless": (2 * oracle.chain(181), sp.diags(np.arange(181.0) % 2)),
        "multiplier": (sp.bmat([[oracle.chain(91), first.T], [first, None]]), sp.diags([1.0] * 91 + [0])),
        "penalty": (oracle.chain(91) + 1e20 * first.T @ first, sp.identity(91)),
        "nonsymmetric": ((one + sp.eye(90, k=1) / 2) @ chain, one + sp.eye(90, k=1) / 2),
    }[kind]
    values = np.tile(proportional(squares, 0.01), 5 if kind == "repeated" else 1)
    problem = Polynomial([stiffness, 0.01 * mass, mass], comm=comm)
    assert_nearest(pepregion.solve(problem, nev=14, near=0), values, 0, 14)


def test_hundreds_of_boundary_rows_are_counted_not_deflated(comm):
    stiffness = sp.block_diag([400 * oracle.chain(60), sp.identity(300)])
    values = np.r_[proportional(400 * chain_squares(60), 0), [1j, -1j] * 300]
    spectrum = pepregion.solve(Polynomial([stiffness, 0 * stiffness, sp.identity(360)], comm=comm), nev=4, near=0.9j)
    assert_nearest(spectrum, values, 0.9j, 4)


def test_a_token_mass_on_boundary_rows_sets_no_scale(comm):
    stiffness = sp.block_diag([1e6 * oracle.chain(50), sp.identity(40)])
    mass = sp.diags([1.0] * 50 + [1e-305] * 40)
    spectrum = pepregion.solve(Polynomial([stiffness, 3 * mass, mass], comm=comm), nev=8, near=0)
    assert_nearest(spectrum, proportional(1e6 * chain_squares(50), 3), 0, 8)


def test_more_than_there_are(comm):
    coefficients, values = oracle.tied_chain(40, 1)
    spectrum = pepregion.solve(Polynomial(coefficients, comm=comm), nev=80, near=0)
    assert_nearest(spectrum, values, 0, len(values), 1e-8)
    assert "only 78 finite eigenvalues" in spectrum.report.notes[-1]


@pytest.mark.parametrize("with_vectors", [False, True])
def test_check_tells_a_miss_from_a_tie(with_vectors, comm):
    problem = Polynomial([oracle.chain(200), 0.01 * sp.identity(200), sp.identity(200)], comm=comm)
    values = proportional(chain_squares(200), 0.01).reshape(2, -1).T.ravel()[:12]
    vectors = np.sin(np.outer(np.arange(1, 201), np.arange(12) // 2 + 1) * np.pi / 201)

    def report(kept):
        return pepregion.check(problem, values[kept], vectors[:, kept] if with_vectors else None, near=0)

    assert report(np.r_[:12]).verdict == report(np.r_[:11]).verdict == "complete"
    short = report(np.r_[:4, 5:12])
    assert (short.verdict, short.found, short.expected) == ("partial", 11, 12)
    assert short.notes == (f"missing: {values[4].real:.6g}{values[4].imag:+.6g}i",)
    assert report(np.r_[:12, 3]).verdict == "wrong"


@pytest.mark.parametrize(
    "window",
    [Box(-300, 1, 900, 1100), Box(-0.2501, -0.2499, 100, 700), Box(-0.25, 40, 500, 800), Disk(-200 + 1000j, 230)],
    ids=["off centre", "thin", "edge along the spectrum", "grazing"],
)
def test_windows_by_a_dense_line_of_eigenvalues(window, comm):
    values = proportional(1e6 * chain_squares(300), 0.5)
    problem = Polynomial([1e6 * oracle.chain(300), 0.5 * sp.identity(300), sp.identity(300)], comm=comm)
    spectrum, expected = pepregion.solve(problem, window=window), values[window.contains(values)]
    assert spectrum.report.verdict == "complete" and oracle.mismatch(spectrum.eigenvalues, expected) < 1e-10


def test_a_count_next_to_rigid_body_modes(comm):
    stiffness, mass = models.beam(200)
    assert pepregion.count(Polynomial([stiffness, 1e-6 * stiffness, mass], comm=comm), Box(-99, 99, -2, 2500)) == 7


@pytest.mark.three_ranks
@pytest.mark.parametrize("group_size", [1, 2])
def test_local_vectors_also_from_a_checkpoint(group_size, comm, shared_path):
    problem, arguments = gallery.spring(70), {"group_size": group_size, "checkpoint": shared_path / "run.npz"}
    pepregion.solve(problem, nev=9, near=4j, vectors="local", **arguments)
    spectrum = pepregion.solve(problem, nev=60, near=4j, vectors="local", **arguments)
    assert len(spectrum.vectors) == problem.coefficients[0].shape[0] and "resumed" in spectrum.report.notes[0]
    stiffness, damping, mass = (a @ np.vstack(comm.allgather(spectrum.vectors)) for a in oracle.spring(70))
    assert np.abs(stiffness + damping * spectrum.eigenvalues + mass * spectrum.eigenvalues**2).max() < 1e-9
    assert np.allclose(np.linalg.norm(mass, axis=0), 1)


def test_misuse(options):
    problem = gallery.spring(4)
    for message, arguments in {
        "near needs nev": {"near": 0},
        "with a window, nev needs near": {"nev": 2, "window": Disk(0, 1)},
        "near must be a finite number": {"near": np.nan, "nev": 1},
        "vectors must be": {"vectors": "whole"},
    }.items():
        with pytest.raises(pepregion.InputError, match=message):
            pepregion.solve(problem, **arguments)
    options["pepregion_near"] = "-2+5i"
    assert pepregion.solve(problem, nev=1).report.window.center == -2 + 5j

"""The hook near a point, and on the kinds of problem where settings can do harm."""

import numpy as np
import oracle
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from petsc4py import PETSc
from slepc4py import SLEPc
from slepc_problems import values_of

import pepregion
from pepregion import Polynomial, gallery
from pepregion.cli import main

pytestmark = pytest.mark.collective


@pytest.fixture
def pep_for(owned, comm):
    def make(coefficients, prefix=None, convert=None):
        mats = owned(Polynomial(coefficients, comm=comm).to_petsc())
        pep = SLEPc.PEP().create()
        pep.setOptionsPrefix(prefix)
        pep.setOperators(owned([convert(mat) for mat in mats]) if convert else mats)
        return owned(pep)

    return make


def factorizations():
    PETSc.Log.begin()
    return sum(PETSc.Log.Event(name).getPerfInfo()["count"] for name in ("MatLUFactorNum", "MatCholFctrNum"))


def errors(pep, exact, floor=0.0):
    values = values_of(pep)
    return np.abs(values[:, None] - exact).min(axis=1) / np.maximum(np.abs(values), floor)


def assert_nearest(pep, exact, point, nev, tol=1e-7):
    values = values_of(pep)
    found, wanted = (z[np.argsort(np.abs(z - point))[:nev]] for z in (values, exact))
    assert len(found) == nev and oracle.mismatch(found, wanted) < tol


def rod(size, is_free=False):
    """Steel, with a damper at one end."""
    stiffness = 2e11 * size * (oracle.free_chain(size) if is_free else oracle.chain(size))
    mass = 7850 / size * sp.diags([1 / 6, 2 / 3, 1 / 6], [-1, 0, 1], (size, size))
    damper = sp.diags(np.r_[np.zeros(size - 1), 0 if is_free else 1e6])
    return [stiffness, 1e-7 * stiffness + damper, mass]


def test_near_factors_once_and_leaves_no_options(pep_for, options):
    problem, before = rod(210), set(options.getAll())
    pep, start = pep_for(problem), factorizations()
    pepregion.configure(pep, near=0, nev=8)
    pep.solve()
    assert pep.getTarget() == 0 and factorizations() - start == 1
    linear = np.block(
        [[0 * np.eye(210), np.eye(210)], [-la.solve(problem[2].toarray(), a.toarray()) for a in problem[:2]]]
    )
    assert_nearest(pep, la.eigvals(linear), 0, 8)
    assert pepregion.check(pep, near=0).verdict == "complete"
    pep.destroy()
    assert set(options.getAll()) == before


@pytest.mark.parametrize(
    "words", ["", "-pep_type linear", "-pep_type qarnoldi", "-st_transform", "-st_pc_type cholesky"]
)
def test_near_zero_on_a_free_structure(words, pep_for, options):
    options.insertString(words.replace("-", "-my_") + " -my_pepregion_near 0")
    problem = rod(40, is_free=True)
    squares = la.eigh(problem[0].toarray(), problem[2].toarray())[0][1:]
    elastic = np.concatenate([np.roots([1, 1e-7 * square, square]) for square in squares])
    pep = pep_for(problem, "my_")
    pepregion.configure(pep, nev=8)
    pep.solve()
    values = values_of(pep)[:8]
    assert np.abs(values[:2]).max() < 1e-5 * abs(elastic[0]) and oracle.mismatch(values[2:], elastic[:6]) < 1e-6
    assert pepregion.check(pep, near=0).verdict == "complete"


@pytest.mark.parametrize(("given", "taken"), [(None, 1e-11), (1e-9, 1e-9)])
def test_rigid_body_modes_get_a_tighter_tolerance_unless_one_is_set(given, taken, pep_for):
    pep = pep_for(rod(40, is_free=True))
    pep.setTolerances(given)
    pepregion.configure(pep, near=0, nev=8)
    pep.solve()
    assert pep.getTolerances()[0] == taken


def test_near_zero_on_a_free_beam_with_light_damping(pep_for):
    """The stiffness is so ill conditioned that solves next to 0 are noisy; and damping splits each rigid mode."""
    bending = sp.diags([1.0, -2.0, 1.0], [0, 1, 2], (118, 120))
    stiffness, mass = 1e8 * bending.T @ bending, sp.identity(120)
    squares = 1e8 * la.svdvals(bending.toarray()) ** 2
    elastic = np.concatenate([np.roots([1, 1e-2, square]) for square in squares])
    pep = pep_for([stiffness, 1e-2 * mass, mass])
    pepregion.configure(pep, near=0, nev=24)
    pep.solve()
    values = values_of(pep)[:24]
    assert np.abs(values[:4]).max() < 0.02 and oracle.mismatch(values[4:], elastic[-20:]) < 1e-7


def test_near_an_eigenvalue_and_then_elsewhere(pep_for):
    exact = oracle.spring_eigenvalues(30, 10, 5)
    pep = pep_for(oracle.spring(30, 10, 5))
    for point in (np.sort(exact.real)[10], -40.0):
        pepregion.configure(pep, near=point, nev=5)
        pep.solve()
        assert_nearest(pep, exact, point, 5)
    pepregion.configure(pep, 0)
    pep.solve()
    assert pepregion.check(pep).components[0] == (30, 30)


@pytest.mark.parametrize("seed", range(4))
def test_the_target_does_not_run_from_a_zero_to_the_infinite_eigenvalues(seed, pep_for):
    """Mixing blurs the chain at infinity into huge values."""
    blocks = [np.diag([0.0, 1, 2]), np.diag([1.0, 1, 0.5]), np.eye(3)]
    at_infinity = [np.eye(2), np.eye(2, k=1), np.zeros((2, 2))]
    left, right = np.random.default_rng(seed).standard_normal((2, 5, 5))
    pep = pep_for([left @ la.block_diag(*pair) @ right for pair in zip(blocks, at_infinity)])
    pepregion.configure(pep, near=0, nev=4)
    pep.solve()
    assert pep.getConverged() >= 4 and errors(pep, oracle.eigenvalues(blocks), floor=1).max() < 1e-7


def test_near_with_unknowns_in_mixed_units(pep_for):
    units = sp.diags(np.resize([1e-2, 1e2], 30))
    pep = pep_for([units @ a @ units for a in oracle.spring(30, 10, 5)])
    pepregion.configure(pep, near=-20, nev=4)
    pep.solve()
    assert_nearest(pep, oracle.spring_eigenvalues(30, 10, 5), -20, 4)


def test_requests_that_near_cannot_meet(pep_for, options):
    pep = pep_for(oracle.spring(10))
    for message, request in {
        "not both": {"component": 1, "near": 0},
        "needs method": {"method": "iterative", "near": 0},
        "finite number": {"near": np.nan},
    }.items():
        with pytest.raises(pepregion.InputError, match=message):
            pepregion.configure(pep, **request)
    options.setValue("pep_type", "stoar")
    with pytest.raises(pepregion.SetupError, match="needs a complex shift"):
        pepregion.configure(pep, near=1j)


def test_a_users_target_on_an_eigenvalue_stays_and_is_warned_of(pep_for, options):
    options.setValue("pep_target", 0)
    pep = pep_for(rod(10, is_free=True))
    with pytest.warns(UserWarning, match="is an eigenvalue"):
        pepregion.configure(pep)
    assert pep.getTarget() == 0


@pytest.mark.complex_build
@pytest.mark.parametrize("near", [None, 0.01 + 2.1j])
def test_pivoting_is_stable_on_a_periodic_structure(near, pep_for):
    """Circulant, so each Fourier mode gives a scalar quadratic. Diagonal pivots grow exponentially."""
    one, step = np.eye(64), np.roll(np.eye(64), 1, 1)
    mass = (4 * one + step + step.T) / 6
    problem = [2 * one - step - step.T - 0.002 * mass, 1j * (step.T - step), mass]
    exact = np.concatenate([np.roots(row[::-1]) for row in np.fft.fft([a[:, 0] for a in problem]).T])
    pep = pep_for(problem)
    pepregion.configure(pep, near=near)
    pep.solve()
    assert pep.getConverged() >= 10 and errors(pep, exact).max() < 1e-6


def test_penalty_springs_do_not_draw_the_target_away(pep_for):
    stiffness, _, mass = (a.toarray() for a in rod(61))
    clamped = la.eigh(stiffness[1:, 1:], mass[1:, 1:])[0]
    stiffness[0, 0] += 1e28
    squares = np.r_[clamped, la.eigh(stiffness, mass)[0][-1]]
    exact = np.concatenate([np.roots([1, 2 + 1e-5 * square, square]) for square in squares])
    pep = pep_for([stiffness, 2 * mass + 1e-5 * stiffness, mass])
    with pytest.warns(UserWarning, match="badly scaled"):
        pepregion.configure(pep, nev=6)
    pep.solve()
    assert pep.getConverged() >= 6 and errors(pep, exact).max() < 1e-6


def test_values_too_far_from_the_target_to_be_true_are_filtered_out(pep_for):
    """The problem is so small that SLEPc's basis holds all of it, the spring's own mode too."""
    stiffness, damping, mass = (a.toarray() for a in rod(8))
    clamped = oracle.eigenvalues([a[1:, 1:] for a in (stiffness, damping, mass)])
    stiffness[0, 0] += 1e30
    pep = pep_for([stiffness, damping, mass])
    with pytest.warns(UserWarning, match="badly scaled"):
        pepregion.configure(pep, near=0, nev=4)
    pep.solve()
    assert pep.getConverged() >= 4 and errors(pep, clamped).max() < 1e-6


def test_the_promise_of_one_pattern_is_kept_from_diagonal_scaling(pep_for, options):
    options.setValue("st_matstructure", "same")
    chain, units = oracle.chain(20, 3.0), sp.diags(np.resize([1e-2, 1e2], 20))
    plain = [5 * chain, 10 * chain, sp.identity(20) + 1e-3 * chain]
    pep = pep_for([units @ a @ units for a in plain])
    with pytest.warns(UserWarning, match="badly scaled"):
        pepregion.configure(pep)
    pep.solve()
    assert pep.getConverged() and errors(pep, oracle.eigenvalues(plain)).max() < 1e-5


def flagged(mat):
    mat.setOption(mat.Option.SYMMETRIC, True)
    mat.setOption(mat.Option.HERMITIAN, True)
    return mat


def test_spectrum_slicing_is_left_alone(owned, options):
    options.insertString("-pep_type stoar -pep_hyperbolic -pep_interval -30,-5 -st_type sinvert -st_pc_type cholesky")
    pep = owned(SLEPc.PEP().create(PETSc.COMM_SELF))
    pep.setOperators([flagged(mat) for mat in owned(Polynomial(oracle.spring(20, 10, 5)).to_petsc())])
    pepregion.configure(pep, 1)
    pep.solve()
    exact = oracle.spring_eigenvalues(20, 10, 5)
    assert oracle.mismatch(values_of(pep), exact[(exact.real > -30) & (exact.real < -5)]) < 1e-7


@pytest.mark.parametrize("near", [None, -20])
@pytest.mark.parametrize("kind", ["baij", "sbaij", "dense", "nest"])
def test_matrix_types_are_kept_where_slepc_takes_them(kind, near, pep_for, comm):
    def convert(mat):
        mat.setOption(mat.Option.SYMMETRIC, True)
        return PETSc.Mat().createNest([[mat]]) if kind == "nest" else mat.convert(kind, PETSc.Mat())

    pep = pep_for(oracle.spring(20, 10, 5), convert=convert)
    pepregion.configure(pep, nev=4, near=near)
    is_kept = kind in ("baij", "sbaij") or kind == "dense" and comm.size == 1
    assert pep.getOperators()[0].getType()[3:] == (kind if is_kept else "aij")
    pep.solve()
    assert pep.getConverged() >= 4 and errors(pep, oracle.spring_eigenvalues(20, 10, 5)).max() < 1e-7


def test_the_options_file_for_a_point(pep_for, options, comm, tmp_path):
    folder = comm.bcast(str(tmp_path))
    assert main(["options", "--example", "spring", "--near", "-1", "--nev", "6", "--output", folder, "--quiet"]) == 0
    with open(f"{folder}/near.opts") as lines:
        options.insertString(" ".join(line.strip() for line in lines if not line.startswith("#")))
    pep = pep_for(oracle.spring(gallery.spring().size))
    pep.setFromOptions()
    pep.solve()
    assert_nearest(pep, oracle.spring_eigenvalues(gallery.spring().size, 1, 8), -1, 6)


def test_check_takes_the_hooks_region_only_while_the_matrices_are_unchanged(owned):
    pep = owned(SLEPc.PEP().create())
    mats = owned(pepregion.gallery.spring(40, 10, 5).to_petsc())
    pep.setOperators(mats)
    region = pepregion.configure(pep, near=0, nev=2)
    pep.solve()
    assert pepregion.check(pep, near=0).region is region
    mats[0].scale(2)
    assert pepregion.check(pep, near=0).region is not region

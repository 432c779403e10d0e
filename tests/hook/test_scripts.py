"""The hook in scripts that have settings of their own."""

from collections import Counter

import hook_trials
import numpy as np
import oracle
import pytest
import scipy.sparse as sp
import slepc_problems as problems
from petsc4py import PETSc
from slepc4py import SLEPc
from slepc_problems import values_of

import pepregion
from pepregion import Box, InputError
from pepregion.parallel import runtime

pytestmark = pytest.mark.collective
BAND = Box(-1, 1, -0.6, 0.6)


def assert_true(solver, exact, least=4):
    solver.solve()
    values = values_of(solver)
    assert len(values) >= least and np.abs(values[:, None] - exact).min(axis=1).max() < 1e-7


@pytest.mark.parametrize("kind", ["pep", "eps", "nep"])
def test_random_scripts_are_right_with_the_hook_or_refused_by_name(kind):
    outcomes = Counter(hook_trials.trial(kind, seed) for seed in range(24 if kind == "nep" else 60))
    assert outcomes["right"] >= max(5, outcomes["refused"])


@pytest.mark.parametrize("make", [problems.damped, problems.pencil])
@pytest.mark.parametrize("shift", [0.0, -0.3])
@pytest.mark.parametrize("request_", [{"near": 0.5, "nev": 4}, {"component": 0, "nev": 4}, {"window": BAND}])
def test_a_shift_that_was_set_follows_the_target(make, shift, request_, owned):
    problem = make()
    solver = problem.solver(owned)
    solver.getST().setShift(shift)
    pepregion.configure(solver, **request_)
    assert_true(solver, problem.exact)
    assert solver.getST().getShift() == pytest.approx(solver.getTarget())


def test_a_shift_that_was_not_set_still_follows_a_later_target(owned):
    problem = problems.overdamped()
    pep = problem.solver(owned)
    pepregion.configure(pep, 1, nev=4)
    pep.setTarget(-20.0)
    assert_true(pep, problem.exact)


def test_a_preconditioner_matrix_is_not_factored_for_the_problem(owned):
    problem = problems.damped()
    pep = problem.solver(owned)
    pep.getST().setPreconditionerMat(owned(problem.mats([oracle.chain(problems.SIZE, 3.0)]))[0])
    pepregion.configure(pep, nev=4)
    assert_true(pep, problem.exact)


def test_the_basis_of_the_options_is_that_of_the_region(owned, options):
    options.setValue("pep_basis", "chebyshev1")
    problem = problems.damped()
    stiffness, damping, mass = problem.matrices
    exact = oracle.eigenvalues([stiffness - mass, damping, 2 * mass])
    pep = problem.solver(owned)
    with pytest.raises(InputError, match="-pep_basis chebyshev1 has not reached the PEP"):
        pepregion.locate(pep)
    oracle.assert_sound(pepregion.configure(pep, nev=4), exact)
    assert_true(pep, exact)
    pep.setBasis(pep.Basis.MONOMIAL)
    with pytest.raises(InputError, match="-pep_basis chebyshev1 is not the basis"):
        pepregion.configure(pep)


@pytest.mark.parametrize("more", ["", "-pep_largest_magnitude"])
def test_scaling_without_a_factor_survives_any_number_of_readings(more, owned, options):
    options.insertString(f"-pep_scale scalar -pep_nev 4 {more}")
    problem = problems.damped()
    pep = problem.solver(owned)
    pep.setFromOptions()
    pepregion.configure(pep)
    pep.setFromOptions()
    assert_true(pep, problem.exact)


def test_monitors_are_not_added_again_by_each_call(owned, options):
    options.insertString("-pep_monitor :/dev/null -pep_monitor_conv :/dev/null")
    problem = problems.overdamped()
    pep = problem.solver(owned)
    for label in (0, 1, 0, 1):
        pepregion.configure(pep, label)
    assert_true(pep, problem.exact)


@pytest.mark.parametrize(
    "words",
    ["-pep_nev 3", "-pep_ncv 12", "-pep_largest_real", "-rg_type ellipse", "-st_type shift", "-pep_type stoar",
     "-st_matstructure same", "-st_pc_type jacobi", "-st_matmode shell", "-pep_interval 1,2"],
)  # fmt: skip
def test_a_refusal_names_the_option_and_leaves_the_solver_alone(words, owned, options):
    options.insertString(" ".join(word.replace("-", "-my_", 1) for word in words.split()) + " -my_st_ksp_type preonly")
    pep = problems.damped().solver(owned)
    pep.setOptionsPrefix("my_")
    with pytest.raises(InputError, match=words.replace("-", "-my_")):
        pepregion.configure(pep, window=BAND)
    assert (pep.getType(), pep.getST().getType(), pep.getTarget()) == (None, None, 0)


def test_an_eps_goes_from_davidson_or_a_contour_back_to_krylov(owned):
    problem = problems.pencil()
    for first in ("gd", "ciss"):
        eps = problem.solver(owned)
        eps.setType(first)
        pepregion.configure(eps, near=1, nev=4)
        assert_true(eps, problem.exact)
        assert pepregion.check(eps, near=1).verdict == "complete"


@pytest.mark.complex_build
def test_a_contour_of_the_scripts_own_stays_and_is_what_check_speaks_of(owned, options):
    problem = problems.damped(120)
    disk = pepregion.Disk(-0.07 + 1.1j, 0.05)
    options.insertString("-pep_type ciss -rg_type ellipse -rg_ellipse_center -0.07+1.1i -rg_ellipse_radius 0.05")
    pep = problem.solver(owned)
    pepregion.configure(pep)
    assert_true(pep, problem.exact)
    report = pepregion.check(pep)
    assert (report.verdict, report.window, report.found) == ("complete", disk, disk.contains(problem.exact).sum())


def of_type(kind, mat):
    if kind == "constantdiagonal":
        identity = PETSc.Mat().create()
        identity.setSizes(mat.getSizes())
        identity.setType(kind)
        identity.setUp().assemble()
        identity.shift(1.0)
        return identity
    if kind in ("transpose", "hermitiantranspose", "normal"):
        makers = {"transpose": "createTranspose", "hermitiantranspose": "createHermitianTranspose"}
        return getattr(PETSc.Mat(), makers.get(kind, "createNormal"))(mat)
    return mat.convert(kind, PETSc.Mat())


@pytest.mark.parametrize("kind", ["constantdiagonal", "sell", "is", "transpose", "hermitiantranspose", "normal"])
@pytest.mark.parametrize("solver", ["pep", "eps"])
def test_any_type_that_converts_to_aij_is_taken(kind, solver, owned):
    skew = sp.diags([0.1, 1.0, 0.3], [-1, 0, 1], (problems.SIZE, problems.SIZE))
    meant = {"constantdiagonal": sp.identity(problems.SIZE), "normal": skew.T @ skew}
    last = meant.get(kind, skew.T if "transpose" in kind else skew)
    problem = problems.damped() if solver == "pep" else problems.pencil()
    *others, _ = problem.matrices
    *mats, given = problem.mats([*others, skew])
    exact = oracle.eigenvalues([*others, last if solver == "pep" else -last])
    slepc_solver = problem.solver(owned, [*mats, of_type(kind, owned(given))])
    oracle.assert_sound(pepregion.configure(slepc_solver, near=0, nev=4), exact)
    assert_true(slepc_solver, exact)


@pytest.mark.parametrize("kind", ["baij", "sbaij", "dense"])
def test_a_hermitian_eps_gets_a_factorization_that_takes_its_type(kind, owned):
    problem = problems.pencil()
    mats = owned(problem.mats())
    for mat in mats:
        mat.setOption(mat.Option.SYMMETRIC, True)
    eps = problem.solver(owned, [of_type(kind, mat) for mat in mats])
    eps.setProblemType(eps.ProblemType.GHEP)
    pepregion.configure(eps, near=1, nev=4)
    assert_true(eps, problem.exact)


def test_shells_and_callbacks_are_refused_with_what_is_needed(owned):
    problem = problems.damped()
    stiffness, damping, _ = mats = owned(problem.mats())
    shell = PETSc.Mat().createPython(stiffness.getSizes(), object())
    pep = owned(SLEPc.PEP().create())
    pep.setOperators([stiffness, damping, owned(shell.setUp())])
    with pytest.raises(InputError, match="A2 has the matrix-free PETSc type 'python'.*assemble it"):
        pepregion.configure(pep)
    nep = owned(SLEPc.NEP().create())
    nep.setFunction(lambda *_: None, mats[0])
    for call in (pepregion.configure, pepregion.solve, pepregion.check):
        with pytest.raises(InputError, match="setSplitOperator"):
            call(nep, window=BAND)


def test_the_inner_solvers_view_no_values_of_their_shifted_problems(options, comm, shared_path):
    path = shared_path / "values.txt"
    options.setValue("pep_view_values", f":{path}")
    spectrum = pepregion.solve(pepregion.Polynomial(oracle.spring(60, 10, 5), comm=comm), nev=2, near=-30)
    assert not path.exists() and any("-pep_view_values is ignored" in note for note in spectrum.report.notes)
    assert runtime.given_options().keys() >= {"pep_view_values"}

"""`configure(window=)`, `solve` and `check`, for each solver and each shape."""

import numpy as np
import oracle
import pytest
import scipy.sparse as sp
import slepc_problems as problems
from petsc4py import PETSc
from scipy.special import lambertw
from slepc4py import SLEPc
from slepc_problems import Problem, values_of
from test_hook_near import rod

import pepregion
from pepregion import Box, Disk, InputError
from pepregion.cli import main
from pepregion.parallel import runtime

pytestmark = pytest.mark.collective
CONTOUR = pytest.param("contour", marks=pytest.mark.complex_build)
SHAPES = ["ellipse", "interval", "polygon", "ring"]
# A problem, and the middle and the size of a window in its spectrum.
PLACES = {
    "pep": (problems.overdamped, -25.0, 7.1),
    "eps": (problems.pencil, 1.0, 0.43),
    "nep": (problems.loaded_string, 300.0, 251.0),
    "complex pep": (problems.spinning, -0.05 + 1.2j, 0.21),
    "complex eps": (problems.convected, 1.25 + 1j, 0.41),
    "complex nep": (problems.delayed, -0.2 + 2j, 0.23),
}


def rg_about(shape, middle, size):
    rg = SLEPc.RG().create()
    rg.setType(shape)
    if shape == "ellipse":
        rg.setEllipseParameters(middle, size, 0.6)
    elif shape == "interval":
        x, y = middle.real, middle.imag
        rg.setIntervalEndpoints(x - size, x + size, y - size / 2, y + size / 2)
    elif shape == "polygon":
        rg.setPolygonVertices(middle + size * np.array([1, -1 + 0.8j, -0.4, -1 - 0.8j]))
    else:
        rg.setRingParameters(middle, 0.65 * size, 0.8, 0.0, 1.0, 0.7 * size)
    return rg


def is_inside(rg, values):
    """By SLEPc's own test."""
    return np.array([rg.checkInside([value])[0] >= 0 for value in values], bool)


def assert_all_and_only(solver, wanted, tol=1e-7):
    solver.solve()
    report = pepregion.check(solver)
    values = values_of(solver)
    assert solver.getConvergedReason() > 0 and (report.verdict, report.found) == ("complete", len(wanted))
    assert oracle.mismatch(values, wanted) < tol


@pytest.mark.parametrize("method", ["krylov", CONTOUR])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "place", [pytest.param(name, marks=[pytest.mark.complex_build] * ("complex" in name)) for name in PLACES]
)
def test_each_solver_and_shape(place, shape, method, owned):
    make, middle, size = PLACES[place]
    problem, rg = make(), owned(rg_about(shape, middle, size))
    solver, wanted = problem.solver(owned), problem.exact[is_inside(rg, problem.exact)]
    assert len(wanted) >= 2
    pepregion.configure(solver, window=rg, method=method)
    solver.solve()
    values, report = values_of(solver), pepregion.check(solver)
    assert (report.verdict, report.found) == ("complete", len(wanted))
    # A contour is an ellipse, and a real NLEIGS takes only an interval.
    is_exact = shape == "ellipse" or method == "krylov" and (runtime.is_complex() or problem.kind != "nep")
    assert oracle.mismatch(values if is_exact else values[is_inside(rg, values)], wanted) < 1e-7
    withheld = pepregion.check(solver, wanted[1:])
    assert (withheld.verdict, withheld.found, withheld.expected) == ("partial", len(wanted) - 1, len(wanted))


@pytest.mark.parametrize("method", ["krylov", CONTOUR])
def test_one_window_after_another(method, owned):
    problem = problems.overdamped()
    pep = problem.solver(owned)
    for window in (Disk(-30, 6), Box(-0.52, -0.51, -1, 1), Box(-np.inf, -40, -np.inf, np.inf), Box(-20, -11, 0, 0)):
        pepregion.configure(pep, window=window, method=method)
        assert_all_and_only(pep, problem.exact[window.contains(problem.exact)])
    pepregion.configure(pep, 0)
    pep.solve()
    report = pepregion.check(pep)
    assert (report.window, report.components[0]) == (None, (problems.SIZE, problems.SIZE))


@pytest.mark.parametrize("method", ["krylov", CONTOUR])
def test_copies_are_all_there(method, owned):
    problem = Problem("pep", [sp.block_diag([a] * 3) for a in oracle.spring(20, 10, 5)], None)
    exact, window = np.repeat(oracle.spring_eigenvalues(20, 10, 5), 3), Disk(-30, 7)
    pep = problem.solver(owned)
    pepregion.configure(pep, window=window, method=method)
    assert_all_and_only(pep, exact[window.contains(exact)])


@pytest.mark.parametrize("is_free", [False, True])
def test_a_steel_rod_from_zero(is_free, owned):
    problem = Problem("pep", rod(60, is_free), None)
    exact, window = oracle.eigenvalues(problem.matrices), Disk(0, 9e4)
    pep = problem.solver(owned)
    pepregion.configure(pep, window=window)
    assert_all_and_only(pep, exact[window.contains(exact)], 1e-4 if is_free else 1e-7)


@pytest.mark.complex_build
def test_what_slepc_cannot_do_well_is_said(owned):
    with pytest.warns(UserWarning, match="too badly scaled"):
        pepregion.configure(Problem("pep", rod(60), None).solver(owned), window=Disk(0, 9e4), method="contour")
    nep = problems.delayed(2).solver(owned)
    with pytest.raises(InputError, match="no more than the 2 unknowns"):
        pepregion.configure(nep, window=Disk(0, 9), method="contour")
    with pytest.warns(UserWarning, match="the size of T varies"):
        pepregion.configure(nep, window=Box(-16, 1, 1, 3))


@pytest.mark.parametrize("method", ["krylov", CONTOUR])
@pytest.mark.parametrize("place", ["pep", "eps", "nep"])
def test_an_empty_window_and_then_a_full_one(place, method, owned, recwarn):
    make, middle, size = PLACES[place]
    problem = make()
    solver = problem.solver(owned)
    pepregion.configure(solver, window=Disk(-5, 1), method=method)
    solver.solve()
    assert (solver.getConverged(), pepregion.check(solver).verdict) == (0, "complete")
    assert method == "contour" or "holds no eigenvalue" in str(recwarn.pop().message)
    window = Disk(middle, size)
    pepregion.configure(solver, window=window, method=method)
    assert_all_and_only(solver, problem.exact[window.contains(problem.exact)])


@pytest.mark.parametrize("place", ["pep", "eps", "nep"])
def test_the_solvers_own_rg_is_the_window(place, owned):
    make, middle, size = PLACES[place]
    problem, rg = make(), owned(rg_about("ellipse", middle, size))
    solver = problem.solver(owned)
    solver.setRG(rg)
    for _ in range(2):
        pepregion.configure(solver)
        assert_all_and_only(solver, problem.exact[is_inside(rg, problem.exact)])
    assert rg.getEllipseParameters() == (middle, size, 0.6)


@pytest.mark.parametrize("place", ["pep", "eps"])
@pytest.mark.parametrize("has_open_side", [False, True])
def test_an_interval_of_a_hermitian_problem_is_sliced(place, has_open_side, owned):
    make, middle, size = PLACES[place]
    problem = make()
    solver = problem.solver(owned)
    solver.setProblemType(solver.ProblemType.GHEP if place == "eps" else solver.ProblemType.HYPERBOLIC)
    window = Box(-np.inf if has_open_side else middle - size, middle + size, 0, 0)
    pepregion.configure(solver, window=window)
    assert (solver.getWhichEigenpairs() == solver.Which.ALL) != runtime.is_complex()
    assert_all_and_only(solver, problem.exact[window.contains(problem.exact)])
    pepregion.configure(solver, near=middle, nev=3)
    solver.solve()
    assert pepregion.check(solver, near=middle).verdict == "complete"


@pytest.mark.parametrize(("window", "first", "last"), [(Box(0, 1.9, 0, 0), 0, 19), (Box(0.1, 2, 0, 0), 5, 20)])
def test_an_interval_that_ends_on_an_eigenvalue(window, first, last, owned):
    exact = 2 - 2 * np.cos(np.pi * np.arange(40) / 40) + 0j
    eps = Problem("eps", [oracle.free_chain(40)], exact).solver(owned)
    eps.setProblemType(eps.ProblemType.HEP)
    pepregion.configure(eps, window=window)
    assert_all_and_only(eps, exact[first : last + 1])


@pytest.mark.parametrize("high", [1.4, np.inf])
def test_check_speaks_of_a_plain_slicing_run(high, owned, options):
    options.insertString("-eps_gen_hermitian -st_type sinvert -st_pc_type cholesky")
    problem = problems.pencil()
    eps = owned(SLEPc.EPS().create(PETSc.COMM_SELF))
    mats = owned(pepregion.Polynomial(problem.matrices).to_petsc())
    for mat in mats:
        mat.setOption(mat.Option.SYMMETRIC, True)
    eps.setOperators(*mats)
    eps.setInterval(0.5, min(high, np.finfo(float).max))
    eps.setWhichEigenpairs(eps.Which.ALL)
    eps.setFromOptions()
    wanted = problem.exact[(problem.exact.real > 0.5) & (problem.exact.real < high)]
    assert_all_and_only(eps, wanted)
    assert pepregion.check(eps, wanted[:-1]).verdict == "partial"


def test_a_filter_for_a_few_is_not_counted_to_its_end(owned):
    pep = problems.overdamped(1500).solver(owned)
    pep.setRG(owned(rg_about("ellipse", -30.0, 25.0)))
    pep.setDimensions(3)
    pepregion.configure(pep)
    pep.solve()
    report = pepregion.check(pep)
    assert (report.verdict, report.expected) == ("partial", None) and report.found >= 3


def test_check_builds_on_the_count_only_while_the_matrices_are_unchanged(owned):
    problem, window = problems.overdamped(200), Disk(-30, 2)
    pep = problem.solver(owned)
    pepregion.configure(pep, window=window)
    pep.solve()
    PETSc.Log.begin()
    before = PETSc.Log.Event("PepregionSlices").getPerfInfo()["count"]
    assert pepregion.check(pep).verdict == "complete"
    assert PETSc.Log.Event("PepregionSlices").getPerfInfo()["count"] == before
    pep.getOperators()[1].scale(1.01)
    assert pepregion.check(pep).verdict == "wrong"


def test_a_change_that_petsc_does_not_notice_ends_the_count(owned):
    pep = problems.overdamped(200).solver(owned)
    region = pepregion.configure(pep, window=Disk(-30, 2))
    pep.solve()
    assert pepregion.check(pep).region is region
    damping = pep.getOperators()[1]
    state = damping.stateGet()
    damping.scale(1 + 1e-12)
    damping.stateSet(state)
    assert pepregion.check(pep).region is not region


@pytest.mark.complex_build
def test_too_many_for_one_contour_says_what_can_take_them(owned):
    pep = problems.overdamped(300).solver(owned)
    with pytest.raises(InputError, match='more than 200 eigenvalues, too many for one contour.*method="krylov"'):
        pepregion.configure(pep, window=Disk(-30, 25), method="contour")


@pytest.mark.real_build
def test_a_real_build_reaches_a_complex_window_from_the_real_axis(owned):
    problem, window = problems.damped(), Box(-1, 0, 0.5, 0.7)
    pep = problem.solver(owned)
    pepregion.configure(pep, window=window)
    pep.solve()
    report = pepregion.check(pep)
    assert (report.verdict, report.found) == ("complete", window.contains(problem.exact).sum())
    with pytest.raises(pepregion.SetupError, match="complex scalars; pepregion.solve"):
        pepregion.configure(problems.delayed().solver(owned), window=Disk(2j, 0.5))


def test_a_real_nep_gets_the_whole_count(owned):
    """Their computed values are a rounding off the real axis, where a real PETSc has its filter."""
    size = 100
    functions = [lambda: problems.rational([1.0]), lambda: problems.rational([-1.0, 0]), lambda: problems.fn("exp", -1)]
    problem = Problem("nep", [oracle.chain(size, 3.0), sp.identity(size), 0.1 * sp.identity(size)], None, functions)
    rates = 1 + problems.laplacian(size).exact.real
    exact, window = rates + lambertw(0.1 * np.exp(-rates)), Box(2, 3, -0.1, 0.1)
    nep = problem.solver(owned)
    pepregion.configure(nep, window=window)
    assert nep.getDimensions()[0] == window.contains(exact).sum() > 12
    assert_all_and_only(nep, exact[window.contains(exact)])


@pytest.mark.parametrize("request_", [{"near": 0, "nev": 8}, {"window": Disk(0, 0.4)}])
def test_a_zero_eigenvalue_gets_its_vector(request_, owned):
    free, one = oracle.free_chain(8), sp.identity(8)
    mass = sp.identity(64)
    pep = Problem("pep", [sp.kron(free, one) + sp.kron(one, free), 0.01 * mass, mass], None).solver(owned)
    pepregion.configure(pep, **request_)
    pep.solve()
    assert np.abs(values_of(pep)).min() < 1e-10
    assert max(pep.computeError(k, pep.ErrorType.BACKWARD) for k in range(pep.getConverged())) < 1e-9


def test_check_wants_a_solve_after_each_configure(owned):
    pep = problems.overdamped().solver(owned)
    pepregion.configure(pep, window=Disk(-30, 6))
    pep.solve()
    pepregion.configure(pep, window=Disk(-20, 6))
    with pytest.raises(InputError, match="has not been solved"):
        pepregion.check(pep)


def test_requests_that_a_window_does_not_go_with(owned):
    pep, nep = problems.damped().solver(owned), problems.loaded_string().solver(owned)
    for request in ({"near": 0}, {"nev": 3}, {"component": 1}):
        with pytest.raises(InputError, match="or for a window, not both"):
            pepregion.configure(pep, window=Disk(0, 1), **request)
    with pytest.raises(InputError, match="a NEP needs a window"):
        pepregion.configure(nep, near=3)
    with pytest.raises(pepregion.SolverError, match="has a pole"):
        pepregion.configure(nep, window=Disk(1, 5))


@pytest.mark.parametrize("method", ["krylov", CONTOUR])
def test_the_options_file_for_a_window(method, owned, options, shared_path):
    words = ["options", "--example", "spring:tau=10,kappa=5", "--window", "disk:-30,6", "--method", method]
    assert main([*words, "--output", str(shared_path), "--quiet"]) == 0
    lines = (shared_path / "window.opts").read_text().splitlines()
    options.insertString(" ".join(line for line in lines if not line.startswith("#")))
    problem = problems.overdamped(50)
    pep = problem.solver(owned)
    pep.setFromOptions()
    assert_all_and_only(pep, problem.exact[Disk(-30, 6).contains(problem.exact)])

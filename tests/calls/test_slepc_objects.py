"""SLEPc's RG as a window, its FN as a function, and its EPS and NEP as problems."""

import numpy as np
import oracle
import pytest
import scipy.integrate
import slepc_problems as problems
from slepc4py import SLEPc
from slepc_problems import fn, rational

import pepregion
from pepregion import Box, Disk, InputError
from pepregion.calls.arguments import checked_window
from pepregion.parallel import runtime
from pepregion.problem.fn import as_function


def random_rg(rng, shape):
    """A real PETSc takes only those that are symmetric about the real axis."""
    rg = SLEPc.RG().create()
    rg.setType(shape)
    is_free = runtime.is_complex()
    middle = rng.uniform(-0.3, 0.1) + (1j * rng.uniform(-1, 1) if is_free else 0)
    size, aspect, start = rng.uniform(0.5, 1.2), 2 ** rng.uniform(-2, 2), rng.integers(1, 64) / 64
    if shape == "ellipse":
        rg.setEllipseParameters(middle, size, aspect)
    elif shape == "interval":
        rg.setIntervalEndpoints(middle.real - size, middle.real + size, middle.imag - size, middle.imag + size)
    elif shape == "ring":
        end = rng.random() if is_free else 1 - start
        rg.setRingParameters(middle, size, aspect, start, end, rng.uniform(0.3, 1) * size)
    else:
        upper = rng.uniform(0.3, 1.8, 4) * np.exp(1j * np.sort(rng.uniform(0.1, 3, 4)))
        rg.setPolygonVertices(middle + np.r_[upper, upper[::-1].conj()])
    rg.setScale(rng.choice([1, 0.7]))
    rg.setComplement(rng.random() < 0.3)
    return rg


def is_inside(rg, points):
    return np.array([rg.checkInside([point])[0] >= 0 for point in points])


@pytest.mark.parametrize("shape", ["ellipse", "interval", "polygon", "ring"])
def test_windows_are_slepcs_sets_and_never_overstate_a_distance(shape, owned):
    rng = np.random.default_rng(1)
    for _ in range(12):
        rg = owned(random_rg(rng, shape))
        window, points = checked_window(rg), rng.uniform(-3, 3, (800, 2)) @ [1, 1j]
        inside = is_inside(rg, points)
        assert np.array_equal(window.contains(points), inside)
        across = np.where(inside[:, None] != inside, np.abs(points[:, None] - points), np.inf).min(axis=1)
        assert np.all(np.abs(window.distance(points)) <= across)
        if window.is_finite:
            assert window.box.contains(points[inside]).all()
            assert np.all(window.farthest(points)[:, None] >= np.abs(points[:, None] - points[inside]))
            assert window.distance(window.nearest(points)).max() < 1e-12


@pytest.mark.collective
@pytest.mark.parametrize("shape", ["ellipse", "interval", "polygon", "ring"])
def test_solve_count_and_check_in_an_rg(shape, owned, comm):
    # Large enough for slices, in the place of one dense solve.
    problem, rg = problems.damped(160), owned(random_rg(np.random.default_rng([1, len(shape)]), shape))
    polynomial, wanted = pepregion.Polynomial(problem.matrices, comm=comm), problem.exact[is_inside(rg, problem.exact)]
    spectrum = pepregion.solve(polynomial, window=rg)
    assert spectrum.report.verdict == "complete" and oracle.mismatch(spectrum.eigenvalues, wanted) < 1e-9
    assert pepregion.count(polynomial, rg) == len(wanted)
    if len(wanted):
        assert pepregion.check(polynomial, wanted[1:], window=rg).verdict == "partial"


@pytest.mark.parametrize("shape", ["ellipse", "polygon", "ring"])
@pytest.mark.parametrize("is_complement", [False, True])
def test_such_windows_are_stored_and_drawn(shape, is_complement, owned, tmp_path):
    rg = owned(random_rg(np.random.default_rng(3), shape))
    rg.setComplement(is_complement)
    spectrum = pepregion.solve(problems.damped(8).matrices, window=rg)
    pepregion.save(spectrum, tmp_path / "spectrum.json")
    assert '"format": 3' in (tmp_path / "spectrum.json").read_text()
    loaded = pepregion.load(tmp_path / "spectrum.json")
    assert loaded.report.window == spectrum.report.window and shape in str(loaded.report)
    assert "window" in [line.get_label() for line in pepregion.plot(loaded).axes[0].lines]


def combined(how, first, second):
    function = fn("combine", 0.9, 1.5)
    function.setCombineChildren(getattr(function.CombineType, how), first, second)
    return function


def phi(index):
    function = fn("phi", -1.5, 2.0)
    function.setPhiIndex(index)
    return function


FUNCTIONS = {
    **{kind: lambda kind=kind: fn(kind, 1.5, -2.0) for kind in ("exp", "log", "sqrt", "invsqrt", "rational")},
    "fraction": lambda: rational([2.0, 0.0, 1.0], [1.0, 3.0]),
    "phi0": lambda: phi(0),
    "phi3": lambda: phi(3),
    **{
        how: lambda how=how: combined(how, rational([1.0, 2.0]), fn("sqrt", 2.0, 3.0))
        for how in ("ADD", "MULTIPLY", "DIVIDE", "COMPOSE")
    },
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions_have_slepcs_values(name, owned):
    function, points = owned(FUNCTIONS[name]()), np.array([0.4, 1.0, 2.7, 9.0])
    assert as_function(function)(points) == pytest.approx([function.evaluateFunction(x) for x in points], rel=1e-12)


def test_phi_keeps_its_digits_near_zero(owned):
    function = as_function(owned(phi(3)))
    for z in (0, 1e-7j, 0.01 + 0.02j, 1.9j, 2.1j):
        integral = scipy.integrate.fixed_quad(lambda t, z=z: np.exp(-1.5 * z * (1 - t)) * t**2, 0, 1, n=20)[0]
        with np.errstate(all="ignore"):
            assert function(np.array([z]))[0] == pytest.approx(integral, rel=1e-13)


@pytest.mark.collective
def test_a_nep_and_its_functions_make_a_split_form(owned, comm):
    problem, window = problems.delayed(), Disk(-0.2 + 2j, 0.23)
    nep, wanted = problem.solver(owned), problem.exact[window.contains(problem.exact)]
    split_form = pepregion.SplitForm(problem.matrices, nep.getSplitOperator()[1], comm)
    for given in (nep, split_form):
        spectrum = pepregion.solve(given, window=window)
        assert spectrum.report.verdict == "complete" and oracle.mismatch(spectrum.eigenvalues, wanted) < 1e-9
    assert pepregion.count(nep, window) == len(wanted)


def test_a_weak_pole_of_a_rational_function_is_named(owned):
    functions = owned([rational([1.0, -2.0]), rational([1e-20], [1.0, -1.0])])
    report = pepregion.solve(pepregion.SplitForm([np.eye(1)] * 2, functions), window=Disk(1.5, 1)).report
    assert report.verdict == "partial" and any("has a pole" in note for note in report.notes)


@pytest.mark.collective
def test_an_eps_is_a_problem(owned):
    problem, window = problems.pencil(), Box(0.5, 1, -1, 1)
    eps = problem.solver(owned)
    oracle.assert_sound(pepregion.locate(eps), problem.exact)
    assert pepregion.count(eps, window) == window.contains(problem.exact).sum()
    assert pepregion.modes(eps, lowest=3).frequencies == pytest.approx(np.sqrt(problem.exact[:3].real) / (2 * np.pi))


def test_objects_that_are_not_ready(owned):
    with pytest.raises(InputError, match="the RG has no shape"):
        pepregion.count(problems.damped(4).matrices, owned(SLEPc.RG().create()))
    with pytest.raises(InputError, match="the EPS has no matrices"):
        pepregion.locate(owned(SLEPc.EPS().create()))
    eps = problems.pencil().solver(owned)
    eps.getOperators()[0].scale(2)
    with pytest.raises(InputError, match="changed since its setOperators"):
        pepregion.configure(eps)
    with pytest.raises(InputError, match="an FN has no type"):
        pepregion.count(pepregion.SplitForm([np.eye(1)] * 2, [abs, owned(SLEPc.FN().create())]), Disk(1, 1))

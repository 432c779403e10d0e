import numpy as np
import oracle
import pytest
import scipy.sparse as sp
from slepc4py import SLEPc
from slepc_problems import values_of

import pepregion
from pepregion import Polynomial, gallery
from pepregion.parallel import runtime

pytestmark = pytest.mark.collective
CONTOUR = pytest.param("contour", marks=pytest.mark.complex_build)


@pytest.fixture
def pep_of(owned):
    def make(problem, prefix=None):
        pep = SLEPc.PEP().create()
        pep.setOptionsPrefix(prefix)
        pep.setOperators(owned(problem.to_petsc()))
        return owned(pep)

    return make


@pytest.mark.complex_build
@pytest.mark.parametrize("method", ["krylov", "contour", "iterative"])
@pytest.mark.parametrize("size", [50, 51])
def test_each_component_in_turn(method, size, pep_of):
    """The centre zeroes the diagonal of P, and at size 51 it is an eigenvalue."""
    pep, region, expected = pep_of(gallery.spring(size)), None, oracle.spring_eigenvalues(size, 1, 8)
    for label in (0, 1):
        region = pepregion.configure(pep, label, method, region=region)
        pep.solve()
        values = values_of(pep)
        assert oracle.mismatch(values[region.components[label].contains(values)], expected.reshape(2, -1)[label]) < 1e-8
        report = pepregion.check(pep, region=region)
        assert (report.verdict, report.components[label]) == ("partial", (size, size))


@pytest.mark.parametrize("method", ["krylov", CONTOUR])
@pytest.mark.parametrize("basis", range(6))
def test_slepcs_own_bases(method, basis, pep_of, comm):
    coefficients = [c * np.eye(6) + 0.01 * oracle.chain(6) for c in (1, 0.7, -0.3, 0.9)]
    reference, pep = (pep_of(Polynomial(coefficients, comm=comm)) for _ in range(2))
    for solver in (reference, pep):
        solver.setBasis(basis)
    reference.setDimensions(18, 18)
    reference.setTarget(0.1)
    reference.getST().setType("sinvert")
    reference.getST().getKSP().pc.setFactorSolverType("mumps")
    reference.solve()
    region = pepregion.locate(pep)
    oracle.assert_sound(region, values_of(reference))
    label = next(k for k, part in enumerate(region.components) if part.box.contains(part.center.real))
    pepregion.configure(pep, label, method, region=region)
    pep.solve()
    found, expected = pepregion.check(reference, values_of(pep)).components[label]
    assert found == expected


def test_the_users_options_win_under_the_prefix_and_ours_are_cleaned_up(pep_of, options):
    options.insertString("-my_pep_nev 3 -my_pep_target -20 -my_pep_tol 1e-11 -pep_nev 40")
    before = set(options.getAll())
    pep = pep_of(gallery.spring(50, 10, 5), "my_")
    pepregion.configure(pep, nev=7)
    assert (pep.getDimensions()[0], pep.getTarget(), pep.getTolerances()[0]) == (3, -20, 1e-11)
    pep.solve()
    exact = oracle.spring_eigenvalues(50, 10, 5)
    assert oracle.mismatch(values_of(pep)[:3], exact[np.argsort(np.abs(exact + 20))[:3]]) < 1e-9
    assert pep.getST().getKSP().pc.getFactorSolverType() == "mumps"
    pep.destroy()
    assert set(options.getAll()) == before


@pytest.mark.complex_build
def test_an_interior_shift_has_enough_workspace(pep_of):
    pep = pep_of(gallery.acoustic(45))
    region = pepregion.configure(pep, nev=12)
    pep.solve()
    report = pepregion.check(pep, region=region)
    assert report.verdict == "partial" and report.found >= 12
    with pytest.raises(pepregion.InputError, match="3960 eigenvalues are too many for one contour.*solve"):
        pepregion.configure(pep, method="contour", region=region)


def test_half_stored_matrices_reach_the_solver_whole(pep_of, owned):
    mats = owned(gallery.spring(20, 10, 5).to_petsc())
    for mat in mats:
        mat.setOption(mat.Option.SYMMETRIC, True)
        mat.setOption(mat.Option.HERMITIAN, True)
    pep = owned(SLEPc.PEP().create())
    pep.setOperators(owned([mat.convert("sbaij", mat.__class__()) for mat in mats]))
    pepregion.configure(pep, 1)
    pep.solve()
    assert pepregion.check(pep).components[1] == (20, 20)


@pytest.mark.three_ranks
@pytest.mark.filterwarnings("ignore:.*a row on every rank")
def test_a_rank_without_rows_does_not_reach_slepc(pep_of, comm):
    rows = [a.tocsr()[: 20 * (comm.rank == 0)] for a in oracle.spring(20, 10, 5)]
    pep = pep_of(Polynomial.from_rows(rows, comm))
    pepregion.configure(pep)
    pep.solve()
    assert pepregion.check(pep).components[0] == (20, 20)
    assert pepregion.solve(gallery.spring(1), group_size=comm.size).report.verdict == "complete"


@pytest.mark.parametrize("words", ["-st_pc_type lu", "-st_pc_type bjacobi", "-pep_type stoar -pep_hermitian"])
@pytest.mark.filterwarnings("ignore:.*mirror image")
def test_the_users_choice_of_solver_gets_a_shift_it_can_take(words, pep_of, options):
    options.insertString(words.replace("-", "-my_") + " -my_pepregion_nev 4 -pepregion_nev 9")
    pep = pep_of(gallery.spring(51), "my_")
    pepregion.configure(pep)
    pep.solve()
    report = pepregion.check(pep)
    assert report.verdict != "wrong" and report.found >= 4 and pep.getDimensions()[0] in (4, 8)


def test_rounded_infinite_eigenvalues_are_filtered_out(pep_of, comm):
    coefficients, expected = oracle.tied_chain(6, 1)
    pep = pep_of(Polynomial(coefficients, comm=comm))
    pepregion.configure(pep, len(pepregion.locate(pep).components) - 1, nev=14)
    pep.solve()
    assert pepregion.check(pep).verdict != "wrong" and np.abs(values_of(pep)).max() < 1.01 * np.abs(expected).max()


def test_scaling_beyond_slepc_is_warned_of(pep_of, comm):
    units = sp.diags(np.geomspace(1e-6, 1e6, 10))
    with pytest.warns(UserWarning, match="too badly scaled"):
        pepregion.configure(pep_of(Polynomial([units @ a @ units for a in oracle.spring(10, 10, 5)], comm=comm)))


@pytest.mark.real_build
def test_a_real_build_gets_real_shifts_and_clear_messages(pep_of):
    pep = pep_of(gallery.spring())
    with pytest.warns(UserWarning, match="mirror image"):
        pepregion.configure(pep)
    pep.solve()
    assert pepregion.check(pep).verdict == "complete"
    with pytest.raises(pepregion.SetupError, match="complex scalars"):
        pepregion.configure(pep, method="contour")
    with pytest.raises(pepregion.SetupError, match="needs a complex shift"):
        pepregion.configure(pep_of(gallery.string()), 40)


def test_misuse(pep_of, owned, comm):
    pep = pep_of(Polynomial([sp.identity(4) * c for c in (2, 3, 1)], comm=comm))
    cases = {
        "no component 2": lambda: pepregion.configure(pep, 2),
        "method must be": lambda: pepregion.configure(pep, method="magic"),
        "has not been solved": lambda: pepregion.check(pep),
        "has no matrices": lambda: pepregion.configure(owned(SLEPc.PEP().create())),
        "size 50": lambda: pepregion.configure(pep, region=pepregion.locate(gallery.spring(), "paper")),
    }
    for message, call in cases.items():
        with pytest.raises(pepregion.InputError, match=message):
            call()
    assert runtime.given_options().keys().isdisjoint({"pep_target", "st_type"})

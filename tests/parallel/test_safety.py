"""Every public call ends on all ranks together, and leaves nothing behind."""

import signal

import numpy as np
import oracle
import pytest
import scipy.sparse as sp
from conftest import SLEPc

import pepregion
from pepregion import Disk
from pepregion.problem.polynomial import Polynomial

SIZE = 60


def chain():
    K = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (SIZE, SIZE), "csr")
    return [K, K / 50, sp.identity(SIZE, format="csr")]


def pep_of(problem, owned):
    pep = owned(SLEPc.PEP().create())
    pep.setOperators(owned(problem.to_petsc()))
    return pep


class Interrupting(Polynomial):
    """The last rank gets Ctrl-C when a call begins to read the matrices."""

    def open(self):
        if self.layout.team.rank == self.layout.team.size - 1:
            signal.raise_signal(signal.SIGINT)
        return super().open()


@pytest.fixture
def default_handler():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.collective
@pytest.mark.seven_ranks
@pytest.mark.parametrize(
    "call",
    [
        pepregion.locate,
        lambda problem: pepregion.solve(problem, nev=2, near=0),
        lambda problem: pepregion.count(problem, Disk(0, 0.2)),
        lambda problem: pepregion.check(problem, [0.05j], near=0),
    ],
)
def test_ctrl_c_on_one_rank_ends_all(comm, default_handler, call):
    with pytest.raises(KeyboardInterrupt):
        call(Interrupting(chain(), comm=comm))
    assert comm.allreduce(1) == comm.size


@pytest.mark.collective
def test_ctrl_c_ends_a_track_before_the_other_groups_are_through(comm, default_handler):
    taken = []

    def family(parameter):
        taken.append(parameter)
        if comm.rank == comm.size - 1 and len(taken) == 3:
            signal.raise_signal(signal.SIGINT)
        return [np.diag([1 + parameter, 9.0]), np.eye(2) / 10, np.eye(2)]

    with pytest.raises(KeyboardInterrupt):
        pepregion.track(family, np.linspace(0, 1, 400), comm=comm)
    assert len(taken) < 20


@pytest.mark.collective
@pytest.mark.seven_ranks
@pytest.mark.filterwarnings("ignore:SLEPc's Krylov solvers need a row")
def test_ranks_without_rows(comm, owned):
    rows = [matrix[: SIZE if comm.rank == 0 else 0] for matrix in chain()]
    problem, exact = pepregion.Polynomial.from_rows(rows, comm), oracle.eigenvalues(chain())
    lowest = exact[np.argsort(np.abs(exact))[:4]]
    assert oracle.mismatch(pepregion.solve(problem, nev=4, near=0).eigenvalues, lowest) < 1e-9
    assert pepregion.modes(problem, lowest=2).report.verdict == "complete"
    pep = pep_of(problem, owned)
    pepregion.configure(pep, near=0, nev=4)
    pep.solve()
    report = pepregion.check(pep, near=0)
    assert report.verdict == "complete" and np.abs(report.eigenvalues[:, None] - lowest).min(axis=0).max() < 1e-7


def test_the_hook_does_not_change_other_calls(owned):
    tiny = [np.diag([1.0, 4.0]), np.ones((2, 2)) / 10, np.eye(2)]
    before = pepregion.solve(tiny).method
    pepregion.configure(pep_of(pepregion.Polynomial(chain()), owned), near=0, nev=4)
    assert pepregion.solve(tiny).method == before == "dense"


@pytest.mark.parametrize("kind", ["dense", "aij"])
def test_the_hook_moves_off_a_zero_pivot_however_the_stack_reports_it(owned, options, kind):
    options["st_pc_factor_mat_solver_type"] = "petsc"
    K = sp.csr_matrix(oracle.free_chain(SIZE))
    pep = owned(SLEPc.PEP().create())
    mats = owned(pepregion.Polynomial([K, K / 32, sp.identity(SIZE)]).to_petsc())
    pep.setOperators([mat.convert(kind) for mat in mats])
    pepregion.configure(pep, near=0, nev=6)
    pep.solve()
    assert pepregion.check(pep, near=0).verdict == "complete"


@pytest.mark.parametrize("request_", [{}, {"nev": 2_000_000, "near": 0}, {"nev": 2_000_000}])
def test_a_request_that_cannot_fit_is_refused_at_once(request_):
    one = sp.identity(1_000_000, format="csr")
    with pytest.raises(pepregion.InputError, match="too many|memory"):
        pepregion.solve([sp.diags(np.arange(1.0, 1e6 + 1)).tocsr(), one, one], vectors=True, **request_)


@pytest.mark.collective
@pytest.mark.parametrize(
    ("call", "good", "bad"),
    [
        (lambda problem, x: pepregion.solve(problem, nev=x, near=0), 2, -1),
        (lambda problem, x: pepregion.solve(problem, nev=2, near=0, tol=x), None, 7),
        (lambda problem, x: pepregion.solve(problem, nev=2, near=1, group_size=x), None, 0),
        (lambda problem, x: pepregion.solve(problem, nev=2, near=0, region=x), None, "mine"),
        (lambda problem, x: pepregion.modes(problem, band=x), (0, 0.1), (1, 0)),
        (lambda problem, x: pepregion.count(problem, x), Disk(0, 0.2), None),
        (lambda problem, x: pepregion.check(problem, [0.05j], near=0, rounding=x), 0, -1),
        (lambda problem, x: pepregion.locate(problem, x), "paper", "fast"),
        (lambda problem, x: pepregion.solve(problem, nev=2, near=0, checkpoint=x), None, 3.5),
        (lambda problem, x: problem.in_basis(x), "chebyshev", "fourier"),
        (lambda problem, x: pepregion.sensitivities(pepregion.modes(problem, 2), [x, None]), np.eye(SIZE), None),
        (lambda problem, x: pepregion.sensitivities(pepregion.modes(problem, 2), [x, None]), np.eye(SIZE), np.eye(3)),
    ],
)
def test_a_bad_argument_on_one_rank_raises_on_all(comm, call, good, bad):
    with pytest.raises(pepregion.InputError):
        call(pepregion.Polynomial(chain(), comm=comm), bad if comm.rank == comm.size - 1 else good)
    assert comm.allreduce(1) == comm.size


@pytest.mark.collective
def test_a_bad_basis_on_one_rank_raises_on_all(comm):
    with pytest.raises(pepregion.InputError):
        pepregion.Polynomial(chain(), "fourier" if comm.rank == comm.size - 1 else "power", comm)
    assert comm.allreduce(1) == comm.size


@pytest.mark.collective
def test_ranks_must_ask_for_the_same(comm):
    problem = pepregion.Polynomial(chain(), comm=comm)
    if comm.size == 1:
        assert len(pepregion.modes(problem, 1 + comm.rank)) == 1
        return
    with pytest.raises(pepregion.InputError, match="different arguments for lowest"):
        pepregion.modes(problem, 1 + comm.rank)
    with pytest.raises(pepregion.InputError, match="different arguments for parameter_tol"):
        pepregion.track(lambda p: chain(), [0, 1], nev=2, near=0, parameter_tol=0.1 + comm.rank, comm=comm)

"""The iterative method, against dense LAPACK and the direct path."""

import functools

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse as sp
from models import cantilever, chain, solid
from mpi4py import MPI

import pepregion
from pepregion.cli import main
from pepregion.factors.factor import Factor
from pepregion.methods.pencil.complement import Complement
from pepregion.methods.pencil.lowest import LowestModes
from pepregion.methods.pencil.sturm import sturm_check
from pepregion.parallel import runtime
from pepregion.problem.pencil import Pencil
from pepregion.wrapping import unwrap

PETSc, SLEPc = runtime.start()
# MPICH spins while it waits, so with more ranks than cores these many small messages would take minutes.
ON_THREE = [pytest.mark.three_ranks] * (MPI.get_vendor()[0] == "Open MPI")


@pytest.fixture
def unfactored(monkeypatch):
    """From its call on, a factorization fails the test."""
    return lambda: monkeypatch.setattr(Factor, "factor", lambda *_: pytest.fail("a matrix was factored"))


@functools.cache
def model(name):
    """K, M, coordinates, and LAPACK's μ and vectors. The cube and the rod have copies."""
    bricks, sides, clamped = {
        "block": ((6, 4, 3), (0.6, 0.41, 0.33), True),
        "rod": ((8, 3, 3), (0.8, 0.2, 0.2), True),
        "cube": ((4, 4, 4), (0.3, 0.3, 0.3), False),
        "free": ((5, 4, 3), (0.6, 0.41, 0.33), False),
    }[name]
    (K, M), points = solid(bricks, sides, clamped)
    mu, x = scipy.linalg.eigh(K.toarray(), M.toarray())
    return K, M, points, np.where(mu < 1e-6 * mu[6], 0, mu), x


def agree(found, direct):
    assert found.report.verdict == direct.report.verdict == "complete", found
    assert found.marks == direct.marks
    assert np.all(np.abs(found.eigenvalues - direct.eigenvalues) <= found.error_bounds + direct.error_bounds)
    assert np.all(found.correct_digits[~found.rigid_body] >= 4)


@pytest.mark.collective
@pytest.mark.parametrize("seed", [*range(6), pytest.param(6, marks=ON_THREE), 7])
def test_it_agrees_with_the_direct_path(seed, comm, unfactored):
    rng, (K, M, points, mu, _) = np.random.default_rng(seed), model(("block", "rod", "cube", "free")[seed % 4])
    request = {"band": (100, np.sqrt(mu[14] + mu[25]) / 9)} if seed in (2, 5) else {"lowest": int(rng.integers(1, 16))}
    request |= [{}, {"rayleigh": (20, 1e-7)}, {"loss_factor": 0.02}][seed % 3]
    problem = pepregion.Polynomial([K, M], comm=comm)
    direct = pepregion.modes(problem, **request)
    unfactored()
    found = pepregion.modes(problem, **request, method="iterative", coordinates=points if seed < 6 else None)
    agree(found, direct)
    shapes = found.shapes[:, ~found.overdamped]
    assert shapes.conj().T @ (M @ shapes) == pytest.approx(np.eye(shapes.shape[1]), abs=1e-5)


@pytest.mark.collective
@pytest.mark.parametrize("kind", [pytest.param("damper", marks=ON_THREE), "free", "gyroscopic", "lossy"])
def test_other_damping_goes_by_an_edge(kind, comm, unfactored):
    K, M, points, _, _ = model("free" if kind == "free" else "block")
    tip = sp.diags((points[:, 0] > 0.45).repeat(3) * 20.0)
    C = tip @ M @ tip
    if kind == "gyroscopic":
        C = C + 300 * M @ sp.kron(sp.identity(len(points)), [[0, 0, 0], [0, 0, 1], [0, -1, 0]])
    problem, request = pepregion.Polynomial([K, C, M], comm=comm), {"loss_factor": 0.02 * (kind == "lossy")}
    lowest = 14 if kind == "free" else 4
    direct = pepregion.modes(problem, lowest, **request)
    unfactored()
    agree(pepregion.modes(problem, lowest, **request, method="iterative", coordinates=points), direct)


@pytest.mark.collective
@pytest.mark.parametrize("name", ["block", "rod", pytest.param("cube", marks=ON_THREE), "free"])
def test_planted_misses_are_caught(name, comm, unfactored):
    """Fifty in each model by the Sturm check alone; and some by `check`, which also finds what is missing."""
    K, M, points, mu, x = model(name)
    rng, mats = np.random.default_rng(len(name)), pepregion.Polynomial([K, -M], comm=comm)
    inner = unwrap(mats)
    inner.motions = inner.motions_with(points)
    pencil, own = Pencil.of(*unwrap(pepregion.Polynomial([K, M], comm=comm))._matrices), inner.layout.rows
    search = LowestModes(pencil, 1e-8, inner.motions, lambda *_: None)
    unfactored()

    def is_cleared(columns, level, seed):
        complement = Complement(pencil, x[own.start : own.stop, columns])
        return sturm_check(complement, search.solver.cycle, level, 1e-12, seed, 1000).floor > 0

    assert is_cleared(np.arange(np.sum(mu < 1.001 * mu[9])), 1.001 * mu[9], 0)
    for seed in range(50):
        count = int(rng.integers(8, 14))
        nearer = np.flatnonzero(mu < (1 - 1e-6) * mu[count - 1])
        given = np.delete(np.arange(count), withheld := rng.choice(nearer))
        level = 1.001 * mu[count - 1]
        assert not is_cleared(np.delete(np.flatnonzero(mu < level), withheld), level, seed)
        if seed % 25:
            continue
        report = pepregion.check(mats, mu[given], x[:, given], near=0, method="iterative")
        assert (report.verdict, report.expected) == ("partial", count), (withheld, report)
    search.close()


@pytest.mark.collective
def test_a_repeat_is_wrong_and_the_whole_list_is_complete(comm, unfactored):
    K, M, _, mu, x = model("rod")
    problem, z = pepregion.Polynomial([K, 0 * M, M], comm=comm), 1j * np.sqrt(mu[:6])
    unfactored()
    for vectors in (np.tile(x[:, :6], 2), None):
        assert pepregion.check(problem, np.r_[z, -z], vectors, near=0, method="iterative").verdict == "complete"
    assert mu[1] == pytest.approx(mu[0])
    for columns, is_repeated in (([0, 1], False), ([0, 0], True)):
        report = pepregion.check(problem, np.r_[z[:2], -z[:2]], x[:, columns * 2], near=0, method="iterative")
        assert ("not independent" in repr(report)) == is_repeated
    for false in (z[-1], 1.02 * z[3]):
        assert pepregion.check(problem, np.r_[z, -z, false], near=0, method="iterative").verdict == "wrong"


@pytest.mark.collective
def test_a_solved_eps(comm, owned, unfactored):
    K, M, _, mu, _ = model("block")
    eps = owned(SLEPc.EPS().create(comm))
    eps.setOperators(*owned(pepregion.Polynomial([K, M], comm=comm).to_petsc()))
    eps.setProblemType(eps.ProblemType.GHEP)
    eps.setType("gd")
    eps.setWhichEigenpairs(eps.Which.SMALLEST_REAL)
    eps.setDimensions(4)
    eps.setTolerances(1e-8, 50_000)
    eps.getST().setPreconditionerMat(eps.getOperators()[0])
    eps.solve()
    assert pepregion.check(eps, near=0, method="direct").verdict == "complete"
    unfactored()
    report = pepregion.check(eps, near=0)
    assert report.verdict == "complete" and np.sort(report.eigenvalues.real)[:4] == pytest.approx(mu[:4])


@pytest.mark.collective
@pytest.mark.parametrize("near", [0, 25j, -3 + 10j])
@pytest.mark.parametrize("is_proportional", [True, False])
def test_solve_near_a_point(near, is_proportional, comm, unfactored):
    K = chain(120)[0]
    C = 0.3 * sp.identity(120) if is_proportional else sp.diags(np.linspace(0, 1, 120))
    problem = pepregion.Polynomial([K, C, sp.identity(120)], comm=comm)
    direct = pepregion.solve(problem, nev=4, near=near)
    unfactored()
    found = pepregion.solve(problem, nev=4, near=near, method="iterative", vectors=True)
    assert found.report.verdict == "complete" and found.method == "iterative" and found.vectors.shape == (120, 4)
    assert np.all(np.abs(found.eigenvalues - direct.eigenvalues) <= found.error_bounds + direct.error_bounds)


@pytest.mark.collective
def test_the_hooks_iterative_solve_is_checked_without_factors(comm, owned, unfactored):
    K, C, M = (matrix.tolil() for matrix in pepregion.gallery.spring(400, comm=PETSc.COMM_SELF).coefficients)
    C[100, 100], C[300, 300] = 43, 44
    pep = owned(SLEPc.PEP().create(comm))
    pep.setOperators(owned(pepregion.Polynomial([K, C, M], comm=comm).to_petsc()))
    region = pepregion.locate(pep)
    pepregion.configure(pep, len(region.components) - 1, method="iterative", region=region)
    pep.solve()
    unfactored()
    report = pepregion.check(pep)
    assert report.verdict == "partial" and report.components[-1].found == report.components[-1].expected > 0


@pytest.mark.collective
@pytest.mark.parametrize("kind", ["buckled", "far buckled", "massless", "boundary rows", "tiny", "twins"])
def test_unusual_structures(kind, comm, unfactored):
    size = 5 if kind == "tiny" else 300
    K, M = chain(size)[0].tolil(), sp.diags(np.arange(size) % 2 if kind == "massless" else np.ones(size), dtype=float)
    if "buckled" in kind:
        K = K - 3 * M if kind == "buckled" else K - sp.diags(4e3 * (np.arange(size) == 200))
    if kind in ("boundary rows", "twins"):
        K, M = (sp.block_diag([A, A, A] if kind == "twins" else [sp.identity(7), A]) for A in (K, M))
    problem = pepregion.Polynomial([K, M], comm=comm)
    direct = pepregion.modes(problem, 7)
    unfactored()
    agree(pepregion.modes(problem, 7, method="iterative"), direct)


@pytest.mark.collective
def test_a_weak_preconditioner_ends_with_the_remedy(comm, options):
    options["st_pc_type"] = "jacobi"
    with pytest.raises(pepregion.SolverError, match="stalls.*jacobi.*thin shells.*direct solver"):
        pepregion.modes(pepregion.Polynomial(cantilever(2000), comm=comm), method="iterative")


@pytest.mark.collective
def test_the_users_options_apply(comm, options):
    K, M, _, mu, _ = model("block")
    options["st_pc_type"], options["st_ksp_type"], options["st_ksp_rtol"] = "jacobi", "cg", 0.1
    found = pepregion.modes(pepregion.Polynomial([K, M], comm=comm), 3, method="iterative")
    assert found.eigenvalues == pytest.approx(1j * np.sqrt(mu[:3])) and "ignored" not in repr(found)
    options["st_pc_type"], options["st_pc_sor_local_forward"], options["st_ksp_type"] = "sor", True, "gmres"
    with pytest.raises(pepregion.InputError, match="symmetric and positive definite"):
        pepregion.modes(pepregion.Polynomial([K, M], comm=comm), 3, method="iterative")


@pytest.mark.parametrize("carrier", ["near-null space", "coordinates", "nothing"])
def test_what_k_carries_reaches_multigrid(carrier, owned):
    K, M, points, mu, _ = model("block")
    mats = owned([PETSc.Mat().createAIJ(A.shape, 3, csr=(A.indptr, A.indices, A.data)) for A in (K, M)])
    vector = owned(mats[0].createVecRight())
    vector.array_w[:] = points.ravel()
    if carrier == "coordinates":
        mats[0].compose("coordinates", vector)
    elif carrier != "nothing":
        mats[0].setNearNullSpace(owned(PETSc.NullSpace().createRigidBody(vector)))
    found = pepregion.modes(mats, 3, method="iterative")
    assert found.eigenvalues == pytest.approx(1j * np.sqrt(mu[:3]))
    assert ("would help multigrid" in repr(found)) == (carrier == "nothing")


@pytest.mark.collective
def test_a_checkpoint_resumes_and_is_kept_from_the_other_method(comm, shared_path):
    K, M, points, mu, _ = model("rod")
    problem, path = pepregion.Polynomial([K, M], comm=comm), shared_path / "run.npz"
    pepregion.modes(problem, 4, method="iterative", coordinates=points, checkpoint=path)
    found = pepregion.modes(problem, 9, method="iterative", coordinates=points, checkpoint=path)
    assert "resumed with" in repr(found) and found.eigenvalues == pytest.approx(1j * np.sqrt(mu[:9]))
    with pytest.raises(pepregion.InputError, match="checkpoint of method"):
        pepregion.modes(problem, 9, checkpoint=path)


def test_the_command_takes_labels_or_coordinates(in_tmp, capsys):
    K, M, points, _, _ = model("block")
    # A sliding support leaves some nodes with two unknowns.
    kept = np.flatnonzero(~np.outer(points[:, 2] == 0, [0, 0, 1]).ravel().astype(bool))
    for suffix, A in (("sti", K), ("mas", M)):
        upper = sp.triu(A[kept][:, kept]).tocoo()
        np.savetxt(f"job.{suffix}", np.c_[upper.row + 1, upper.col + 1, upper.data], "%d %d %.16e")
        scipy.io.mmwrite(f"{suffix}.mtx", A, precision=17)
    (in_tmp / "job.dof").write_text("".join(f"{row // 3 + 1}.{row % 3 + 1}\n" for row in kept))
    np.save("nodes.npy", points)
    for files, more, rows in (("job.sti job.mas", [], kept), ("sti.mtx mas.mtx", ["--coordinates", "nodes.npy"], ...)):
        stiffness, mass = files.split()
        command = ["modes", "--stiffness", stiffness, "--mass", mass, "--method", "iterative", "--json", "m.json"]
        assert main([*command, *more]) == 0
        mu = scipy.linalg.eigvalsh(*(A.toarray()[rows][:, rows] if more == [] else A.toarray() for A in (K, M)))
        assert pepregion.load("m.json").eigenvalues == pytest.approx(1j * np.sqrt(mu[:10]))
        assert ("coordinates" in capsys.readouterr().out) == (not more)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda P: pepregion.solve(P, method="iterative"), "needs near"),
        (lambda P: pepregion.check(P, [1j], method="iterative"), "needs near"),
        (lambda P: pepregion.modes([P[0], 0 * P[1]], method="iterative"), "no finite eigenvalue"),
        (lambda P: pepregion.modes(P, method="lanczos"), "method must be"),
        (lambda P: pepregion.modes(P, method="iterative", coordinates=np.zeros((7, 3))), "7 nodes"),
        (lambda P: pepregion.modes(P, method="iterative", coordinates="nodes"), "finite numbers"),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(pepregion.InputError, match=message):
        call([chain(30)[0], sp.identity(30)])


@pytest.mark.collective
def test_a_negative_mass_is_not_passed_over(comm):
    """The last two unknowns have the eigenvalues z = ±1, far below the others."""
    K = sp.block_diag([chain(60)[0], 1e-9 * sp.identity(2)])
    M = sp.block_diag([sp.identity(60), np.eye(2) + (1 + 1e-9) * np.eye(2)[::-1]])
    with pytest.raises(pepregion.InputError, match="semidefinite mass"):
        pepregion.modes(pepregion.Polynomial([K, M], comm=comm), 3, method="iterative")


def test_a_scalar_field_with_coordinates(owned):
    grid = owned(PETSc.DMDA().create([9, 9], stencil_width=1))
    grid.setUniformCoordinates()
    line = sp.diags([-1.0, 2, -1], [-1, 0, 1], (9, 9))
    K, M = sp.kronsum(line, line, "csr"), sp.identity(81, format="csr")
    mats = owned([grid.createMat(), grid.createMat()])
    for mat, A in zip(mats, (K, M)):
        mat.setValuesCSR(A.indptr, A.indices, A.data)
        mat.assemble()
    for coordinates in (None, np.indices((9, 9)).reshape(2, -1).T):
        found = pepregion.modes(mats, 1, method="iterative", coordinates=coordinates)
        assert found.eigenvalues == pytest.approx([2j * np.sqrt(2) * np.sin(np.pi / 20)])

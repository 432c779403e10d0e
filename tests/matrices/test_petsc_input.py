"""Every storage type and layout gives the same bounds, and bad input the same error on every rank."""

import numpy as np
import oracle
import pytest
import scipy.sparse as sp
from mpi4py import MPI
from petsc4py import PETSc

import pepregion
from pepregion.matrices.matrix import Matrix, align, combine
from pepregion.parallel import runtime
from pepregion.wrapping import unwrap

pytestmark = [pytest.mark.collective, pytest.mark.three_ranks]
SIZE = 12


def coefficients():
    rng = np.random.default_rng(0)
    halves = [sp.random(SIZE, SIZE, 0.2, random_state=k).toarray() * rng.standard_normal() for k in range(2)]
    scale = 1 + 0.5j if runtime.is_complex() else 1
    return [scale * (halves[0] + halves[0].T) + np.eye(SIZE), halves[1] + halves[1].T, np.diag(rng.uniform(1, 2, SIZE))]


def make(array, kind="aij", local=None, block=1, comm=MPI.COMM_WORLD):
    mat = PETSc.Mat().create(comm)
    mat.setSizes([(local, size) for size in array.shape], bsize=block)
    mat.setType(kind)
    mat.setUp()
    if kind == "sbaij":
        mat.setOption(PETSc.Mat.Option.IGNORE_LOWER_TRIANGULAR, True)
    for row in range(*mat.getOwnershipRange()):
        for column in np.flatnonzero(array[row]):
            mat[row, column] = array[row, column]
    mat.assemble()
    return mat


def assert_same_bounds(mats, arrays):
    found, expected = pepregion.locate(mats, "paper"), pepregion.locate(arrays, "paper")
    for name in ("cauchy", "newton", "three-node"):
        assert found.bounds[name].radius == pytest.approx(expected.bounds[name].radius, rel=1e-7)
    norms = [np.abs(np.linalg.solve(arrays[2], array)).sum(axis=0).max() for array in arrays[:2]]
    assert found.bounds["cauchy"].radius == pytest.approx(np.roots([1, -norms[1], -norms[0]]).max(), rel=1e-8)


@pytest.mark.parametrize("kind, block", [("aij", 1), ("baij", 2), ("sbaij", 1), ("sbaij", 2), ("dense", 1)])
def test_storage_types(kind, block, owned):
    arrays = coefficients()
    mats = owned([make(array, kind, block=block) for array in arrays])
    before = [mat.norm() for mat in mats]
    assert_same_bounds(mats, arrays)
    assert [mat.norm() for mat in mats] == before


@pytest.mark.complex_build
def test_hermitian_half_storage(owned):
    upper = np.triu(coefficients()[0], 1)
    arrays = [upper + upper.conj().T, 1j * np.eye(SIZE) + upper + upper.T, np.eye(SIZE)]
    mats = owned([make(array, "sbaij") for array in arrays])
    mats[0].setOption(PETSc.Mat.Option.SYMMETRIC, False)
    mats[0].setOption(PETSc.Mat.Option.HERMITIAN, True)
    assert_same_bounds(mats, arrays)


@pytest.mark.parametrize("kind", ["aij", "dense"])
def test_a_rank_without_rows_and_differing_layouts(kind, comm, owned):
    arrays, last = coefficients(), comm.size - 1
    arrays[2] = arrays[2] + 0.3 * np.eye(SIZE, k=5)
    local = SIZE if comm.size == 1 else 0 if comm.rank == 0 else SIZE // last
    mats = owned([make(arrays[0], kind, local), make(arrays[1]), make(arrays[2], kind, local)])
    assert_same_bounds(mats, arrays)
    spectrum = pepregion.solve(mats, group_size=comm.size if kind == "aij" else 1)
    oracle.assert_sound(spectrum.region, oracle.eigenvalues(arrays))
    assert spectrum.report.verdict == "complete"


def test_an_empty_coefficient_and_a_sub_communicator(comm, owned):
    part = comm.Split(comm.rank % 2)
    arrays = [(1 + comm.rank % 2) * coefficients()[0], np.zeros((SIZE, SIZE)), coefficients()[2]]
    assert_same_bounds(owned([make(array, comm=part) for array in arrays]), arrays)


def test_bad_input_is_one_error_on_every_rank(comm, owned):
    good, with_nan = owned(make(np.eye(SIZE))), np.eye(SIZE)
    with_nan[-1, 0] = np.nan
    unassembled = owned(make(np.eye(SIZE)))
    unassembled.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
    if comm.rank == comm.size - 1:
        unassembled[SIZE - 1, SIZE - 1] = 2
    cases = {
        "A1 has an entry that is NaN": [good, owned(make(with_nan))],
        "A1 is not square": [good, owned(make(np.ones((SIZE, SIZE + 1))))],
        "differ in size": [good, owned(make(np.eye(SIZE + 1)))],
        "A1 is not assembled": [good, unassembled],
        "A0 has the matrix-free PETSc type 'python'": [owned(PETSc.Mat().createPython(SIZE, object())), good],
        "at least two coefficients": [good],
        "use one kind": [good, np.eye(SIZE)],
        "a problem is a list": good,
        "never created": [good, PETSc.Mat()],
        "not a matrix of numbers": [np.eye(2), "text"],
    }
    for message, problem in cases.items():
        with pytest.raises(pepregion.InputError, match=message):
            pepregion.locate(problem)
    unassembled.assemble()


@pytest.mark.skipif(
    MPI.COMM_WORLD.size > 1 and PETSc.Sys.getVersion() < (3, 23), reason="an older PETSc refuses such an index set"
)
def test_a_submatrix_by_a_descending_index_set(comm, owned):
    arrays = coefficients()
    whole = owned([make(array) for array in arrays])
    mine = np.arange(*whole[0].getOwnershipRange(), dtype=PETSc.IntType)[:0:-1]
    chosen, kept = owned(PETSc.IS().createGeneral(mine.copy())), np.concatenate(comm.allgather(mine))
    assert_read_as(owned([mat.createSubMatrix(chosen, chosen) for mat in whole]), [a[kept][:, kept] for a in arrays])


def test_columns_in_any_order(owned):
    arrays = coefficients()
    indptr, columns = SIZE * np.arange(SIZE + 1), np.tile(np.arange(SIZE)[::-1], SIZE)
    pattern = [array.astype(PETSc.IntType) for array in (indptr, columns)]
    mats = [
        PETSc.Mat().createAIJWithArrays(
            SIZE, (*pattern, a[:, ::-1].ravel().astype(PETSc.ScalarType)), comm=MPI.COMM_SELF
        )
        for a in arrays
    ]
    assert_read_as(owned(mats), arrays)


def test_nest_matrices_are_converted(comm, owned):
    first, second, mass = coefficients()
    a, b, m = owned([make(first), make(second), make(mass)])
    flipped = owned(PETSc.Mat().createTranspose(b))
    nests = owned([PETSc.Mat().createNest(blocks) for blocks in ([[a, b], [flipped, m]], [[m, None], [None, m]])])
    # Each rank holds its rows of the first block, and then those of the second.
    own = np.arange(*a.getOwnershipRange())
    order = np.concatenate(comm.allgather(np.r_[own, own + SIZE]))
    arrays = [np.block([[first, second], [second.T, mass]]), np.kron(np.eye(2), mass)]
    assert_read_as(nests, [array[order][:, order] for array in arrays])
    assert nests[0].getType() == "nest" and a.norm() > 0
    with pytest.raises(pepregion.InputError, match=r"block \(0, 0\) of coefficient A0 has the PETSc type 'normal"):
        pepregion.locate([owned(PETSc.Mat().createNest([[owned(PETSc.Mat().createNormal(a))]])), m])


def assert_read_as(mats, arrays):
    """A product needs the ghosts in order, and a sum of differing patterns the columns."""
    with unwrap(pepregion.Polynomial(mats)).open() as matrices:
        rows, x = matrices[0].layout.rows, np.arange(1.0, len(arrays[0]) + 1)
        total = combine(np.ones(len(mats) + 1), align([*matrices, Matrix.identity(matrices[0].layout)]))
        for matrix, array in zip([*matrices, total], [*arrays, sum(arrays) + np.eye(len(x))]):
            assert matrix.team.all(np.allclose(matrix @ x[rows], (array @ x)[rows]))

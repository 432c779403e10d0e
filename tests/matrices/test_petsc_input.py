"""Every storage type and layout gives the same bounds, and bad input the same error on every rank."""

import numpy as np
import oracle
import pytest
import scipy.sparse as sp
from mpi4py import MPI
from petsc4py import PETSc

import pepregion
from pepregion.parallel import runtime

pytestmark = pytest.mark.collective
pytestmark = pytest.mark.three_ranks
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
        "A0 has the PETSc type '(normal|transpose)'": [owned(PETSc.Mat().createTranspose(good)), good],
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

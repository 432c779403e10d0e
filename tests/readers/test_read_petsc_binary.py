import gzip

import numpy as np
import pytest
import scipy.sparse
from file_samples import (
    assert_reads,
    assert_refused,
    assert_survives_fuzzing,
    assert_truncations_refused,
    peak_memory,
    read_one_file,
    sample,
    written,
)

pytestmark = pytest.mark.filterwarnings("error")

MATRIX_CLASS = 1211216


def packed(integers, values, index_type=">i4"):
    values = np.asarray(values)
    return np.array(integers, index_type).tobytes() + values.astype(values.dtype.newbyteorder(">")).tobytes()


def sparse_bytes(matrix, index_type=">i4"):
    csr = scipy.sparse.csr_matrix(matrix)
    return packed(np.r_[MATRIX_CLASS, csr.shape, csr.nnz, np.diff(csr.indptr), csr.indices], csr.data, index_type)


def dense_bytes(matrix, index_type=">i4"):
    return packed([MATRIX_CLASS, *matrix.shape, -1], matrix, index_type)


def test_file_from_petsc(tmp_path):
    from mpi4py import MPI  # noqa: F401 (the prebuilt PETSc needs it loaded)
    from petsc4py import PETSc

    matrices = [sample(seed, complex if PETSc.ScalarType is np.complex128 else float) for seed in range(3)]
    viewer = PETSc.Viewer().createBinary(str(tmp_path / "all"), "w", comm=PETSc.COMM_SELF)
    for matrix, kind in zip(matrices, ["aij", "dense", "native"]):
        csr = scipy.sparse.csr_matrix(matrix)
        mat = PETSc.Mat().createAIJ(csr.shape, csr=(csr.indptr, csr.indices, csr.data), comm=PETSc.COMM_SELF)
        if kind != "aij":
            mat.convert("dense")
        if kind == "native":
            viewer.pushFormat(PETSc.Viewer.Format.NATIVE)
        vector = mat.createVecRight()
        for item in mat, vector:
            item.view(viewer)
            item.destroy()
    viewer.destroy()
    assert assert_reads(tmp_path / "all", matrices) == ["[0]", "[1]", "[2]"]


@pytest.mark.parametrize("index_type", [">i4", ">i8"])
@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("encode", [sparse_bytes, dense_bytes])
def test_files_of_other_builds(tmp_path, index_type, dtype, encode):
    first, last, zero = sample(0, dtype, (5, 7)), sample(1, dtype), np.zeros((6, 6))
    assert assert_reads(written(tmp_path / "a", encode(first, index_type)), [first]) == [""]
    joined = encode(first, index_type) + sparse_bytes(zero, index_type) + encode(last, index_type)
    assert_reads(written(tmp_path / "a", joined), [first, zero, last])
    assert_reads(written(tmp_path / "a", gzip.compress(joined)), [first, zero, last])


def test_unsorted_and_repeated_columns(tmp_path):
    content = packed([MATRIX_CLASS, 2, 2, 3, 3, 0, 1, 0, 1], [1.0, 2, 4])
    assert_reads(written(tmp_path / "a", content), [[[2, 5], [0, 0]]])


def test_a_rank_holds_nothing_of_global_length(tmp_path):
    size = 2_000_000
    path = written(tmp_path / "a", sparse_bytes(scipy.sparse.diags(np.arange(1.0, size + 1))))
    result = []
    assert peak_memory(lambda: result.extend(read_one_file(path, own_rows=lambda n: range(n - 9, n - 7)))) < 2 * size
    assert result[0].rows.indices.tolist() == [size - 9, size - 8]
    assert result[0].rows.data.tolist() == [size - 8, size - 7]


@pytest.mark.parametrize(
    "integers, values, cause",
    [
        ([2, 2, 2, 1, 1, 0, 2], [1.0, 2], "column index 2 is out of range"),
        ([2, 2, 2, 1, 1, -1, 1], [1.0, 2], "column index -1 is out of range"),
        ([2, 2, 2, 2, 1, 0, 1], [1.0, 2], "add up to 3"),
        ([2, 2, 2, 3, -1, 0, 1], [1.0, 2], "row length"),
        ([2, 2, 2, 1, 1, 0, 1], [1.0, np.inf], "NaN or Inf in row 2, column 2"),
        ([2, 2, 2, 1, 1, 0, 1], [1.0, 2, 3], "fits neither"),
        ([2, 2, 2, 1, 1, 0, 1], np.float32([1, 2]), "single precision"),
        ([2, 2, -7], [1.0], "-7 entries"),
        ([-2, 2, 0], [1.0], "each dimension"),
        ([2**31 - 1] * 3, [1.0], "truncated"),
        ([2**31 - 1, 2**31 - 1, -1], [1.0], "truncated"),
    ],
)
def test_faults(tmp_path, integers, values, cause):
    assert_refused(written(tmp_path / "a", packed([MATRIX_CLASS, *integers], values)), cause)


def test_vector_and_too_many_matrices(tmp_path):
    assert_refused(written(tmp_path / "a", packed([1211214, 2], [1.0, 2])), "no matrix")
    assert_refused(written(tmp_path / "a", dense_bytes(np.eye(1)) * 300), "between 1 and 256")


def test_truncations(tmp_path):
    assert_truncations_refused(written(tmp_path / "a", sparse_bytes(sample())))


@pytest.mark.parametrize("index_type", [">i4", ">i8"])
def test_fuzz(tmp_path, index_type):
    content = sparse_bytes(sample(0, complex, (3, 3)), index_type) + dense_bytes(np.eye(2), index_type)
    assert_survives_fuzzing(written(tmp_path / "a", content))

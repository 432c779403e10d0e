import io
import zipfile

import numpy as np
import pytest
import scipy.sparse
from file_samples import (
    assert_reads,
    assert_refused,
    assert_survives_fuzzing,
    assert_truncations_refused,
    read_one_file,
    sample,
    written,
)

from pepregion.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

K, C, M = sample(0), sample(1, complex), sample(2)
LAYOUTS = {
    "csr": scipy.sparse.csr_matrix,
    "csc": scipy.sparse.csc_matrix,
    "coo": scipy.sparse.coo_matrix,
    "coo_array": scipy.sparse.coo_array,
    "dia": scipy.sparse.dia_matrix,
    "bsr": lambda matrix: scipy.sparse.bsr_matrix(matrix, blocksize=(2, 3)),
}


def npy_bytes(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "array", [K, C, K.T, K[:4], K.astype(">f8"), K.astype("f2"), C.astype("c8"), K > 0, np.uint8(9 * abs(K))]
)
def test_npy(tmp_path, array):
    assert_reads(written(tmp_path / "a", npy_bytes(array)), [array])


def test_stack(tmp_path):
    assert assert_reads(written(tmp_path / "a", npy_bytes([K, M])), [K, M]) == ["[0]", "[1]"]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("matrix", [K, C[:4], 0 * K], ids=["real", "wide", "zero"])
def test_save_npz(tmp_path, layout, matrix):
    scipy.sparse.save_npz(tmp_path / "a.npz", LAYOUTS[layout](matrix))
    assert assert_reads(tmp_path / "a.npz", [matrix]) == [""]


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_savez(tmp_path, save):
    path = tmp_path / "a.npz"
    save(path, M=M, C=C, K=K, unused=np.array([{}]))
    assert assert_reads(path, [K, C, M]) == [":K", ":C", ":M"]
    save(path, A1=M, A0=K)
    assert_reads(path, [K, M])
    save(path, K, M)
    assert_refused(path, "it holds arr_0, arr_1")
    assert_reads(path, [M, K], variables=["arr_1", "arr_0"])
    save(path, K=scipy.sparse.csr_matrix(K))
    assert_refused(path, "variable K: holds pickled objects")


@pytest.mark.parametrize(
    "content, cause",
    [
        (npy_bytes(np.ones(3)), "1-dimensional"),
        (npy_bytes(np.ones((0, 0))), "each dimension"),
        (npy_bytes(np.ones((4, 4, 3))), "along its first axis"),
        (npy_bytes(np.ones((300, 1, 1))), "300 matrices"),
        (npy_bytes([["a"]]), "not numbers"),
        (npy_bytes([[None]]), "pickled"),
        (npy_bytes([[np.inf]]), "NaN or Inf"),
        (npy_bytes(K) * 2, "more data"),
        (npy_bytes(K).replace(b"(6, 6), }" + b" " * 10, b"(999999, 999999), }"), "truncated"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faults_of_npy(tmp_path, content, cause):
    assert_refused(written(tmp_path / "a", content), cause)


@pytest.mark.parametrize(
    "changes, cause",
    [
        ({"indices": [0, 2]}, "column index 2 is out of range"),
        ({"indices": [0.0, 1.0]}, "not a list of integers"),
        ({"indptr": [0, 2, 1]}, "pointers"),
        ({"indptr": [0, 1, 10**12]}, "declares 1000000000000 entries"),
        ({"shape": [10**9, 10**9]}, "pointers"),
        ({"format": "coo"}, "'row' of the sparse matrix is missing"),
        ({"format": "coo", "row": [0, 1], "col": [0, 1], "shape": [10**9, 10**9]}, "identically zero"),
        ({"format": "lil"}, "'lil' is not known"),
    ],
)
def test_faults_of_sparse_npz(tmp_path, changes, cause):
    parts = {"format": "csr", "shape": [2, 2], "indptr": [0, 1, 2], "indices": [0, 1], "data": [1.0, 2]}
    np.savez(tmp_path / "a.npz", **parts | changes)
    assert_refused(tmp_path / "a.npz", cause)


def test_fuzz_npy(tmp_path):
    assert_truncations_refused(written(tmp_path / "a", npy_bytes(K[:2, :2])))
    assert_survives_fuzzing(written(tmp_path / "a", npy_bytes(K[:2, :2])))


def test_fuzz_archive(tmp_path):
    scipy.sparse.save_npz(tmp_path / "a.npz", scipy.sparse.csr_matrix(K))
    assert_survives_fuzzing(tmp_path / "a.npz")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_fuzz_behind_the_checksums(tmp_path, layout):
    path, rng = tmp_path / "a.npz", np.random.default_rng(0)
    scipy.sparse.save_npz(path, LAYOUTS[layout](K))
    with np.load(path) as archive:
        parts = dict(archive)
    refused = 0
    for _ in range(40):
        name = rng.choice(sorted(parts))
        part = parts[name].copy()
        if part.dtype.kind == "i" and rng.random() < 0.6:
            part.flat[rng.integers(part.size)] = rng.choice([-1, 0, 7, 2**31 - 1])
        else:
            part = [part[None], part.ravel()[1:], part.astype("U3"), np.zeros(part.shape), part.T][rng.integers(5)]
        np.savez(path, **parts | {name: part})
        try:
            read_one_file(path)[0].rows.check_format(full_check=True)
        except InputError:
            refused += 1
    assert refused > 10


def test_other_zip_archive(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("K.mtx", "")
    assert_refused(tmp_path / "a.zip", "unpack it first")

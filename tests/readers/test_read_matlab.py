import struct
import warnings
from functools import partial
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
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

from pepregion.readers.matrices import read_coefficients

pytestmark = pytest.mark.filterwarnings("error")

K, C, M = sample(0), sample(1, complex), sample(2)
sparse = scipy.sparse.csc_matrix


def save_v5(path, variables, compress=False):
    def cell(matrices):
        array = np.empty(len(matrices), object)
        for index, matrix in enumerate(matrices):
            array[index] = matrix
        return array

    variables = {name: cell(value) if isinstance(value, list) else value for name, value in variables.items()}
    scipy.io.savemat(path, variables, do_compression=compress, appendmat=False)
    return written(path, b"MATLAB 5.0 MAT-file".ljust(116) + path.read_bytes()[116:])  # no date, for the fuzzer


def save_v73(path, variables):
    def pairs(array):
        return np.rec.fromarrays([array.real, array.imag], names="real,imag") if np.iscomplexobj(array) else array

    def store(name, value):
        if isinstance(value, list):
            cells = [[store(f"#refs#/{name}{index}", matrix).ref] for index, matrix in enumerate(value)]
            node, kind = file.create_dataset(name, data=cells, dtype=h5py.ref_dtype), "cell"
        elif isinstance(value, dict):
            node, kind = file.create_group(name), "struct"
            for field, item in value.items():
                store(f"{name}/{field}", item)
        elif isinstance(value, str):
            node, kind = file.create_dataset(name, data=np.uint16([[ord(letter)] for letter in value])), "char"
        elif scipy.sparse.issparse(value):
            node, kind = file.create_group(name), "double"
            node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
            node["jc"] = np.uint64(value.indptr)
            if value.nnz:
                node["ir"], node["data"] = np.uint64(value.indices), pairs(value.data)
        else:
            node, kind = file.create_dataset(name, data=pairs(value.T), compression="gzip"), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            store(name, value)
    return written(path, b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM" + path.read_bytes()[128:])


@pytest.fixture(params=[save_v5, partial(save_v5, compress=True), save_v73], ids=["v6", "v7", "v7.3"])
def save(request, tmp_path):
    return partial(request.param, tmp_path / "model.mat")


@pytest.mark.parametrize(
    "variables, matrices, sources",
    [
        ({"A1": sparse(C), "A0": K, "A2": sparse(M), "note": "text"}, [K, C, M], [":A0", ":A1", ":A2"]),
        ({"M": M, "C": C, "K": sparse(K)}, [K, C, M], [":K", ":C", ":M"]),
        ({"M": M, "D": sparse((6, 6)), "K": K}, [K, 0 * K, M], [":K", ":D", ":M"]),
        ({"M": M, "K": K}, [K, 0 * K, M], [":K", ": zero damping (no C or D)", ":M"]),
        ({"c": [K, sparse(C), M], "n": np.eye(1)}, [K, C, M], [":c[0]", ":c[1]", ":c[2]"]),
        ({"s": {"K": K, "C": sparse(C), "M": M}, "n": np.eye(1)}, [K, C, M], [":s.K", ":s.C", ":s.M"]),
        ({"Problem": {"name": "text", "A": sparse(K)}}, [K], [":Problem.A"]),
        ({"K": K, "C": np.zeros((1, 1)), "M": M}, [K, 0 * K, M], [":K", ":C", ":M"]),
        *(
            ({"K": K, "C": C, "M": lumped}, [K, C, np.diag(M[0])], [":K", ":C", ":M (a vector, taken as the diagonal)"])
            for lumped in (M[:1], M[:1].T)
        ),
        ({"P": np.dstack([K, M])}, [K, M], [":P[0]", ":P[1]"]),
        ({"wide": sparse(C[:4])}, [C[:4]], [":wide"]),
        ({"small": np.int8([[1, 2, 3], [4, 5, 6]])}, [[[1, 2, 3], [4, 5, 6]]], [":small"]),
        ({f"A{k}": k * np.eye(1) for k in range(11)}, [[[k]] for k in range(11)], [f":A{k}" for k in range(11)]),
    ],
)
def test_conventions(save, variables, matrices, sources):
    assert assert_reads(save(variables), matrices) == sources


def test_fields_of_structs(save):
    path = save({"a": {"K": K, "M": M, "inner": {"X": sparse(C)}}, "b": {"K": M, "C": C, "M": K}})
    assert_reads(f"{path}:a.K,a.inner.X,b.M", [K, C, K])
    assert_reads(f"{path}:b", [M, C, K])
    assert_refused(path, "could be a.K,a.M or b.K,b.C,b.M")
    assert_refused(path, "no variable 'a.C' (it holds a.K, a.M, a.inner)", variables=["a.C"])
    assert_survives_fuzzing(save({"s": {"K": K[:2, :2], "M": sparse(M[:2, :2])}}), rounds=50)


def test_a_suitesparse_problem_with_a_mass_is_a_model_only_on_its_own(save):
    path = save({"Problem": {"A": K, "aux": {"C": C, "M": M}}})
    assert_reads(path, [K, C, M])
    with pytest.warns(match="did not use Problem.aux.C, Problem.aux.M"):
        assert [item.source[-2:] for item in read_coefficients([path, path])] == [".A", ".A"]


def test_unused_matrices_of_the_same_size_are_named(save):
    path = save({"K": K, "B": sparse(C), "G": C, "M": M, "small": np.eye(2)})
    with pytest.warns(match="took K,M and did not use B, G, of"):
        read_one_file(path)
    assert_reads(f"{path}:K,B,M", [K, C, M])
    assert [item.source[-1] for item in read_coefficients([path] * 3, roles="MGK")] == ["M", "G", "K"]
    assert_refused(path, "found no C", roles="C")


def test_named_variables(save):
    path = save({"S": K, "G": C, "one": [M, K], "other": [K, M]})
    assert_reads(path, [K, C, K], variables=["S", "G", "S"])
    assert_reads(path, [M, K], variables=["one"])
    assert_reads(f"{path}:G", [C])
    assert_reads(f"{path}:G,S", [C, K])
    assert_refused(path, "could be one or other")
    assert_refused(path, "no variable 'K' (it holds G, S, one, other)", variables=["K"])
    assert_refused(path, "must be the only variable", variables=["S", "one"])


@pytest.mark.parametrize(
    "variables, cause",
    [
        ({"A0": K, "A2": M}, "no variable 'A1'"),
        ({"K": K, "C": K[:1], "M": M}, "C is a vector"),
        ({"K": K, "C": np.ones((1, 1)), "M": M}, "only 0 stands for"),
        ({"A1": K, "A2": M}, "it holds A1, A2"),
        ({"K": K, "C": C, "D": C, "M": M}, "K,C,M or K,D,M"),
        ({"K": K, "M": M, "A0": K, "A1": M}, "A0,A1 or K,M"),
        ({"K": K, "M": "text"}, "variable M: is not a numeric matrix"),
        ({"c": [K, "text"]}, "is not a numeric matrix"),
        ({"K": K, "M": np.diag([1, np.nan])}, ":M: NaN or Inf in row 2, column 2"),
        ({"K": sparse((2_000_000_000, 1))}, "identically zero"),
        ({}, "it holds nothing"),
    ],
)
def test_faults(save, variables, cause):
    assert_refused(save(variables), cause)


@pytest.mark.parametrize(
    "old, new, cause",
    [
        ((5, 12, 0, 1, 2), (5, 12, 0, 1, 3), "row index 3 is out of range"),
        ((0, 1, 2, 3), (0, 2, 1, 3), "pointers"),
        ((0, 1, 2, 3), (0, 1, 2, 2**31 - 1), "declares 2147483647 entries"),
        ((9, 24), (9, 2**31 - 1), "declares 2147483647 bytes"),
        ((9, 24), (99, 24), "damaged type"),
    ],
)
def test_damaged_sparse_v5(tmp_path, old, new, cause):
    path = save_v5(tmp_path / "a.mat", {"K": sparse(np.eye(3))})
    old, new = (struct.pack(f"{len(words)}i", *words) for words in (old, new))
    assert_refused(written(path, path.read_bytes().replace(old, new)), cause)


@pytest.mark.parametrize(
    "options, cause",
    [({"shape": (10**5, 10**5)}, "declares 80000000000 bytes"), ({"external": [("other", 0, 32)]}, "another file")],
)
def test_v73_data_that_is_not_there(tmp_path, options, cause):
    path = save_v73(tmp_path / "a.mat", {})
    with h5py.File(path, "r+") as file:
        file.create_dataset("K", dtype=float, **{"shape": (2, 2), **options}).attrs["MATLAB_class"] = np.bytes_(
            "double"
        )
    assert_refused(path, cause)


@pytest.mark.parametrize("name", ["matrix", "complex", "sparse", "sparsecomplex"])
@pytest.mark.parametrize("version", ["6.1_SOL2", "7.4_GLNX86"])
def test_files_from_matlab_that_scipy_ships(name, version):
    path = Path(scipy.io.matlab.__file__).parent / "tests" / "data" / f"test{name}_{version}.mat"
    if not path.exists():
        pytest.skip("SciPy is installed without its test data")
    (coefficient,) = read_one_file(path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # about the type of sparse matrix that loadmat returns
        expected = scipy.io.loadmat(path)[f"test{name}"]
    np.testing.assert_array_equal(coefficient.rows.toarray(), expected if "sparse" not in name else expected.toarray())


def test_truncations(save):
    path = save({"c": [K, sparse(C)]})
    assert_truncations_refused(path, step=path.stat().st_size // 100)


def test_fuzz(save):
    assert_survives_fuzzing(save({"c": [K[:2, :2], sparse(C[:3, :3])]}))

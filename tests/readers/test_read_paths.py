import gzip
import os
import tarfile
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from file_samples import assert_reads, assert_refused, read_one_file, sample, written

from pepregion.readers.eigenvalues import read_eigenvalues
from pepregion.readers.matrices import read_coefficients

pytestmark = pytest.mark.filterwarnings("error")


def test_formats_mix_and_extensions_do_not_matter(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matrices = [np.round(9 * sample(seed)) for seed in range(3)]
    scipy.io.mmwrite("a.mtx", matrices[0])
    os.rename("a.mtx", "a.npy")
    np.save("b.npy", matrices[1])
    os.rename("b.npy", "b.mat")
    scipy.io.savemat("c.mat", {"X": matrices[0], "Y": matrices[2]})
    coefficients = read_coefficients(["a.npy", "b.mat", "c.mat:Y"])
    assert [coefficient.source for coefficient in coefficients] == ["a.npy", "b.mat", "c.mat:Y"]
    np.testing.assert_array_equal([coefficient.rows.toarray() for coefficient in coefficients], matrices)
    os.rename("b.mat", "c.mat:Y")
    assert_reads("c.mat:Y", [matrices[1]])
    assert_refused("a.npy", "--variables needs", variables=["K"])
    assert_refused("a.npy", "no named variables", read=lambda path: read_one_file(path + ":K"))


def test_large_zero_matrix_beside_a_full_one(tmp_path):
    size = 1_100_000
    zero = written(tmp_path / "C", f"%%MatrixMarket matrix coordinate real general\n{size} {size} 0\n")
    scipy.sparse.save_npz(tmp_path / "M.npz", scipy.sparse.identity(size, format="coo"), compressed=False)
    assert [coefficient.rows.nnz for coefficient in read_coefficients([zero, tmp_path / "M.npz"])] == [0, size]
    assert_refused(zero, "identically zero")


@pytest.mark.parametrize("read", [read_one_file, read_eigenvalues])
def test_paths_without_content(tmp_path, read):
    assert_refused(tmp_path / "absent", "no such file", read)
    assert_refused(tmp_path, "is a directory", read)
    assert_refused(written(tmp_path / "a", ""), "empty", read)
    assert_refused(written(tmp_path / "a", gzip.compress(b"")), "empty", read)
    os.mkfifo(tmp_path / "pipe")
    assert_refused(tmp_path / "pipe", "not a regular file", read)


@pytest.mark.skipif(os.geteuid() == 0, reason="root can read any file")
def test_unreadable(tmp_path):
    written(tmp_path / "a", "1").chmod(0)
    assert_refused(tmp_path / "a", "permission denied")


def test_other_formats(tmp_path):
    assert_refused(written(tmp_path / "a", "# Created by Octave 8.1\n"), "save -v7")
    assert_refused(written(tmp_path / "a", "version https://git-lfs.github.com/spec/v1\n"), "git lfs pull")
    assert_refused(written(tmp_path / "a", "some words\n"), "is not a Matrix Market")
    assert_refused(written(tmp_path / "a", np.array([100, 0, 4, -1], "<i4").tobytes()), "HBMAT")
    assert_refused(written(tmp_path / "a", "*USER ELEMENT, NODES=2\n1, 2\n"), "*MATRIX GENERATE")
    scipy.io.savemat(tmp_path / "old.mat", {"K": np.eye(2)}, format="4")
    assert_refused(tmp_path / "old.mat", "MATLAB v4")
    with zipfile.ZipFile(tmp_path / "book", "w") as book:
        book.writestr("xl/workbook.xml", "<workbook/>")
    assert_refused(tmp_path / "book", "as a CSV file")
    with tarfile.open(tmp_path / "a.tgz", "w:gz") as archive:
        archive.add(tmp_path / "a")
    assert_refused(tmp_path / "a.tgz", "tar archive")


@pytest.mark.parametrize(
    "start, read, cause",
    [
        ("", read_one_file, "no numbers in its first"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n", read_one_file, "blank characters in a row"),
        ("", read_eigenvalues, "lines; use .npy"),
    ],
)
def test_endless_blank_lines(tmp_path, start, read, cause):
    assert_refused(written(tmp_path / "a", gzip.compress(start.encode() + b"\n" * 3_000_000)), cause, read)

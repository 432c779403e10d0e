import gzip
import os
import tarfile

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
    assert_refused(written(tmp_path / "a", "1 2\n3 4\n"), "is not a Matrix Market")
    with tarfile.open(tmp_path / "a.tgz", "w:gz") as archive:
        archive.add(tmp_path / "a")
    assert_refused(tmp_path / "a.tgz", "tar archive")

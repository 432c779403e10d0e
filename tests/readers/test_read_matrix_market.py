import gzip

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from file_samples import (
    assert_reads,
    assert_refused,
    assert_survives_fuzzing,
    peak_memory,
    read_one_file,
    sample,
    written,
)

pytestmark = pytest.mark.filterwarnings("error")

BANNER = "%%MatrixMarket matrix coordinate real general\n"
CLEAN = BANNER + "% Größe\n2 2 3\n1 1 1.5e0\n2 1 -2.5e-1\n2 2 4\n"
MATRIX = [[1.5, 0], [-0.25, 4]]
SYMMETRIC_PARTS = {
    "general": lambda a: a[:, :4],
    "symmetric": lambda a: a + a.T,
    "skew-symmetric": lambda a: a - a.T,
    "hermitian": lambda a: a + a.conj().T,
}


@pytest.mark.parametrize("layout", [np.asarray, scipy.sparse.coo_matrix])
@pytest.mark.parametrize("dtype", [float, complex, int])
@pytest.mark.parametrize("symmetry", SYMMETRIC_PARTS)
def test_files_from_scipy(tmp_path, layout, dtype, symmetry):
    if (layout, dtype, symmetry) == (np.asarray, complex, "skew-symmetric"):
        pytest.skip("SciPy 1.10 writes the diagonal, which the format forbids")
    matrix = SYMMETRIC_PARTS[symmetry](np.round(64 * sample(1, dtype)).astype(dtype))
    scipy.io.mmwrite(tmp_path / "a.mtx", layout(matrix), symmetry=symmetry)
    assert assert_reads(tmp_path / "a.mtx", [matrix]) == [""]


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(CLEAN.encode(), mtime=0),
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", " \t\n", " % note\n% more\n")),
        CLEAN.upper(),
        CLEAN.lower(),
        "\n\n" + CLEAN.rstrip(),
        CLEAN.replace(" ", "\t"),
        CLEAN.replace("e0", "D+00").replace("e-1", "d-01"),
        CLEAN.replace("-", "\N{MINUS SIGN}"),
        CLEAN.replace("2 1 ", "2.0e+00 1.0e+00 "),
        CLEAN.replace("2 2 3", "2 2 4").replace("2 2 4\n1", "2 2 4\n2 2 0\n1"),
        BANNER + "2 2 4\n2 2 1\n2 1 -.25\n1 1 +1.5\n2 2 3\n",
    ],
    ids=lambda content: str(len(content)),
)
def test_ordinary_variations(tmp_path, content):
    assert_reads(written(tmp_path / "a.txt", content), [MATRIX])


def test_upper_triangle_and_no_entries(tmp_path):
    upper = BANNER.replace("general", "skew-symmetric") + "2 2 1\n1 2 3\n"
    assert_reads(written(tmp_path / "a", upper), [[[0, 3], [-3, 0]]])
    assert_reads(written(tmp_path / "a", BANNER + "2 2 0\n\n"), [np.zeros((2, 2))])


@pytest.mark.parametrize(
    "old, new, cause",
    [
        ("2 2 3", "2 2 4", "truncated: the header declares 4 entries and the file holds 3"),
        ("2 2 3", "2 2 999999999999999", "truncated"),
        ("2 2 3", "2 2 2", "more than the 2 entries"),
        ("2 2 3", "2000000000 2000000000 3", "identically zero"),
        ("2 2 3", "99999999999999999999 2 3", "each dimension"),
        ("2 2 3", "0 0 0", "each dimension"),
        ("2 2 3", "2 2", "rows, columns and entries"),
        ("2 2 4", "2 3 4", "line 6 ('2 3 4'): an index is out of range"),
        ("1 1 1.5", "0 1 1.5", "line 4 ('0 1 1.5e0'): an index is out of range"),
        ("2 1 ", "1.5 1 ", "not a whole number"),
        ("2 2 4", "2 2", "line 6 ('2 2'): expected 3 numbers"),
        ("2 2 4", "2 2 4 1", "expected 3 numbers"),
        ("1.5e0", "1,5", "decimal points"),
        *(("1.5e0", value, "line 4") for value in ("1.5x", "1.5-3", "1.5e", "1.5.2", "1.5\0")),
        ("2 2 4", "2 2.5", "line 6"),
        (CLEAN[len(BANNER) :], "2 2 2\n1 1.5 7\n2 2 4\n", "line 3"),
        (CLEAN, BANNER.replace("real", "complex") + "2 2 1\n1 1 1.5 2,5\n", "decimal points"),
        ("1.5e0", "NaN", "NaN or Inf"),
        ("1.5e0", "1e999", "NaN or Inf"),
        ("1 1 1.5e0\n2 1 -2.5e-1", "2 1 1e308\n2 1 1e308", "NaN or Inf in row 2, column 1"),
        ("real", "complex", "expected 4 numbers"),
        ("real", "pattern", "no values"),
        ("general", "diagonal", "'diagonal'"),
        (" general", "", "the first line must be like"),
        ("general", "skew-symmetric", "1.5 on the diagonal"),
        ("general\n% Größe\n2 2 3", "symmetric\n2 2 4\n1 2 1", "both triangles"),
        ("general\n% Größe\n2 2", "symmetric\n2 3", "cannot be 2 x 3"),
        (CLEAN[len(BANNER) :], "", "the line with the size is missing"),
        (CLEAN, "%%MatrixMarket matrix array real symmetric\n2000000000 2000000000\n1\n", "truncated"),
    ],
)
def test_faults(tmp_path, old, new, cause):
    assert_refused(written(tmp_path / "a.mtx", CLEAN.replace(old, new)), cause)


def test_damaged_gzip(tmp_path):
    packed = gzip.compress(CLEAN.encode())
    assert_refused(written(tmp_path / "a.gz", packed[:-6]), "truncated compressed data")
    assert_refused(written(tmp_path / "a.gz", gzip.compress(CLEAN.encode() + b" " * 3_000_000)), "a line is longer")


def test_many_chunks(tmp_path):
    half = sample(2, shape=(500, 500)).round(9)
    matrix = half + half.T
    lines = "".join(f"{value:.17e}\n" for value in matrix[np.triu_indices(500)].tolist())
    content = "%%MatrixMarket matrix array real symmetric\n500 500\n" + lines
    path = written(tmp_path / "a.mtx", content)
    np.testing.assert_array_equal(read_one_file(path)[0].rows.toarray(), matrix)
    assert_refused(written(path, content + "oops\n"), f"line {2 + 500 * 501 // 2 + 1} ('oops')")


def test_other_ranks_rows_are_not_kept(tmp_path):
    def peak(entries):
        path = written(tmp_path / "a.mtx", BANNER + f"2 2 {entries}\n" + ("2 2 1." + "0" * 200 + "\n") * entries)
        return peak_memory(lambda: read_one_file(path, own_rows=lambda height: range(1)))

    assert peak(80_000) < peak(20_000) + 500_000


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        "%%MatrixMarket matrix array complex hermitian\n2 2\n1 0\n2 3\n4 0\n",
        gzip.compress(CLEAN.encode(), mtime=0),
    ],
    ids=["coordinate", "array", "gzip"],
)
def test_fuzz(tmp_path, content):
    assert_survives_fuzzing(written(tmp_path / "a.mtx", content))

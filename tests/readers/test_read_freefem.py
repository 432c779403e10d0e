import pytest
from file_samples import assert_reads, assert_refused, assert_survives_fuzzing, written

pytestmark = pytest.mark.filterwarnings("error")

MORSE = """\
# Sparse Matrix (Morse)
# first line: n m (is symmetic) nbcoef
# after for each nonzero coefficient:   i j a_ij where (i,j) \\in  {1,...,n}x{1,...,m}
"""
COO = "#  HashMatrix Matrix (COO) 0x55d0c8a3f2b0\n#    n       m        nnz     half     fortran   state\n"
GENERAL = [[2.5, 0, 0], [-1, 4, 0], [0, 0, 0]]
SYMMETRIC = [[2.5, -1, 0], [-1, 4, 0], [0, 0, 0]]
FROM_0 = "  0  0 2.5\n  1  0 -1\n  1  1 4\n"
FROM_1 = "  1  1 2.5\n  2  1 -1\n  2  2 4\n"


@pytest.mark.parametrize(
    "content, matrix",
    [
        (MORSE + "3 3 0  3\n" + FROM_1, GENERAL),
        (MORSE + "3 3 1  3\n" + FROM_1, SYMMETRIC),
        (COO + "3 3 3 0 0 0 0\n" + FROM_0, GENERAL),
        (COO + "3 3 3 1 0 0 0\n" + FROM_0, SYMMETRIC),
        (COO + "3 3 3 0 1 0 0\n" + FROM_1, GENERAL),
        (COO + "2 2 2 0 0 0 0\n0 0 (1,-2)\n0 1 (0,3.5)\n", [[1 - 2j, 3.5j], [0, 0]]),
    ],
    ids=range(6),
)
def test_both_forms(content, matrix, tmp_path):
    assert_reads(written(tmp_path / "a", content), [matrix])


@pytest.mark.parametrize(
    "content, cause",
    [
        (MORSE, "size is missing"),
        (MORSE + "3 3 0 4\n" + FROM_1, "declares 4 entries and it holds 3"),
        (MORSE + "3 3 0 3\n" + FROM_0, "counted from 1"),
        (MORSE + "3 2 1 3\n" + FROM_1, "must be square"),
        (MORSE + "2 2 1 1\n2 1 (0,1)\n", "symmetric or Hermitian"),
    ],
    ids=range(5),
)
def test_refusals(content, cause, tmp_path):
    assert_refused(written(tmp_path / "a", content), cause)


def test_damaged_files_are_read_or_refused(tmp_path):
    assert_survives_fuzzing(written(tmp_path / "a", COO + "3 3 3 1 0 0 0\n" + FROM_0))

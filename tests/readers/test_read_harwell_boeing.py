import numpy as np
import pytest
import scipy.io
import scipy.sparse
from file_samples import assert_reads, assert_refused, assert_survives_fuzzing, labels_of, sample, written

from pepregion.readers import harwell_boeing

pytestmark = pytest.mark.filterwarnings("error")

# Fields touch, one exponent has no letter, and a right-hand side follows.
SYMMETRIC = """\
A chain                                                                 CHAIN
             5             1             1             2             1
RSA                        3             3             4             0
(8I1)           (8I1)           (1P,3D10.3)         (3D10.3)
F                          1             0
1345
1223
 4.000D+00-1.500D+002.5000D+00
 1.000-100
 9.000D+00 9.000D+00 9.000D+00
"""
MATRIX = np.array([[4, -1.5, 0], [-1.5, 2.5, 0], [0, 0, 1e-100]])
HERMITIAN = "title\n 3 1 1 1\ncha 2 2 2 0\n(3I2) (2I2) (4F5.1)\n 1 3 3\n 1 2\n  1.0  0.0  2.0 -3.0\n"


@pytest.mark.parametrize("batch", [1, 7, 1000])
def test_files_from_scipy(tmp_path, monkeypatch, batch):
    monkeypatch.setattr(harwell_boeing, "_BATCH", batch)
    matrix = sample(shape=(9, 9))
    scipy.io.hb_write(str(tmp_path / "a"), scipy.sparse.csc_matrix(matrix))
    assert_reads(tmp_path / "a", [matrix])


def test_symmetries_and_fortran_fields(tmp_path):
    assert_reads(written(tmp_path / "a", SYMMETRIC), [MATRIX])
    assert_reads(written(tmp_path / "a", SYMMETRIC.replace("\n", "\r\n\r\n").lower()), [MATRIX])
    assert_reads(written(tmp_path / "a", SYMMETRIC.replace(" 4.000D+00", "    40.000")), [MATRIX])
    assert_reads(written(tmp_path / "a", HERMITIAN), [[[1, 2 + 3j], [2 - 3j, 0]]])


def test_mappings_label_the_rows_and_reconcile_two_orders(tmp_path):
    paths = [written(tmp_path / name, SYMMETRIC) for name in ("K.hb", "M.hb")]
    written(tmp_path / "K.mapping", " Matrix Eqn  Node  DOF\n 1 8 UX\n 2 3 UX\n 3 3 UY\n")
    assert labels_of(paths) == [(8, "UX"), (3, "UX"), (3, "UY")]
    written(tmp_path / "M.mapping", " Matrix Eqn  Node  DOF\n 1 3 UX\n 2 3 UY\n 3 8 UX\n")
    assert labels_of(paths) == [(3, "UX"), (3, "UY"), (8, "UX")]
    assert_reads(paths, [MATRIX[np.ix_([1, 2, 0], [1, 2, 0])], MATRIX])
    written(tmp_path / "K.mapping", " 1 8 UX\n")
    assert_refused(paths[0], "names 1")


@pytest.mark.parametrize(
    "old, new, cause",
    [
        ("RSA", "PSA", "no values"),
        ("RSA", "RSE", "element matrices"),
        ("RSA", "RZA", "on the diagonal"),
        ("1345", "1435", "pointers"),
        ("1223", "1224", "out of range"),
        ("1223", "1213", "both triangles"),
        ("2.5000D", "2.5x00D", "line 8"),
        ("(8I1)           (8I1)", "(8I1)", "line"),
        (SYMMETRIC[SYMMETRIC.index(" 1.000-") :], "", "truncated"),
    ],
)
def test_faults(tmp_path, old, new, cause):
    assert_refused(written(tmp_path / "a", SYMMETRIC.replace(old, new)), cause)


@pytest.mark.parametrize("content", [SYMMETRIC, HERMITIAN], ids=["real", "complex"])
def test_fuzz(tmp_path, content):
    assert_survives_fuzzing(written(tmp_path / "a", content))

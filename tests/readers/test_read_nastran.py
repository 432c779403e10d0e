import gzip
import sys
import warnings

import numpy as np
import pytest
from file_samples import (
    assert_reads,
    assert_refused,
    assert_survives_fuzzing,
    labels_of,
    read_one_file,
    sample,
    written,
)

from pepregion.errors import SetupError
from pepregion.readers import nastran
from pepregion.readers.matrices import read_coefficients

pytestmark = pytest.mark.filterwarnings("error")

K, B, M = sample(0), sample(1, complex), sample(2)
# Large, small and free fields. Only the mass has the scalar point 90.
CARDS = """\
$ a comment
GRID    5
DMIG    KAAX           0       6       2       0                       2
DMIG*   KAAX                           5               3
*                      5               3 4.000000000D+00
$ within a card

*                     12               1-1.500000000D+00
DMIG    KAAX          12       1              12       1   2.5+1
DMIG,MAAX,0,1,2,0
DMIG,MAAX,5,3,,5,3,2.0,,
,90,0,0.5
"""
STIFFNESS, MASS = [[4, -1.5, 0], [-1.5, 25, 0], [0, 0, 0]], [[2, 0, 0], [0, 0, 0], [0.5, 0, 0]]


@pytest.fixture(scope="module", autouse=True)
def op4():
    """Imported late, since that takes seconds, and the runs on several ranks collect this file too."""
    with np.printoptions():  # importing it changes how NumPy prints
        from pyyeti.nastran import op4

    return op4


@pytest.mark.parametrize("binary, endian", [(False, "="), (True, "<"), (True, ">")])
@pytest.mark.parametrize("sparse", ["dense", "bigmat", "nonbigmat"])
def test_op4(op4, tmp_path, binary, endian, sparse):
    path = tmp_path / "a"
    op4.write(str(path), {"maa": M, "kaa": K, "baa": B}, binary=binary, endian=endian, sparse=sparse, digits=17)
    assert assert_reads(path, [K, B, M]) == [":KAA", ":BAA", ":MAA"]
    content = path.read_bytes()
    assert_reads(f"{written(path, gzip.compress(content))}:maa", [M])
    assert_refused(written(path, content[:-60]), "truncated")


def test_unused_and_chosen_matrices(op4, tmp_path):
    path = tmp_path / "a"
    op4.write(str(path), {"kxx": K, "k4xx": B, "mxx": M})
    with pytest.warns(match="did not use K4XX"):
        assert_reads(path, [K, 0 * K, M])
    assert [item.source[-3:] for item in read_coefficients([path, path], roles="MK")] == ["MXX", "KXX"]


@pytest.mark.parametrize("batch", [1, 10_000])
def test_dmig(tmp_path, monkeypatch, batch):
    monkeypatch.setattr(nastran, "CHUNK", batch)
    path = written(tmp_path / "a", CARDS)
    assert_reads(path, [STIFFNESS, np.zeros((3, 3)), MASS])
    assert labels_of([path]) == [(5, "3"), (12, "1"), (90, "0")]


@pytest.mark.parametrize("polar, value", [(0, 2 + 90j), (1, 2j)])
def test_complex_dmig(tmp_path, polar, value):
    path = written(tmp_path / "a", f"DMIG,K,0,1,3,0,{polar}\nDMIG,K,1,1,,1,1,2.0,90.0\n")
    assert read_one_file(path)[0].rows[0, 0] == pytest.approx(value)


@pytest.mark.parametrize(
    "old, new, cause",
    [
        ("12       1   2.5+1", " 5       3   2.5+1", "both triangles"),
        ("0,0.5", "0", "missing value"),
        ("90,0", "90,7", "component"),
        (",90,", "7,90,", "does not continue"),
        ("5,3,,5,3", "5,3,1,5,3", "stays blank"),
        ("DMIG,MAAX,0,1,2,0", "DMIG,MAAX,0,1,2,0,,,,,1,1,3.", "further fields"),
        ("0,0.5", "0,0.5,,12", "missing value"),
        ("   2.5+1", "   2.5+1" + " " * 10 + "4.5", "outside the columns"),
        (",,\n,90,0,0.5", ",,+A\nGRID,9\n+A,90,0,0.5", "earlier DMIG card"),
        ("-1.500000000D+00", "-1.5000000000D+10", "wider than its field"),
        ("DMIG,MAAX,0,1,2,0\n", "", "header card"),
        ("DMIG", "CONM", "without DMIG cards"),
    ],
)
def test_faults(tmp_path, old, new, cause):
    assert_refused(written(tmp_path / "a", CARDS.replace(old, new)), cause)


def test_a_continuation_before_its_card(tmp_path):
    cards = "DMIG,K,0,6,2,0\nGRID,1\n+K1,2,1,-1.\nDMIG,K,1,1,,1,1,2.,,+K1\nDMIG,K,2,1,,2,1,2.\n"
    assert_refused(written(tmp_path / "a", cards), "comes before the DMIG card")


def fixed(*fields, width=8):
    return f"{fields[0]:<8}" + "".join(f"{field:>{width}}" for field in fields[1:]) + "\n"


@pytest.mark.parametrize(
    "card",
    [
        "DMIG,K,1,1,,1,1,5.0,,2,1,-4.0\n",
        "DMIG,K,1,1,,1,1,5.0\n" + fixed("+", 2, 1, "-4.0"),
        fixed("DMIG", "K", 1, 1, "", 1, 1, "5.0") + ",2,1,-4.\n",
        "DMIG*,K,1,1,\n*,1,1,.5+1,\n*,2,1,-4.D0,\n",
        "DMIG,K,1,1,,1,1,5.0,,NEXT\nNEXT,2,1,-40.-1\n",
        fixed("DMIG*", "K", 1, 1, width=16) + fixed("+", 1, 1, "5.", "", 2, 1, "-4."),
        "DMI,W,0,3,1,0,,2,1\nDMI,W,1,1,1.0\n,1.0\nDMIG,K,1,1,,1,1,5.,,+\n+,2,1,-4.\n",
    ],
)
def test_every_field_format(tmp_path, card):
    path = written(tmp_path / "a", f"DMIG,K,0,6,2,0\n{card}DMIG,K,2,1,,2,1,5.\n")
    assert read_one_file(path)[0].rows.toarray().tolist() == [[5, -4], [-4, 5]]


def test_recovery_matrices_are_not_the_mass(op4, tmp_path):
    matrices = {"kxx": K, "mxx": M, "mug1": np.ones((3, K.shape[1])), "mef1": np.ones((2, 2)), "mes1": np.zeros((1, 1))}
    op4.write(str(path := tmp_path / "a"), matrices)
    assert [item.source[-3:] for item in read_coefficients([path, path], roles="KM")] == ["KXX", "MXX"]


def test_without_pyyeti_the_extra_is_named(op4, tmp_path, monkeypatch):
    op4.write(str(tmp_path / "a"), {"k": K})
    monkeypatch.setitem(sys.modules, "pyyeti", None)
    with pytest.raises(SetupError, match=r"extra \[nastran\]"):
        read_one_file(tmp_path / "a")


@pytest.mark.filterwarnings("ignore:.*did not use")
def test_fuzz(op4, tmp_path):
    # A damaged GRID card beside the matrices is only warned of.
    warnings.filterwarnings("ignore", ".*The field CD of GRID may")
    assert_survives_fuzzing(written(tmp_path / "a", CARDS))
    op4.write(str(tmp_path / "b"), {"k": K[:2, :2]}, binary=False)
    assert_survives_fuzzing(tmp_path / "b", rounds=50)

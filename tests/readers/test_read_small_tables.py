"""Prony terms and coordinates."""

import gzip

import numpy as np
import pytest
from file_samples import assert_refused, assert_survives_fuzzing, written

from pepregion.readers.coordinates import read_coordinates
from pepregion.readers.prony import read_prony

pytestmark = pytest.mark.filterwarnings("error")

TERMS = "0.25,0.01\n0.5,20\n"
SWAPPED_TERMS = "0.01,0.25\n20,0.5\n"
POINTS = [[0.5, -1, 0], [2, 3.25, 4]]
POINT_LINES = "0.5,-1,0\n2,3.25,4\n"

# Each rewrites a table that has commas and decimal points.
SAVINGS = {
    "plain": lambda text: text,
    "blanks": lambda text: text.replace(",", "  "),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": lambda text: text.replace(",", "\t").replace(".", ","),
    "quotes": lambda text: "".join('"' + line.replace(",", '","') + '"\n' for line in text.splitlines()),
    "title": lambda text: "Sample 7 of the second batch at 20 C\n\n" + text,
    "comments": lambda text: text.replace("\n", "\n# as it was measured in the lab\n"),
    "empty cells": lambda text: "".join(f",{line},,\n,,,\n" for line in text.splitlines()),
    "Fortran": lambda text: text.replace("0.5", "5.0D-1"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "gzip": lambda text: gzip.compress(text.encode()),
}


def terms(path):
    law = read_prony(str(path))
    return list(zip(law.moduli, law.times))


def points(path):
    return read_coordinates(str(path), 6).tolist()


@pytest.mark.parametrize("has_header", [False, True])
@pytest.mark.parametrize("saving", SAVINGS)
def test_ways_of_saving(saving, has_header, tmp_path):
    save = SAVINGS[saving]
    assert terms(written(tmp_path / "a", save("g,tau\n" * has_header + TERMS))) == [(0.25, 0.01), (0.5, 20)]
    assert points(written(tmp_path / "a", save("x,y,z\n" * has_header + POINT_LINES))) == POINTS


def test_npy_files(tmp_path):
    np.save(tmp_path / "a.npy", [[0.25, 0.01]])
    assert terms(tmp_path / "a.npy") == [(0.25, 0.01)]
    np.save(tmp_path / "b.npy", POINTS)
    assert points(tmp_path / "b.npy") == POINTS


@pytest.mark.parametrize(
    "content",
    [
        *(f"{header}\n{TERMS}" for header in ("Relaxation modulus,Relaxation time", "G_i [MPa],tau_i [s]", "# g tau")),
        *(f"{header}\n{SWAPPED_TERMS}" for header in ("tau,g", "τ,g", "t (s),G", "# tau g", "% tau g", "lambda,g")),
        "i,tau,g\n1,0.01,0.25\n2,20,0.5\n",
        ",g,tau\n0,0.25,0.01\n1,0.5,20\n",
        "*Viscoelastic, time=PRONY\n0.25, 0.25, 0.01\n0.5, 0.5, 20.\n",
        "tau,k,g\n0.01,0.25,0.25\n20,0.5,0.5\n",
    ],
)
def test_prony_columns_go_by_their_names(content, tmp_path):
    assert terms(written(tmp_path / "a", content)) == [(0.25, 0.01), (0.5, 20)]


@pytest.mark.parametrize("content", ["0.25, 0., 0.01\n", "*VISCOELASTIC, TIME=PRONY\n0.25, , 0.01\n"])
def test_abaqus_terms_of_shear_alone(content, tmp_path):
    with pytest.warns(UserWarning, match="shear part"):
        assert terms(written(tmp_path / "a", content)) == [(0.25, 0.01)]


def test_a_title_that_could_be_a_header(tmp_path):
    with pytest.warns(UserWarning, match="taken for a title"):
        assert terms(written(tmp_path / "a", "Prony series\n0.25,0.01\n")) == [(0.25, 0.01)]


@pytest.mark.parametrize(
    "content, cause",
    [
        ("a,b\n" + TERMS, "cannot tell the columns"),
        ("E,eta\n" + TERMS, "'eta'"),
        ("# core modulus\n" + TERMS, "'core'"),
        ("g,g\n" + TERMS, "cannot tell what the column"),
        ("g,1/tau\n" + TERMS, "not a time itself"),
        ("g,log tau\n" + TERMS, "not a time itself"),
        ("time,G(t)\n" + TERMS, "measured curve"),
        ("weight,retardation time\n" + TERMS, "creep"),
        ("g,tau [ms]\n" + TERMS, "unit ms"),
        ("g,tau\n-,min\n" + TERMS, "unit min"),
        ("g (%),tau\n" + TERMS, "unit (%)"),
        ("# first tau and then g\n" + TERMS, "another order"),
        ("*VISCOELASTIC, TIME=RELAXATION TEST DATA\n" + TERMS, "only *VISCOELASTIC, TIME=PRONY"),
        ("0.25,0.1,0.01\n", "bulk ratios"),
        ("1,2,3,4\n", "4 columns"),
        ("i,g,tau\n1,0.25,\n2,0.5,\n", "names 3 columns, but the lines below fill 2"),
        ("g,tau\n0.25,\n0.5,\n", "names 2 columns, but the lines below fill 1"),
        ("g,tau,remark\n0.25,0.01,checked\n", "column 3 holds no plain number"),
        (TERMS + "0.1,0\n", "term 3 has the time 0"),
        (TERMS + "0.1\n", "line 3"),
        ("O.1,0.5\n" + TERMS, "line 1"),
        ("g;tau\n1,500;2,000\n", "decimal comma or mark thousands"),
        ("g,tau\n", "no line starts with a number"),
        (b"PK\x03\x04", "spreadsheet"),
    ],
)
def test_refused_prony_tables(content, cause, tmp_path):
    assert_refused(written(tmp_path / "a", content), cause, terms)


def test_the_limits(tmp_path):
    assert len(terms(written(tmp_path / "a", TERMS * 100))) == 200
    assert_refused(written(tmp_path / "a", TERMS * 100 + "1,1\n"), "more than 200 terms", terms)
    assert len(points(written(tmp_path / "a", POINT_LINES * 3))) == 6
    assert_refused(written(tmp_path / "a", POINT_LINES * 3 + "1,1,1\n"), "more than 6 rows", points)


@pytest.mark.parametrize(
    "content",
    [
        "z,x,y\n0,0.5,-1\n4,2,3.25\n",
        "# z x y\n0 0.5 -1\n4 2 3.25\n",
        "Node Number\tX Location (mm)\tY Location (mm)\tZ Location (mm)\n4\t0.5\t-1\t0\n9\t2\t3.25\t4\n",
        '"Points:0","Points:1","Points:2"\n' + POINT_LINES,
    ],
)
def test_coordinates_go_by_their_names(content, tmp_path):
    assert points(written(tmp_path / "a", content)) == POINTS


@pytest.mark.parametrize(
    "content, cause",
    [
        ("r,theta,z\n" + POINT_LINES, "not Cartesian"),
        ("x,y,mass\n" + POINT_LINES, "'mass'"),
        ("node,x,y\n9,0,0\n4,1,1\n", "do not ascend"),
        ("1,0,0,0\n2,1,1,1\n", "4 columns"),
        ("node,x,y,z\n1,0,0,\n2,1,1,\n", "names 4 columns, but the lines below fill 3"),
        ("x y\n1 0 0\n2 1 1\n", "names 2 columns, but the lines below fill 3"),
        (POINT_LINES + "1,,1\n", "column 2 is empty"),
        ("0,,0\n1,,1\n", "column 2 is empty"),
        (POINT_LINES + "1,nan,1\n", "NaN"),
    ],
)
def test_refused_coordinates(content, cause, tmp_path):
    assert_refused(written(tmp_path / "a", content), cause, points)


def test_damaged_tables_are_read_or_refused(tmp_path):
    assert_survives_fuzzing(written(tmp_path / "a", "g,tau\n" + TERMS), terms)
    assert_survives_fuzzing(written(tmp_path / "a", "x,y,z\n" + POINT_LINES), points)

import csv
import shlex
import warnings

import numpy as np
import oracle
import pytest
import scipy.io
import scipy.sparse
from petsc4py import PETSc

import pepregion
from pepregion.cli import main
from pepregion.cli.help_text import epilog
from pepregion.cli.names import warn_of_order
from pepregion.cli.parser import parse, split_petsc_options
from pepregion.cli.problems import read_matrices
from pepregion.errors import InputError
from pepregion.parallel.team import Layout, Team

WHOLE = np.add.outer(np.arange(1.0, 7), np.arange(1.0, 7))


@pytest.mark.collective
@pytest.mark.parametrize("form", ["triplets", "market", "sbaij", "sbaij in blocks"])
def test_half_a_matrix_is_never_taken_in_silence(form, comm, shared_path):
    team, path, half = Team(comm), shared_path / "K.mtx", scipy.sparse.coo_matrix(np.tril(WHOLE))
    with team.together():
        if team.rank == 0 and form == "triplets":
            np.savetxt(path, np.c_[half.row, half.col, half.data])
        elif team.rank == 0 and form == "market":
            scipy.io.mmwrite(path, half)
        elif team.rank == 0:
            matrix = PETSc.Mat().createSBAIJ(
                6, 1 if form == "sbaij" else 2, nnz=3 if "blocks" in form else 6, comm=PETSc.COMM_SELF
            )
            matrix.setOption(PETSc.Mat.Option.IGNORE_LOWER_TRIANGULAR, True)
            matrix.setValues(range(6), range(6), WHOLE)
            matrix.assemble()
            viewer = PETSc.Viewer().createBinary(str(path), "w", comm=PETSc.COMM_SELF)
            matrix.view(viewer)
            viewer.destroy()
            matrix.destroy()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        rows = read_matrices([f"{path}:symmetric"], team).rows[0]
        np.testing.assert_array_equal(rows.toarray(), WHOLE[Layout.even(team, 6).rows])
        read_matrices([f"{path}:general"], team)
        try:
            rows = read_matrices([str(path)], team).rows[0]
        except (InputError, UserWarning) as remark:
            assert ":symmetric" in str(remark)
        else:  # Newer versions of PETSc write both triangles.
            np.testing.assert_array_equal(rows.toarray(), WHOLE[Layout.even(team, 6).rows])


def test_only_a_triangle_can_be_mirrored(tmp_path):
    np.save(tmp_path / "a.npy", WHOLE + np.triu(WHOLE))
    with pytest.raises(InputError, match="both triangles"):
        read_matrices([f"{tmp_path}/a.npy:symmetric"], Team())


@pytest.mark.parametrize(
    "sources, remark",
    [
        ("K.mtx M.mtx", "pepregion modes --stiffness K.mtx --mass M.mtx"),
        ("job.mas job.sti", "pepregion modes --stiffness job.sti --mass job.mas"),
        ("job_MASS1.mtx job_DMPV1.mtx job_STIF1.mtx", "another order"),
        ("a.op4:KAA a.op4:MAA a.op4:BAA", "another order"),
        ("K.mat C.mat G.mat M.mat", "another order"),
        ("mass/K.mtx C.mtx stiffness/M.mtx", None),
        ("A.mtx B.mtx", None),
    ],
)
def test_names_that_say_another_problem(sources, remark, recwarn):
    warn_of_order(sources.split())
    assert [remark in str(warning.message) for warning in recwarn] == ([True] if remark else [])


def test_labels_reach_the_vectors_and_the_order_is_questioned(in_tmp, capsys):
    (in_tmp / "K.mtx").write_text("4,1, 4,1, 2.0\n9,3, 4,1, -1.0\n9,3, 9,3, 2.0\n")
    (in_tmp / "M.mtx").write_text("4,1, 4,1, 1.0\n9,3, 9,3, 1.0\n")
    assert main(["solve", "K.mtx", "M.mtx", "--vectors", "v.csv"]) == 0
    assert "warning: two matrices make the pencil" in capsys.readouterr().err
    rows = csv.DictReader((in_tmp / "v.csv").read_text().splitlines())
    assert [(row["node"], row["direction"]) for row in rows] == [("4", "1"), ("9", "3")]
    assert main(["solve", "K.mtx:general:abaqus", "M.mtx", "--csv", "K.mtx"]) == 2
    assert "overwrite an input" in capsys.readouterr().err


def test_check_allows_for_the_digits_printed_and_no_more(in_tmp):
    values = oracle.spring_eigenvalues(3, 1, 8)
    for factor, status in (1, 0), (1.00001, 1):
        np.savetxt("values", factor * np.c_[values.real, values.imag], "%.6e")
        assert main(["check", "--example", "spring:m=3", "--eigenvalues", "values"]) == status


@pytest.mark.parametrize("command", ["locate", "solve", "check", "count", "options"])
def test_help_has_examples_that_parse_and_the_formats(command, capsys):
    assert main([command, "--help"]) == 0
    assert "Harwell-Boeing" in capsys.readouterr().out
    examples = [shlex.split(line)[1:] for line in epilog(command).splitlines() if line.startswith("  pepregion ")]
    assert {parse(split_petsc_options(words)[0], quiet=True).command for words in examples} == {command}


def test_below_reaches_locate(capsys):
    assert main(["locate", "--example", "spring:m=5,tau=0.01", "--below", "5"]) == 0
    assert repr(pepregion.locate(pepregion.gallery.spring(5, 0.01), below=5)) in capsys.readouterr().out
    assert main(["solve", "--example", "spring:m=5", "--below", "0"]) == 2
    assert "below must be a positive number" in capsys.readouterr().err

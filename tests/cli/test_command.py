import json
import os
import signal
import subprocess
import sys
import time

import launch
import numpy as np
import oracle
import pytest
import scipy.io

import pepregion
from pepregion.cli import main
from pepregion.search.progress import Progress

pytestmark = pytest.mark.usefixtures("in_tmp")
FILES = ["K.mtx", "C.mtx", "M.mtx"]


@pytest.fixture
def files(in_tmp):
    for name, matrix in zip(FILES, oracle.spring(10)):
        scipy.io.mmwrite(name, matrix)
    return FILES


@pytest.mark.several_ranks
def test_the_readmes_first_command_on_two_ranks(in_tmp):
    result = launch.pepregion(
        "solve", "--example", "spring", "--plot", "spring.png", "--json", "out.json", "-log_view", ranks=2
    )
    assert result.returncode == 0, result.stderr
    assert result.stdout.count("Verdict: complete; found 100 of 100") == 1
    assert (
        all(f"Pepregion{phase}" in result.stdout for phase in ("Locate", "Slices", "Check"))
        and "PEPSolve" in result.stdout
    )
    stored = json.loads((in_tmp / "out.json").read_text())
    assert (stored["format"], stored["verdict"], stored["region"]["proven"]) == (2, "complete", True)
    assert [part["count"] for part in stored["region"]["components"]] == [50, 50]
    assert oracle.mismatch(np.array(stored["eigenvalues"]) @ [1, 1j], oracle.spring_eigenvalues(50, 1, 8)) < 1e-10
    assert (in_tmp / "spring.png").stat().st_size > 10_000


def test_exit_statuses_and_the_summary(files, capsys):
    values = oracle.spring_eigenvalues(10, 1, 8)
    for name, listed in (("all", values), ("some", values[1:]), ("false", 1.01 * values)):
        np.save(name, listed)
    assert [main(["check", *files, "--eigenvalues", f"{name}.npy"]) for name in ("all", "some", "false")] == [0, 1, 1]
    assert "A0 * z^0: K.mtx\n  A1 * z^1: C.mtx\n  A2 * z^2: M.mtx" in capsys.readouterr().out
    assert main(["solve", *files, "--nev", "2"]) == 0
    assert main(["solve", *files, "--window", "disk:9,1", "--csv", "none.csv"]) == 0
    assert main(["count", *files, "--window", "-3,0,0,9"]) == 0
    assert "Count: 10 eigenvalues" in capsys.readouterr().out


@pytest.mark.parametrize(
    "words, message",
    [
        ("locate K.mtx missing.mtx", "missing.mtx"),
        ("locate K.mtx", "at least two coefficients"),
        ("locate K.mtx wide.mtx", "wide.mtx is not square"),
        ("locate K.mtx small.mtx", "the sizes differ"),
        ("locate --example spring:mass=2", "no parameter 'mass'"),
        ("locate --example spring:m=2.5", "whole number"),
        ("locate --example spring:tau=nan", "NaN"),
        ("solve K.mtx C.mtx M.mtx --json no/such/out.json", "cannot write no/such/out.json"),
        ("solve K.mtx C.mtx M.mtx --csv M.mtx", "overwrite an input"),
        ("solve K.mtx C.mtx M.mtx --plot picture.doc", "picture's name"),
        ("solve K.mtx C.mtx M.mtx --window disk:1", "neither disk"),
        ("solve K.mtx C.mtx M.mtx --nev 0", "nev must be"),
        ("options K.mtx C.mtx M.mtx --prefix a#b", "no PETSc options prefix"),
        ("solve K.mtx C.mtx M.mtx -nev 3", "unrecognized arguments: -nev"),
        ("fly", "must be a command"),
    ],
)
def test_bad_input_is_one_line_and_status_2(words, message, files, capsys):
    scipy.io.mmwrite("wide.mtx", np.ones((10, 11)))
    scipy.io.mmwrite("small.mtx", np.eye(2))
    assert main(words.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.parametrize("ranks", [2, 3])
@pytest.mark.several_ranks
def test_a_fault_that_one_rank_sees_ends_all_with_one_message(ranks, files, in_tmp):
    (in_tmp / "bad.mtx").write_text("%%MatrixMarket matrix coordinate real general\n10 10 1\n10 10 nan\n")
    result = launch.pepregion("solve", "K.mtx", "bad.mtx", "M.mtx", ranks=ranks)
    assert result.returncode == 2 and result.stderr.count("pepregion: error") == 1
    assert "bad.mtx" in result.stderr and "Traceback" not in result.stderr


@pytest.mark.real_build
def test_complex_files_are_refused_in_a_real_build(files, capsys):
    scipy.io.mmwrite("C.mtx", 1j * np.eye(10))
    assert main(["locate", *files]) == 2
    assert "C.mtx has complex entries" in capsys.readouterr().err


def test_petsc_options_pass_through_and_never_swallow_a_matrix_file(files, in_tmp):
    before = (in_tmp / "K.mtx").read_bytes()
    result = launch.pepregion("solve", "-pepregion_nev", "2", "-pep_converged_reason", *files, "-o", "x")
    assert result.stderr.count("nothing used") == result.stderr.count("nothing used the PETSc option -o;") == 1
    assert result.returncode == 0 and "found 4 of 20" in result.stdout and "converged" in result.stdout
    assert (in_tmp / "K.mtx").read_bytes() == before


@pytest.mark.parametrize("method", ["krylov", pytest.param("contour", marks=pytest.mark.complex_build)])
@pytest.mark.several_ranks
def test_options_files_steer_a_plain_program(method, in_tmp):
    example = "spring:tau=10,kappa=5"
    assert main(["options", "--example", example, "--method", method, "--prefix", "chain_", "--output", "opts"]) == 0
    program = launch.ROOT / "tests/data/plain_pep.py"
    printed = launch.succeed(
        sys.executable, program, "-options_file", "opts/component-1.opts", "-chain_pep_view_values", ranks=2
    )
    (in_tmp / "printed.txt").write_text(printed)
    assert main(["check", "--example", example, "--eigenvalues", "printed.txt", "--json", "report.json"]) == 1
    report = pepregion.load("report.json")
    assert (report.verdict, report.components) == ("partial", ((0, 50), (50, 50)))


def test_a_file_name_stays_a_comment_in_an_options_file(in_tmp):
    names = ["K\n-pep_nev 1.npy", "C.npy", "M.npy"]
    for name, matrix in zip(names, oracle.spring(5, 10, 5)):
        np.save(name, matrix.toarray())
    assert main(["options", *names]) == 0
    assert [line for line in (in_tmp / "component-0.opts").read_text().splitlines() if line.startswith("-pep_nev")] == [
        "-pep_nev 5"
    ]


@pytest.mark.several_ranks
def test_a_killed_run_resumes_on_another_number_of_ranks(in_tmp):
    words = ["solve", "--example", "spring:m=1000", "--checkpoint", "run.npz"]
    first = subprocess.Popen(
        ["timeout", "100", sys.executable, "-m", "pepregion", *words], env=dict(os.environ), start_new_session=True
    )
    saved, deadline = 0, time.monotonic() + 60
    while not saved and time.monotonic() < deadline:
        time.sleep(0.02)
        if (in_tmp / "run.npz").exists():
            with np.load("run.npz") as archive:
                saved = len(archive["values"])
    os.killpg(first.pid, signal.SIGKILL)
    first.wait()
    assert 0 < saved < 2000
    result = launch.pepregion(*words, "--json", "out.json", ranks=2)
    assert result.returncode == 0 and "resumed with" in result.stdout
    assert oracle.mismatch(pepregion.load("out.json").eigenvalues, oracle.spring_eigenvalues(1000, 1, 8)) < 1e-10


def test_progress_is_plain_lines_in_a_log(capsys):
    progress = Progress(True)
    time.sleep(2.05)
    progress.show(5, 10, 1)
    progress.show(6, 10, 2)
    assert capsys.readouterr().err.startswith("found 5 of 10 eigenvalues; 1 slices, ")


def test_importing_starts_neither_mpi_nor_petsc():
    code = "import sys, numpy, pepregion; pepregion.locate([numpy.ones((2, 2)), numpy.eye(2)]); print(*sys.modules)"
    assert not {"mpi4py", "petsc4py", "slepc4py", "matplotlib"} & set(
        launch.succeed(sys.executable, "-c", code).split()
    )


def test_version_shows_the_stack(capsys):
    assert main(["--version"]) == 0
    printed = capsys.readouterr().out
    assert all(word in printed for word in (pepregion.__version__, "PETSc 3.", "SLEPc 3.", "MUMPS", "MPI"))


@pytest.mark.several_ranks
def test_two_ranks_without_a_parallel_solver_work_or_say_what_they_lack(files):
    """MPI without PETSc has no MUMPS either."""
    code = "import sys; sys.modules['petsc4py'] = None; from pepregion.cli import main; sys.exit(main())"
    assert "Verdict: complete" in launch.succeed(sys.executable, "-c", code, "solve", *files, ranks=2)
    scipy.io.mmwrite("M.mtx", np.eye(10)[::-1])
    result = launch.run(sys.executable, "-c", code, "locate", *files, ranks=2)
    assert result.returncode == 2 and "needs a PETSc with MUMPS" in result.stderr

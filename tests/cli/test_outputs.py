import csv
import os

import launch
import numpy as np
import pytest
import scipy.io
from file_samples import assert_refused, assert_survives_fuzzing, sample, written

from pepregion.cli import main
from pepregion.matrices.labels import RowLabels
from pepregion.output import atomically
from pepregion.readers.vectors import read_vectors
from pepregion.results.vector_files import write_vectors

pytestmark = pytest.mark.usefixtures("in_tmp")
EXAMPLE = ["--example", "spring:m=3"]
VECTORS = sample(0, complex, (3, 2))


def read_two(path):
    return read_vectors(str(path), 2)


@pytest.mark.parametrize(
    "name, start", [("v.npy", b"\x93NUMPY"), ("v.MAT", b"MATLAB"), ("v.csv", b"row,"), ("v", b"\0")]
)
def test_check_reads_the_vectors_that_solve_writes(name, start, in_tmp):
    assert main(["solve", *EXAMPLE, "--csv", "values.csv", "--vectors", name]) == 0
    assert (in_tmp / name).read_bytes().startswith(start)
    check = ["check", *EXAMPLE, "--eigenvalues", "values.csv", "--vectors", name]
    assert main(check) == 0
    write_vectors(name, read_vectors(name, 6)[:, ::-1])
    assert main(check) == 1
    write_vectors(name, VECTORS)
    np.testing.assert_array_equal(read_two(name), VECTORS)
    assert_survives_fuzzing(in_tmp / name, read_two, rounds=40)


@pytest.mark.parametrize("directions, in_matlab", [(["1", "2", "11"], [1, 2, 11]), (["UX", "UY", "UX"],) * 2])
def test_labels_go_to_mat_and_csv(directions, in_matlab, in_tmp):
    labels = RowLabels(np.array([-1, 7, 9]), np.array(directions))
    write_vectors("v.mat", VECTORS, labels, eigenvalues=np.array([1j, 2]))
    stored = scipy.io.loadmat("v.mat", squeeze_me=True)
    assert [stored[name].tolist() for name in ("node", "direction", "eigenvalues")] == [[-1, 7, 9], in_matlab, [1j, 2]]
    write_vectors("v.csv", VECTORS, labels)
    rows = list(csv.DictReader((in_tmp / "v.csv").read_text().splitlines()))
    assert [(row["node"], row["direction"]) for row in rows] == list(zip(["-1", "7", "9"], directions))
    assert [float(row["imag_2"]) for row in rows] == VECTORS[:, 1].imag.tolist()
    np.testing.assert_array_equal(read_two("v.csv"), VECTORS)


def test_faults_of_vector_files(in_tmp):
    assert_refused(written(in_tmp / "v", "1,2\n"), "real_1", read_two)
    assert_refused(written(in_tmp / "v", "real_1,imag_1,format\n"), "truncated", read_two)
    assert_refused(written(in_tmp / "v", "real_1,imag_1,format\n1,2,2\n"), "upgrade", read_two)


def test_output_to_a_redirected_stdout_keeps_the_log(in_tmp):
    (in_tmp / "log").write_text("earlier\n")
    launch.succeed("sh", "-c", "pepregion solve --example spring:m=3 --csv /dev/stdout >> log")
    log = (in_tmp / "log").read_text()
    assert log.startswith("earlier\nProblem") and log.index("real,imag") < log.index("Verdict")


def test_a_descriptor_is_written_at_its_position(in_tmp):
    with open("log", "wb", buffering=0) as log:
        log.write(b"a")
        with atomically(f"/dev/fd/{log.fileno()}") as stream:
            stream.write(b"b")
        log.write(b"c")
    assert (in_tmp / "log").read_text() == "abc"


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_is_one_line_and_costs_no_other_output(capsys):
    assert main(["solve", *EXAMPLE, "--csv", "/dev/full", "--vectors", "v.npy"]) == 2
    printed = capsys.readouterr()
    assert printed.err == "pepregion: error: cannot write /dev/full: No space left on device\n"
    assert "Verdict: complete" in printed.out and np.load("v.npy").shape == (3, 6)

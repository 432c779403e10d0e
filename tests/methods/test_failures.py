"""Options, errors inside PETSc, and Ctrl-C: none is dropped, and none changes a count."""

import os
import signal
import threading

import numpy as np
import oracle
import pytest
import scipy.sparse as sp
from petsc4py import PETSc

import pepregion
from pepregion import Disk, Polynomial, gallery
from pepregion.parallel.team import Team

pytestmark = pytest.mark.collective
WINDOW = Disk(-1.5 + 4.6j, 0.4)
COUNT = WINDOW.contains(oracle.spring_eigenvalues(80, 1, 8)).sum()


def nonsymmetric_spring(comm):
    mixing = sp.identity(80) + sp.eye(80, k=1) / 2
    return Polynomial([mixing @ matrix for matrix in oracle.spring(80)], comm=comm)


@pytest.mark.parametrize("solver", ["mumps", "petsc", "superlu_dist"])
def test_any_direct_solver_of_the_build_is_used(solver, options, comm):
    if solver != "petsc" and not PETSc.Sys.hasExternalPackage(solver):
        pytest.skip(f"this PETSc has no {solver}")
    PETSc.Log.begin()
    options["st_pc_factor_mat_solver_type"] = solver
    before = PETSc.Log.Event("MatSolve").getPerfInfo()["count"]
    report = pepregion.solve(nonsymmetric_spring(comm), window=WINDOW).report
    assert (report.verdict, report.found, report.notes) == ("complete", COUNT, ())
    assert comm.allreduce(PETSc.Log.Event("MatSolve").getPerfInfo()["count"] - before) > 0


def test_a_solver_that_the_build_lacks_is_named(options):
    options["st_pc_factor_mat_solver_type"] = "nonesuch"
    with pytest.raises(pepregion.SolverError, match="nonesuch.*-st_pc_factor_mat_solver_type"):
        pepregion.solve(gallery.spring(80), window=WINDOW)


def test_an_error_of_mumps_is_not_taken_for_singularity(options, shared_path):
    options.insertString("-st_mat_mumps_icntl_22 1")
    options["st_mat_mumps_ooc_tmpdir"] = str(shared_path / "missing")
    with pytest.raises(pepregion.SolverError, match=r"MUMPS \(with .*icntl_22"):
        pepregion.solve(gallery.spring(80), window=WINDOW)


@pytest.mark.parametrize(
    "words", ["-st_mat_mumps_icntl_33 0", "-pep_tol 0.1", "-pep_max_it 1", "-pep_refine simple", "-pep_ncv 3"]
)
def test_an_option_works_or_is_named(words, options):
    options.insertString(words)
    name = words.split()[0]
    try:
        report = pepregion.solve(gallery.spring(80), window=WINDOW).report
    except pepregion.SolverError as error:
        assert "SLEPc" in str(error) and name in str(error)
    else:
        assert (report.verdict, report.found) == ("complete", COUNT)
        assert any(name in note for note in report.notes) == (name == "-pep_refine")


@pytest.mark.parametrize("delay", [0.2, 0.35, 0.5])
def test_ctrl_c_on_one_rank_ends_all_and_leaves_the_checkpoint_whole(delay, comm, shared_path):
    problem, path = gallery.spring(4000), shared_path / "run.npz"
    region = pepregion.locate(problem, "paper")
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT))
    comm.Barrier()
    if comm.rank == comm.size - 1:
        timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            pepregion.solve(problem, region=region, checkpoint=path)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, before)
    comm.Barrier()
    if path.exists():
        with np.load(path) as stored:
            assert len(stored["values"]) == len(stored["radii"])


def test_a_duct_with_an_absorbing_layer_is_finished():
    stretch = 1 + 6j * np.clip(np.linspace(-3, 1, 70), 0, None) ** 2
    difference = sp.diags([-1.0, 1.0], [0, 1], (70, 70))
    coefficients = [difference.T @ sp.diags(1 / stretch) @ difference, sp.csr_matrix((70, 70)), -sp.diags(stretch)]
    spectrum = pepregion.solve(coefficients)
    assert spectrum.report.verdict == "complete"
    assert oracle.mismatch(spectrum.eigenvalues, oracle.eigenvalues(coefficients)) < 1e-6


@pytest.mark.three_ranks
def test_an_exchange_passes_in_pieces_of_bounded_size(comm):
    items = [np.arange(1000 * rank + 37 * comm.rank) for rank in range(comm.size)]
    received = Team(comm).exchange(items, largest_message=999)
    assert all(np.array_equal(item, np.arange(1000 * comm.rank + 37 * rank)) for rank, item in enumerate(received))


def test_a_check_leaves_the_options_of_the_users_solver_alone(options, shared_path):
    values, listing = oracle.spring_eigenvalues(160, 1, 8), shared_path / "values.txt"
    options.insertString(f"-pep_ncv 3 -pep_view_values :{listing}")
    assert pepregion.check(gallery.spring(160), values[WINDOW.contains(values)], window=WINDOW).verdict == "complete"
    assert not listing.exists() and options["pep_ncv"] == "3"


def test_a_window_around_the_whole_region_is_counted_by_it():
    assert pepregion.count(gallery.spring(20_000), Disk(1, 50)) == 40_000

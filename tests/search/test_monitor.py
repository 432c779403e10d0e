"""The limit on one request, and checkpoints that cannot be written."""

import os
import shutil

import numpy as np
import pytest
import scipy.sparse as sp
from models import chain

import pepregion
from pepregion.search.archive import Archive


@pytest.mark.collective
def test_bands_and_windows_are_held_to_the_limit(comm, options):
    options["pepregion_max_eigenvalues"] = 60
    K, omega = chain(300)
    problem = pepregion.Polynomial([K, 0 * K, sp.identity(300)], comm=comm)
    for radius in (omega[40], 1e3):
        with pytest.raises(pepregion.InputError, match="max_eigenvalues is 60"):
            pepregion.solve(problem, window=pepregion.Disk(0, radius))
        with pytest.raises(pepregion.InputError, match="max_eigenvalues is 60"):
            pepregion.modes(problem, band=(0, radius / (2 * np.pi)))
    assert len(pepregion.modes(problem, band=(0, 1.01 * omega[9] / (2 * np.pi)))) == 10


def test_a_tracked_window_is_held_to_the_limit(options):
    options["pepregion_max_eigenvalues"] = 10
    K = chain(20)[0]
    with pytest.raises(pepregion.SolverError, match="max_eigenvalues is 10"):
        pepregion.track(lambda p: [K, p * K, sp.identity(20)], [0, 1e-4], window=pepregion.Disk(0, 1e3))


def test_a_long_band_is_refused_by_its_inertia_before_it_is_solved(options):
    options["pepregion_max_eigenvalues"] = 5000
    with pytest.raises(pepregion.InputError, match=r"for 11\d\d\d eigenvalues or more"):
        pepregion.modes([chain(6000)[0], sp.identity(6000)], band=(0, 40), shapes=False)


@pytest.mark.collective
@pytest.mark.parametrize("damper", [0, 1])
def test_a_checkpoint_that_fails_costs_no_result(damper, comm, shared_path, monkeypatch):
    folder, opened = shared_path / f"scratch{damper}", Archive.require_these_matrices
    os.makedirs(folder, exist_ok=True)

    def and_lose_the_folder(archive):
        opened(archive)
        comm.Barrier()
        shutil.rmtree(folder, ignore_errors=True)
        comm.Barrier()

    monkeypatch.setattr(Archive, "require_these_matrices", and_lose_the_folder)
    K, omega = chain(200)
    problem = pepregion.Polynomial([K, sp.diags(1e-9 * damper * np.arange(200)), sp.identity(200)], comm=comm)
    with pytest.warns(UserWarning, match="checkpoint was not saved"):
        found = pepregion.solve(problem, nev=4, near=0, checkpoint=folder / "run.npz")
    assert found.report.verdict == "complete" and "checkpoint was not saved" in repr(found)
    assert np.abs(found.eigenvalues) == pytest.approx(omega[:2].repeat(2))

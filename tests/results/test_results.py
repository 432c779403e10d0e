import csv
import json
import shutil
from pathlib import Path

import models
import numpy as np
import oracle
import pytest
from petsc4py import PETSc

import pepregion
from pepregion import Box, Disk, gallery

DATA = Path(__file__).parent.parent / "data"
SINGULAR = [np.diag([1.0, 4, 1]), 0.1 * np.ones((3, 3)), np.diag([1.0, 1, 0])]
GRID = (np.linspace(-7, 7, 90) + 1j * np.linspace(-7, 7, 90)[:, None]).ravel()


def strict(path):
    return json.loads(Path(path).read_text(), parse_constant=pytest.fail)


@pytest.mark.parametrize("problem", [oracle.spring(10), oracle.spring(10, 100, 5), SINGULAR])
@pytest.mark.parametrize("effort", ["paper", "default"])
def test_a_region_loads_back(problem, effort, tmp_path):
    region = pepregion.locate(problem, effort)
    pepregion.save(region, tmp_path / "region.json")
    assert strict(tmp_path / "region.json")["format"] == 2
    loaded = pepregion.load(tmp_path / "region.json")
    assert repr(loaded) == repr(region) and loaded.radius == region.radius
    for ours, theirs in zip(region.components, loaded.components, strict=True):
        assert np.array_equal(ours.contains(GRID), theirs.contains(GRID))
    assert pepregion.solve(problem, region=loaded).report.verdict == "complete"


@pytest.mark.parametrize("window", [None, Disk(-1 + 4j, 1), Box(5, 6, 0, 1)])
def test_a_spectrum_loads_back_with_its_vectors(window, tmp_path):
    spectrum = pepregion.solve(oracle.spring(10), window=window, vectors=True)
    pepregion.save(spectrum, tmp_path / "spectrum.json")
    loaded = pepregion.load(tmp_path / "spectrum.json")
    assert repr(loaded) == repr(spectrum) and (loaded.settings, loaded.report.window) == (spectrum.settings, window)
    assert np.array_equal(loaded.eigenvalues, spectrum.eigenvalues) and np.array_equal(loaded.vectors, spectrum.vectors)
    assert {"pepregion", "PETSc", "SLEPc"} <= set(strict(tmp_path / "spectrum.json")["versions"])


def test_exports_are_read_by_csv_and_by_petsc(tmp_path, owned):
    spectrum = pepregion.solve(oracle.spring(5), vectors=True)
    pepregion.save(spectrum, tmp_path / "values.csv")
    rows = list(csv.DictReader((tmp_path / "values.csv").read_text().splitlines()))
    assert [complex(float(row["real"]), float(row["imag"])) for row in rows] == list(spectrum.eigenvalues)
    pepregion.save(spectrum, tmp_path / "vectors.petsc")
    viewer = owned(PETSc.Viewer().createBinary(str(tmp_path / "vectors.petsc"), "r"))
    for column in spectrum.vectors.T:
        vector = owned(PETSc.Vec().load(viewer)).array
        assert np.array_equal(
            vector if np.iscomplexobj(vector) else vector + 1j * owned(PETSc.Vec().load(viewer)).array, column
        )


def test_files_of_format_1_still_open(tmp_path):
    """These files are never made anew: they stand for what users have stored."""
    spectrum = pepregion.load(DATA / "spectrum-1.json")
    expected = oracle.spring_eigenvalues(6, 1, 8)
    assert oracle.mismatch(spectrum.eigenvalues, expected) < 1e-12 and spectrum.report.verdict == "complete"
    oracle.assert_sound(spectrum.region, expected)
    assert pepregion.check(gallery.spring(6), expected, region=spectrum.region).verdict == "complete"
    with pytest.raises(pepregion.InputError, match="other matrices"):
        pepregion.check(gallery.spring(6, 2), expected, region=spectrum.region)
    resumed = pepregion.solve(gallery.spring(6), checkpoint=shutil.copy(DATA / "checkpoint-1.npz", tmp_path))
    assert resumed.report.verdict == "complete" and "resumed with 12" in resumed.report.notes[0]


def test_files_of_format_2_still_open(tmp_path):
    spectrum, expected = pepregion.load(DATA / "spectrum-2.json"), oracle.spring_eigenvalues(6, 1, 8)
    assert np.all(np.abs(spectrum.eigenvalues[:, None] - expected).min(axis=1) <= spectrum.error_bounds + 1e-14)
    assert spectrum.error_bounds.max() < 1e-10 and np.isinf(pepregion.load(DATA / "spectrum-1.json").error_bounds).all()
    path = shutil.copy(DATA / "checkpoint-2.npz", tmp_path)
    resumed = pepregion.solve(gallery.spring(6), nev=4, near=0, vectors=True, checkpoint=path, method="krylov")
    assert (resumed.report.verdict, resumed.settings["slices"], resumed.vectors.shape) == ("complete", 1, (6, 4))


def test_modes_of_format_2_and_3_still_open():
    modes = pepregion.load(DATA / "modes-2.json")
    assert modes.marks == ["rigid-body", "overdamped", ""] and not modes.near_zero.any()
    assert pepregion.load(DATA / "modes-3.json").marks == ["near-zero", "near-zero", ""]


@pytest.mark.parametrize(("version", "method"), [(3, "auto"), (4, "iterative")])
def test_checkpoints_of_a_pencil_still_open(version, method, tmp_path):
    K, omega = models.chain(12)
    problem = [K, K / 1024, np.eye(12)]
    path = shutil.copy(DATA / f"checkpoint-{version}.npz", tmp_path)
    resumed = pepregion.modes(problem, 3, method=method, checkpoint=path)
    assert resumed.report.verdict == "complete" and "resumed with" in repr(resumed)
    assert np.abs(resumed.eigenvalues) == pytest.approx(omega[:3])
    # With a limit on the damping ratio it is no pencil, and starts afresh.
    afresh = pepregion.modes(problem, band=(0, 5), max_damping=0.5, method=method, checkpoint=path)
    assert afresh.report.verdict == "complete" and np.abs(afresh.eigenvalues) == pytest.approx(omega[:1])


def test_damaged_results_are_refused(tmp_path):
    text, rng, path = (DATA / "spectrum-1.json").read_text(), np.random.default_rng(0), tmp_path / "damaged.json"
    refused = 0
    for start in rng.integers(len(text), size=300):
        path.write_text(text[:start] + rng.choice(["", "null", "[]", "-", '"']) + text[start + rng.integers(1, 60) :])
        try:
            assert isinstance(pepregion.load(path), pepregion.Spectrum)
        except pepregion.InputError as error:
            refused += str(path) in str(error)
    assert refused > 150
    path.write_text(text.replace('"format": 1', '"format": 99'))
    with pytest.raises(pepregion.InputError, match="upgrade"):
        pepregion.load(path)
    with pytest.raises(pepregion.InputError, match="not a pepregion checkpoint"):
        pepregion.solve(gallery.spring(6), checkpoint=path)
    assert path.read_text().startswith('{"format": 99')

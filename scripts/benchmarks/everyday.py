"""`modes` on everyday damped models, beside plain SLEPc asked for the same eigenvalues and their vectors."""

from __future__ import annotations

import tempfile
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

import pepregion

from . import damped_models
from .jobs import Job, best_in_turns, measure, show
from .modes import BRICKS, steel_bar
from .peers import nearest

_COUNTS = (20, 60)
# The peer's target. Where 0 is an eigenvalue, it is a part of the way to the first mode.
EVERYDAY = {
    "clamped-bar": 0.0,
    "free-bar": 1e3,
    "frame": 0.0,
    "plate-over-water": 50.0,
    "spinning-solid": 0.0,
    "room": 50.0,
    "brake_squeal": 0.0,
}
_BUILDERS = {
    "clamped-bar": lambda: steel_bar(BRICKS["small"], True),
    "free-bar": lambda: steel_bar(BRICKS["small"], False),
    "frame": damped_models.frame,
    "plate-over-water": damped_models.plate_over_water,
    "spinning-solid": damped_models.spinning_solid,
    "room": damped_models.room,
}
# Plain SLEPc needs one unit for pressures and displacements. It gets that for nothing.
_OF_MIXED_UNITS = ("plate-over-water",)


def _stored_model(path: Path) -> list[Any]:
    with np.load(path) as file:
        shape = (len(file["K_indptr"]) - 1,) * 2
        arrays = [tuple(file[f"{name}_{part}"] for part in ("data", "indices", "indptr")) for name in "KCM"]
    return [scipy.sparse.csr_matrix(parts, shape) for parts in arrays]


def _models(options: Namespace) -> Iterator[tuple[str, list[Any]]]:
    for name in EVERYDAY:
        if name not in (options.cases or EVERYDAY):
            continue
        if name in _BUILDERS:
            yield name, _BUILDERS[name]()
        elif options.models and (options.models / f"{name}.npz").is_file():
            yield name, _stored_model(options.models / f"{name}.npz")
        else:
            print(f"  {name} is left out: --models names no folder with {name}.npz")


def _loaded(folder: str, in_one_unit: bool = False) -> list[Any]:
    """PETSc matrices over all ranks."""
    from mpi4py import MPI

    matrices = [scipy.sparse.load_npz(Path(folder, f"{k}.npz")) for k in range(3)]
    if in_one_unit:
        units = scipy.sparse.diags(np.abs(matrices[0].diagonal()) ** -0.5)
        matrices = [units @ matrix @ units for matrix in matrices]
    return pepregion.Polynomial(matrices, comm=MPI.COMM_WORLD).to_petsc()


def work_modes(folder: str, count: int) -> dict[str, float]:
    mats = _loaded(folder)

    def work() -> None:
        found = pepregion.modes(mats, count, shapes="local")
        assert found.report.verdict == "complete" and len(found) == count, found

    return measure(work)


def work_plain(folder: str, name: str, count: int) -> dict[str, float]:
    mats = _loaded(folder, name in _OF_MIXED_UNITS)
    return measure(lambda: nearest(mats, EVERYDAY[name], 2 * count, keep_vectors=True))


def everyday(options: Namespace) -> None:
    print("everyday damped models: modes over SLEPc's TOAR")
    ratios: dict[str, list[float]] = {"time": [], "memory": []}
    for name, matrices in _models(options):
        with tempfile.TemporaryDirectory() as folder:
            for k, matrix in enumerate(matrices):
                scipy.sparse.save_npz(Path(folder, f"{k}.npz"), matrix.tocsr(), compressed=False)
            for count in _COUNTS:
                jobs = (Job(work_modes, folder, count), Job(work_plain, folder, name, count))
                ours, plain = best_in_turns(options.turns or 2, *jobs)
                label = f"  {name}, m = {matrices[0].shape[0]:,}, {count} modes"
                show(f"{label}: time", ours["time"], plain["time"])
                show(f"{label}: extra memory", ours["memory"], plain["memory"], "MiB")
                for figure, so_far in ratios.items():
                    so_far.append(ours[figure] / plain[figure])
    for figure, all_ratios in ratios.items():
        if all_ratios:
            print(f"  {figure}: geometric mean {np.exp(np.log(all_ratios).mean()):.3g}, worst {max(all_ratios):.3g}")

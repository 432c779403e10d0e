"""The eigenvalues in a disk, beside SLEPc's solvers that are told how many there are."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import numpy as np
import scipy.io

import pepregion
from pepregion import gallery

from .jobs import Job, best_in_turns, measure, run, show, solved
from .peers import nearest, shift_invert, slepc_solver

WINDOW, LOW_WINDOW = pepregion.Disk(6, 0.8), pepregion.Disk(4, 0.5)
# A disk in a user's problem holds about 20 eigenvalues.
FEWEST, MOST = 18, 22


def work_window(mesh: int) -> dict[str, Any]:
    mats = gallery.acoustic(mesh).to_petsc()
    count = pepregion.count(mats, WINDOW)
    ours = measure(lambda: solved(mats, window=WINDOW), 5)
    # CISS is told the count, which we must find out; it gets the best of several sizes and both linear solvers.
    trials = []
    for block, solver in [(block, solver) for block in (count // 6, count // 4) for solver in ("petsc", "mumps")]:
        options = {"pep_type": "ciss", "rg_type": "ellipse", "rg_ellipse_center": 6, "rg_ellipse_radius": 0.8}
        options |= {"pep_ciss_blocksize": block, "pep_ciss_pc_type": "lu", "pep_ciss_pc_factor_mat_solver_type": solver}
        pep = slepc_solver(mats, options | {"pep_ciss_mat_mumps_icntl_14": 200})
        result = measure(pep.solve)
        trials += [result] * (pep.getConverged() == count)
    return {"ours": ours, "ciss": min(trials, key=lambda trial: trial["time"]), "count": count}


def work_large_window(mesh: int) -> dict[str, Any]:
    mats = gallery.acoustic(mesh).to_petsc()
    spectra: list[pepregion.Spectrum] = []
    ours = measure(lambda: spectra.append(pepregion.solve(mats, window=LOW_WINDOW)))
    assert spectra[0].report.verdict == "complete"
    count = spectra[0].report.found
    return {"ours": ours, "peer": shift_invert(mats, LOW_WINDOW.center.real, count), "count": count}


def window(_: Namespace) -> None:
    result = run(work_window, 32)
    show(
        f"l = 32, {result['count']} eigenvalues: CISS over solve(window=)",
        result["ciss"]["time"],
        result["ours"]["time"],
    )
    result = run(work_large_window, 317)
    show(
        f"m = 1e5, {result['count']} eigenvalues: solve(window=) over shift-and-invert",
        result["ours"]["time"],
        result["peer"]["time"],
    )


def from_file(path: str) -> list[Any]:
    variables = scipy.io.loadmat(path)
    degree = next(k for k in range(len(variables) + 1) if f"A{k + 1}" not in variables)
    return pepregion.Polynomial([variables[f"A{k}"] for k in range(degree + 1)]).to_petsc()


def work_choose_disk(path: str, center: str) -> tuple[int, float]:
    """A count, and a radius in the middle of the gap after it."""
    distances = np.abs(nearest(from_file(path), complex(center), MOST + 1) - complex(center))
    count = FEWEST + int(np.argmax(np.diff(distances)[FEWEST - 1 :]))
    return count, (distances[count - 1] + distances[count]) / 2


def work_disk(path: str, center: str, count: int, radius: float) -> dict[str, float]:
    mats = from_file(path)

    def work() -> None:
        assert solved(mats, window=pepregion.Disk(complex(center), radius)) == count

    return measure(work, 3)


def work_disk_peer(path: str, center: str, count: int) -> dict[str, float]:
    mats = from_file(path)
    return measure(lambda: nearest(mats, complex(center), count), 3)


def disk(options: Namespace) -> None:
    place = str(options.problem.resolve()), str(options.center)
    count, radius = run(work_choose_disk, *place)
    jobs = Job(work_disk, *place, count, radius), Job(work_disk_peer, *place, count)
    ours, peer = best_in_turns(options.turns or 3, *jobs)
    print(f"{options.problem.name}: {count} eigenvalues within {radius:.6g} of {options.center:g}")
    show("  solve(window=) over plain SLEPc", ours["time"], peer["time"])

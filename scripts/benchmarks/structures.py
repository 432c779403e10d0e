"""`modes` on the steel bar and its neighbours, and on stored models, beside the plain solver for the same modes."""

from __future__ import annotations

import time
from argparse import Namespace
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import eigsh

import pepregion

from .jobs import Job, best_in_turns, measure, run, show
from .modes import bar, stored_bars
from .peers import nearest, pencil_values

# Whether the bar is clamped, the number of modes, and the damping.
PENCILS: dict[str, tuple[bool, int, dict[str, Any]]] = {
    "undamped-20": (True, 20, {}),
    "undamped-100": (True, 100, {}),
    "undamped-300": (True, 300, {}),
    "free-20": (False, 20, {}),
    "loss-factor-20": (True, 20, {"loss_factor": 0.02}),
    "rayleigh-40": (True, 40, {"rayleigh": (0, 2e-5)}),
    "free-rayleigh-40": (False, 40, {"rayleigh": (0, 2e-5)}),
}
DAMPERS = {
    "damper-20": (True, 20, {}),
    "damper-100": (True, 100, {}),
    "free-damper-20": (False, 20, {}),
    "free-damper-100": (False, 100, {}),
}
# The peers' targets for a free bar, whose elastic modes begin at 4,000 rad/s.
_BELOW_ZERO, _OFF_ZERO = -1e6, 1e3


def work_modes(folder: str, case: str) -> dict[str, float]:
    is_clamped, count, damping = (PENCILS | DAMPERS)[case]
    mats = bar(folder, is_clamped)

    def work() -> None:
        found = pepregion.modes(mats if case in DAMPERS else mats[::2], count, shapes="local", **damping)
        assert found.report.verdict == "complete" and len(found) == count, found
        assert found.rigid_body.sum() == (0 if is_clamped else 6), found

    return measure(work)


def work_plain(folder: str, case: str) -> dict[str, float]:
    is_clamped, count, _ = (PENCILS | DAMPERS)[case]
    mats = bar(folder, is_clamped)
    if case in DAMPERS:
        return measure(lambda: nearest(mats, 0 if is_clamped else _OFF_ZERO, 2 * count, keep_vectors=True))
    return measure(lambda: pencil_values(mats[0], mats[2], 0 if is_clamped else _BELOW_ZERO, count))


def _compare(options: Namespace, cases: dict[str, Any], peer: str) -> None:
    for label, folder in stored_bars(options):
        for ranks in options.ranks:
            print(f"{label}, {ranks} rank(s): modes over {peer}")
            for case in [case for case in cases if case in (options.cases or cases)]:
                jobs = (Job(work, folder, case, ranks=ranks) for work in (work_modes, work_plain))
                ours, plain = best_in_turns(options.turns or 3, *jobs)
                show(f"  {case}: time", ours["time"], plain["time"])
                show(f"  {case}: extra memory", ours["memory"], plain["memory"], "MiB")


def pencils(options: Namespace) -> None:
    _compare(options, PENCILS, "SLEPc's EPS")


def dampers(options: Namespace) -> None:
    _compare(options, DAMPERS, "SLEPc's TOAR")


def work_stored(path: str) -> list[float] | None:
    """The least times of `modes` and of `eigsh`; None for a model with damping."""
    with np.load(path) as file:
        if "C_data" in file:
            return None
        K, M = (
            scipy.sparse.csr_matrix(tuple(file[f"{name}_{part}"] for part in ("data", "indices", "indptr")))
            for name in "KM"
        )
        count, lowest = int(file["rigid"]) + len(file["reference"]), 2 * np.pi * file["reference"][0]

    def seconds(work: Any) -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    works = lambda: pepregion.modes([K, M], count), lambda: eigsh(K.tocsc(), count, M.tocsc(), sigma=-(lowest**2) / 10)
    return np.min([[seconds(work) for work in works] for _ in range(5)], axis=0).tolist()


def models(options: Namespace) -> None:
    print("stored models without damping: modes over SciPy's eigsh")
    ratios = []
    for path in sorted(options.models.resolve().glob("*.npz")):
        if times := run(work_stored, str(path)):
            show(f"  {path.stem}", *times)
            ratios.append(times[0] / times[1])
    print(f"  median {np.median(ratios):.2g}, worst {max(ratios):.2g}")

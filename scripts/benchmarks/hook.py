"""`configure`, the solver's own solve and `check` on the steel bar, beside plain SLEPc that is told what to ask for."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import numpy as np

import pepregion

from .jobs import Job, best_in_turns, measure, run, show
from .modes import NEV, bar, stored_bars, work_peer
from .peers import nearest, pencil_values, slepc_solver

# The modes of a case, and whether the bar is clamped.
CASES = {"20": (20, True), "100": (100, True), "20, free": (20, False)}
# A free bar's peer is given a good target: for the PEP in rad/s, for the EPS in their square.
_OFF_ZERO = {"pep": 200.0, "eps": -4e4}


def work_near(folder: str) -> dict[str, float]:
    mats = bar(folder)

    def work() -> None:
        pep = slepc_solver(mats, {})
        pepregion.configure(pep, near=0, nev=NEV)
        pep.solve()
        report = pepregion.check(pep, near=0)
        assert report.verdict == "complete" and report.found >= NEV, report
        pep.destroy()

    return measure(work)


def _plain(mats: list[Any], kind: str, count: int, is_clamped: bool) -> np.ndarray:
    target = 0.0 if is_clamped else _OFF_ZERO[kind]
    if kind == "pep":
        return nearest(mats, target, count)
    return pencil_values(mats[0], mats[2], target, count)[:count]


def work_choose_window(folder: str, kind: str, count: int, is_clamped: bool) -> float:
    """The middle of the gap after so many eigenvalues."""
    moduli = np.sort(np.abs(_plain(bar(folder, is_clamped), kind, count + 4, is_clamped)))
    return float(moduli[count - 1 : count + 1].mean())


def work_window_peer(folder: str, kind: str, count: int, is_clamped: bool) -> dict[str, float]:
    mats = bar(folder, is_clamped)
    return measure(lambda: _plain(mats, kind, count, is_clamped))


def work_window(folder: str, kind: str, count: int, is_clamped: bool, radius: float) -> dict[str, float]:
    mats = bar(folder, is_clamped)
    from slepc4py import SLEPc

    def work() -> None:
        if kind == "pep":
            solver, window = slepc_solver(mats, {}), pepregion.Disk(0, radius)
        else:
            solver, window = SLEPc.EPS().create(), pepregion.Box(0, radius, 0, 0)
            solver.setOperators(mats[0], mats[2])
            solver.setProblemType(solver.ProblemType.GHEP)
        pepregion.configure(solver, window=window)
        solver.solve()
        report = pepregion.check(solver)
        assert report.verdict == "complete" and report.found == count, report
        solver.destroy()

    return measure(work)


def hook(options: Namespace) -> None:
    turns = options.turns or 3
    for label, folder in stored_bars(options):
        print(f"{label}: configure, solve and check, over plain SLEPc")
        _show(f"PEP, the {NEV} nearest 0", *best_in_turns(turns, Job(work_near, folder), Job(work_peer, folder)))
        for kind in ("pep", "eps"):
            for name, (modes, is_clamped) in CASES.items():
                case = folder, kind, modes * (2 if kind == "pep" else 1), is_clamped
                radius = run(work_choose_window, *case)
                ours, peer = best_in_turns(turns, Job(work_window, *case, radius), Job(work_window_peer, *case))
                _show(f"{kind.upper()}, a window of modes: {name}", ours, peer)


def _show(what: str, ours: dict[str, float], peer: dict[str, float]) -> None:
    show(f"  {what}: time", ours["time"], peer["time"])
    show(f"  {what}: extra memory", ours["memory"], peer["memory"], "MiB")

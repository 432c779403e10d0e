"""The beam rotor of examples/rotor.py over its speeds, beside loops of unchecked solves for the same eigenvalues."""

from __future__ import annotations

import runpy
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, eigs, splu

import pepregion

from .jobs import Job, best_in_turns, measure, show
from .peers import nearest

ELEMENTS, NEV = 100, 24
_EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "rotor.py"


def _family(count: int) -> tuple[Any, np.ndarray]:
    names = runpy.run_path(str(_EXAMPLE))
    return names["rotor"](ELEMENTS), np.linspace(0, names["TOP_SPEED"], count)


def work_track(count: int, onsets: bool) -> dict[str, float]:
    from mpi4py import MPI

    (family, speeds), solves = _family(count), []
    pepregion.track(family, speeds[-1:], NEV, near=0)  # starts PETSc

    def work() -> None:
        branches = pepregion.track(family, speeds, NEV, near=0, onsets=onsets, comm=MPI.COMM_WORLD)
        assert branches.verdict == "complete" and not branches.in_doubt.any(), branches
        solves.append(branches.settings["solves"])

    return measure(work) | {"solves": solves[0]}


def work_slepc(count: int) -> dict[str, float]:
    family, speeds = _family(count)
    problems = [pepregion.Polynomial(family(speed)).to_petsc() for speed in speeds]
    nearest(problems[-1], 0, NEV)
    return measure(lambda: [nearest(mats, 0, NEV) for mats in problems])


def work_scipy(count: int) -> dict[str, float]:
    family, speeds = _family(count)

    def solve(K: Any, C: Any, M: Any) -> None:
        lu, row, size = splu(K.tocsc()), scipy.sparse.hstack([C, M], "csr"), K.shape[0]
        inverse = LinearOperator((2 * size,) * 2, lambda v: np.concatenate([-lu.solve(row @ v), v[:size]]), dtype=float)
        eigs(inverse, NEV, v0=np.random.default_rng(0).standard_normal(2 * size), tol=1e-11)

    return measure(lambda: [solve(*family(speed)) for speed in speeds])


def rotor(options: Namespace) -> None:
    count = options.speeds
    jobs = [Job(work_track, count, False), Job(work_track, count, False, ranks=2), Job(work_track, count, True)]
    ours, two, with_onset, slepc, arpack = best_in_turns(
        options.turns or 3, *jobs, Job(work_slepc, count), Job(work_scipy, count)
    )
    print(
        f"beam rotor, m = {4 * (ELEMENTS + 1)}: track(nev={NEV}, near=0) at {count} speeds, in {ours['solves']} solves"
    )
    show("  over a loop of plain SLEPc", ours["time"], slepc["time"])
    show(f"  with the onset refined, in {with_onset['solves']} solves", with_onset["time"], slepc["time"])
    show("  over a loop of scipy.sparse.linalg.eigs", ours["time"], arpack["time"])
    show("  1 rank over 2 ranks", ours["time"], two["time"])

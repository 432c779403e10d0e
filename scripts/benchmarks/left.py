"""What left eigenvectors add to a solve of the steel bar, as it is and spinning."""

from __future__ import annotations

from argparse import Namespace

import numpy as np
import scipy.sparse

import pepregion

from .jobs import Job, best_in_turns, measure, show, solved
from .modes import NEV, bar, stored_bars

_SPIN = 300.0


def work_left(folder: str, is_spinning: bool, left: bool) -> dict[str, float]:
    mats = bar(folder)
    if is_spinning:
        K, C, M = (scipy.sparse.csr_matrix(mat.getValuesCSR()[::-1]).real for mat in mats)
        turn = scipy.sparse.kron(scipy.sparse.identity(K.shape[0] // 3), np.cross(np.eye(3), [1, 0, 0]))
        mats = pepregion.Polynomial([K, C + 2 * _SPIN * M @ turn, M]).to_petsc()
    return measure(lambda: solved(mats, nev=NEV, near=0, vectors=True, left=left))


def left(options: Namespace) -> None:
    for label, folder in stored_bars(options):
        print(f"{label}: solve(nev={NEV}, near=0, vectors=True) with left=True over without")
        for name, is_spinning in (("symmetric", False), ("spinning", True)):
            jobs = [Job(work_left, folder, is_spinning, left) for left in (True, False)]
            ours, plain = best_in_turns(options.turns or 3, *jobs)
            show(f"  {name}: time", ours["time"], plain["time"])
            show(f"  {name}: extra memory", ours["memory"], plain["memory"], "MiB")

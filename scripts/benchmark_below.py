#!/usr/bin/env python
"""What `below` proves on the steel bar, and its cost as a ratio to plain SLEPc's solve for the same modes.

scripts/run python scripts/benchmark_below.py [small] [large]
"""

from __future__ import annotations

import sys
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np

import pepregion
from pepregion.factors import inertia
from pepregion.parallel import runtime

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from models import steel_bar  # noqa: E402

BRICKS = {"small": (40, 8, 6), "large": (70, 15, 10)}
RADIUS = 44_000
PEER = {
    "pep_target": "0",
    "pep_tol": "1e-11",
    "pep_scale": "scalar",
    "st_type": "sinvert",
    "st_pc_type": "lu",
    "st_pc_factor_mat_solver_type": "mumps",
}


def measure(name: str) -> None:
    PETSc, SLEPc = runtime.start()
    mats = pepregion.Polynomial(steel_bar(BRICKS[name]), comm=PETSc.COMM_WORLD).to_petsc()
    start = time.perf_counter()
    # Every factorization of `locate` at these sizes is an inertia test.
    with patch.object(inertia, "_solver", wraps=inertia._solver) as solver:
        region = pepregion.locate(mats, below=RADIUS)
    ours, factorizations = time.perf_counter() - start, solver.call_count

    count = region.components[0].count
    pep = SLEPc.PEP().create()
    pep.setOperators(mats)
    with runtime.temporary_options({**PEER, "pep_nev": str(count)}):
        pep.setFromOptions()
        start = time.perf_counter()
        pep.solve()
        peer = time.perf_counter() - start
    values = np.array([pep.getEigenpair(k) for k in range(pep.getConverged())])
    assert region.contains(values).all() and region.components[0].contains(values).sum() == count

    rng = np.random.default_rng(0)
    points = RADIUS * np.sqrt(rng.random(10**6)) * np.exp(2j * np.pi * rng.random(10**6))
    PETSc.Sys.Print(
        f"m = {region.size}: stable {region.stable}, {count} counted, {region.contains(points).mean():.2%} of the "
        f"disk left, {factorizations} factorizations, {ours:.1f} s / {peer:.1f} s = {ours / peer:.1f} times SLEPc"
    )
    for item in (pep, *mats):
        item.destroy()


def main() -> None:
    if unknown := set(sys.argv[1:]) - set(BRICKS):
        sys.exit(f"no size {', '.join(unknown)}; choose from {', '.join(BRICKS)}")
    for name in sys.argv[1:] or BRICKS:
        measure(name)


if __name__ == "__main__":
    main()

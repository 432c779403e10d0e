"""The lowest modes of the steel bar in tests/models.py, beside plain SLEPc asked for the same eigenvalues."""

from __future__ import annotations

import runpy
import tempfile
import zlib
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

import pepregion

from .jobs import Job, best_in_turns, measure, run, show, solved
from .peers import nearest

NEV = 40
BRICKS = {"tiny": (8, 2, 2), "small": (40, 8, 6), "large": (70, 15, 10)}
_MODELS = Path(__file__).resolve().parents[2] / "tests" / "models.py"


def steel_bar(*arguments: Any, **keywords: Any) -> list[Any]:
    return runpy.run_path(str(_MODELS))["steel_bar"](*arguments, **keywords)


def stored_bars(options: Namespace) -> Iterator[tuple[str, str]]:
    """A label and a folder for each size. Assembly takes longer than a solve, so the jobs share it."""
    with tempfile.TemporaryDirectory() as temporary:
        for size in options.bars:
            folder = Path(options.cache or temporary, f"bar-{size}-{zlib.crc32(_MODELS.read_bytes()):08x}").resolve()
            if not folder.exists():
                folder.parent.mkdir(parents=True, exist_ok=True)
                draft = Path(tempfile.mkdtemp(dir=folder.parent))
                for name, is_clamped in (("A", True), ("free", False)):
                    for k, matrix in enumerate(steel_bar(BRICKS[size], is_clamped)):
                        scipy.sparse.save_npz(draft / f"{name}{k}.npz", matrix, compressed=False)
                root = steel_bar(BRICKS[size], part=1 / 3)[0]
                scipy.sparse.save_npz(draft / "root.npz", root, compressed=False)
                draft.rename(folder)
            with np.load(folder / "A0.npz") as stiffness:
                label = f"steel bar, m = {stiffness['shape'][0]:,}"
            yield label, str(folder)


def bar(folder: str, is_clamped: bool = True) -> list[Any]:
    """PETSc matrices over all ranks."""
    from mpi4py import MPI

    matrices = [scipy.sparse.load_npz(Path(folder, f"{'A' if is_clamped else 'free'}{k}.npz")) for k in range(3)]
    return pepregion.Polynomial(matrices, comm=MPI.COMM_WORLD).to_petsc()


def work_peer(folder: str) -> dict[str, float]:
    mats = bar(folder)
    return measure(lambda: nearest(mats, 0, NEV))


def work_nearest(folder: str) -> dict[str, float]:
    mats = bar(folder)

    def work() -> None:
        assert solved(mats, nev=NEV, near=0) == NEV

    return measure(work)


def lowest(options: Namespace) -> None:
    for label, folder in stored_bars(options):
        jobs = [Job(work, folder, ranks=ranks) for ranks in (1, 2) for work in (work_nearest, work_peer)]
        ours, peer, ours_two, peer_two = best_in_turns(options.turns or 3, *jobs)
        print(f"{label}: solve(nev={NEV}, near=0) over plain SLEPc")
        for ranks, top, bottom in (("1 rank", ours, peer), ("2 ranks", ours_two, peer_two)):
            show(f"  {ranks}: time", top["time"], bottom["time"])
            show(f"  {ranks}: extra memory", top["memory"], bottom["memory"], "MiB")
        show("  gain from the second rank", ours["time"] / ours_two["time"], peer["time"] / peer_two["time"], "")


def work_choose_radius(folder: str) -> float:
    """The middle of the gap after the modes asked for."""
    return float(np.abs(nearest(bar(folder), 0, NEV + 1)[-2:]).mean())


def work_band(folder: str, request: str, radius: float) -> dict[str, float]:
    mats, disk = bar(folder), pepregion.Disk(0, radius)

    def work() -> None:
        if request == "count":
            assert pepregion.count(mats, disk) == NEV
        elif request == "Disk":
            assert solved(mats, window=disk) == NEV
        else:
            # One eigenvalue of each conjugate pair.
            assert solved(mats, window=pepregion.Box(-1000, 1000, -10, radius)) == NEV // 2

    return measure(work)


def band(options: Namespace) -> None:
    requests = ("Box", "Disk", "count")
    for label, folder in stored_bars(options):
        radius = run(work_choose_radius, folder)
        jobs = [Job(work_band, folder, request, radius) for request in requests]
        peer, *results = best_in_turns(options.turns or 3, Job(work_peer, folder), *jobs)
        print(f"{label}: the {NEV // 2} modes below {radius:.0f} rad/s, over plain SLEPc")
        for request, ours in zip(requests, results):
            show(f"  {request}: time", ours["time"], peer["time"])
            show(f"  {request}: extra memory", ours["memory"], peer["memory"], "MiB")

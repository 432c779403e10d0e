"""What `below` proves on the steel bar, and its cost beside plain SLEPc's solve for the same modes."""

from __future__ import annotations

from argparse import Namespace
from unittest.mock import patch

import numpy as np

import pepregion
from pepregion.factors import inertia

from .jobs import measure, run, show
from .modes import bar, stored_bars
from .peers import nearest

RADIUS = 44_000


def work_below(folder: str) -> None:
    mats, regions, solved = bar(folder), [], []
    # Every factorization of `locate` at these sizes is an inertia test.
    with patch.object(inertia, "_solver", wraps=inertia._solver) as solver:
        ours = measure(lambda: regions.append(pepregion.locate(mats, below=RADIUS)))
    region, count = regions[0], regions[0].components[0].count
    peer = measure(lambda: solved.append(nearest(mats, 0, count)))
    assert region.components[0].contains(solved[0]).all()

    rng = np.random.default_rng(0)
    points = RADIUS * np.sqrt(rng.random(10**6)) * np.exp(2j * np.pi * rng.random(10**6))
    left = region.contains(points).mean()
    print(f"  stable {region.stable}, {count} counted, {left:.2%} of the disk left, {solver.call_count} factorizations")
    show("  time", ours["time"], peer["time"])


def below(options: Namespace) -> None:
    for label, folder in stored_bars(options):
        print(f"{label}: locate(below={RADIUS}) over plain SLEPc", flush=True)
        run(work_below, folder)

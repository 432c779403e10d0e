"""The whole spectrum, beside dense LAPACK."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import numpy as np
import scipy.linalg

from pepregion import gallery

from .jobs import Job, best_in_turns, measure, run, show, solved


def work_spectrum(mesh: int) -> dict[str, Any]:
    mats = gallery.acoustic(mesh).to_petsc()
    return measure(lambda: solved(mats), 1 + (mesh < 40))


def work_separate_spectra(mesh: int) -> dict[str, Any]:
    """Each rank solves a copy of its own, which shows what the machine's cores give together."""
    from mpi4py import MPI

    mats = gallery.acoustic(mesh, comm=MPI.COMM_SELF).to_petsc()
    return measure(lambda: solved(mats))


def work_dense(mesh: int) -> dict[str, Any]:
    stiffness, damping, mass = gallery.acoustic(mesh).coefficients

    def work() -> None:
        size = mass.shape[0]
        companion = np.eye(2 * size, k=size, dtype=complex, order="F")
        for block, matrix in zip(np.hsplit(companion[size:], 2), (stiffness, damping)):
            entries = matrix.tocoo()
            block[entries.row, entries.col] = -entries.data / mass.diagonal()[entries.row]
        scipy.linalg.eigvals(companion, overwrite_a=True, check_finite=False)

    return measure(work)


def spectrum(options: Namespace) -> None:
    for mesh in options.meshes:
        jobs = Job(work_spectrum, mesh), Job(work_spectrum, mesh, ranks=2), Job(work_separate_spectra, mesh, ranks=2)
        ours, two, separate = best_in_turns(options.turns or 4, *jobs)
        show(f"l = {mesh}: one rank over two", ours["time"], two["time"])
        show("  two separate solves, in turn over side by side", 2 * ours["time"], separate["time"])
        if options.no_dense:
            continue
        dense = run(work_dense, mesh)
        show("  dense LAPACK over solve", dense["time"], ours["time"])
        show("  solve's extra memory over dense LAPACK's", ours["memory"], dense["memory"], "MiB")
        show("  the same for the whole process", ours["peak"], dense["peak"], "MiB")


def crossover(_: Namespace) -> None:
    for mesh in (12, 16, 20, 24, 28):
        show(
            f"{2 * mesh * (mesh - 1)} eigenvalues: dense LAPACK over solve",
            run(work_dense, mesh)["time"],
            run(work_spectrum, mesh)["time"],
        )

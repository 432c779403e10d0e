"""The area of a region, and what it costs."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import numpy as np
import scipy.sparse

import pepregion
from pepregion import gallery

from .jobs import Job, best_in_turns, measure, run, show
from .peers import shift_invert


def work_areas() -> dict[str, list[float]]:
    springs = ((3, 5), (10, 5), (1, 8), (5, 20), (5, 30), (5, 80))
    problems = {f"spring {tau, kappa}": gallery.spring(50, tau, kappa) for tau, kappa in springs}
    problems |= {f"acoustic {zeta}": gallery.acoustic(20, zeta) for zeta in (0.1 + 0.1j, 2 + 2j)}
    problems["string"] = gallery.string()
    return {
        name: [
            (region := pepregion.locate(problem)).area,
            pepregion.locate(problem, "paper").area,
            len(region.components),
        ]
        for name, problem in problems.items()
    }


def areas(_: Namespace) -> None:
    results = run(work_areas)
    for name, (default, paper, components) in results.items():
        show(f"{name}, {components} component(s): area over the paper's", default, paper, "")
    show("geometric means", *np.exp(np.log(list(results.values())).mean(axis=0)[:2]), "")


def plain_recipe(mats: list[Any]) -> list[float]:
    """The norms behind the paper's Cauchy and Newton radii, with PETSc's copy, axpy and norm."""
    from petsc4py import PETSc

    inverse = mats[2].getDiagonal()
    inverse.reciprocal()
    b0, b1, identity = (mat.copy() for mat in mats)
    middles, norms = [], []
    for mat in (b0, b1, identity):
        mat.diagonalScale(inverse)
    for mat in (b0, b1):
        norms.append(mat.norm(PETSc.NormType.N1))
        diagonal, comm = mat.getDiagonal().array, mat.getComm().tompi4py()
        ends = np.array(comm.allgather([[part.min(), part.max()] for part in (diagonal.real, diagonal.imag)]))
        middles.append(complex(*(ends.min(axis=(0, 2)) + ends.max(axis=(0, 2))) / 2))
    nodes = np.roots([1, middles[1], middles[0]])
    subset = PETSc.Mat.Structure.SUBSET
    combinations = [(b0, [(a, b1), (a * a, identity)]) for a in nodes] + [(identity, [(1 / nodes.sum(), b1)])]
    for first, terms in combinations:
        total = first.copy()
        for factor, mat in terms:
            total.axpy(factor, mat, subset)
        norms.append(total.norm(PETSc.NormType.N1))
        total.destroy()
    for item in (b0, b1, identity, inverse):
        item.destroy()
    return norms


def work_reductions(mesh: int) -> dict[str, Any]:
    mats = gallery.acoustic(mesh).to_petsc()
    x, y = mats[0].createVecs()
    x.set(1)
    entry_bytes = x.array.itemsize + mats[0].getOwnershipRanges().itemsize
    return {
        "ours": measure(lambda: pepregion.locate(mats, "paper"), 9),
        "plain": measure(lambda: plain_recipe(mats), 3),
        "mult": measure(lambda: [mat.mult(x, y) for mat in mats], 30),
        "matrices": sum(mat.getInfo(3)["nz_used"] * entry_bytes + 4 * mat.size[0] for mat in mats) / 2**20,
    }


def reductions(options: Namespace) -> None:
    one, two, small = best_in_turns(
        options.turns or 7, Job(work_reductions, 1000), Job(work_reductions, 1000, ranks=2), Job(work_reductions, 317)
    )
    for ranks, result in ((1, one), (2, two)):
        show(
            f"m = 1e6, {ranks} rank(s): plain PETSc over locate(paper)", result["plain"]["time"], result["ours"]["time"]
        )
        show("  extra memory over the matrices'", result["ours"]["memory"], result["matrices"], "MiB")
    show("one rank over two: locate(paper)", one["ours"]["time"], two["ours"]["time"])
    show("one rank over two: PETSc's mult", one["mult"]["time"], two["mult"]["time"])
    show("m = 1e6 over m = 1e5: locate(paper)", one["ours"]["time"], small["ours"]["time"])


def work_locate(mesh: int) -> dict[str, Any]:
    mats = gallery.acoustic(mesh).to_petsc()
    return measure(lambda: pepregion.locate(mats), 3)


def work_shift_invert(mesh: int) -> dict[str, Any]:
    return shift_invert(gallery.acoustic(mesh).to_petsc(), 6, 10)


def locate(_: Namespace) -> None:
    large, small = run(work_locate, 1000), run(work_locate, 317)
    show("m = 1e6: locate over one shift-and-invert solve", large["time"], run(work_shift_invert, 1000)["time"])
    show("m = 1e6 over m = 1e5: time of locate", large["time"], small["time"])
    show("m = 1e6 over m = 1e5: memory of locate", large["memory"], small["memory"], "MiB")


def work_mass(mesh: int) -> dict[str, Any]:
    """A membrane of bilinear elements with Rayleigh damping, whose mass matrix is not diagonally dominant."""
    bend, line = (scipy.sparse.diags(band, [-1, 0, 1], (mesh, mesh)) for band in ([-1.0, 2, -1], [1 / 6, 4 / 6, 1 / 6]))
    stiffness, mass = scipy.sparse.kron(bend, line) + scipy.sparse.kron(line, bend), scipy.sparse.kron(line, line)
    mats = pepregion.Polynomial([stiffness, 0.01 * stiffness + 1e-4 * mass, mass]).to_petsc()
    regions: list[pepregion.Region] = []
    ours = measure(lambda: regions.append(pepregion.locate(mats)), 2)
    assert regions[0].proven
    cosine = np.cos(np.pi / (mesh + 1))
    highest_frequency = np.sqrt(12 * (1 + cosine) / (2 - cosine))
    return {"ours": ours, "peer": shift_invert(mats, 0, 10), "radius": regions[0].radius, "true": highest_frequency}


def mass(_: Namespace) -> None:
    result = run(work_mass, 317)
    show("consistent mass, m = 1e5: locate over shift-and-invert", result["ours"]["time"], result["peer"]["time"])
    show("  radius over the spectral radius", result["radius"], result["true"], "")

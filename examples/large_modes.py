"""Checked modes of a solid that is too large to factor. Each rank assembles its own slab of an aluminium block.

mpiexec -n 2 python large_modes.py [BRICKS_ALONG]
"""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
import scipy.sparse as sp
from mpi4py import MPI
from petsc4py import PETSc

import pepregion

SIDES = np.array([0.6, 0.41, 0.33])
LAME, SHEAR, DENSITY = 51.1e9, 26.3e9, 2700.0


def line_integrals(side: float, bricks: int) -> dict[tuple[bool, bool], sp.csr_matrix]:
    """Of products of hat functions, by whether the first and the second is differentiated."""
    h, ends = side / bricks, np.arange(bricks)[:, None] + [0, 1]
    places = ends.repeat(2, axis=1).ravel(), np.tile(ends, 2).ravel()
    elements = {
        (False, False): np.array([2, 1, 1, 2]) * h / 6,
        (True, True): np.array([1, -1, -1, 1]) / h,
        (True, False): np.array([-1, -1, 1, 1]) / 2,
        (False, True): np.array([-1, 1, -1, 1]) / 2,
    }
    return {key: sp.csr_matrix((np.tile(element, bricks), places)) for key, element in elements.items()}


def block(bricks: tuple[int, int, int], clamped: bool = True) -> tuple[Any, Any, np.ndarray]:
    """K and M of trilinear bricks, and the coordinates of the own nodes."""
    comm, first = MPI.COMM_WORLD, int(clamped)
    x, y, z = (line_integrals(side, count) for side, count in zip(SIDES, bricks))
    planes = np.array_split(np.arange(first, bricks[0] + 1), comm.size)[comm.rank]
    ticks = [np.linspace(0, side, count + 1) for side, count in zip(SIDES, bricks)]
    coordinates = np.stack(np.meshgrid(ticks[0][planes], *ticks[1:], indexing="ij"), axis=-1).reshape(-1, 3)

    def integral(i: int | None, j: int | None) -> sp.csr_matrix:
        """Of the derivatives along the axes i and j. Stored zeros give all of them one pattern."""
        across = sp.kron(y[i == 1, j == 1], z[i == 2, j == 2], "coo")
        return sp.kron(x[i == 0, j == 0][planes][:, first:], across, "coo").tocsr()

    plain = integral(None, None)
    gradients = np.stack([integral(i, j).data for i in range(3) for j in range(3)], axis=-1).reshape(-1, 3, 3)
    blocks = LAME * gradients + SHEAR * gradients.swapaxes(1, 2)
    blocks += SHEAR * np.trace(gradients, axis1=1, axis2=2)[:, None, None] * np.eye(3)
    shape = 3 * plain.shape[0], 3 * plain.shape[1]
    stiffness = sp.bsr_matrix((blocks, plain.indices, plain.indptr), shape).tocsr()
    mass = sp.kron(DENSITY * plain, sp.identity(3), "coo").tocsr()

    def distributed(rows: sp.csr_matrix) -> Any:
        arrays = rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data
        return PETSc.Mat().createAIJ((shape, shape), bsize=3, csr=arrays, comm=comm)

    return distributed(stiffness), distributed(mass), coordinates


if __name__ == "__main__":
    along = int(sys.argv[1]) if sys.argv[1:] else 12
    K, M, coordinates = block((along, 2 * along // 3, along // 2))
    modes = pepregion.modes(
        [K, M], lowest=10, method="iterative", coordinates=coordinates, shapes="local", progress=True
    )
    PETSc.Sys.Print(f"{K.getSize()[0]} unknowns\n{modes}")
    K.destroy()
    M.destroy()

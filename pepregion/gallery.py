"""The examples of A. Melman, *Eigenvalue bounds for matrix polynomials in generalized bases*, at any size.

Each rank of `comm` (default: all) assembles only its own rows.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import coo_matrix, csr_matrix

from .errors import InputError
from .parallel import runtime
from .parallel.team import Layout, Team
from .public.problems import Polynomial

__all__ = ["acoustic", "spring", "string"]


def spring(m: int = 50, tau: float = 1, kappa: float = 8, comm: Any = None) -> Polynomial:
    """A chain of damped masses: z²I + τTz + κT with T = tridiag(−1, 3, −1).

    Parameters
    ----------
    m : int
        The number of masses.
    tau, kappa : float
        The damping τ and the stiffness κ.
    comm : MPI communicator, optional
        The ranks that share the rows; by default all.

    Returns
    -------
    Polynomial

    Raises
    ------
    InputError
        If `m` is no positive whole number.

    Examples
    --------
    >>> spring(10)
    Polynomial(size=10, degree=2, basis='power')
    """

    def rows(i: np.ndarray) -> list[csr_matrix]:
        chain = _banded(i, m, {-1: -1.0 * (i > 0), 0: 3.0, 1: -1.0 * (i < m - 1)})
        return [kappa * chain, tau * chain, _banded(i, m, {0: 1.0})]

    return _assemble(rows, _size("m", m, 1), comm)


def acoustic(l: int = 20, zeta: complex = 2 + 2j, comm: Any = None) -> Polynomial:  # noqa: E741
    """Sound in the unit square with one wall of impedance ζ.

    A₁ has the factor i that puts the eigenvalues in the upper half plane, as in the NLEVP collection.

    Parameters
    ----------
    l : int
        The mesh has the width 1/l, and the problem the size l(l − 1).
    zeta : complex
        The impedance.
    comm : MPI communicator, optional
        The ranks that share the rows; by default all.

    Returns
    -------
    Polynomial

    Raises
    ------
    InputError
        If `l` is no whole number of at least 2, or `zeta` is 0.

    Examples
    --------
    >>> acoustic(5)
    Polynomial(size=20, degree=2, basis='power')
    """
    m = _size("l", l, 2) * (l - 1)
    if zeta == 0:
        raise InputError("the impedance zeta cannot be 0")

    def rows(i: np.ndarray) -> list[csr_matrix]:
        wall = i % l == l - 1
        mass = 1 - wall / 2
        stencil = {-l: -mass * (i >= l), -1: -1.0 * (i % l > 0), 0: 4 * mass, 1: -1.0 * ~wall, l: -mass * (i < m - l)}
        return [
            _banded(i, m, stencil),
            _banded(i, m, {0: 2j * np.pi / (l * zeta) * wall}),
            _banded(i, m, {0: -((2 * np.pi / l) ** 2) * mass}),
        ]

    return _assemble(rows, m, comm)


def string(m: int = 50, epsilon: float = 0.1, delta: float = 2.7, comm: Any = None) -> Polynomial:
    """A clamped string in an inhomogeneous medium. A₁ is dense.

    Parameters
    ----------
    m : int
        The number of sine modes.
    epsilon, delta : float
        The damping along the string is ε(x²(π − x)² − δ).
    comm : MPI communicator, optional
        The ranks that share the rows; by default all.

    Returns
    -------
    Polynomial

    Raises
    ------
    InputError
        If `m` is no positive whole number.

    Examples
    --------
    >>> string(10)
    Polynomial(size=10, degree=2, basis='power')
    """

    def moment(n: np.ndarray) -> np.ndarray:
        """∫ (x²(π − x)² − δ) cos(nx) dx over [0, π]."""
        return np.where(n == 0, np.pi**5 / 30 - delta * np.pi, -24 * np.pi * (n % 2 == 0) / np.maximum(n, 1.0) ** 4)

    def rows(i: np.ndarray) -> list[csr_matrix]:
        row = i[:, None] + 1
        column = np.arange(1, m + 1)
        damping = epsilon * (moment(np.abs(row - column)) - moment(row + column))
        return [_banded(i, m, {0: np.pi * (i + 1.0) ** 2}), csr_matrix(damping), _banded(i, m, {0: 1.0})]

    return _assemble(rows, _size("m", m, 1), comm)


def _size(name: str, value: int, least: int) -> int:
    if not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, got {value!r}")
    return int(value)


def _banded(rows: np.ndarray, size: int, bands: dict[int, Any]) -> csr_matrix:
    values = np.column_stack([np.broadcast_to(band, rows.shape) for band in bands.values()])
    local, band = np.nonzero(values)
    columns = rows[local] + np.array(list(bands))[band]
    return coo_matrix((values[local, band], (local, columns)), (len(rows), size)).tocsr()


def _assemble(rows: Callable[[np.ndarray], list[csr_matrix]], size: int, comm: Any) -> Polynomial:
    team = runtime.world() if comm is None else Team(comm)
    own = Layout.even(team, size).rows
    with team.together():
        blocks = rows(np.arange(own.start, own.stop))
    return Polynomial.from_rows(blocks, team.comm)

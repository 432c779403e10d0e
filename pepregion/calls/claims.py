"""What `check` is given to judge."""

from __future__ import annotations

import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..parallel.team import Layout
from ..problem.solvers import kind_of
from ..slepc.converged import converged_pairs, is_solved
from .arguments import checked_tolerance
from .preamble import require_agreement

_DEFAULT_TOLERANCE = 1e-8
# A solver's values may be this many times worse than its own tolerance, which measures another error.
_SOLVERS_LEEWAY = 10


@dataclass(frozen=True, eq=False)
class Claim:
    """That these are eigenvalues, to a backward error of `tol`."""

    values: np.ndarray
    # The own rows of columns, in the user's units.
    vectors: np.ndarray | None
    # How far printing may have moved each value.
    rounding: np.ndarray
    tol: float
    # The SLEPc solver that they were read from, if any.
    solver: Any = None


def checked_claim(solver: Any, eigenvalues: Any, vectors: Any, rounding: ArrayLike, tol: Any, layout: Layout) -> Claim:
    """Without `eigenvalues`, the solver's own."""
    source = None
    if eigenvalues is None:
        _require_solved(solver)
        source = solver
        eigenvalues, vectors = converged_pairs(solver)
        solvers_tol, _ = solver.getTolerances()
        tol = tol or max(_DEFAULT_TOLERANCE, _SOLVERS_LEEWAY * solvers_tol)

    with layout.team.together():
        tol = checked_tolerance(tol, _DEFAULT_TOLERANCE)
        values, columns = _as_arrays(eigenvalues, vectors)
        roundings = _checked_rounding(rounding, len(values))
        if columns is not None:
            columns = _own_rows(columns, len(values), layout)
    checksum = (zlib.crc32(values.tobytes()), columns is None)
    if len(set(layout.team.gather(checksum))) > 1:
        raise InputError("the ranks passed different eigenvalues; each must pass the whole list")
    require_agreement(layout.team, tol=tol, rounding=zlib.crc32(roundings.tobytes()))
    return Claim(values, columns, roundings, tol, source)


def _require_solved(solver: Any) -> None:
    if solver is None:
        raise InputError("check needs the eigenvalues, unless the problem is a solved SLEPc.PEP, EPS or NEP")
    if not is_solved(solver):
        raise InputError(
            f"the {kind_of(solver).upper()} has not been solved; call its solve() first, or pass the eigenvalues"
        )


def _as_arrays(eigenvalues: Any, vectors: Any) -> tuple[np.ndarray, np.ndarray | None]:
    columns = None
    try:
        values = np.atleast_1d(np.array(eigenvalues, dtype=complex))
        if isinstance(vectors, list | tuple) and vectors:
            vectors = np.array([getattr(vector, "array_r", vector) for vector in vectors]).T
        if vectors is not None and len(values):
            columns = np.asarray(vectors, dtype=complex)
    except (TypeError, ValueError) as error:
        raise InputError(f"eigenvalues and vectors must be arrays of numbers: {error}") from None
    if values.ndim != 1:
        raise InputError(f"the eigenvalues must be a flat list of complex numbers, but have shape {values.shape}")
    if np.any(np.isnan(values) & ~np.isinf(values)):
        raise InputError("an eigenvalue is NaN")
    return values, columns


def _own_rows(columns: np.ndarray, count: int, layout: Layout) -> np.ndarray:
    if columns.ndim == 1:
        columns = columns[:, None]
    if columns.shape == (layout.size, count):
        columns = columns[layout.rows.start : layout.rows.stop]
    if columns.shape != (len(layout.rows), count):
        raise InputError(f"the vectors must be the columns of a {layout.size} x {count} array, not {columns.shape}")
    return columns


def _checked_rounding(rounding: ArrayLike, count: int) -> np.ndarray:
    try:
        roundings = np.broadcast_to(np.asarray(rounding, float), count)
    except (TypeError, ValueError):
        raise InputError(f"rounding must be one number, or one for each of the {count} values") from None
    if not np.all(np.isfinite(roundings) & (roundings >= 0)):
        raise InputError("rounding must be finite and not negative")
    return roundings

"""How much of the mass each mode moves when the supports move rigidly."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import InputError
from ..matrices.matrix import Matrix
from ..parallel.team import Layout
from ..results.modes import Participation
from .mode_shapes import forms

# Two shapes of unit mass with this product are the same.
_SAME = 0.999
# Of a shape's largest entry, an imaginary part up to this is the solver's error.
_REAL = 1e-5
COMPLEX_SHAPES = (
    "the damping is not proportional, so the shapes are complex and not orthogonal in the mass: an effective mass is "
    "that of its shape taken alone, and the shares need not add up to 100%"
)


def checked_directions(directions: Any, layout: Layout) -> np.ndarray:
    """The own rows."""
    with layout.team.together():
        if isinstance(directions, list | tuple) and all(hasattr(item, "array_r") for item in directions):
            directions = np.real_if_close([item.array_r for item in directions]).T
        try:
            columns = np.asarray(getattr(directions, "array_r", directions))
        except ValueError:
            columns = np.empty(0, object)
        if columns.dtype.kind not in "biufc" or not np.isfinite(columns).all() or columns.imag.any():
            raise InputError("directions must be an array of finite real numbers")
        if columns.ndim == 1:
            columns = columns[:, None]
        if columns.ndim != 2 or len(columns) not in (layout.size, len(layout.rows)) or not columns.shape[1]:
            raise InputError(f"directions must be the columns of a {layout.size} x d array, not of {columns.shape}")
    if len(set(layout.team.gather(columns.shape[1]))) > 1:
        raise InputError("the ranks passed different numbers of directions")
    if len(columns) == layout.size:
        columns = columns[layout.rows.start : layout.rows.stop]
    return np.array(columns.real, float)


def participation(mass: Matrix, values: np.ndarray, shapes: np.ndarray, directions: np.ndarray) -> Participation:
    team = mass.team
    factors = team.sum((mass @ directions).conj().T @ shapes).conj().T
    # An overdamped shape has two rows in the table, and its mass counts once.
    real = np.flatnonzero(values.imag == 0)
    overlaps = np.abs(team.sum(shapes[:, real].conj().T @ (mass @ np.ascontiguousarray(shapes[:, real]))))
    is_repeat = np.zeros(len(values), bool)
    is_repeat[real] = np.any(np.tril(overlaps, -1) > _SAME, axis=1)
    names = tuple(str(k + 1) for k in range(directions.shape[1]))
    return Participation(names, factors, np.abs(forms(mass, directions)), is_repeat)


def are_complex(mass: Matrix, shapes: np.ndarray) -> bool:
    return any(mass.team.largest(np.abs(x.imag)) > _REAL * mass.team.largest(np.abs(x)) for x in shapes.T)

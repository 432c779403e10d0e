"""Marking the eigenvalues that belong to rows left by boundary conditions."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .nearest import distance_to_nearest
from .report import Report

# The relative error in the zeros of a row's own polynomial: about √ε where a zero is double.
_ZERO_ERROR = 1e-7


def with_boundary_rows_marked(report: Report, zeros: np.ndarray, multiplicities: np.ndarray) -> Report:
    """Each zero marks the values whose error bounds reach it: the nearest first, and as many as its multiplicity."""
    values = report.eigenvalues
    is_marked = np.zeros(len(values), bool)
    if not len(zeros) or not len(values):
        return replace(report, on_boundary_rows=is_marked)
    bounds = np.where(np.isfinite(report.error_bounds), report.error_bounds, 0)
    reaches = bounds + _ZERO_ERROR * np.abs(values)
    gaps = distance_to_nearest(zeros, values)
    unused = multiplicities.copy()
    for k in sorted(np.flatnonzero(gaps <= reaches), key=lambda k: gaps[k]):
        distances = np.where(unused > 0, np.abs(zeros - values[k]), np.inf)
        if distances.min() <= reaches[k]:
            is_marked[k] = True
            unused[np.argmin(distances)] -= 1
    return replace(report, on_boundary_rows=is_marked)

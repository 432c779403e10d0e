"""Marking the eigenvalues that belong to rows left by boundary conditions."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .nearest import nearest
from .report import Report

# The relative error in the zeros of a row's own polynomial: about √ε where a zero is double.
_ZERO_ERROR = 1e-7


def with_boundary_rows_marked(report: Report, zeros: np.ndarray, multiplicities: np.ndarray) -> Report:
    """Each zero marks the values whose error bounds reach it: the nearest first, and as many as its multiplicity."""
    values, marked = report.eigenvalues, np.zeros(len(report.eigenvalues), bool)
    if len(zeros) and len(values):
        bounds = np.where(np.isfinite(report.error_bounds), report.error_bounds, 0)
        reaches, left = bounds + _ZERO_ERROR * np.abs(values), multiplicities.copy()
        gaps = nearest(zeros, values)[0][:, 0]
        for k in sorted(np.flatnonzero(gaps <= reaches), key=lambda k: gaps[k]):
            distances = np.where(left > 0, np.abs(zeros - values[k]), np.inf)
            if distances.min() <= reaches[k]:
                marked[k] = True
                left[np.argmin(distances)] -= 1
    return replace(report, on_boundary_rows=marked)

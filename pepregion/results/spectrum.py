"""The result of `solve`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..region import Region
from ..text import bounded_number, plural, table
from ..verify.duals import Duals
from ..verify.report import Report


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum:
    """`eigenvalues`, each as often as its multiplicity, by component and then by modulus; or nearest first.

    `vectors`, if asked for, has the unit eigenvector of eigenvalue k as its column k: whole on every rank, or
    with vectors="local" the rank's own rows.
    `left_vectors` likewise, with y*P(λ) = 0; beside `vectors` they are scaled so that y*P′(λ)x = 1.
    `method` is "krylov", "contour", "dense" or "iterative"; `settings` are those of the call.
    """

    eigenvalues: np.ndarray
    backward_errors: np.ndarray
    vectors: np.ndarray | None
    report: Report
    method: str
    settings: dict[str, object]
    left_vectors: np.ndarray | None = None
    _duals: Duals | None = None

    @property
    def region(self) -> Region:
        return self.report.region

    @property
    def error_bounds(self) -> np.ndarray:
        """How far each value may be from its exact eigenvalue."""
        return self.report.error_bounds

    @property
    def on_boundary_rows(self) -> np.ndarray:
        """Whether each value belongs to a row left by a boundary condition, and to no mode."""
        return self.report.on_boundary_rows

    def __repr__(self) -> str:
        labels = self.region._labels(self.eigenvalues)
        header = ["component", "eigenvalue", "error bound", "backward error"]
        rows = [
            [label, bounded_number(z, bound), f"{bound:.1e}", f"{error:.1e}"]
            for label, z, bound, error in zip(labels, self.eigenvalues, self.error_bounds, self.backward_errors)
        ]
        if self.on_boundary_rows.any():
            header.append("boundary row")
            rows = [[*row, "yes" if is_marked else ""] for row, is_marked in zip(rows, self.on_boundary_rows)]
        lines = [f"Spectrum of {plural(len(rows), 'eigenvalue')}, by method {self.method}"]
        lines += table(header, rows) if rows else []
        return "\n".join([*lines, repr(self.report)])

"""The result of `solve`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..region import Region
from ..text import number, plural, table
from ..verify.report import Report


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum:
    """`eigenvalues`, each as often as its multiplicity, by component and then by modulus.

    `vectors`, if asked for, has the unit eigenvector of eigenvalue k as its column k, whole on every rank.
    `method` is "krylov", "contour" or "dense"; `settings` are those of the call.
    """

    eigenvalues: np.ndarray
    backward_errors: np.ndarray
    vectors: np.ndarray | None
    report: Report
    method: str
    settings: dict[str, object]

    @property
    def region(self) -> Region:
        return self.report.region

    def __repr__(self) -> str:
        labels = self.region._labels(self.eigenvalues)
        rows = [
            (k, number(z, 10), f"{error:.1e}") for k, z, error in zip(labels, self.eigenvalues, self.backward_errors)
        ]
        lines = [f"Spectrum of {plural(len(rows), 'eigenvalue')}, by method {self.method}"]
        lines += table(("component", "eigenvalue", "backward error"), rows) if rows else []
        return "\n".join([*lines, repr(self.report)])

"""The result of `solve`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..public.region import Region
from ..text import bounded_number, plural, table
from ..verify.duals import Duals
from ..verify.report import Report
from ..wrapping import Wrapper, unwrap


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum(Wrapper[Duals | None]):
    """The result of `solve`. It prints as a table, with no digit beyond an error bound.

    Attributes
    ----------
    eigenvalues : numpy.ndarray
        Each as often as its multiplicity: by component and then by modulus, or with ``near`` nearest first.
    error_bounds : numpy.ndarray
        How far each may be from its exact eigenvalue.
    backward_errors : numpy.ndarray
        They are small even where a value has no correct digit.
    on_boundary_rows : numpy.ndarray
        True for each value that belongs to a row left by a boundary condition.
    vectors : numpy.ndarray or None
        If asked for, a unit column for each eigenvalue, or the rank's own rows of that. A defective eigenvalue repeats
        its vectors.
    left_vectors : numpy.ndarray or None
        If asked for, columns y with y*P(λ) = 0, laid out like `vectors`. Beside those, Y*P′(λ)X = I for each
        eigenvalue; alone, or for a defective one, they have unit length.
    report : Report
        The cross-check, with the verdict.
    region : Region
        Unless one was given, that of a window, of ``near`` or of a tiny problem is from the cheapest bounds.
    method : str
        "krylov", "contour", "dense" or "iterative".
    settings : dict
        Those of the call.

    Examples
    --------
    >>> from pepregion import solve
    >>> spectrum = solve([np.diag([-1.0, -4.0]), np.eye(2)], vectors=True)
    >>> spectrum.eigenvalues.real.round(9), spectrum.vectors.shape
    (array([1., 4.]), (2, 2))
    """

    eigenvalues: np.ndarray
    backward_errors: np.ndarray
    vectors: np.ndarray | None
    report: Report
    method: str
    settings: dict[str, object]
    left_vectors: np.ndarray | None = None
    # What `sensitivities` needs.
    _inner: Duals | None = None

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
        labels = unwrap(self.region).labels(self.eigenvalues)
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

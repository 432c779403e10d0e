"""Subordinate norms of combinations of the coefficients, as Melman's theorem needs them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..matrices.columns import Columns, round_up


@dataclass(frozen=True, eq=False)
class Norm:
    """The 1-norm of `columns`; with `rows`, the 2-norm through ‖A‖₂² ≤ ‖A‖₁‖A‖∞. `floor` ≤ 1/‖Aₙ⁻¹‖."""

    columns: Columns
    floor: float
    rows: Columns | None = None
    proven: bool = True

    @classmethod
    def of(cls, columns: Columns) -> Norm:
        return cls(columns, columns.floor)

    def __call__(self, mix: np.ndarray, majorant: np.ndarray) -> np.ndarray:
        norms = self.columns.norms(mix, majorant)
        return norms if self.rows is None else round_up(np.sqrt(norms) * np.sqrt(self.rows.norms(mix, majorant)))

    @property
    def plain(self) -> np.ndarray:
        """The norms of the coefficients themselves."""
        norms = self.columns.plain_norms
        return norms if self.rows is None else round_up(np.sqrt(norms) * np.sqrt(self.rows.plain_norms))

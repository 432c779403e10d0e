"""Keeping clear of known modes."""

from __future__ import annotations

import numpy as np

from ...problem.pencil import Pencil


class Complement:
    """What is M-orthogonal to the M-orthonormal `known`. Both projections work in place."""

    def __init__(self, pencil: Pencil, known: np.ndarray) -> None:
        self.pencil = pencil
        self._known = known
        self._inertias = pencil.mass @ known

    def motions(self, x: np.ndarray) -> np.ndarray:
        if self._known.shape[1]:
            x -= self._known @ self.pencil.inner(self._inertias, x)
        return x

    def forces(self, f: np.ndarray) -> np.ndarray:
        if self._known.shape[1]:
            f -= self._inertias @ self.pencil.inner(self._known, f)
        return f

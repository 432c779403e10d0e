"""Shifts for problems too large to factor: where P(σ) is diagonally dominant, iterative solvers converge."""

from __future__ import annotations

import numpy as np

from ..bounds.gershgorin import Groups, gershgorin_set
from ..errors import InputError
from ..matrices.columns import Columns
from ..matrices.enclosure import Enclosure
from ..problem.evaluator import Evaluator
from ..region import Component

# Off-diagonal over diagonal. Nearer 1 the shift is closer to the eigenvalues, and each linear solve is harder.
_DOMINANCE = 0.9


def dominant_shift(evaluator: Evaluator, part: Component, may_be_complex: bool) -> complex:
    """The point nearest the component's centre at which Gershgorin's sums prove the equilibrated P(σ) dominant."""
    basis = evaluator.basis
    given = Enclosure(evaluator.matrices)
    powers = given if basis.name == "power" else given.mixed(basis.taylor(), basis.taylor_majorant())
    # The sets are scaled by a diagonal without zeros; massless rows have one only in the reversed polynomial.
    for form, is_reversed in ((powers, False), (powers.reversed(), True)):
        if evaluator.team.all(form.values[-1].diagonal.all()):
            columns = Columns.monic(form, np.sqrt(np.abs(form.values[-1].diagonal)))
            sets = gershgorin_set(columns, Groups(columns, 256))
            reach = max(part.box.hull.radius if part.box else evaluator.modulus, 1e-4 * abs(part.center))
            directions = np.exp(2j * np.pi * (np.arange(64) + 0.01) / 64) if may_be_complex else np.array([1, -1])
            center = part.center if may_be_complex else part.center.real
            points = (center + reach * np.geomspace(1e-3, 1e3, 500)[:, None] * directions + 0j).ravel()
            clear = sets.clear(1 / points if is_reversed else points, np.zeros(len(points)), _DOMINANCE)
            if clear.any():
                return complex(points[np.argmax(clear)])
    raise InputError(
        'no shift near the component makes P diagonally dominant; use method="krylov" with your own -st_ options'
    )

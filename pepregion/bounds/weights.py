"""Weights for the 1-norm and ∞-norm. Any positive weights give valid bounds; these give small ones."""

from __future__ import annotations

import math

import numpy as np

from ..bases import tropical_roots
from ..matrices.columns import Columns
from ..matrices.enclosure import Enclosure
from ..matrices.matrix import combine, moduli
from ..matrices.scaling import symmetrizing_weights
from .cauchy import column_ratios, columnwise_radius

# Power steps move a weight at most this far. Further, a triangular problem's region would shrink past
# the error that any solver makes in its defective eigenvalues.
_LEAST_FACTOR = 1e-7


def power_step(factors: np.ndarray, ratios: np.ndarray, top: float) -> np.ndarray:
    """Damped, since the undamped step cycles on a bipartite pattern."""
    return np.maximum(factors * np.clip(ratios / top, 1e-4, 1) ** 0.75, _LEAST_FACTOR)


def perron(polynomial: Enclosure, start: np.ndarray, steps: int, by_rows: bool = False) -> tuple[float, np.ndarray]:
    """The least column-by-column Cauchy radius met in power steps on Σₖ |Bₖ| ρᵏ⁻ⁿ, and its weights."""
    factors = np.ones(len(start))
    best = (math.inf, start)
    history = []
    for _ in range(steps + 1):
        columns = Columns.monic(polynomial, start * factors, by_rows)
        radius = columnwise_radius(columns)
        best = min(best, (radius, start * factors), key=lambda entry: entry[0])
        history.append(best[0])
        if radius == 0 or len(history) > steps or len(history) > 4 and history[-5] < 1.002 * best[0]:
            break
        ratios = column_ratios(columns, radius, polynomial.degree)
        factors = power_step(factors, ratios, polynomial.team.largest(ratios))
    return best


def balanced(polynomial: Enclosure, guess: np.ndarray, steps: int) -> np.ndarray:
    """Weights that undo a change of units: `guess`, improved by `steps` of symmetrizing."""
    sizes = moduli(polynomial.values[-1].diagonal)
    if not polynomial.coupled or steps < 40:
        return guess

    def spread(weights: np.ndarray) -> float:
        columns = Columns.monic(polynomial, weights)
        return float(polynomial.team.sum(sum(x**k * columns.total[k].sum() for k in polynomial.coupled)))

    diagonals = [polynomial.team.largest(moduli(matrix.diagonal) / sizes) for matrix in polynomial.values]
    x = float(
        np.clip(tropical_roots(np.array(diagonals))[-1], 1e-300 ** (1 / len(diagonals)), 1e300 ** (1 / len(diagonals)))
    )
    # The units may have scaled the rows and columns alike, the rows only, or the columns only.
    guess = min((guess, np.ones(len(sizes)), guess**2), key=lambda weights: float(f"{spread(weights):.6g}"))
    coupling = combine(
        [x ** (k - polynomial.degree) for k in polynomial.coupled], [m.moduli for m in polynomial.coupled.values()]
    )
    weights = symmetrizing_weights(coupling.scaled(1 / sizes, np.ones(len(sizes))), guess, steps)
    return weights if spread(weights) < 0.999999 * spread(guess) else guess

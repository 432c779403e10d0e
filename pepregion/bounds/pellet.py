"""Pellet's theorem: where Aₖzᵏ outweighs the other terms on |z| = x, exactly km eigenvalues lie inside.

With k = 0 this is Cauchy's bound on the reversed polynomial: a hole around 0.
"""

from __future__ import annotations

import math

import numpy as np

from ..bases import tropical_roots
from ..factors.inverse import divided
from ..geometry.shapes import Rings
from ..matrices.columns import Columns
from ..matrices.enclosure import Enclosure
from ..matrices.matrix import moduli
from .bound import PAD, Bound, Part
from .cauchy import column_ratios, dominance_ratios, worst_column
from .weights import perron, power_step


def _pivoted(polynomial: Enclosure, pivot: int, may_invert: bool) -> Enclosure | None:
    """The polynomial, divided by its coefficient `pivot` if that is allowed and needed; None for a zero diagonal."""
    form = divided(polynomial, pivot) if may_invert and not polynomial.values[pivot].is_diagonal else polynomial
    return form if form and form.team.smallest(moduli(form.values[pivot].diagonal)) > 1e-290 else None


def reversal(polynomial: Enclosure, weights: np.ndarray, steps: int, may_invert: bool) -> Bound | None:
    form = _pivoted(polynomial, 0, may_invert)
    radius = perron(form.reversed(), weights, steps)[0] if form else math.inf
    return Bound("reversal", (Rings(np.array([[(1 - 1e-15) / radius, np.inf]])),)) if 0 < radius < math.inf else None


def pellet(polynomial: Enclosure, weights: np.ndarray, norms: np.ndarray, steps: int, may_invert: bool) -> Bound | None:
    """`norms`, those of the monic coefficients, say which degrees are worth a try."""
    edges = [0.0]
    degrees = [0]
    for k in range(1, polynomial.degree):
        if not (norms[k] > 0 and norms[:k].any()):
            continue
        low = tropical_roots(norms[: k + 1])[-1]
        high = tropical_roots(norms[k:])[0]
        if high > 4 * low and (form := _pivoted(polynomial, k, may_invert)):
            gap = _gap(form, k, weights, math.sqrt(low) * math.sqrt(high), steps)
            if gap and gap[0] > edges[-1] and gap[1] > gap[0] * (1 + 100 * PAD):
                edges += gap
                degrees.append(k)
    if len(degrees) == 1:
        return None
    radii = np.reshape([*edges, np.inf], (-1, 2))
    counts = np.diff([*degrees, polynomial.degree]) * polynomial.layout.size
    return Bound(
        "pellet", (Rings(radii),), components=tuple(Part(Rings(r[None]), int(c)) for r, c in zip(radii, counts))
    )


def _gap(polynomial: Enclosure, pivot: int, start: np.ndarray, x: float, steps: int) -> list[float]:
    """An interval of |z| on which every column is dominated by its diagonal term of degree `pivot`."""
    factors = np.ones(len(start))
    for _ in range(steps + 1):
        columns = Columns.monic(polynomial, start * factors, pivot=pivot)
        ratios = column_ratios(columns, x, pivot)
        top = polynomial.team.largest(ratios)
        if top < 0.5 or top == np.inf:
            break
        factors = power_step(factors, ratios, top)
    return [_edge(columns, pivot, x, end) for end in (x * 1e-40, x * 1e40)] if top < 0.9999 else []


def _edge(columns: Columns, pivot: int, inside: float, end: float) -> float:
    """The ratios are convex in log |z|, so all are below 1 between two points where they are."""
    for _ in range(30):
        ratio, sums = worst_column(columns, column_ratios(columns, end, pivot))
        if ratio < 1 - 1e-12:
            return end
        good = inside
        for _ in range(32):
            middle = math.sqrt(good) * math.sqrt(end)
            good, end = (middle, end) if dominance_ratios(sums, middle, pivot) < 1 - 1e-9 else (good, middle)
        end = good
    return inside

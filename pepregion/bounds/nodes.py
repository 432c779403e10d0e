"""Nodes for the Newton and three-node bases: the paper's recipes, and their refinement by optimisation."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..bases import Basis, expand, roots
from ..geometry.shapes import Lemniscates
from .cauchy import cauchy_radius
from .coupling import proportions
from .melman import disk_radius, norms_in
from .norms import Norm

Choice = tuple[Basis, np.ndarray]


def radius_of(choice: Choice, norm: Norm) -> float:
    return disk_radius(choice[0].gammas(), choice[1], norm.floor)


def newton_recipe(norm: Norm) -> Choice:
    """Nodes at the zeros of the polynomial of the diagonals' midranges, the one with the smaller P(a) first."""
    columns = norm.columns
    degree = norm.columns.degree
    middles = np.ones(degree + 1, complex)
    for k in range(degree):
        diagonal = columns.diagonal[k]
        if norm.rows is not None:
            diagonal = diagonal / np.where(columns.diagonal[-1] == 0, 1, columns.diagonal[-1])
        parts = (diagonal.real, diagonal.imag) if np.iscomplexobj(diagonal) else (diagonal,)
        middles[k] = complex(*(columns.team.largest(part) + columns.team.smallest(part) for part in parts)) / 2
    nodes = roots(middles)
    nodes = nodes[np.lexsort((-nodes.imag, np.abs(nodes).astype(np.float32)))]
    basis = Basis.newton(nodes)
    norms = norms_in(basis, norm)
    if degree == 2 and nodes[0] != nodes[1]:
        powers = nodes[1] ** np.arange(3)[None, :]
        other = norm(powers, np.abs(powers))[0]
        if other < norms[0] * (1 - 1e-8):
            return Basis.newton(nodes[::-1]), np.array([other, norms[1]])
    return basis, norms


def three_node_recipe(norm: Norm, newton: Choice) -> Choice:
    """b and c are the Newton nodes, and a cancels as much of the off-diagonal of aA₁ + A₀ as it can."""
    b, c = newton[0].zeros[2]
    a = -proportions(norm.columns, 1)[0] if 1 in norm.columns.polynomial.coupled else b
    if a == b or abs(b - c) <= 1e-7 * abs(b):
        return newton
    basis = Basis.three_node(a, b, c)
    mix, majorant = basis.from_powers()
    return basis, np.array([norm(mix[:1], majorant[:1])[0], newton[1][1]])


class Refiner:
    """Minimizes the radius on a Gershgorin set's few merged columns, so that no trial reads the matrices."""

    def __init__(self, norm: Norm, summary: Lemniscates, evaluations: int) -> None:
        degree = norm.columns.degree
        self._norm = norm
        self._evaluations = evaluations
        self._weights = summary.weights.T
        self._diagonals = expand(summary.zeros).T
        self._terms = np.array([np.pad(expand(term), (0, degree - len(term))) for term in summary.terms]).T

    def newton(self, recipe: Choice) -> Choice:
        def radius(nodes: np.ndarray) -> float:
            # Column k holds zᵏ in the Newton basis, by z qⱼ = qⱼ₊₁ + nodes[j] qⱼ.
            mix = np.eye(len(nodes), len(nodes) + 1, dtype=complex)
            for k in range(len(nodes)):
                mix[:, k + 1] = nodes * mix[:, k]
                mix[1:, k + 1] += mix[:-1, k]
            return self._radius(mix, 1.0)

        nodes = recipe[0].zeros[-1]
        start = min((nodes, np.full(len(nodes), nodes.mean()), 0 * nodes), key=radius)
        return self._better(recipe, Basis.newton, radius, start)

    def three_node(self, recipe: Choice) -> Choice:
        def radius(nodes: np.ndarray) -> float:
            a, b, c = nodes
            mix = np.array([[1, a, a * (b + c) - b * c], [0, 1, b + c]])
            return self._radius(mix, (abs(a - b) + abs(a - c)) / abs(b - c)) if b != c else np.inf

        return self._better(recipe, lambda nodes: Basis.three_node(*nodes), radius, np.concatenate(recipe[0].zeros))

    def _radius(self, mix: np.ndarray, gamma: float) -> float:
        norms = (np.abs(mix @ self._diagonals) + np.abs(mix @ self._terms) @ self._weights).max(axis=1)
        return cauchy_radius((gamma * norms).tolist(), self._norm.floor)

    def _better(
        self,
        recipe: Choice,
        make: Callable[[np.ndarray], Basis],
        radius: Callable[[np.ndarray], float],
        start: np.ndarray,
    ) -> Choice:
        from scipy.optimize import minimize

        scale = radius(start)
        if not 0 < scale < np.inf:
            return recipe
        count = 2 * len(start)
        options = {
            "initial_simplex": np.vstack([np.zeros(count), 0.2 * np.eye(count) + 0.013 * np.arange(count) / count]),
            "maxfev": self._evaluations * min(count, 8),
            "xatol": 1e-3,
            "fatol": 1e-4,
        }
        found = minimize(
            lambda x: radius(start + scale * x.view(complex)) / scale,
            np.zeros(count),
            method="Nelder-Mead",
            options=options,
        )
        basis = make(start + scale * np.ascontiguousarray(found.x).view(complex))
        refined = basis, norms_in(basis, self._norm)
        return refined if radius_of(refined, self._norm) < 0.999 * radius_of(recipe, self._norm) else recipe

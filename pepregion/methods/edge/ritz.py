"""From rough places to invariant pairs of the small problem: one for each value, or for each tight group of them.

About a group, T is its Taylor polynomial to rounding. Subspace iteration with that polynomial's shifted and inverted
companion matrix needs no start, and does not mind copies, Jordan blocks, or values that share a vector.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular

from ...verify.subspace import schur
from .small import SmallFactors, SmallProblem

# Values are a group if they are within this part of the gap around them.
_TIGHT = 0.01
# The shift is this part of the gap away from a lone value. From a group it keeps `_TIGHT`: any nearer, the solves
# would stir up the vectors of a Jordan block.
_BESIDE = 1e-6
_DIRECTION = np.exp(0.6j)
# In the gap: the scale of the companion matrix, within which values converge fast.
_NEAR = 0.04
_MOST_SHIFTS = 5
_MOST_STEPS = 25
# Of the subspace's residual: what is rounding; and what a subspace must reach that has stopped gaining.
_ROUNDING = 4e-16
_CONVERGED = 1e-7
_LEAST_GAIN = 0.5


@dataclass(frozen=True, eq=False)
class Side:
    """Σₖ terms[k] coordinates weights[k] = 0, where the weights are the functions of a triangular `matrix`."""

    coordinates: np.ndarray
    matrix: np.ndarray
    weights: np.ndarray

    def conjugated(self) -> Side:
        return Side(self.coordinates.conj(), self.matrix.conj(), self.weights.conj())


@dataclass(frozen=True, eq=False)
class RitzPair:
    """The `left` side is that of the transposed terms; None if T is symmetric."""

    right: Side
    left: Side | None
    gap: float

    def __len__(self) -> int:
        return len(self.right.matrix)

    @property
    def values(self) -> np.ndarray:
        return self.right.matrix.diagonal()

    @property
    def center(self) -> complex:
        return complex(self.values.mean())

    @property
    def beside(self) -> complex:
        """A shift for it."""
        return self.center + _TIGHT * self.gap

    def conjugated(self) -> RitzPair:
        left = None if self.left is None else self.left.conjugated()
        return RitzPair(self.right.conjugated(), left, self.gap)

    def in_coordinates(self, change: np.ndarray) -> RitzPair:
        """The basis may have grown since the pair was found."""
        change = change[:, : len(self.right.coordinates)]
        right = replace(self.right, coordinates=change @ self.right.coordinates)
        if self.left is None:
            return replace(self, right=right)
        return RitzPair(right, replace(self.left, coordinates=change.conj() @ self.left.coordinates), self.gap)

    def is_at(self, other: RitzPair) -> bool:
        """Whether two groups have led to the same eigenvalues."""
        distances = np.abs(self.values[:, None] - other.values)
        if len(self) == len(other) == 1:
            return bool(distances.min() <= _BESIDE * min(self.gap, other.gap))
        return bool(distances.min() <= _TIGHT * min(self.gap, other.gap))


@dataclass(frozen=True)
class Group:
    """So many values. Within `gap` of their centre there is no other value, and the functions are smooth."""

    size: int
    center: complex
    gap: float


def groups_of(values: np.ndarray, reaches: np.ndarray) -> list[Group]:
    """The largest tight ones. `reaches` say how far from each value the functions are smooth."""
    distances = np.abs(values[:, None] - values)
    neighbours = np.argsort(distances, axis=1, kind="stable")
    widths = np.take_along_axis(distances, neighbours, axis=1)
    gaps = np.minimum(np.column_stack([widths[:, 1:], reaches]), reaches[:, None])
    is_tight = (widths <= _TIGHT * gaps) & (gaps > 0)
    sizes = len(values) - np.argmax(is_tight[:, ::-1], axis=1)

    groups = []
    is_taken = np.zeros(len(values), bool)
    for k in np.argsort(-sizes, kind="stable"):
        members = neighbours[k, : sizes[k]]
        if is_taken[k]:
            continue
        members = members[~is_taken[members]]
        is_taken[members] = True
        groups.append(Group(len(members), complex(values[members].mean()), float(gaps[k, sizes[k] - 1])))
    return groups


def pair_of(small: SmallProblem, group: Group, is_symmetric: bool) -> RitzPair | None:
    """With as many eigenvalues as the group has, or as there are at its place. None if there is none near by."""
    center = group.center
    size = group.size
    scale = _NEAR * group.gap
    for _ in range(_MOST_SHIFTS):
        shift = center + _DIRECTION * group.gap * (_BESIDE if size == 1 else _TIGHT)
        taylor = small.basis.scaled_taylor(shift, scale)
        factors = small.factored(taylor[0])
        if factors is None or not np.isfinite(taylor).all():
            return None
        companion = _Companion(small, factors, taylor, shift, scale)
        right, is_converged = companion.side(size, False)
        if right is None:
            return None

        values = right.matrix.diagonal()
        distances = np.abs(values - shift)
        is_near = distances <= scale
        if is_near.all() and is_converged:
            return companion.pair(right, is_symmetric, group.gap)
        if not is_near.any():
            is_near = distances == distances.min()
        size = int(np.count_nonzero(is_near))
        center = complex(values[is_near].mean())
        if abs(center - group.center) > group.gap:
            return None
    return None


@dataclass(frozen=True, eq=False)
class _Companion:
    """Of the Taylor polynomial in (z − shift)/scale, reversed. Its eigenvalues are scale/(λ − shift)."""

    small: SmallProblem
    factors: SmallFactors
    taylor: np.ndarray
    shift: complex
    scale: float

    def pair(self, right: Side, is_symmetric: bool, gap: float) -> RitzPair | None:
        if is_symmetric:
            return RitzPair(right, None, gap)
        left, _ = self.side(len(right.matrix), True)
        if left is None:
            return None
        return RitzPair(right, left, gap)

    def side(self, size: int, transposed: bool) -> tuple[Side | None, bool]:
        """Of the nearest eigenvalues, and whether they have converged."""
        rows = self.small.size
        degree = len(self.taylor) - 1
        start = np.zeros((degree * rows, min(size, degree * rows)), complex)
        blocks = 1 if size == 1 else degree
        start[: blocks * rows] = np.random.default_rng(0).normal(size=(blocks * rows, start.shape[1]))
        image = self._applied(start, transposed)
        error = np.inf
        for step in range(_MOST_STEPS):
            if not np.isfinite(image).all():
                return None, False
            basis = _orthonormal(image)
            image = self._applied(basis, transposed)
            projected = basis.conj().T @ image
            earlier = error
            error = float(np.linalg.norm(image - basis @ projected) / np.linalg.norm(projected))
            # A group's random start takes some steps for each block to die down.
            is_stuck = error > _LEAST_GAIN * earlier and (step >= blocks + 2 * (size - 1) or error <= _CONVERGED)
            if error <= _ROUNDING or is_stuck:
                break
        if not np.isfinite(projected).all():
            return None, False
        return self._side_of(image[:rows], projected), error <= _CONVERGED

    def _applied(self, columns: np.ndarray, transposed: bool) -> np.ndarray:
        rows = self.small.size
        blocks = columns.reshape(len(self.taylor) - 1, -1)
        terms = self.small.terms.swapaxes(1, 2) if transposed else self.small.terms
        weighted = (self.taylor[1:].T @ blocks).reshape(len(terms), rows, -1)
        if np.iscomplexobj(terms):
            total = (terms @ weighted).sum(axis=0)
        else:
            total = (terms @ weighted.view(float)).sum(axis=0).view(complex)
        return np.vstack([-self.factors.solve(total, transposed), columns[:-rows]])

    def _side_of(self, heads: np.ndarray, projected: np.ndarray) -> Side | None:
        triangle, rotation = schur(projected)
        if not triangle.diagonal().all():
            return None
        identity = np.eye(len(triangle))
        offsets = solve_triangular(triangle, identity, check_finite=False)
        weights = np.zeros((1, *identity.shape), complex)
        for coefficients in self.taylor[::-1]:
            weights = weights @ offsets + np.multiply.outer(coefficients, identity)
        coordinates = heads @ rotation @ offsets
        return Side(coordinates / np.linalg.norm(coordinates), self.shift * identity + self.scale * offsets, weights)


def _orthonormal(columns: np.ndarray) -> np.ndarray:
    if columns.shape[1] == 1:
        return np.asarray(columns / np.linalg.norm(columns))
    return np.ascontiguousarray(np.linalg.qr(columns)[0])

"""Left eigenvectors that are dual to the right ones, y*P′(λ)x = I, from which derivatives follow without a solve."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..matrices import tall
from ..matrices.matrix import Matrix
from ..parallel.team import Layout, Team
from .nearest import linked_groups

# Values this close, relatively, are one repeated eigenvalue: rounding in the assembly of a symmetric body parts them.
_REPEATED = 1e-9
# Unit vectors of one eigenvalue that are this near to dependent belong to a Jordan block.
_DEPENDENT = 1e-3
# So do those whose y*P′x is this small a part of its terms.
_CANCELLED = 1e-7
_BLOCK = 16


def repeated(values: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """A label for each value, shared by those that cannot be told apart."""
    if not len(values):
        return np.empty(0, int)
    reaches = bounds + _REPEATED * np.abs(values)
    points = np.column_stack([values.real, values.imag])
    neighbours = cKDTree(points).query_ball_point(points, 2 * reaches)
    ones = np.repeat(np.arange(len(values)), [len(near) for near in neighbours])
    others = np.concatenate(neighbours)
    is_link = np.abs(values[ones] - values[others]) <= reaches[ones] + reaches[others]
    return linked_groups(len(values), ones[is_link], others[is_link])


def groups_of(labels: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """The lone members, and those of each repeated value."""
    sizes = np.bincount(labels)
    lone = np.flatnonzero(sizes[labels] == 1)
    clusters = [np.flatnonzero(labels == label) for label in np.flatnonzero(sizes > 1)]
    return lone, clusters


class Terms(NamedTuple):
    """P(z) = Σ weights[k] · matrices[k], with a column of weights, and one of their derivatives, for each value."""

    matrices: Sequence[Matrix | None]
    weights: np.ndarray
    slopes: np.ndarray


@dataclass(frozen=True, eq=False)
class Duals:
    """Of a result's values, and then of the copies that its list leaves out. Vectors have the own rows.

    The conjugate of y is `left` times `scales`, or for a repeated value times its `mixings`. A defective one has NaN
    there. The methods take the right vectors of the `listed` values, which the result holds.
    """

    layout: Layout
    values: np.ndarray
    labels: np.ndarray
    # Of P's terms at each value.
    weights: np.ndarray
    # The right vectors of the copies that are left out.
    hidden: np.ndarray
    # Solutions of P(λ)ᵀw = 0; None if the right vectors are such.
    left: np.ndarray | None
    scales: np.ndarray
    mixings: tuple[np.ndarray, ...] = ()

    @classmethod
    def of(
        cls,
        terms: Terms,
        values: np.ndarray,
        labels: np.ndarray,
        listed: np.ndarray,
        hidden: np.ndarray,
        left_vectors: np.ndarray | None,
    ) -> Duals:
        assert terms.matrices[0] is not None
        scales = np.full(len(values), np.nan, complex)
        # It outlives the call, and so maybe the matrices' own communicator.
        layout = replace(terms.matrices[0].layout, team=terms.matrices[0].team.lasting())
        duals = cls(layout, values, labels, terms.weights, hidden, left_vectors, scales)
        lone, clusters = groups_of(labels)
        forms, grams = duals._forms(terms.matrices, terms.slopes, listed)
        scales[lone] = 1 / np.where(forms == 0, np.nan, forms)
        # A list of modes shows the double zero of a rigid motion once.
        for k in lone[values[lone] == 0]:
            if duals._has_jordan_block(terms, listed, np.array([k]), 1 / scales[k, None, None]):
                scales[k] = np.nan
        mixings = []
        for members, gram in zip(clusters, grams):
            if duals._has_jordan_block(terms, listed, members, gram):
                mixings.append(np.nan * gram)
            else:
                mixings.append(np.linalg.inv(gram))
        return replace(duals, mixings=tuple(mixings))

    def __reduce__(self) -> tuple[Any, ...]:
        """A result can be pickled, though a communicator cannot: it then loses its duals, unless they are whole."""
        if self.layout.team.size > 1:
            return type(None), ()
        _, *arrays = vars(self).values()
        return Duals, (Layout(Team(), self.layout.starts), *arrays)

    def _sides(self, listed: np.ndarray, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The left and the right vectors of some values."""
        count = listed.shape[1]
        is_listed = members < count
        right = np.hstack([listed[:, members[is_listed]], self.hidden[:, members[~is_listed] - count]])
        left = right if self.left is None else self.left[:, members]
        return left, np.ascontiguousarray(right)

    def _forms(
        self, matrices: Sequence[Matrix | None], weights: np.ndarray, listed: np.ndarray
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """wᵀ(Σ weights · matrices)x for the lone values, and as a matrix for each repeated one."""
        team = self.layout.team

        def left_and_images(members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            left, right = self._sides(listed, members)
            if not team.any(right.imag.any()):
                right = np.ascontiguousarray(right.real)
            images = np.zeros(right.shape, complex)
            for matrix, weight in zip(matrices, weights[:, members]):
                if matrix is not None and weight.any():
                    images += (matrix @ right) * weight
            return left, images

        lone, clusters = groups_of(self.labels)
        forms = np.empty(len(lone), complex)
        for first in range(0, len(lone), _BLOCK):
            left, images = left_and_images(lone[first : first + _BLOCK])
            forms[first : first + _BLOCK] = np.einsum("ij,ij->j", left, images)
        grams = [team.sum(left.T @ images) for left, images in map(left_and_images, clusters)]
        return team.sum(forms), grams

    def _has_jordan_block(self, terms: Terms, listed: np.ndarray, members: np.ndarray, gram: np.ndarray) -> bool:
        team = self.layout.team
        left, right = self._sides(listed, members)

        def moduli_times(weights: np.ndarray, vectors: np.ndarray) -> np.ndarray:
            factors = np.abs(weights[:, members[0]])
            return sum(
                w * (matrix.moduli @ vectors) for w, matrix in zip(factors, terms.matrices) if matrix is not None
            )

        # By the rows' sizes, the units of the unknowns drop out.
        row_sizes = moduli_times(terms.weights, np.ones(len(right)))
        row_sizes = np.where(row_sizes > 0, row_sizes, team.largest(row_sizes) or 1)
        scaled = np.sqrt(row_sizes)[:, None] * right
        _, triangle = tall.qr(team, scaled / tall.column_norms(team, scaled))
        spread = np.linalg.svd(triangle, compute_uv=False)
        if len(spread) < len(members) or not spread[-1] > _DEPENDENT or not np.isfinite(gram).all():
            return True

        uncancelled = team.sum(np.abs(left).T @ moduli_times(terms.slopes, np.abs(right)))
        if not (uncancelled.any(axis=0).all() and uncancelled.any(axis=1).all()):
            return True
        # Each vector is scaled by its own terms, so that neither its length nor its units count.
        of_rows = uncancelled.max(axis=1, keepdims=True)
        of_columns = (uncancelled / of_rows).max(axis=0)
        return bool(np.linalg.svd(gram / of_rows / of_columns, compute_uv=False)[-1] <= _CANCELLED)

    def left_vectors(self, listed: np.ndarray) -> np.ndarray:
        """The y of the listed values. Those of a defective eigenvalue have unit length."""
        left = np.hstack([listed, self.hidden]) if self.left is None else self.left
        duals = left * self.scales
        is_defective = np.isnan(self.scales)
        _, clusters = groups_of(self.labels)
        for members, mixing in zip(clusters, self.mixings):
            duals[:, members] = left[:, members] @ mixing.T
            is_defective[members] = np.isnan(mixing).any()
        duals[:, is_defective] = left[:, is_defective] / tall.column_norms(self.layout.team, left[:, is_defective])
        np.conjugate(duals, out=duals)
        return duals[:, : listed.shape[1]]

    def slopes(self, derivatives: Sequence[Matrix | None], listed: np.ndarray) -> np.ndarray:
        """−y* dP x. The branches of a repeated value come in the order in which their moduli grow."""
        lone, clusters = groups_of(self.labels)
        forms, grams = self._forms(derivatives, self.weights, listed)
        slopes = np.full(len(self.values), complex(np.nan, np.nan))
        slopes[lone] = -forms * self.scales[lone]
        for members, mixing, gram in zip(clusters, self.mixings, grams):
            if np.isfinite(mixing).all():
                branches = np.linalg.eigvals(-mixing @ gram)
                growths = branches * (self.values[members[0]].conjugate() or 1)
                slopes[members] = branches[np.lexsort((growths.imag, growths.real))]
        return slopes[: listed.shape[1]]

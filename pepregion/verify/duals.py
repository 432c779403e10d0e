"""Left eigenvectors that are dual to the right ones, y*P′(λ)x = I, from which derivatives follow without a solve."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ..matrices import tall
from ..matrices.matrix import Matrix
from ..parallel.team import Layout, Team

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
    reach, points = bounds + _REPEATED * np.abs(values), np.column_stack([values.real, values.imag])
    lists = cKDTree(points).query_ball_point(points, 2 * reach)
    rows, columns = np.repeat(np.arange(len(values)), [len(near) for near in lists]), np.concatenate(lists)
    is_link = np.abs(values[rows] - values[columns]) <= reach[rows] + reach[columns]
    links = coo_matrix((np.ones(is_link.sum()), (rows[is_link], columns[is_link])), (len(values),) * 2)
    return connected_components(links, directed=False)[1]


def groups_of(labels: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """The lone members, and those of each repeated value."""
    sizes = np.bincount(labels)
    return np.flatnonzero(sizes[labels] == 1), [np.flatnonzero(labels == label) for label in np.flatnonzero(sizes > 1)]


@dataclass(frozen=True, eq=False)
class Duals:
    """Of a result's values, and then of the copies that its list leaves out, whose right vectors are `hidden`.

    `lefts` solve P(λ)ᵀw = 0; None if the right vectors do. The conjugate of y is `lefts` times `scales`, or for a
    repeated value times its `mixings`. A defective one has NaN there. `weights` are those of P's terms at each value.
    """

    layout: Layout
    values: np.ndarray
    labels: np.ndarray
    weights: np.ndarray
    hidden: np.ndarray
    lefts: np.ndarray | None
    scales: np.ndarray
    mixings: tuple[np.ndarray, ...] = ()

    @classmethod
    def of(
        cls,
        matrices: Sequence[Matrix],
        values: np.ndarray,
        labels: np.ndarray,
        terms: tuple[np.ndarray, np.ndarray],
        vectors: tuple[np.ndarray, np.ndarray],
        lefts: np.ndarray | None,
    ) -> Duals:
        """`terms` are the weights and their derivatives; `vectors` the own rows of the listed and the hidden ones."""
        duals = cls(
            matrices[0].layout, values, labels, terms[0], vectors[1], lefts, np.full(len(values), np.nan, complex)
        )
        (lone, clusters), slopes = groups_of(labels), terms[1]
        grams, blocks = duals._forms(matrices, slopes, vectors[0])
        duals.scales[lone] = 1 / np.where(grams == 0, np.nan, grams)
        # A list of modes shows the double zero of a rigid motion once.
        for k in lone[values[lone] == 0]:
            if duals._is_defective(matrices, slopes, vectors[0], np.array([k]), 1 / duals.scales[k, None, None]):
                duals.scales[k] = np.nan
        mixings = [
            np.nan * gram if duals._is_defective(matrices, slopes, vectors[0], members, gram) else np.linalg.inv(gram)
            for members, gram in zip(clusters, blocks)
        ]
        return replace(duals, mixings=tuple(mixings))

    def __reduce__(self) -> tuple[Any, ...]:
        """A result can be pickled, though a communicator cannot: it then loses its duals, unless they are whole."""
        if self.layout.team.size > 1:
            return type(None), ()
        return Duals, (Layout(Team(), self.layout.starts), *list(vars(self).values())[1:])

    def _sides(self, listed: np.ndarray, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        is_listed = members < listed.shape[1]
        right = np.hstack([listed[:, members[is_listed]], self.hidden[:, members[~is_listed] - listed.shape[1]]])
        return right if self.lefts is None else self.lefts[:, members], np.ascontiguousarray(right)

    def _forms(
        self, matrices: Sequence[Matrix | None], weights: np.ndarray, listed: np.ndarray
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """wᵀ(Σ weights · matrices)x for the lone values, and as a matrix for each repeated one."""
        (lone, clusters), team = groups_of(self.labels), self.layout.team

        def sides(members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            left, right = self._sides(listed, members)
            right = right if team.any(right.imag.any()) else np.ascontiguousarray(right.real)
            terms = [(A @ right) * w for A, w in zip(matrices, weights[:, members]) if A is not None and w.any()]
            return left, sum(terms, 0j * right)

        parts = [np.einsum("ij,ij->j", *sides(lone[k : k + _BLOCK])) for k in range(0, len(lone), _BLOCK)]
        blocks = [team.sum(left.T @ images) for left, images in map(sides, clusters)]
        return team.sum(np.concatenate([np.empty(0, complex), *parts])), blocks

    def _is_defective(
        self, matrices: Sequence[Matrix], slopes: np.ndarray, listed: np.ndarray, members: np.ndarray, gram: np.ndarray
    ) -> bool:
        team, (left, right) = self.layout.team, self._sides(listed, members)
        # By the rows' sizes, the units of the unknowns drop out.
        sizes = sum(abs(w) * (A.moduli @ np.ones(len(right))) for w, A in zip(self.weights[:, members[0]], matrices))
        scaled = np.sqrt(np.where(sizes > 0, sizes, team.largest(sizes) or 1))[:, None] * right
        spread = np.linalg.svd(tall.qr(team, scaled / tall.column_norms(team, scaled))[1], compute_uv=False)
        if len(spread) < len(members) or not (spread[-1] > _DEPENDENT and np.isfinite(gram).all()):
            return True
        moduli = sum(abs(w) * (A.moduli @ np.abs(right)) for w, A in zip(slopes[:, members[0]], matrices))
        norms = np.outer(tall.column_norms(team, left), tall.column_norms(team, right))
        terms = team.sum(np.abs(left).T @ moduli) / norms
        return bool(np.linalg.svd(gram / norms, compute_uv=False)[-1] <= _CANCELLED * terms.max())

    def left_vectors(self, listed: np.ndarray) -> np.ndarray:
        """The own rows. Those of a defective eigenvalue have unit length."""
        lefts = np.hstack([listed, self.hidden]) if self.lefts is None else self.lefts
        duals = lefts * self.scales
        for members, mixing in zip(groups_of(self.labels)[1], self.mixings):
            duals[:, members] = lefts[:, members] @ mixing.T
        is_defective = self.is_defective
        duals[:, is_defective] = lefts[:, is_defective] / tall.column_norms(self.layout.team, lefts[:, is_defective])
        return np.conjugate(duals, out=duals)[:, : listed.shape[1]]

    @property
    def is_defective(self) -> np.ndarray:
        is_defective = np.isnan(self.scales)
        for members, mixing in zip(groups_of(self.labels)[1], self.mixings):
            is_defective[members] = np.isnan(mixing).any()
        return is_defective

    def slopes(self, derivatives: Sequence[Matrix | None], listed: np.ndarray) -> np.ndarray:
        """−y* dP x. The branches of a repeated value come in the order in which their moduli grow."""
        (lone, clusters), slopes = groups_of(self.labels), np.full(len(self.values), complex(np.nan, np.nan))
        forms, blocks = self._forms(derivatives, self.weights, listed)
        slopes[lone] = -forms * self.scales[lone]
        for members, mixing, block in zip(clusters, self.mixings, blocks):
            if np.isfinite(mixing).all():
                branches = np.linalg.eigvals(-mixing @ block)
                growths = branches * (self.values[members[0]].conjugate() or 1)
                slopes[members] = branches[np.lexsort((growths.imag, growths.real))]
        return slopes[: listed.shape[1]]

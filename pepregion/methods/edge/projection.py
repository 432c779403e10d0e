"""An orthonormal basis V that grows, and the terms V*AₖV of the small problem."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...matrices import tall
from ...matrices.matrix import Matrix, by_real_parts
from ...parallel.team import Layout
from ...problem.evaluator import Evaluator
from .small import SmallProblem

# So little of a unit vector outside the basis is rounding.
_DEPENDENT = 1e-13
# A second orthogonalization that leaves no more than this shows the same.
_DEPENDENT_AGAIN = 0.1
_SKETCH_ROWS = 24
# Columns that are worked on at once.
BLOCK = 16

Rows = np.ndarray | slice


def normal(layout: Layout, seed: int, count: int) -> np.ndarray:
    """The own rows of an even number of real columns, with the variance 1."""
    return np.asarray(np.sqrt(2) * layout.gaussian(seed, count // 2).view(float))


def _extended(array: np.ndarray) -> np.ndarray:
    return array.astype(np.result_type(array, np.longdouble), copy=False)


class Terms:
    """Matrices that are multiplied only in the rows which have entries: of many terms, most act on a few unknowns."""

    def __init__(self, matrices: Sequence[Matrix]) -> None:
        # Whether the products are taken in extended precision.
        self.is_precise = False
        self._parts: list[tuple[Rows, Matrix]] = []
        for matrix in matrices:
            rows = np.flatnonzero(np.diff(matrix.own.indptr) + np.diff(matrix.far.indptr))
            if 2 * len(rows) < len(matrix.layout.rows):
                self._parts.append((rows, Matrix(matrix.own[rows], matrix.far[rows], matrix.halo)))
            else:
                self._parts.append((slice(None), matrix))

    def products(self, columns: np.ndarray) -> Iterator[tuple[Rows, np.ndarray]]:
        """Of each matrix, those rows and its product there."""
        columns = np.ascontiguousarray(_extended(columns) if self.is_precise else columns)
        for rows, matrix in self._parts:
            yield rows, matrix @ columns

    def applied(self, columns: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Σₖ Aₖ columns weights[k], where the weights are numbers or matrices."""
        total = np.zeros(columns.shape, np.clongdouble if self.is_precise else complex)
        for (rows, product), weight in zip(self.products(columns), weights):
            total[rows] += np.dot(product, weight)
        return total.astype(complex, copy=False)


class Projection:
    """Collective. If it `is_real`, the matrices are, and complex vectors join it by their two parts."""

    def __init__(self, evaluator: Evaluator, is_real: bool) -> None:
        self.evaluator = evaluator
        self.is_real = is_real
        self.terms = Terms(evaluator.matrices)
        self.transposed_terms = self.terms if evaluator.is_symmetric else Terms(evaluator.transposed.matrices)
        self._team = evaluator.team
        kind = float if is_real else complex
        # A row for each vector, so that more of them extend the array in place.
        self._vectors = np.empty((0, len(evaluator.layout.rows)), kind)
        self.small = SmallProblem(np.empty((len(evaluator.matrices), 0, 0), kind), evaluator.basis)
        # A few random rows S, and SAₖV.
        self.rows = normal(evaluator.layout, 1, _SKETCH_ROWS) / np.sqrt(_SKETCH_ROWS)
        self.sketched_terms = np.empty((len(evaluator.matrices), _SKETCH_ROWS, 0), kind)

    def __len__(self) -> int:
        return len(self._vectors)

    @property
    def is_whole_space(self) -> bool:
        return len(self) == self.evaluator.layout.size

    def take_whole_space(self) -> None:
        """In the place of an empty basis."""
        layout = self.evaluator.layout
        self._append(np.eye(len(layout.rows), layout.size, layout.rows.start))

    def vectors(self, coordinates: np.ndarray) -> np.ndarray:
        if self.is_real and np.iscomplexobj(coordinates):
            return by_real_parts(self.vectors, coordinates)
        return np.asarray(self._vectors.T @ coordinates)

    def applied(self, coordinates: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Σₖ weights[k] Aₖ V coordinates."""
        if self.terms.is_precise:
            coordinates = _extended(coordinates)
        return self.terms.applied(self.vectors(coordinates), weights)

    def make_precise(self) -> bool:
        """From now on, take products in extended precision. False if that is so already.

        On a very fine mesh, double precision rounds away what is left of a smooth vector's product.
        """
        if self.terms.is_precise:
            return False
        self.terms.is_precise = True
        self.transposed_terms.is_precise = True
        vectors = self._vectors
        self.release()
        for first in range(0, len(vectors), BLOCK):
            self._append(vectors[first : first + BLOCK].T)
        return True

    def last(self, count: int) -> np.ndarray:
        return self._vectors[len(self) - count :].T.copy()

    def coordinates(self, columns: np.ndarray, first: int = 0) -> np.ndarray:
        """V* columns, for the vectors from the `first` on."""
        return np.asarray(self._team.sum(self._own_inner(slice(None), columns.conj(), first)).conj())

    def tested(self, columns: np.ndarray) -> np.ndarray:
        """columnsᵀAₖV for each term."""
        return self._inner_with_each(self.transposed_terms.products(columns)).swapaxes(1, 2)

    def _inner_with_each(self, products: Iterator[tuple[Rows, np.ndarray]]) -> np.ndarray:
        """Vᵀ times each. Those that have all rows share one pass over the basis."""
        results: list[np.ndarray | None] = []
        whole = []
        for rows, product in products:
            if isinstance(rows, slice):
                whole.append(product)
                results.append(None)
            else:
                results.append(self._own_inner(rows, product))
        if whole:
            parts = np.hsplit(self._own_inner(slice(None), np.hstack(whole)), len(whole))
            results = [parts.pop(0) if result is None else result for result in results]
        return np.asarray(self._team.sum(np.array(results))).astype(self._vectors.dtype, copy=False)

    def _own_inner(self, rows: Rows, columns: np.ndarray, first: int = 0) -> np.ndarray:
        """Vᵀ columns, over these of the own rows."""
        vectors = self._vectors[first:, rows]
        if self.is_real and np.iscomplexobj(columns):
            return by_real_parts(vectors.__matmul__, columns)
        return np.asarray(vectors @ columns)

    def extend(self, columns: np.ndarray) -> int:
        """Returns by how many vectors it has grown."""
        before = len(self)
        lengths = tall.column_norms(self._team, columns)
        is_usable = (lengths > 0) & np.isfinite(lengths)
        columns = self.in_own_numbers(columns[:, is_usable] / lengths[is_usable])
        for first in range(0, columns.shape[1], BLOCK):
            block = columns[:, first : first + BLOCK]
            for least in (_DEPENDENT, _DEPENDENT_AGAIN):
                block = self.main_directions(block - self.vectors(self.coordinates(block)), least)
            self._append(block)
        return len(self) - before

    def in_own_numbers(self, columns: np.ndarray) -> np.ndarray:
        """Columns of the basis's type whose span holds these."""
        if not self.is_real:
            return columns.astype(complex, copy=False)
        if np.iscomplexobj(columns):
            return np.hstack([columns.real, columns.imag])
        return columns

    def main_directions(self, columns: np.ndarray, least: float) -> np.ndarray:
        """The left singular vectors whose singular values are above the `least`."""
        if not columns.shape[1]:
            return columns
        basis, triangle = tall.qr(self._team, columns)
        rotation, sizes, _ = np.linalg.svd(triangle, full_matrices=False)
        return np.asarray(basis @ rotation[:, sizes > least])

    def _append(self, block: np.ndarray) -> None:
        old = len(self)
        size = old + block.shape[1]
        if size == old:
            return
        self._vectors.resize((size, self._vectors.shape[1]), refcheck=False)
        self._vectors[old:] = block.T

        block = block.astype(self._vectors.dtype, copy=False)
        products = [(rows, product.astype(block.dtype, copy=False)) for rows, product in self.terms.products(block)]
        sketched = self._team.sum(np.array([self.rows[rows].T @ product for rows, product in products], block.dtype))
        self.sketched_terms = np.concatenate([self.sketched_terms, sketched], axis=2)
        terms = np.empty((len(products), size, size), self._vectors.dtype)
        terms[:, :old, :old] = self.small.terms
        terms[:, :, old:] = self._inner_with_each((rows, product.conj()) for rows, product in products).conj()
        del products
        if self.is_real and self.evaluator.is_symmetric:
            terms[:, old:, :old] = terms[:, :old, old:].swapaxes(1, 2)
        elif old:
            terms[:, old:, :old] = self.tested(block.conj())[:, :, :old]
        self.small = SmallProblem(terms, self.evaluator.basis)

    def restart(self, kept: int, coordinates: np.ndarray) -> np.ndarray:
        """Keep the first vectors, and the span of some more. Returns the matrix that takes old coordinates to new."""
        directions, sizes, _ = np.linalg.svd(self.in_own_numbers(coordinates)[kept:], full_matrices=False)
        directions = directions[:, sizes > np.finfo(float).eps * sizes.max(initial=0)]
        rotation = np.zeros((len(self), kept + directions.shape[1]), directions.dtype)
        rotation[:kept, :kept] = np.eye(kept)
        rotation[kept:, kept:] = directions

        tall.times(self._vectors[kept:].T, directions)
        self._vectors.resize((rotation.shape[1], self._vectors.shape[1]), refcheck=False)
        self.small = SmallProblem(rotation.conj().T @ self.small.terms @ rotation, self.evaluator.basis)
        self.sketched_terms = self.sketched_terms @ rotation
        return rotation.conj().T

    def release(self) -> None:
        """Empty the basis."""
        self._vectors = self._vectors[:0].copy()
        self.small = SmallProblem(self.small.terms[:, :0, :0].copy(), self.evaluator.basis)
        self.sketched_terms = self.sketched_terms[:, :, :0].copy()

"""A square sparse matrix distributed by rows. Nothing in it has global length."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import coo_matrix, csc_matrix, csr_matrix

from ..parallel.team import Layout

CHUNK = 1 << 15
# Up to this many rows, dense products take less time than the fixed cost of sparse ones.
_TINY = 48
_FEW = 7
# The bits of the widest integer.
_MARKS = 64
_EMPTY_CSR = csr_matrix((0, 0))
_EMPTY_CSC = csc_matrix((0, 0))
EPS = float(np.finfo(float).eps)
LONG_EPS = float(np.finfo(np.longdouble).eps)


def csr(data: np.ndarray, indices: np.ndarray, indptr: np.ndarray, columns: int) -> csr_matrix:
    """A CSR matrix on these very arrays; SciPy's constructor would scan and perhaps copy them."""
    return _compressed(_EMPTY_CSR, (len(indptr) - 1, columns), data, indices, indptr)


def _compressed(empty: Any, shape: tuple[int, int], data: np.ndarray, indices: np.ndarray, indptr: np.ndarray) -> Any:
    block = object.__new__(type(empty))
    vars(block).update(vars(empty), _shape=shape)
    block.data = data
    block.indices = indices
    block.indptr = indptr.astype(indices.dtype, copy=False)
    return block


def row_of_entries(block: csr_matrix) -> np.ndarray:
    return np.repeat(np.arange(block.shape[0], dtype=block.indices.dtype), np.diff(block.indptr))


def moduli(values: np.ndarray) -> np.ndarray:
    """np.abs, sparing real numbers in complex storage the slow hypot."""
    if not np.iscomplexobj(values):
        return np.abs(values)
    result = np.empty(len(values))
    for start in range(0, len(values), CHUNK):
        chunk = values[start : start + CHUNK]
        np.abs(chunk if (chunk.imag != 0).any() else chunk.real, out=result[start : start + CHUNK])
    return result


def by_real_parts(function: Callable[[np.ndarray], np.ndarray], x: np.ndarray) -> np.ndarray:
    """A real linear map of columns, applied to complex ones in real arithmetic."""
    if x.ndim == 2:
        return np.ascontiguousarray(function(np.ascontiguousarray(x).view(x.real.dtype))).view(x.dtype)
    image = function(x.real).astype(x.dtype)
    image.imag = function(x.imag)
    return image


class Halo:
    """The off-process columns `ghosts` (sorted) that a rank's rows touch, and the traffic with their owners."""

    def __init__(self, layout: Layout, ghosts: np.ndarray) -> None:
        self.layout = layout
        self.ghosts = ghosts

    @cached_property
    def _plan(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        cuts = np.searchsorted(self.ghosts, self.layout.starts)
        asked = self.layout.team.exchange(np.split(self.ghosts, cuts[1:-1]))
        return np.diff(cuts), np.array([len(rows) for rows in asked]), np.concatenate(asked) - self.layout.rows.start

    def _swap(self, values: np.ndarray, sent: np.ndarray, received: np.ndarray) -> np.ndarray:
        width = int(np.prod(values.shape[1:]))
        result = np.empty((received.sum(), *values.shape[1:]), values.dtype)
        self.layout.team.comm.Alltoallv([np.ascontiguousarray(values), sent * width], [result, received * width])
        return result

    def fetch(self, x: np.ndarray) -> np.ndarray:
        """The entries of a distributed array at the ghosts."""
        if self.layout.team.size == 1:
            return x[:0]
        needed, offered, rows = self._plan
        return self._swap(x[rows], offered, needed)

    def deliver(self, ghost_values: np.ndarray, into: np.ndarray) -> None:
        """Add values at the ghosts to their owners' entries."""
        if self.layout.team.size > 1:
            needed, offered, rows = self._plan
            np.add.at(into, rows, self._swap(ghost_values, needed, offered))


class Matrix:
    """A rank's rows as PETSc holds them: the block of its own columns, and the block of ghost columns.

    The scalar type is the same on every rank. Methods are collective and never write to the blocks.
    """

    def __init__(self, own: csr_matrix, far: csr_matrix, halo: Halo) -> None:
        self.own = own
        self.far = far
        self.halo = halo
        self.layout = halo.layout
        self.team = halo.layout.team

    @classmethod
    def from_rows(cls, layout: Layout, rows: csr_matrix) -> Matrix:
        """From the own rows with global, sorted, distinct column indices."""
        first = layout.rows.start
        count = len(layout.rows)
        if layout.team.size == 1:
            empty = csr(rows.data[:0], rows.indices[:0], np.zeros(count + 1, rows.indices.dtype), 0)
            return cls(csr(rows.data, rows.indices, rows.indptr, count), empty, Halo(layout, np.empty(0, np.int64)))
        is_far = (rows.indices < first) | (rows.indices >= first + count)
        far_entries = np.flatnonzero(is_far)
        far_starts = np.searchsorted(far_entries, rows.indptr)
        ghosts, far_columns = np.unique(rows.indices[far_entries], return_inverse=True)
        own = csr(rows.data[~is_far], rows.indices[~is_far] - first, rows.indptr - far_starts, count)
        far = csr(rows.data[far_entries], far_columns.astype(rows.indices.dtype), far_starts, len(ghosts))
        return cls(own, far, Halo(layout, ghosts.astype(np.int64)))

    @classmethod
    def assembled(cls, layout: Layout, rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> Matrix:
        """From entries with global indices on any rank; equal positions add."""
        if layout.team.size > 1:
            order = np.argsort(rows, kind="stable")
            parcels = np.split(order, np.searchsorted(rows[order], layout.starts[1:-1]))
            received = layout.team.exchange([(rows[parcel], columns[parcel], values[parcel]) for parcel in parcels])
            rows, columns, values = (np.concatenate(arrays) for arrays in zip(*received))
        shape = (len(layout.rows), layout.size)
        return cls.from_rows(layout, coo_matrix((values, (rows - layout.rows.start, columns)), shape).tocsr())

    @classmethod
    def identity(cls, layout: Layout) -> Matrix:
        count = len(layout.rows)
        columns = np.arange(layout.rows.start, layout.rows.stop, dtype=np.int32 if layout.size < 2**31 else np.int64)
        return cls.from_rows(layout, csr(np.ones(count), columns, np.arange(count + 1), layout.size))

    @property
    def blocks(self) -> tuple[csr_matrix, csr_matrix]:
        return self.own, self.far

    def entries(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Global rows, global columns and values of the own rows' entries."""
        first = np.int64(self.layout.rows.start)
        return (
            np.concatenate([row_of_entries(block) for block in self.blocks], dtype=np.int64) + first,
            np.concatenate([self.own.indices.astype(np.int64) + first, self.halo.ghosts[self.far.indices]]),
            np.concatenate([self.own.data, self.far.data]),
        )

    def rows(self) -> csr_matrix:
        """The own rows with global column indices; stored zeros stay."""
        if self.team.size == 1:
            return self.own
        rows, columns, values = self.entries()
        return coo_matrix(
            (values, (rows - self.layout.rows.start, columns)), (self.own.shape[0], self.layout.size)
        ).tocsr()

    def at_columns(self, x: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The entries of a distributed array at global `columns` of the own rows."""
        if self.team.size == 1:
            return x[columns]
        rows = self.layout.rows
        known = np.r_[np.arange(rows.start, rows.stop), self.halo.ghosts]
        order = np.argsort(known, kind="stable")
        return np.r_[x, self.halo.fetch(x)][order][np.searchsorted(known[order], columns)]

    def with_data(self, own: np.ndarray, far: np.ndarray) -> Matrix:
        blocks = [csr(data, b.indices, b.indptr, b.shape[1]) for data, b in zip((own, far), self.blocks)]
        return Matrix(blocks[0], blocks[1], self.halo)

    def mapped(self, function: Callable[[np.ndarray], np.ndarray]) -> Matrix:
        return self.with_data(function(self.own.data), function(self.far.data))

    @cached_property
    def moduli(self) -> Matrix:
        return self.mapped(moduli)

    def row_sums(self, weights: np.ndarray | None = None) -> np.ndarray:
        """Of the moduli, which are not kept for it."""
        sizes = vars(self).get("moduli") or self.mapped(moduli)
        return sizes @ (np.ones(self.own.shape[0]) if weights is None else weights)

    def forget_moduli(self) -> None:
        """They take as much memory as the entries."""
        vars(self).pop("moduli", None)

    @cached_property
    def diagonal(self) -> np.ndarray:
        """In real storage if it is real on all ranks."""
        diagonal = self.own.diagonal() if self.own.shape[0] else self.own.data[:0]
        return (
            diagonal.real.copy() if np.iscomplexobj(diagonal) and not self.team.any(diagonal.imag.any()) else diagonal
        )

    @cached_property
    def stored(self) -> int:
        return int(self.team.sum(len(self.own.data) + len(self.far.data)))

    @cached_property
    def is_diagonal(self) -> bool:
        # The first rows usually settle it.
        for rows in (min(CHUNK, self.own.shape[0]), self.own.shape[0]):
            nonzeros = sum(np.count_nonzero(block.data[: block.indptr[rows]] != 0) for block in self.moduli.blocks)
            if self.team.any(nonzeros > np.count_nonzero(self.diagonal[:rows] != 0)):
                return False
        return True

    @property
    def has_empty_line(self) -> bool:
        """Whether a row or a column is zero."""
        ones = np.ones(self.own.shape[0])
        return self.team.smallest(np.minimum(self.moduli @ ones, self.moduli.column_sums(ones))) == 0

    @cached_property
    def is_real(self) -> bool:
        return not np.iscomplexobj(self.own) or not self.team.any(any(b.data.imag.any() for b in self.blocks))

    def narrowed(self) -> Matrix:
        """In real storage if the entries are real."""
        return self.mapped(lambda data: data.real.copy()) if np.iscomplexobj(self.own) and self.is_real else self

    def pruned(self) -> Matrix:
        """Without its entries if they are all zero."""
        if self.team.any(any(block.data.any() for block in self.blocks)):
            return self
        return Matrix.from_rows(self.layout, csr_matrix((len(self.layout.rows), self.layout.size)))

    @cached_property
    def is_tiny(self) -> bool:
        return self.team.size == 1 and self.layout.size <= _TINY

    @cached_property
    def _dense(self) -> np.ndarray:
        return self.own.toarray()

    def __matmul__(self, x: np.ndarray) -> np.ndarray:
        # Not for the bounds' real vectors: they may hold infinities, which a dense zero would make NaN.
        if self.is_tiny and (x.dtype.kind == "c" or x.ndim == 2):
            return self._dense @ x
        if x.dtype.kind == "c" and self.own.dtype.kind == "f":
            # SciPy would first copy the entries to complex ones.
            return by_real_parts(self.__matmul__, x)
        product = self.own @ x
        ghost_values = self.halo.fetch(x)
        if len(ghost_values):
            product += self.far @ ghost_values
        return product

    def precise_product(self, x: np.ndarray) -> np.ndarray:
        """Summed in extended precision and rounded once. The columns of a complex matrix must be complex."""
        if np.iscomplexobj(x):
            return np.asarray(self @ x.astype(np.clongdouble), complex)
        return np.asarray(self @ x.astype(np.longdouble), float)

    def premultiplied(self, rows: np.ndarray) -> np.ndarray:
        """Dense `rows` times the matrix, whose parts pass by one rank's at a time. For moderate sizes."""
        mine = self.rows()
        starts = self.layout.starts
        product = np.zeros(rows.shape, np.result_type(rows, mine.dtype))
        for rank in range(self.team.size):
            part = self.team.broadcast(mine, rank)
            dense_enough = 10 * part.nnz > part.shape[0] * part.shape[1]
            product += rows[:, starts[rank] : starts[rank + 1]] @ (part.toarray() if dense_enough else part)
        return product

    def column_sums(self, weights: np.ndarray) -> np.ndarray:
        """Σᵢ weights[i] aᵢⱼ for the own columns j. Only ghost columns travel."""
        own = self.own
        sums = _compressed(_EMPTY_CSC, own.shape[::-1], own.data, own.indices, own.indptr) @ weights
        if self.team.size > 1:
            rows = np.searchsorted(self.far.indptr, np.arange(len(self.far.data), dtype=self.far.indptr.dtype), "right")
            ghost_sums = np.zeros(self.far.shape[1], sums.dtype)
            np.add.at(ghost_sums, self.far.indices, self.far.data * weights[rows - 1])
            self.halo.deliver(ghost_sums, sums)
        return sums

    def scaled(self, left: np.ndarray, right: np.ndarray) -> Matrix:
        """diag(left) · A · diag(right)."""
        factors = (right, self.halo.fetch(right))
        return self.with_data(
            *(b.data * left.repeat(np.diff(b.indptr)) * f[b.indices] for b, f in zip(self.blocks, factors))
        )

    def transposed(self) -> Matrix:
        own = self.own.T.tocsr()
        if self.team.size == 1:
            return Matrix(own, self.far, self.halo)
        rows = row_of_entries(self.far).astype(np.int64) + self.layout.rows.start
        crossing = Matrix.assembled(self.layout, self.halo.ghosts[self.far.indices], rows, self.far.data)
        return Matrix(own, crossing.far, crossing.halo)

    def replicated(self, layout: Layout) -> Matrix:
        """A copy on each of the groups that the team is split into; `layout` is this rank's group's."""
        mine = self.rows()
        first = self.layout.rows.start
        wishes = self.team.gather(layout.rows)
        pieces = self.team.exchange([mine[max(w.start - first, 0) : max(w.stop - first, 0)] for w in wishes])
        lengths = np.concatenate([[0], *(np.diff(piece.indptr) for piece in pieces)])
        data, indices = (np.concatenate(arrays) for arrays in zip(*((p.data, p.indices) for p in pieces)))
        return Matrix.from_rows(layout, csr(data, indices, np.cumsum(lengths), layout.size))


def align(matrices: Sequence[Matrix]) -> list[Matrix]:
    """The same matrices on one sparsity pattern, so that a linear combination is one of their data arrays."""
    first = matrices[0]

    def pattern(matrix: Matrix) -> list[np.ndarray]:
        return [matrix.halo.ghosts, *(array for block in matrix.blocks for array in (block.indptr, block.indices))]

    if first.team.all(
        all(a is b or np.array_equal(a, b) for m in matrices[1:] for a, b in zip(pattern(first), pattern(m)))
    ):
        return [Matrix(matrix.own, matrix.far, first.halo) for matrix in matrices]
    ghosts = np.unique(np.concatenate([matrix.halo.ghosts for matrix in matrices]))
    far_blocks = [
        csr(
            m.far.data,
            np.searchsorted(ghosts, m.halo.ghosts).astype(m.far.indices.dtype)[m.far.indices],
            m.far.indptr,
            len(ghosts),
        )
        for m in matrices
    ]
    halo = Halo(first.layout, ghosts)
    return [
        Matrix(own, far, halo) for own, far in zip(_align_blocks([m.own for m in matrices]), _align_blocks(far_blocks))
    ]


def _align_blocks(blocks: list[csr_matrix]) -> list[csr_matrix]:
    if len(blocks) > _MARKS:
        # The pattern of all, and then each few on that.
        few = [blocks[first : first + _MARKS - 1] for first in range(0, len(blocks), _MARKS - 1)]
        pattern = _align_blocks([_align_blocks(some)[0] for some in few])[0]
        return [block for some in few for block in _align_blocks([pattern, *some])[1:]]
    # Each block marks its entries with a bit of its own, so the sum says whose each entry of the union is.
    dtype = np.uint8 if len(blocks) <= 8 else np.uint64
    marks = [csr(np.full(len(b.data), 1 << k, dtype), b.indices, b.indptr, b.shape[1]) for k, b in enumerate(blocks)]
    union = sum(marks[1:], marks[0]) if any(len(b.data) for b in blocks) else marks[0]
    aligned = []
    for k, block in enumerate(blocks):
        data = block.data
        if len(data) < len(union.data):
            data = np.zeros(len(union.data), block.dtype)
            data[(union.data & dtype(1 << k)) != 0] = block.data
        aligned.append(csr(data, union.indices, union.indptr, block.shape[1]))
    return aligned


def combine(weights: Sequence[complex] | np.ndarray, aligned: Sequence[Matrix]) -> Matrix:
    """Σ weights[k] · aligned[k]."""
    factors = np.asarray(weights)
    factors = factors if factors.imag.any() else factors.real
    dtype = np.result_type(float, factors, *(matrix.own.dtype for matrix in aligned))
    sums = [np.zeros(len(block.data), dtype) for block in aligned[0].blocks]
    for factor, matrix in zip(factors, aligned):
        if factor:
            for total, block in zip(sums, matrix.blocks):
                total += factor * block.data
    return aligned[0].with_data(*sums)


def summed(weights: np.ndarray, matrices: Sequence[Matrix]) -> Matrix:
    """Σ weights[k] · matrices[k], a few at a time: on one pattern, each takes the memory of the sum."""
    total = combine(weights[:_FEW], align(matrices[:_FEW]))
    for first in range(_FEW, len(matrices), _FEW):
        some = slice(first, first + _FEW)
        total = combine(np.append(1, weights[some]), align([total, *matrices[some]]))
    return total


class Combination:
    """Σ weights[k] · matrices[k], for products with vectors; it is never formed."""

    def __init__(self, weights: Sequence[complex] | np.ndarray, matrices: Sequence[Matrix]) -> None:
        self.layout = matrices[0].layout
        self.team = matrices[0].team
        weights = np.real(weights) if np.isreal(weights).all() else weights
        self._terms = [(weight, matrix) for weight, matrix in zip(weights, matrices) if weight]

    def __matmul__(self, x: np.ndarray) -> np.ndarray:
        products = [weight * (matrix @ x) for weight, matrix in self._terms] or [np.zeros_like(x)]
        return sum(products[1:], products[0])

    def column_sums(self, weights: np.ndarray) -> np.ndarray:
        return sum((weight * matrix.column_sums(weights) for weight, matrix in self._terms), np.zeros_like(weights))

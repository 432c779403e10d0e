"""Block Arnoldi steps with any operator, on columns whose rows are spread over the ranks."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..parallel.team import Team
from . import tall

# Relative to the image that it came from, a new direction this short is rounding.
_BREAKDOWN = 1e-14
# Where orthogonalization cancels more than this, it is done again.
_CANCELLATION = 1e-2


class BlockArnoldi:
    """S V = Q G + V H + (the next block) B, for the operator S that `apply` applies, in the first block's arithmetic.

    Q are the orthonormal columns that stay `fixed`, and V the first `size` vectors. The `first` block was
    (Q, V) `start`. There is `room` for so many vectors, in a space of that `dimension`.
    """

    def __init__(
        self,
        team: Team,
        apply: Callable[[np.ndarray], np.ndarray],
        first: np.ndarray,
        fixed: np.ndarray,
        room: int,
        dimension: int,
        cancellation: float = _CANCELLATION,
    ) -> None:
        self._team = team
        self._apply = apply
        self._fixed = fixed
        self._dimension = dimension
        self._cancellation = cancellation
        self._known = fixed.shape[1]
        self.width = first.shape[1]
        self._vectors = np.empty((len(first), room), first.dtype, order="F")
        # The rows of Q come first, then those of V and the next block.
        self._coefficients = np.zeros((self._known + room, room), first.dtype)
        self.size = 0
        self._filled = 0
        self.steps = 0
        self.overflowed = False
        self.start = np.zeros((self._known + room, self.width), first.dtype)
        self._absorb(first, self.start)

    @property
    def is_exhausted(self) -> bool:
        """Whether V spans an invariant subspace."""
        return self._filled == self.size

    @property
    def is_full(self) -> bool:
        return self.is_exhausted or self._filled + self.width > self._vectors.shape[1]

    @property
    def vectors(self) -> np.ndarray:
        return self._vectors[:, : self.size]

    @property
    def start_in_basis(self) -> np.ndarray:
        return self.start[self._known : self._known + self.size]

    def matrices(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """G, H and B."""
        rows = self._coefficients[: self._known + self._filled, : self.size]
        coupling, projected, rest = np.vsplit(rows, [self._known, self._known + self.size])
        return coupling, projected, rest

    def images(self, directions: np.ndarray) -> np.ndarray:
        """S V directions, without its part along Q."""
        rows = self._coefficients[self._known : self._known + self._filled, : self.size]
        return self._vectors[:, : self._filled] @ (rows @ directions)

    def advance(self, steps: int) -> None:
        """Up to so many steps in all, as far as there is room."""
        while self.steps < steps and not self.is_full:
            self._team.heed_interrupt()
            block = slice(self.size, self._filled)
            image = self._apply(self._vectors[:, block])
            self.size = self._filled
            self.steps += 1
            self._absorb(image, self._coefficients[:, block])

    def restart(self, directions: np.ndarray, projected: np.ndarray) -> None:
        """With V directions alone, which are orthonormal and have H directions = directions · projected."""
        count = directions.shape[1]
        # Complex directions end real arithmetic.
        self._vectors = self._vectors.astype(np.result_type(self._vectors, directions), copy=False)
        self._coefficients = self._coefficients.astype(self._vectors.dtype, copy=False)
        self._fixed = self._fixed.astype(self._vectors.dtype, copy=False)
        coupling, _, rest = self.matrices()
        kept = np.vstack([coupling @ directions, projected, rest @ directions])
        following = self._vectors[:, self.size : self._filled].copy()
        self._vectors[:, :count] = self.vectors @ directions
        self.size = count
        self._filled = count + following.shape[1]
        self._vectors[:, count : self._filled] = following
        self._coefficients[:] = 0
        self._coefficients[: len(kept), :count] = kept

    def _project(self, block: np.ndarray) -> np.ndarray:
        """Take out of the `block` its parts along all vectors so far, and return those."""
        bases = (self._fixed, self._vectors[:, : self._filled])
        parts = [tall.inner(self._team, basis, block) for basis in bases]
        for basis, part in zip(bases, parts):
            tall.subtract(block, basis, part)
        return np.vstack(parts)

    def _absorb(self, block: np.ndarray, coefficients: np.ndarray) -> None:
        """Make the new directions of `block` the next vectors, and write its coefficients."""
        before = self._known + self._filled
        block = np.array(block, self._vectors.dtype, order="F")
        along = self._project(block)
        if not self._team.all(np.isfinite(block).all()):
            self.overflowed = True
            return

        fresh, mixing = tall.qr(self._team, block)
        length = np.linalg.norm(np.vstack([along, mixing]))
        rotation, sizes, rows = np.linalg.svd(mixing, full_matrices=False)
        count = min(int(np.sum(sizes > _BREAKDOWN * length)), self._dimension - before)
        if count < len(sizes):
            fresh = fresh @ rotation[:, :count]
            mixing = sizes[:count, None] * rows[:count]
        if count and sizes[count - 1] < self._cancellation * length:
            along += self._project(fresh) @ mixing
            fresh, again = tall.qr(self._team, fresh)
            mixing = again @ mixing

        coefficients[:before] = along
        coefficients[before : before + count] = mixing
        self._vectors[:, self._filled : self._filled + count] = fresh
        self._filled += count

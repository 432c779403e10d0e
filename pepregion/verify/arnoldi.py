"""Block Arnoldi steps with T = (I − QQ*) S (I − QQ*), whose eigenvalues are those that the subspace Q lacks."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.linalg.lapack import ztrexc

from ..geometry.windows import Disk
from ..matrices import tall
from .subspace import Subspace, schur

# Random vectors in a block. More make a miss less likely at the same residual, and cost a sparse solver little.
BLOCK = 4
_MOST_STEPS, _RESTARTS = 24, 3
# Relative to the image that it came from, a new direction this short is rounding.
_BREAKDOWN = 1e-14
# Where orthogonalization cancels more than this, it is done again.
_CANCELLATION = 1e-2
# The relative residual at which a Schur vector joins the subspace.
_CONVERGED = 1e-13


class Arnoldi:
    """T V = V H + (the next block) B, with V the first `size` vectors. The random block was V `start`."""

    def __init__(self, subspace: Subspace, seed: int) -> None:
        self.subspace, self.operator, self._team = subspace, subspace.operator, subspace.operator.evaluator.team
        # Beyond many eigenvalues the next lie closer, and take more steps to tell apart.
        room = BLOCK * (_MOST_STEPS + 1 + len(subspace) // 10)
        self._vectors = np.empty((self.operator.rows, room), complex, order="F")
        # The rows of Q come first, then those of V and the next block.
        self._coefficients = np.zeros((len(subspace) + room, room), complex)
        self.size = self._filled = self.steps = 0
        self.overflowed = False
        self.random = self.operator.random(seed, BLOCK)
        self.start = np.zeros((len(subspace) + room, BLOCK), complex)
        self._absorb(self.random, self.start)

    @property
    def is_exhausted(self) -> bool:
        """Whether V spans an invariant subspace."""
        return self._filled == self.size

    @property
    def is_full(self) -> bool:
        return self.is_exhausted or self._filled + BLOCK > self._vectors.shape[1]

    @property
    def vectors(self) -> np.ndarray:
        return self._vectors[:, : self.size]

    def matrices(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Q* S V, H and B."""
        known, columns = len(self.subspace), self._coefficients[:, : self.size]
        return columns[:known], columns[known : known + self.size], columns[known + self.size : known + self._filled]

    def advance(self, steps: int) -> None:
        """Up to so many steps in all, as far as there is room."""
        while self.steps < steps and not self.is_full:
            self._step()

    def _step(self) -> None:
        self._team.heed_interrupt()
        block = slice(self.size, self._filled)
        image = self.operator.apply(self._vectors[:, block])
        self.size, self.steps = self._filled, self.steps + 1
        self._absorb(image, self._coefficients[:, block])

    def _project(self, block: np.ndarray) -> np.ndarray:
        bases = (self.subspace.basis, self._vectors[:, : self._filled])
        parts = [tall.inner(self._team, basis, block) for basis in bases]
        for basis, part in zip(bases, parts):
            tall.subtract(block, basis, part)
        return np.vstack(parts)

    def _absorb(self, block: np.ndarray, coefficients: np.ndarray) -> None:
        """Make the new directions of `block` the next vectors, and write its coefficients."""
        known, block = len(self.subspace) + self._filled, np.array(block, complex, order="F")
        along = self._project(block)
        if not self._team.all(np.isfinite(block).all()):
            self.overflowed = True
            return
        fresh, mixing = tall.qr(self._team, block)
        length = np.linalg.norm(np.vstack([along, mixing]))
        rotation, sizes, rows = np.linalg.svd(mixing, full_matrices=False)
        count = min(int(np.sum(sizes > _BREAKDOWN * length)), self.operator.evaluator.dimension - known)
        if count < len(sizes):
            fresh, mixing = fresh @ rotation[:, :count], sizes[:count, None] * rows[:count]
        if count and sizes[count - 1] < _CANCELLATION * length:
            along += self._project(fresh) @ mixing
            fresh, again = tall.qr(self._team, fresh)
            mixing = again @ mixing
        coefficients[:known], coefficients[known : known + count] = along, mixing
        self._vectors[:, self._filled : self._filled + count] = fresh
        self._filled += count

    def ritz(self) -> tuple[np.ndarray, np.ndarray]:
        """The Ritz values θ, largest first, and their relative residuals."""
        _, projected, rest = self.matrices()
        thetas, vectors = np.linalg.eig(projected)
        residuals = np.linalg.norm(rest @ vectors, axis=0) / np.maximum(np.abs(thetas), 1e-300)
        order = np.argsort(-np.abs(thetas))
        return thetas[order], residuals[order]

    def converge(self, radius: float, most: int, exempt: Sequence[Disk] = ()) -> Subspace:
        """The subspace with up to `most` more eigenvalues within `radius` of the shift. It ends the certificate.

        Those in the `exempt` disks are passed over.
        """
        restarts, done = _RESTARTS, 0
        while True:
            if not self.size and self.is_exhausted or self.overflowed:
                return self.subspace
            self.advance(self.steps + BLOCK)
            triangle, rotation, sizes = self._sorted_schur(exempt)
            coupling, _, rest = self.matrices()
            is_done = (np.linalg.norm(rest @ rotation, axis=0) <= _CONVERGED * sizes) & (sizes * radius > 1 / 2)
            before, done = done, int(np.argmin(np.r_[is_done, False]))
            # Those that are far slower than the first ones are better left to a certificate.
            has_stalled = 0 < done <= before and not self.is_full
            wanted = min(int(np.sum(sizes * radius >= 1)), most)
            if done >= wanted or has_stalled or self.is_exhausted or self.is_full and not restarts:
                chosen = rotation[:, :done]
                return self.subspace.extended(self.vectors @ chosen, coupling @ chosen, triangle[:done, :done])
            if self.is_full:
                restarts -= 1
                self._restart(triangle, rotation, (len(triangle) + done) // 2)

    def _sorted_schur(self, exempt: Sequence[Disk]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By descending |θ|, which is returned too, and taken as 0 in the `exempt` disks."""
        triangle, rotation = schur(self.matrices()[1])
        sizes = np.abs(triangle.diagonal())
        for disk in exempt:
            sizes[disk.contains(self.operator.shift + 1 / triangle.diagonal())] = 0
        triangle, rotation = np.asfortranarray(triangle), np.asfortranarray(rotation)
        for k in range(len(triangle) - 1):
            if (largest := k + int(np.argmax(sizes[k:]))) > k:
                triangle, rotation, _ = ztrexc(triangle, rotation, largest + 1, k + 1, overwrite_a=1, overwrite_q=1)
                sizes[k : largest + 1] = np.roll(sizes[k : largest + 1], 1)
        return triangle, rotation, sizes

    def _restart(self, triangle: np.ndarray, rotation: np.ndarray, keep: int) -> None:
        keep = min(keep, self.size - 2 * BLOCK)
        coupling, _, rest = self.matrices()
        chosen, following = rotation[:, :keep], self._vectors[:, self.size : self._filled].copy()
        kept = np.vstack([coupling @ chosen, triangle[:keep, :keep], rest @ chosen])
        self._vectors[:, :keep] = self.vectors @ chosen
        self.size, self._filled = keep, keep + following.shape[1]
        self._vectors[:, keep : self._filled] = following
        self._coefficients[:] = 0
        self._coefficients[: len(kept), :keep] = kept

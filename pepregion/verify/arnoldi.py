"""Arnoldi's method on T = (I − QQ*) S (I − QQ*), whose eigenvalues are those that the subspace Q lacks."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.linalg.lapack import ztrexc

from ..arrays import leading_count
from ..geometry.windows import Disk
from ..matrices.block_arnoldi import BlockArnoldi
from .subspace import Subspace, real_span, schur

# Random vectors in a block. More make a miss less likely at the same residual, and cost a sparse solver little.
BLOCK = 4
_MOST_STEPS = 24
_RESTARTS = 3
# Between two looks at the Ritz values.
_STEPS_AT_A_TIME = 4
# The relative residual at which a Schur vector joins the subspace.
_CONVERGED = 1e-13


class Arnoldi(BlockArnoldi):
    """From the Gaussian block `random`, which is real if the subspace is."""

    def __init__(self, subspace: Subspace, seed: int) -> None:
        self.subspace = subspace
        self.operator = subspace.operator
        self.random = self.operator.random(seed, BLOCK, subspace.is_real)
        evaluator = self.operator.evaluator
        # Beyond many eigenvalues the next lie closer, and take more steps to tell apart.
        room = BLOCK * (_MOST_STEPS + 1 + len(subspace) // 10)
        if subspace.is_real:
            # Real vectors take half the memory, and a certificate needs more digits from them.
            room *= 2
        super().__init__(evaluator.team, self.operator.apply, self.random, subspace.basis, room, evaluator.dimension)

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
        restarts_left = _RESTARTS
        converged = 0
        while not self.overflowed and not (self.is_exhausted and self.size == 0):
            self.advance(self.steps + _STEPS_AT_A_TIME)
            triangle, rotation, sizes = self._sorted_schur(exempt)
            coupling, _, rest = self.matrices()
            is_converged = np.linalg.norm(rest @ rotation, axis=0) <= _CONVERGED * sizes
            before = converged
            converged = leading_count(is_converged & (sizes * radius > 1 / 2))
            wanted = min(int(np.sum(sizes * radius >= 1)), most)

            # Those that are far slower than the first ones are better left to a certificate.
            has_stalled = 0 < converged <= before and not self.is_full
            is_spent = self.is_exhausted or (self.is_full and not restarts_left)
            if converged >= wanted or has_stalled or is_spent:
                chosen = rotation[:, :converged]
                return self.subspace.extended(self.vectors, chosen, coupling @ chosen, triangle[:converged, :converged])
            if self.is_full:
                restarts_left -= 1
                keep = min((self.size + converged) // 2, self.size - 2 * BLOCK)
                self._restart_with(rotation, triangle, keep)
        return self.subspace

    def _restart_with(self, rotation: np.ndarray, triangle: np.ndarray, keep: int) -> None:
        """The first Schur vectors; one fewer, if that leaves whole conjugate pairs and so keeps the steps real."""
        _, projected, _ = self.matrices()
        if not np.iscomplexobj(projected):
            for count in (keep, keep - 1):
                span = real_span(rotation[:, :count])
                if span is not None:
                    self.restart(span, span.T @ projected @ span)
                    return
        self.restart(rotation[:, :keep], triangle[:keep, :keep])

    def _sorted_schur(self, exempt: Sequence[Disk]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By descending |θ|, which is returned too, and taken as 0 in the `exempt` disks."""
        _, projected, _ = self.matrices()
        triangle, rotation = schur(projected)
        sizes = np.abs(triangle.diagonal())
        for disk in exempt:
            sizes[disk.contains(self.operator.shift + 1 / triangle.diagonal())] = 0
        triangle = np.asfortranarray(triangle)
        rotation = np.asfortranarray(rotation)
        for k in range(len(triangle) - 1):
            largest = k + int(np.argmax(sizes[k:]))
            if largest > k:
                triangle, rotation, _ = ztrexc(triangle, rotation, largest + 1, k + 1, overwrite_a=1, overwrite_q=1)
                sizes[k : largest + 1] = np.roll(sizes[k : largest + 1], 1)
        return triangle, rotation, sizes

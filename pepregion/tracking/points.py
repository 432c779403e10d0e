"""What is kept of the solve at one parameter value."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from ..parallel.team import Layout, scramble

FAILED = "failed"
# Longer vectors are folded to this length, which keeps the angles between them to a few per cent.
_SKETCH_ROWS = 1024
# Values within this many error bounds of one another have vectors that rounding may have mixed.
_MIXED = 10


@dataclass(frozen=True, eq=False)
class Point:
    """The values that `is_asked` marks are the request; the others came with them, and help to match.

    `shapes` has a unit column for each value. `depths` say how far each must move to get out of sight.
    """

    parameter: float
    verdict: str
    values: np.ndarray
    bounds: np.ndarray
    shapes: np.ndarray
    is_asked: np.ndarray
    depths: np.ndarray
    notes: tuple[str, ...] = ()
    whirls: np.ndarray | None = None

    @classmethod
    def failed(cls, parameter: float, cause: str) -> Point:
        none = np.empty(0)
        return cls(parameter, FAILED, none + 0j, none, np.empty((0, 0), complex), none > 0, none, (cause,))

    def whirl(self, index: int) -> int:
        return int(self.whirls[index]) if self.whirls is not None and index < len(self.whirls) else 0

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def clusters(self) -> np.ndarray:
        """A label for each value; the copies of a repeated one share theirs."""
        are_close = np.abs(self.values[:, None] - self.values) <= _MIXED * (self.bounds[:, None] + self.bounds)
        if np.count_nonzero(are_close) == len(self):
            return np.arange(len(self))
        return connected_components(are_close, directed=False)[1]

    @cached_property
    def repeated(self) -> list[np.ndarray]:
        """The members of each cluster that has several."""
        return [np.flatnonzero(self.clusters == label) for label in np.flatnonzero(np.bincount(self.clusters) > 1)]


def sketched(layout: Layout, vectors: np.ndarray) -> np.ndarray:
    """From the own rows of vectors, short unit ones at the same angles, whatever the number of ranks."""
    rows = np.arange(layout.rows.start, layout.rows.stop)
    places = rows
    signs = np.ones(len(rows))
    if layout.size > _SKETCH_ROWS:
        places = (scramble(rows.astype(np.uint64)) % np.uint64(_SKETCH_ROWS)).astype(int)
        signs = np.sign(layout.noise(1))
    fold = csr_matrix((signs, (places, np.arange(len(rows)))), (min(layout.size, _SKETCH_ROWS), len(rows)))
    return unit_columns(layout.team.sum(fold @ vectors))


def unit_columns(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=0), np.finfo(float).tiny)

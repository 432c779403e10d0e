"""Independent eigenvectors for the copies that a local count has added."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..problem.evaluator import Evaluator
from ..problem.pool import Pool
from ..verify.multiplicity import Cluster
from ..verify.pairs import Pairs


def fill_eigenspaces(pool: Pool, pairs: Pairs, clusters: Sequence[Cluster], tol: float) -> None:
    """In place, by block inverse iteration. A defective eigenvalue has too few eigenvectors, so they repeat."""

    def eigenspace(evaluator: Evaluator, members: np.ndarray) -> Pairs:
        z, rows = pairs.values[members[np.argmin(pairs.errors[members])]], evaluator.layout.rows
        count = min(len(members), evaluator.layout.size)
        block = evaluator.layout.noise(5, count) * evaluator.row_sizes(z)[:, None]
        if any(evaluator.factor_at(z + step * evaluator.scale_at(z)) for step in (1e-14, 1e-12, 1e-8)):
            block = evaluator.lu.solve(block)
        basis = np.linalg.svd(np.concatenate(evaluator.team.gather(block)), full_matrices=False)[0][
            rows.start : rows.stop
        ]
        errors = evaluator.residuals(np.full(count, z), basis)[0]
        return Pairs.of(evaluator, np.full(count, z), errors, basis, keep=True)[np.flatnonzero(errors <= tol)]

    groups = [members for cluster in clusters if len(members := np.flatnonzero(cluster.holds(pairs.values))) > 1]
    for members, space in zip(groups, pool.map(eigenspace, groups)):
        if len(space) > np.linalg.matrix_rank(pairs.vectors[members], tol=1e-6):
            for mine, theirs in zip(vars(pairs).values(), vars(space).values()):
                mine[members] = theirs[np.arange(len(members)) % len(space)]

"""A checksum of a problem that does not depend on storage, scalar type or the number of ranks."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence

import numpy as np

from ..bases import Basis
from ..matrices.matrix import Matrix
from ..parallel.team import scramble


def fingerprint(matrices: Sequence[Matrix], basis: Basis) -> str:
    """Stored results carry it, so it must never change."""
    parts = [f"{matrices[0].layout.size} {basis.name}", *basis.checksums]
    for matrix in matrices:
        rows, columns, values = matrix.entries()
        keys = scramble(rows.view(np.uint64)) + columns.view(np.uint64)
        for part in (values.real, values.imag):
            keys = scramble(keys) + (part + 0.0).view(np.uint64)
        parts.append(str(sum(matrix.team.gather(int(scramble(keys)[values != 0].sum(dtype=np.uint64)))) % 2**64))
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()[:32]

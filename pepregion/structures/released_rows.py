"""Checkpoints of format 2 are of the rows that are left when every decoupled row is taken for a boundary row."""

from __future__ import annotations

from ..bases import Basis
from ..bounds.artefacts import decoupled
from ..problem.fingerprint import fingerprint
from .structure import Structure, restricted


def released_fingerprint(structure: Structure) -> str:
    matrices = structure.quadratic(structure.given)
    return fingerprint(restricted(matrices, ~decoupled(matrices)), Basis.named("power", 2))

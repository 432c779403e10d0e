"""The crowd of βK: every mode above 2/β is overdamped, and the slower of its two roots lies just beyond −1/β."""

from __future__ import annotations

import numpy as np

from ..factors import hermitian, inertia
from ..geometry.fan import Wedge
from ..matrices.matrix import Matrix

# The wedge that keeps the crowd out begins a little before it, and is wide enough for slices to pass by.
_BEFORE, _RATIO = 0.9, 0.99
# A row's damping is like its stiffness if the two agree to this share.
_ALIKE = 0.01
# So many such rows are no coincidence.
_MANY = 16
# Of such rows this share may have a lower 1/β, as discrete dampers do.
_OUTLIERS = 0.1
_BINS_PER_OCTAVE, _OCTAVES = 16, 400
# So many rough motions are tried before the crowd is counted by a factorization.
_MOST_TRIED = 64


def crowd_place(stiffness: Matrix, damping: Matrix) -> float:
    """1/β, where the damping is like βK in many rows; else infinity."""
    k, c = stiffness.diagonal.real, damping.diagonal.real
    ratios = np.where((k > 0) & (c > 0), k / c, np.nan)
    probe = stiffness.layout.noise(2) / np.sqrt(np.where(k > 0, k, np.inf))
    misfits = np.abs(ratios * (damping @ probe).real - (stiffness @ probe).real)
    is_alike = misfits < _ALIKE * (stiffness.moduli @ np.abs(probe) - (1 + 1e-9) * k * np.abs(probe))
    bins = np.floor((np.clip(np.log2(ratios[is_alike]), -_OCTAVES, _OCTAVES) + _OCTAVES) * _BINS_PER_OCTAVE).astype(int)
    below = np.cumsum(stiffness.team.sum(np.bincount(bins, minlength=2 * _OCTAVES * _BINS_PER_OCTAVE + 1)))
    if below[-1] < _MANY:
        return np.inf
    first = int(np.searchsorted(below, _OUTLIERS * below[-1], "right"))
    return stiffness.team.smallest(ratios[is_alike][bins == first])


def wedge_over(place: float) -> Wedge:
    return Wedge(_RATIO, _BEFORE * place)


def is_larger(terms: list[tuple[float, Matrix]], room: int) -> bool:
    """Whether the crowd has more members than `room`. They are the negative eigenvalues of the `terms`, P(−2/β)."""
    layout = terms[0][1].layout
    if room >= layout.size:
        return False
    if room < _MOST_TRIED:
        sizes = sum(abs(factor) * np.abs(matrix.diagonal) for factor, matrix in terms)
        rough = layout.noise(3, room + 1) / np.sqrt(np.maximum(sizes, 1e-300))[:, None]
        form = layout.team.sum(rough.T @ sum(factor * (matrix @ rough).real for factor, matrix in terms))
        if np.linalg.eigvalsh(form + form.T)[-1] < 0:
            return True
    with inertia.of_sum([(factor, hermitian.parts(matrix)[0].narrowed()) for factor, matrix in terms], 1) as found:
        return found is None or found.negative > room


def crowd_note(place: float) -> str:
    return (
        f"damping in proportion to the stiffness gives every high mode an overdamped motion, and these crowd at "
        f"{place / (2 * np.pi):.4g} Hz; from {_BEFORE * place / (2 * np.pi):.4g} Hz on, modes with a damping ratio "
        f"above {_RATIO:g} are neither sought nor counted"
    )

"""The crowd of βK: every mode above 2/β is overdamped, and the slower of its two roots lies just beyond −1/β."""

from __future__ import annotations

import numpy as np

from ..factors import hermitian, inertia
from ..geometry.fan import Wedge
from ..matrices.matrix import Matrix
from ..results.modes import CROWD_NOTE
from .structure import Structure

# The wedge that keeps the crowd out begins a little before it, and is wide enough for slices to pass by.
_BEFORE = 0.9
_RATIO = 0.99
# A row's damping is like its stiffness if the two agree to this share.
_ALIKE = 0.01
# So many such rows are no coincidence.
_MANY = 16
# Of such rows this share may have a lower 1/β, as discrete dampers do.
_OUTLIERS = 0.1
_BINS_PER_OCTAVE = 16
_OCTAVES = 400
# So many rough motions are tried before the crowd is counted by a factorization.
_MOST_TRIED = 64


def crowd_place(structure: Structure) -> float:
    """1/β, where the damping is like βK in many rows; else infinity."""
    stiffness, damping, _ = structure.coefficients()
    k = stiffness.diagonal.real
    c = damping.diagonal.real
    ratios = np.where((k > 0) & (c > 0), k / c, np.nan)
    probe = stiffness.layout.noise(2) / np.sqrt(np.where(k > 0, k, np.inf))
    misfits = np.abs(ratios * (damping @ probe).real - (stiffness @ probe).real)
    off_diagonal = stiffness.moduli @ np.abs(probe) - (1 + 1e-9) * k * np.abs(probe)
    ratios = ratios[misfits < _ALIKE * off_diagonal]

    # A histogram finds the quantile without gathering the rows.
    octaves = np.clip(np.log2(ratios), -_OCTAVES, _OCTAVES) + _OCTAVES
    bins = np.floor(octaves * _BINS_PER_OCTAVE).astype(int)
    histogram = stiffness.team.sum(np.bincount(bins, minlength=2 * _OCTAVES * _BINS_PER_OCTAVE + 1))
    if histogram.sum() < _MANY:
        return np.inf
    first = int(np.searchsorted(np.cumsum(histogram), _OUTLIERS * histogram.sum(), "right"))
    return stiffness.team.smallest(ratios[bins == first])


def wedge_over(place: float) -> Wedge:
    return Wedge(_RATIO, _BEFORE * place)


def is_larger(structure: Structure, place: float, room: int) -> bool:
    """Whether the crowd has more members than `room`. They are the negative eigenvalues of P(−2/β)."""
    layout = structure.mass.layout
    if room >= layout.size:
        return False
    z = -2 * place
    terms = [(1 + z * structure.added.beta, structure.stiffness), (z * (z + structure.added.alpha), structure.mass)]
    if structure.damping is not None:
        terms.append((z, structure.damping))
    if room < _MOST_TRIED and _is_negative_on_rough_motions(terms, room + 1):
        return True
    hermitian_terms = [(factor, hermitian.parts(matrix)[0].narrowed()) for factor, matrix in terms]
    with inertia.of_sum(hermitian_terms, 1) as found:
        return found is None or found.negative > room


def _is_negative_on_rough_motions(terms: list[tuple[float, Matrix]], count: int) -> bool:
    layout = terms[0][1].layout
    sizes = sum(abs(factor) * np.abs(matrix.diagonal) for factor, matrix in terms)
    rough = layout.noise(3, count) / np.sqrt(np.maximum(sizes, 1e-300))[:, None]
    form = layout.team.sum(rough.T @ sum(factor * (matrix @ rough).real for factor, matrix in terms))
    return bool(np.linalg.eigvalsh(form + form.T)[-1] < 0)


def crowd_note(place: float) -> str:
    return (
        f"{CROWD_NOTE} "
        f"{place / (2 * np.pi):.4g} Hz; from {_BEFORE * place / (2 * np.pi):.4g} Hz on, modes with a damping ratio "
        f"above {_RATIO:g} are neither sought nor counted"
    )

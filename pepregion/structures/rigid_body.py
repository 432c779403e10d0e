"""Which eigenvalues are the zeros of a free structure."""

from __future__ import annotations

import numpy as np

from ..matrices.matrix import EPS, Matrix
from .mode_shapes import forms, independent

# Assembly leaves a rigid motion x a strain energy of up to this share of |x|*|K||x|.
_ASSEMBLY = 4 * EPS
# Entries with fewer significant digits were typed, and are exact; more cannot be told from a double's.
_FEWEST_DIGITS, _MOST_DIGITS = 6, 14
# Rounding is taken at its worst, which in a fine mesh also covers the first elastic modes. So motions are put down to
# it only below a jump of the frequency by these factors. A cantilever's largest is 6.3. Round dimensions pass for an
# export with few digits, so that needs a jump which even a heavy mass on a light support seldom gives; unless some
# strain energy is negative, as no support makes it.
_JUMP, _WIDE_JUMP = 10, 100
# A rigid motion's strain energy may exceed its estimate by this factor.
_ENERGY_MARGIN = 20


def export_rounding(stiffness: Matrix) -> Matrix | None:
    """How far each entry may have moved, if all fit a short decimal format or single precision.

    An entry that falls well short of the format's length counts as exact. So a soft spring that is added to round
    numbers is larger than the doubt that it brings.
    """
    sizes = stiffness.mapped(lambda data: np.abs(data.real))
    entries, team = np.concatenate([block.data for block in sizes.blocks]), stiffness.team
    digits = _MOST_DIGITS + 1
    while digits >= _FEWEST_DIGITS and team.all(_fits(entries, digits - 1).all()):
        digits -= 1
    is_single = team.all((entries == entries.astype(np.float32)).all())
    if digits < _FEWEST_DIGITS or digits > _MOST_DIGITS and not is_single:
        return None

    def half_units(data: np.ndarray) -> np.ndarray:
        units = _decimal_unit(data, digits)
        if is_single:
            units = np.maximum(units, np.spacing(data.astype(np.float32)))
        return np.where(_fits(data, min(digits - 2, _FEWEST_DIGITS) if is_single else digits - 2), 0, units / 2)

    return sizes.mapped(half_units)


def are_zero(
    matrices: list[Matrix], rounding: Matrix | None, values: np.ndarray, bounds: np.ndarray, vectors: np.ndarray
) -> np.ndarray:
    """Whether each value is 0 within its error bound, or within what rounding in K explains.

    The forms of an eigenvector have k + zc + z²m = 0, and a rigid motion's k is rounding. So are all three terms at
    its zero. Damping or spin gives the motion a second eigenvalue, at which the last two terms cancel instead.
    """
    k, c, m = (forms(matrix, vectors) for matrix in matrices)
    largest_term = np.abs([k, values * c / 2, values**2 * m]).max(axis=0)
    is_second = np.abs(c + values * m) < np.abs(values * m) / 2
    noise = _ASSEMBLY * forms(matrices[0].moduli, np.abs(vectors))

    def below_a_jump(is_suspect: np.ndarray, jump: float) -> np.ndarray:
        # All modes up to |z| are in sight, but an overdamped one's undamped frequency may be far beyond.
        frequencies = np.where(is_suspect, np.sqrt(largest_term / np.abs(m)), np.abs(values))
        return is_suspect & (frequencies <= _last_jump(frequencies[~is_second], is_suspect[~is_second], jump))

    is_zero, is_suspect = (np.abs(values) <= bounds) & ~is_second, largest_term <= noise
    has_no_elastic_mode = np.all(is_suspect | is_second)
    is_zero |= is_suspect if has_no_elastic_mode else below_a_jump(is_suspect, _JUMP)
    if rounding is not None:
        is_explained = largest_term <= noise + forms(rounding, np.abs(vectors))
        is_zero |= below_a_jump(is_explained, _JUMP if np.any(k.real[is_explained] < 0) else _WIDE_JUMP)
    # If one value is 0, so are those that rounding has moved less.
    return is_zero | is_suspect & (np.abs(values) <= np.max((np.abs(values) + bounds)[is_zero], initial=0))


def rigid_motions(matrices: list[Matrix], zeros: np.ndarray, reach: float) -> np.ndarray:
    """A basis, from the eigenvectors `zeros` of the values within `reach` of 0.

    The two of one motion differ a little, by a direction that is strained far more than `reach` allows.
    """
    stiffness, damping, mass = matrices
    basis = independent(mass, zeros)
    gram = mass.team.sum(basis.conj().T @ (stiffness @ basis))
    energies, directions = np.linalg.eigh((gram + gram.conj().T) / 2)
    basis = basis @ directions
    c, m = np.abs(forms(damping, basis)), np.abs(forms(mass, basis))
    allowed = _ASSEMBLY * forms(stiffness.moduli, np.abs(basis)) + reach * c + reach**2 * m
    return basis[:, np.abs(energies) <= _ENERGY_MARGIN * allowed]


def _last_jump(frequencies: np.ndarray, are_suspect: np.ndarray, jump: float) -> float:
    """A frequency within the last jump that has only suspect `frequencies` below it; else −1."""
    order = np.argsort(frequencies)
    lower, upper = frequencies[order][:-1], frequencies[order][1:]
    is_jump = np.logical_and.accumulate(are_suspect[order])[:-1] & (upper > jump * lower)
    return float(np.max(((lower + upper / jump) / 2)[is_jump], initial=-1))


def _decimal_unit(sizes: np.ndarray, digits: int) -> np.ndarray:
    return 10.0 ** (np.floor(np.log10(np.where(sizes > 0, sizes, 1))) + 1 - digits)


def _fits(sizes: np.ndarray, digits: int) -> np.ndarray:
    units = sizes / _decimal_unit(sizes, digits)
    return np.abs(units - np.rint(units)) <= 2 * EPS * units

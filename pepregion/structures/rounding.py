"""How far rounding may have moved the entries of K before they got here."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..matrices.matrix import EPS, Matrix

# Assembly in double precision moves an entry by up to this share of it.
_ASSEMBLY = 8 * EPS
# Entries with fewer significant digits were typed, and are exact; more cannot be told from a double's.
_FEWEST_DIGITS = 6
_MOST_DIGITS = 14
_SINGLE_DIGITS = 7
# So many of a rank's entries show most matrices to have all their digits.
_SAMPLE = 1000
_LEAST_EXPONENT = -330


@dataclass(frozen=True)
class Rounding:
    """Shares of each entry. `known` follows from what was stated; `apparent` may be a guess from the values."""

    known: float
    apparent: float
    digits: int | None = None

    @classmethod
    def of(cls, stiffness: Matrix, digits: int | None) -> Rounding:
        if digits is not None:
            return cls(_share(digits), _share(digits), digits)
        digits = digits_of(stiffness)
        if digits is None:
            return cls(_ASSEMBLY, _ASSEMBLY)
        return cls(_ASSEMBLY, _share(digits), digits)


def _share(digits: int) -> float:
    return max(5 * 10.0**-digits, _ASSEMBLY)


def digits_of(matrix: Matrix) -> int | None:
    """The significant digits of the short format that all entries fit, if there is one."""
    team = matrix.team
    entries = np.concatenate([block.data[:_SAMPLE].real for block in matrix.blocks])
    if not (team.all(_fit(entries, _MOST_DIGITS)) or team.all(_are_single(entries))):
        return None
    entries = np.concatenate([block.data.real for block in matrix.blocks])
    # The sample nearly always shows the length of the format, and one pass over all entries confirms it.
    digits = _FEWEST_DIGITS - 1
    while digits <= _MOST_DIGITS and not (
        team.all(_fit(entries[:_SAMPLE], digits)) and team.all(_fit(entries, digits))
    ):
        digits += 1
    if team.all(_are_single(entries)):
        digits = min(digits, _SINGLE_DIGITS)
    if not _FEWEST_DIGITS <= digits <= _MOST_DIGITS:
        return None
    # An export fills its format. Round numbers with a soft spring added to a few do not.
    are_short = _fitting(entries, digits - 2)
    if team.sum(np.count_nonzero(are_short)) > team.sum(len(are_short)) / 2:
        return None
    return digits


def _are_single(entries: np.ndarray) -> bool:
    return bool(np.all(entries == entries.astype(np.float32)))


def _fit(entries: np.ndarray, digits: int) -> bool:
    return bool(_fitting(entries, digits).all())


def _fitting(entries: np.ndarray, digits: int) -> np.ndarray:
    sizes = np.abs(entries[entries != 0])
    # A table is many times faster than a power for each entry.
    powers = 10.0 ** np.arange(_LEAST_EXPONENT, 309)
    of_last_digit = np.floor(np.log10(sizes)).astype(int) + 1 - digits
    units = sizes / powers[of_last_digit - _LEAST_EXPONENT]
    return np.abs(units - np.rint(units)) <= 2 * EPS * units

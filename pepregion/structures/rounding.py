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
_SINGLE_FRACTIONS = 2.0**23
_ALL_DIGITS = 17
# So many of a rank's entries show most matrices to have all their digits.
_SAMPLE = 1000
_LEAST_EXPONENT = -330


@dataclass(frozen=True)
class Rounding:
    """Shares of each entry. `known` follows from what was stated; `apparent` may be a guess from the values."""

    known: float
    apparent: float
    digits: int | None = None
    # Whether the digits were stated, which outranks every guess.
    is_stated: bool = False

    @classmethod
    def of(cls, stiffness: Matrix, digits: int | None) -> Rounding:
        if digits is not None:
            return cls(_share(digits), _share(digits), digits, is_stated=True)
        digits = _short_format(stiffness)
        if digits is None:
            return cls(_ASSEMBLY, _ASSEMBLY)
        if _is_typed(stiffness, digits):
            return cls.of(stiffness, _ALL_DIGITS)
        return cls(_ASSEMBLY, _share(digits), digits)

    @property
    def is_exact(self) -> bool:
        return self.is_stated and (self.digits or 0) >= _ALL_DIGITS


def _share(digits: int) -> float:
    return max(5 * 10.0**-digits, _ASSEMBLY)


def digits_of(matrix: Matrix) -> int | None:
    """The significant digits of the short format that the entries were exported in, if there is one."""
    digits = _short_format(matrix)
    if digits is None or _is_typed(matrix, digits):
        return None
    return digits


def _entries(matrix: Matrix, most: int | None = None) -> np.ndarray:
    return np.concatenate([block.data[:most].real for block in matrix.blocks])


def _short_format(matrix: Matrix) -> int | None:
    """The fewest digits that all entries fit, if those are fewer than a double's."""
    team = matrix.team
    sample = _entries(matrix, _SAMPLE)
    if not (team.all(_fit(sample, _MOST_DIGITS)) or team.all(_are_single(sample))):
        return None
    entries = _entries(matrix)
    most = _SINGLE_DIGITS if team.all(_are_single(entries)) else None
    # The sample nearly always shows the length of the format, and one pass over all entries confirms it.
    for digits in range(_FEWEST_DIGITS - 1, (most or _MOST_DIGITS) + 1):
        if team.all(_fit(sample, digits)) and team.all(_fit(entries, digits)):
            return digits
    return most


def _is_typed(matrix: Matrix, digits: int) -> bool:
    """Whether the entries are exact as they stand. An export fills its format."""
    if digits < _FEWEST_DIGITS:
        return True
    team = matrix.team
    entries = _entries(matrix)
    sizes = np.abs(entries[entries != 0])
    # Below this, the format has room for a fraction.
    room = 10.0 ** (digits - 1)
    if team.all(_are_single(entries)):
        room = _SINGLE_FRACTIONS
    if team.smallest(sizes) < room and team.all(np.all(sizes == np.rint(sizes))):
        return True
    # Round numbers, with a soft spring added to a few.
    return bool(team.sum(np.count_nonzero(_fitting(entries, digits - 2))) > team.sum(len(sizes)) / 2)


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

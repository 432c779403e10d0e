"""How far printing may have moved the values of a list, judged by the digits that it shows."""

import math
import re

import numpy as np

_NUMBER = re.compile(r"(?=\.?\d)(\d*)(?:\.(\d*))?(?:[ed]([+-]?\d{1,4}))?", re.IGNORECASE)
# A list in which no number is this long, like 1.5 and 2, was typed or is exact, and gets no allowance.
_FEWEST_DIGITS = 5
# From here on a print holds all that a double does.
_ALL_DIGITS = 16
# Fewer decimals are not taken for a fixed format, which would make 0.5 beside 1000.5 uncertain by a tenth.
_FEWEST_DECIMALS = 4
_LARGEST_EXPONENT = 300


def rounding_of(printed: list[str]) -> np.ndarray:
    """Half a unit in the last place of each part of each value.

    One format is taken to have printed the whole list. It may drop trailing zeros, so a short number counts as
    having the most significant digits, or the most decimals, that any number shows.

    >>> rounding_of(["1.5", "-2"]).tolist(), rounding_of(["1.5", "1234.567"]).round(9).tolist()
    ([0.0, 0.0], [5e-07, 0.0005])
    """
    places = [[place for match in _NUMBER.finditer(text) if (place := _places(match))] for text in printed]
    everywhere = [place for parts in places for place in parts]
    digits = max((first - last + 1 for first, last in everywhere), default=0)
    if not _FEWEST_DIGITS <= digits < _ALL_DIGITS:
        return np.zeros(len(printed))
    finest = min(last for _, last in everywhere)
    fixed_unit = 10.0**finest if finest <= -_FEWEST_DECIMALS else 0.0
    roundings = []
    for text, parts in zip(printed, places):
        units = [max(10.0 ** min(first - digits + 1, _LARGEST_EXPONENT), fixed_unit) for first, _ in parts]
        zeros = len(_NUMBER.findall(text)) - len(parts)
        roundings.append(math.hypot(*units, *[fixed_unit] * zeros) / 2)
    return np.array(roundings)


def _places(number: re.Match[str]) -> tuple[int, int] | None:
    """The powers of ten of the first and the last significant digit. Zero has none."""
    whole = number[1]
    decimals = number[2] or ""
    exponent = int(number[3] or 0)
    digits = (whole + decimals).lstrip("0")
    if not digits:
        return None
    first = exponent - len(decimals) + len(digits) - 1
    # The zeros that end a whole number only give its size.
    return first, first + 1 - len(digits if decimals else digits.rstrip("0"))

"""Numbers and tables as users read them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np


def number(z: complex, digits: int = 6) -> str:
    """Without a part that is only rounding noise.

    >>> number(-1.5 + 4.6636895j), number(2 + 1e-17j)
    ('-1.5+4.66369i', '2')
    """
    z = complex(z)
    noise = abs(z) * 10.0 ** -(digits + 3)
    real = z.real if abs(z.real) >= noise else 0.0
    return f"{real + 0:.{digits}g}" + (f"{z.imag:+.{digits}g}i" if abs(z.imag) > noise else "")


def correct_digits(values: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """How many leading digits of each modulus the error bound leaves standing; 0 where there is no bound.

    >>> correct_digits(np.array([56.83, 0.01]), np.array([0.002, 0.3]))
    array([4, 0])
    """
    with np.errstate(all="ignore"):
        return np.clip(np.nan_to_num(np.floor(np.log10(np.abs(values) / bounds))), 0, 16).astype(int)


def bounded_number(z: complex, bound: float, most: int = 10) -> str:
    """Down to the last decimal place that the error bound leaves standing, in both parts.

    >>> bounded_number(-1.0016147 + 56.8293j, 2e-3), bounded_number(0.01 + 0.02j, 0.3)
    ('-1+56.83i', '0')
    """
    z = complex(z)
    if not (0 < bound < np.inf and z):
        return number(z, most)
    leading = int(np.floor(np.log10(abs(z))))
    place = max(int(np.ceil(np.log10(bound))), leading + 1 - most)
    if abs(z) > bound:
        place = min(place, leading)
    # Whole digits before the point stay zeros rather than become an exponent.
    digits = max(leading + 1 - place, min(leading + 1, 6), 1)
    return number(complex(round(z.real, -place), round(z.imag, -place)), digits)


def table(header: Sequence[str], rows: Sequence[Sequence[object]], most: int = 12) -> list[str]:
    """Indented, aligned lines; the middle of a long table is left out."""
    shown = rows if len(rows) <= most else [*rows[: most - 4], *rows[-3:]]
    cells = [list(header), *([str(cell) for cell in row] for row in shown)]
    widths = [max(map(len, column)) for column in zip(*cells)]
    lines = ["  " + "  ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip() for row in cells]
    if len(shown) < len(rows):
        lines.insert(most - 3, f"  ... {len(rows) - len(shown)} more")
    return lines


def plural(count: int, noun: str) -> str:
    if count == 1:
        return f"1 {noun}"
    return f"{count} {noun}s"


def printable(text: str) -> str:
    """On one line, with control characters spelled out."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)

"""Which pixels a set touches.

A set is given by `meets(z, r)`, whose "yes" is exact only for r = 0: a pixel's worth of slack can let in many pixels
that the set misses. So pixels are tested at their centres, and what is thinner than a pixel is found by bisection
along each row and column.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.ndimage import binary_dilation, binary_opening

from ..geometry.cells import Meets

# An interval that may still meet the set when it is this small a part of a pixel is taken to meet it.
_FINEST = 2.0**-8
# Positions along a line, in pixels, stay distinct down to this step.
_LEAST_STEP = 2.0**-40
# A line with more undecided intervals runs alongside the set, and the lines across it will find the set sooner.
_MOST_INTERVALS = 48
# About this many lines are searched at first, and the others only beside something thin.
_FIRST_LINES = 64


def shade(meets: Meets, x: np.ndarray, y: np.ndarray, known: np.ndarray) -> np.ndarray:
    """A mask, with a row for each y, of the pixels with these ascending centres. `known` are points of the set."""
    grid = x + 1j * y[:, None]
    inside = meets(grid.ravel(), np.zeros(grid.size)).reshape(grid.shape)
    in_rows = _crossings(meets, x, y, inside)
    in_columns = _crossings(lambda z, r: meets(z.imag + 1j * z.real, r), y, x, inside.T)
    shaded = inside | in_rows | in_columns.T
    known = known[(x[0] <= known.real) & (known.real <= x[-1]) & (y[0] <= known.imag) & (known.imag <= y[-1])]
    shaded[_nearest(y, known.imag), _nearest(x, known.real)] = True
    return shaded


def thin_parts(mask: np.ndarray) -> np.ndarray:
    """Those that are one pixel wide."""
    return mask & ~binary_opening(mask, np.ones((2, 2)))


def _nearest(centers: np.ndarray, positions: np.ndarray) -> np.ndarray:
    return np.searchsorted((centers[:-1] + centers[1:]) / 2, positions)


def _crossings(meets: Meets, x: np.ndarray, y: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """The pixels where the set crosses a row between the centres, away from those `inside`."""
    stride = max(len(y) // _FIRST_LINES, 1)
    is_open = ~binary_dilation(inside)
    is_sampled = np.arange(len(y)) % stride == 0
    found = _bisect(meets, x, y, is_open, np.flatnonzero(is_sampled))
    is_beside = binary_dilation((found | thin_parts(inside)).any(axis=1), iterations=stride)
    return found | _bisect(meets, x, y, is_open, np.flatnonzero(is_beside & ~is_sampled))


def _bisect(meets: Meets, x: np.ndarray, y: np.ndarray, is_open: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The open pixels of these rows where the set crosses."""
    found = np.zeros(is_open.shape, bool)
    has_open_pixel = _any_between(is_open)
    widths = np.gradient(x)
    heights = np.gradient(y)
    # The intervals, in pixels: each is in one of the rows, and runs from its start for one step.
    starts = np.zeros(len(rows))
    step = len(x) - 1.0
    while len(rows) and step > _LEAST_STEP:
        step /= 2
        rows = rows.repeat(2)
        starts = np.column_stack([starts, starts + step]).ravel()
        first, middle, last = (np.rint(starts + part * step).astype(int) for part in (0, 0.5, 1))
        left, right = (np.interp(ends, np.arange(len(x)), x) for ends in (starts, starts + step))
        z = (left + right) / 2 + 1j * y[rows]
        radii = (right - left) / 2

        live = has_open_pixel(rows, first, last)
        live[live] = meets(z[live], radii[live])
        if step < 1:
            hit = live & (radii <= _FINEST * np.minimum(widths[middle], heights[rows]))
            hit[live] |= meets(z[live], np.zeros(live.sum()))
            found[rows[hit], middle[hit]] = True
            live &= ~(found[rows, first] | found[rows, last])
        live &= np.bincount(rows[live], minlength=len(y))[rows] <= _MOST_INTERVALS
        rows = rows[live]
        starts = starts[live]
    return found


def _any_between(mask: np.ndarray) -> Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]:
    """A test of whether rows of the mask have a true entry from a first to a last column."""
    totals = np.pad(np.cumsum(mask, axis=1), ((0, 0), (1, 0)))
    return lambda rows, first, last: totals[rows, last + 1] > totals[rows, first]

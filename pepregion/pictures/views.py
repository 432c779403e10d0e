"""What the panels of a picture show: which part of the plane, and on which scales."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry.cells import Meets
from ..geometry.windows import Box
from ..region import Region
from ..verify.report import Report
from ..wrapping import unwrap
from .shading import shade

# More components than this are not labelled; a second panel enlarges the first half as many.
MOST_LABELS = 12
# What is this many times smaller than its panel, in either direction, cannot be read.
_TOO_SMALL = 12
# A linear axis shows values down to this part of the largest.
_LINEAR_RANGE = 1e-2
# A real or imaginary part below this share of the modulus may be rounding, and is not magnified.
_NOISE = 1e-7
# A few eigenvalues this far below all the others stand for zeros, as of rigid motions.
_AS_ZERO = 1e-4
# The scales are set so that this many of the lowest eigenvalues can be read.
_LOWEST = 6
# No decade is spent on parts below this share of the lowest modulus.
_LEAST_DAMPING = 1e-3
MARGIN = 0.07
# The true extent of a component is searched on this many pixels a side; among many components it matters little.
_SEARCH_PIXELS = 65
_MOST_TIGHTENED = 4


@dataclass(frozen=True)
class Axis:
    """From `low` to `high`. With a `threshold`, it is linear up to that on both sides of 0, and logarithmic beyond."""

    low: float
    high: float
    threshold: float | None = None

    def forward(self, values: np.ndarray) -> np.ndarray:
        """Onto an even scale; a decade is then as long as the way from 0 to the threshold."""
        if self.threshold is None:
            return values
        ratios = np.asarray(values) / self.threshold
        return np.clip(ratios, -1, 1) + np.sign(ratios) * np.log10(np.maximum(np.abs(ratios), 1))

    def backward(self, places: np.ndarray) -> np.ndarray:
        if self.threshold is None:
            return places
        return self.threshold * np.clip(places, -1, 1) * 10 ** np.maximum(np.abs(places) - 1, 0)

    def with_margins(self) -> Axis:
        ends = self.forward(np.array([self.low, self.high]))
        low, high = self.backward(ends + MARGIN * np.ptp(ends) * np.array([-1, 1]))
        return Axis(low, high, self.threshold)

    def pixels(self, count: int) -> np.ndarray:
        """Their centres. The one nearest 0 is moved there, since many thin sets lie along an axis."""
        first, last = self.forward(np.array([self.low, self.high]))
        centers = self.backward(np.linspace(first, last, count))
        if self.low < 0 < self.high:
            centers[1 + np.argmin(np.abs(centers[1:-1]))] = 0
        return centers

    @property
    def length(self) -> float:
        return self.high - self.low


@dataclass(frozen=True)
class View:
    title: str
    x: Axis
    y: Axis
    has_equal_axes: bool = False

    @property
    def box(self) -> Box:
        return Box(self.x.low, self.x.high, self.y.low, self.y.high)


def views_of(region: Region, report: Report | None) -> list[View]:
    """The window or the whole region; and a closer look, if the eigenvalues or first components are lost in that."""
    values = np.empty(0, complex) if report is None else report.eigenvalues[np.isfinite(report.eigenvalues)]
    if report and report.window:
        whole = _framed("the window", _corners(unwrap(report.window).box))
        return [whole, *_of_eigenvalues(values[whole.box.contains(values)], whole)]
    extents = _extents(region, values)
    whole = _framed("the region", np.concatenate([values, *extents.values(), _landmarks(region)]))
    return [whole, *(_of_eigenvalues(values, whole) or _of_first_components(region, extents, whole))]


def _corners(box: Box) -> np.ndarray:
    return np.array([complex(box.re_min, box.im_min), complex(box.re_max, box.im_max)])


def _spans(points: np.ndarray) -> list[Axis]:
    return [Axis(float(part.min()), float(part.max())) for part in (points.real, points.imag)]


def _framed(title: str, points: np.ndarray) -> View:
    """With equal axes, unless they would flatten the points to a line."""
    x, y = _spans(points)
    longer = max(x.length, y.length)
    shorter = min(x.length, y.length)
    side = max(longer, _TOO_SMALL * _NOISE * np.abs(points).max()) or 1.0
    if longer <= _TOO_SMALL * shorter or longer < side:
        x = _widened(x, side)
        y = _widened(y, side)
    else:
        real, imaginary = _clear_parts(_without_zeros(points))
        x = _readable(x, side, is_noise=not len(real))
        y = _readable(y, side, is_noise=not len(imaginary))
    return View(title, x.with_margins(), y.with_margins(), has_equal_axes=bool(np.isclose(x.length / y.length, 1)))


def _widened(axis: Axis, length: float) -> Axis:
    spare = max(length - axis.length, 0) / 2
    return Axis(axis.low - spare, axis.high + spare)


def _readable(axis: Axis, side: float, is_noise: bool) -> Axis:
    """For points in a strip of length `side`: out to 0 if that is near, so that damping can be read."""
    if is_noise:
        return _widened(axis, side)
    if max(abs(axis.low), abs(axis.high)) < side / _TOO_SMALL:
        return Axis(min(axis.low, 0), max(axis.high, 0))
    return axis if axis.length > _NOISE * side else _widened(axis, side)


def _extents(region: Region, values: np.ndarray) -> dict[int, np.ndarray]:
    """Two opposite corners for each bounded component, by its number."""
    boxes = {label: _corners(part.box) for label, part in enumerate(region.components) if part.box}
    if len(boxes) > _MOST_TIGHTENED:
        return boxes
    labels = region.assign(values)
    return {label: _tightened(_part(region, label), box, values[labels == label]) for label, box in boxes.items()}


def _part(region: Region, label: int, least_height: float = 0.0) -> Meets:
    """A component, where |Im z| is at least that."""
    return lambda z, r: (region.assign(z, r, sharply=False) == label) & (np.abs(z.imag) + r >= least_height)


def _tightened(meets: Meets, corners: np.ndarray, known: np.ndarray) -> np.ndarray:
    """A component's box is made of square cells, and can be thousands of times wider than a thin component."""
    least = _NOISE * np.abs(corners).max()
    while True:
        before = _spans(corners)
        x, y = (_widened(axis, least).pixels(_SEARCH_PIXELS) for axis in before)
        rows, columns = np.nonzero(shade(meets, x, y, known))
        if not len(rows):
            return corners
        after = [_shrunk(old, centers, held, least) for old, centers, held in zip(before, (x, y), (columns, rows))]
        if after == before:
            return corners
        corners = _corners(Box(after[0].low, after[0].high, after[1].low, after[1].high))


def _shrunk(axis: Axis, centers: np.ndarray, held: np.ndarray, least: float) -> Axis:
    """To the pixels held, but only if that halves it: so coarse a search may clip a tip."""
    low, high = centers[np.clip([held.min() - 2, held.max() + 2], 0, len(centers) - 1)]
    return Axis(low, high) if axis.length > least and high - low < axis.length / 2 else axis


def _landmarks(region: Region) -> np.ndarray:
    """Points to keep in view: around the hole in an unbounded region, or around the paper's disks."""
    if (pole := region.frame.pole) is not None:
        hole = 1 / max(part.cover.reach for part in region.components)
        return pole + 4 * hole * np.array([-1 - 1j, 1 + 1j])
    if region.effort == "paper":
        return np.ravel([_corners(disk.box) for bound in region.bounds.values() for disk in bound.disks])
    return np.empty(0, complex)


def _is_lost(points: np.ndarray, whole: View) -> bool:
    """Whether a panel of their own would magnify the points by much."""
    own = _framed("", points)
    return _TOO_SMALL * own.x.length < whole.x.length or _TOO_SMALL * own.y.length < whole.y.length


def _of_first_components(region: Region, extents: dict[int, np.ndarray], whole: View) -> list[View]:
    """Those nearest the origin, if they are many or lost in the whole."""
    if len(extents) > MOST_LABELS:
        first = list(extents.values())[: MOST_LABELS // 2]
        return [_framed("the first components, enlarged", np.concatenate(first))]
    reaches = {label: np.abs(corners).max() for label, corners in extents.items()}
    innermost = []
    for label, corners in extents.items():
        if reaches[label] > 2 * min(reaches.values()):
            continue
        if corners[0].imag < 0 < corners[1].imag:
            # A damped structure's strip often comes with a long hairline on the real axis.
            off_axis = _part(region, label, np.ptp(corners.imag) / _SEARCH_PIXELS)
            corners = _tightened(off_axis, corners, np.empty(0, complex))
        innermost.append(corners)
    if innermost and _is_lost(points := np.concatenate(innermost), whole):
        return [_framed("enlarged", points)]
    return []


def _of_eigenvalues(values: np.ndarray, whole: View) -> list[View]:
    ascending = _without_zeros(values)
    if len(ascending) < 2:
        return []
    lowest = float(abs(ascending[0]))
    parts = _clear_parts(ascending)
    thresholds = [_threshold(sizes, lowest) for sizes in parts]
    if not any(thresholds):
        return [_framed("the eigenvalues, enlarged", values)] if _is_lost(values, whole) else []
    axes = []
    for span, threshold, sizes in zip(_spans(values), thresholds, parts):
        axis = Axis(min(span.low, 0), max(span.high, 0), threshold) if len(sizes) else _widened(span, 4 * lowest)
        axes.append(axis.with_margins())
    return [View("the eigenvalues, over several decades", axes[0], axes[1])]


def _without_zeros(points: np.ndarray) -> np.ndarray:
    """By ascending modulus."""
    ascending = points[np.argsort(np.abs(points))]
    moduli = np.abs(ascending[: len(ascending) // 4 + 1])
    gaps = np.flatnonzero(moduli[:-1] <= _AS_ZERO * moduli[1:])
    rest = ascending[gaps[-1] + 1 :] if len(gaps) else ascending
    return rest[rest != 0]


def _clear_parts(points: np.ndarray) -> list[np.ndarray]:
    """The sizes of those real parts, and of those imaginary parts, that are more than noise."""
    return [sizes[sizes > _NOISE * np.abs(points)] for sizes in (np.abs(points.real), np.abs(points.imag))]


def _threshold(sizes: np.ndarray, lowest: float) -> float | None:
    """Where an axis must turn logarithmic to show the first of these sizes; None if it need not."""
    if not len(sizes):
        return None
    least = max(sizes[:_LOWEST].min(), _LEAST_DAMPING * lowest)
    return 10.0 ** np.floor(np.log10(least)) if least < _LINEAR_RANGE * sizes.max() else None

"""The region that holds every eigenvalue, and its components."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .bounds.bound import PAD, Bound, Part, meets_all
from .bounds.intersection import populated_shapes
from .geometry.cells import meets_by_parts
from .geometry.shapes import Boxes, Disks, Shape, inverted
from .geometry.windows import Box, as_answer
from .text import plural, table

_AREA_SAMPLES = 100_000
# The shapes' answers are exact to first order in r/|z|; larger disks are asked about in parts.
_SMALL_DISK = 0.05
_NOT_LOCATED = "none"
_BEYOND_ROUNDING = 1e20


@dataclass(frozen=True, eq=False)
class Frame:
    """What a region's components share: the bounds, the variable their covers live in, and the absolute widening."""

    bounds: tuple[Bound, ...]
    pole: complex | None
    floor: float

    @cached_property
    def shapes(self) -> tuple[Shape, ...]:
        return populated_shapes([bound for bound in self.bounds if bound.pole == self.pole])

    def chart(self, z: np.ndarray, slack: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """Disks about z, as disks in the covers' variable; NaN for a point that has none."""
        radii = np.broadcast_to(np.asarray(slack, dtype=float), z.shape)
        if self.pole is None:
            return np.where(np.isfinite(z), z, np.nan), radii
        w, r = inverted(z - self.pole, radii)
        # A disk about the pole becomes the outside of one, and only the whole plane covers that.
        return np.where(np.isinf(z), 0, np.where((z == self.pole) & (radii == 0), np.nan, w)), np.where(
            np.isinf(z), 0, r
        )

    def holds(self, z: np.ndarray, slack: np.ndarray | float) -> np.ndarray:
        w, r = self.chart(z, slack)
        inside = meets_all(self.shapes, w, self.widened(w, r)) & ~np.isnan(w)
        for bound in self.bounds:
            if bound.pole != self.pole:
                finite = np.where(np.isfinite(z), z, 0)
                inside &= bound.meets(finite, PAD * np.abs(finite - (self.pole or 0)) + slack)
        return inside

    def widened(self, w: np.ndarray, r: np.ndarray) -> np.ndarray:
        return r + PAD * (np.abs(w) + r) + self.floor


@dataclass(frozen=True, eq=False)
class Component:
    """A part of the region that holds a known number of eigenvalues."""

    count: int
    center: complex
    source: str
    cover: Boxes = field(repr=False)
    shapes: tuple[Shape, ...] = field(repr=False)
    frame: Frame = field(repr=False)

    def contains(self, z: ArrayLike) -> Any:
        """Whether points lie in the component."""
        points = np.asarray(z, dtype=complex)
        return as_answer(self.claims(points.ravel(), 0.0).reshape(points.shape))

    def claims(self, z: np.ndarray, slack: np.ndarray | float) -> np.ndarray:
        """May the disk of radius `slack` about each z meet the component? A "no" is certain."""
        radii = np.broadcast_to(np.asarray(slack, dtype=float), z.shape)
        inside = self.may_meet(z, radii)
        large = np.flatnonzero(inside & (radii > _SMALL_DISK * np.abs(z)) & np.isfinite(radii))
        if len(large):
            inside[large] = meets_by_parts(self.may_meet, z[large], radii[large])
        return inside

    def may_meet(self, z: np.ndarray, r: np.ndarray) -> np.ndarray:
        inside = self.covers(z, r)
        if inside.any():
            inside[inside] = self.frame.holds(z[inside], r[inside])
        return inside

    def covers(self, z: np.ndarray, slack: np.ndarray | float) -> np.ndarray:
        """Whether z is this component's, if it is in the region at all."""
        w, r = self.frame.chart(z, slack)
        inside = self.cover.meets(w, r)
        inside[inside] = meets_all(self.shapes, w[inside], self.frame.widened(w, r)[inside])
        return inside

    @property
    def bounded(self) -> bool:
        return self.frame.pole is None or not self.covers(np.array([np.inf + 0j]), 0.0)[0]

    @cached_property
    def box(self) -> Box | None:
        """A rectangle around the component; None if it has none."""
        if self.frame.pole is None:
            return Box(*self.cover.extent)
        corners = self.corners()
        return Box(min(corners.real), max(corners.real), min(corners.imag), max(corners.imag)) if len(corners) else None

    def corners(self) -> np.ndarray:
        """Of rectangles that cover the component in the z plane; none if it is unbounded, or nearly so."""
        left, right, bottom, top = self.cover.sides.T
        if self.frame.pole is None:
            return np.concatenate([x + 1j * y for x in (left, right) for y in (bottom, top)])
        # The rectangles are rows of squares. Each square's disk maps to a disk, unless it holds w = 0.
        side = top - bottom
        counts = np.rint((right - left) / side).astype(int)
        row = np.repeat(np.arange(len(side)), counts)
        place = np.arange(len(row)) - (np.cumsum(counts) - counts)[row] + 0.5
        center, radius = inverted(left[row] + place * side[row] + 0.5j * (bottom + top)[row], side[row] / np.sqrt(2))
        if np.isinf(radius).any():
            return np.empty(0, complex)
        return np.ravel(self.frame.pole + center + radius * np.array([[1 + 1j], [1 - 1j], [-1 + 1j], [-1 - 1j]]))

    def samples(self, count: int) -> tuple[np.ndarray, float]:
        """Points z spread evenly over the cover, and the cover's area in its own variable."""
        left, right, bottom, top = self.cover.sides.T
        ends = np.r_[0, np.cumsum((right - left) * ((top - bottom) / (top - bottom).max()))]
        position = (np.arange(count) + 0.5) / count * ends[-1]
        box = np.searchsorted(ends, position) - 1
        along = (position - ends[box]) / np.diff(ends)[box]
        across = np.arange(count) * 0.6180339887498949 % 1
        w = left[box] + along * (right - left)[box] + 1j * (bottom[box] + across * (top - bottom)[box])
        return w if self.frame.pole is None else self.frame.pole + 1 / w, float(ends[-1] * (top - bottom).max())


@dataclass(frozen=True, eq=False, repr=False)
class Region:
    """A set that holds every eigenvalue. The public `Region` wraps it, and describes its attributes."""

    size: int
    degree: int
    components: tuple[Component, ...]
    radius: float
    effort: str
    notes: tuple[str, ...]
    frame: Frame
    # Of the matrices, if the region was stored by the command.
    fingerprint: str | None = None

    @classmethod
    def everywhere(cls, size: int, degree: int, scale: float) -> Region:
        """Of a problem that was not located: the plane, but for a point of about this modulus that is off all axes."""
        pole = scale * complex(0.6, 0.8)
        disk = Disks(np.zeros(1, complex), _BEYOND_ROUNDING / scale)
        frame = Frame((Bound(_NOT_LOCATED, (disk,), False, (Part(disk, size * degree),), pole),), pole, 0.0)
        cover = Boxes(disk.radius * np.array([[-1.0, 1, -1, 1]]))
        return cls(
            size,
            degree,
            (Component(size * degree, 0j, _NOT_LOCATED, cover, (disk,), frame),),
            np.inf,
            _NOT_LOCATED,
            (),
            frame,
        )

    @property
    def is_located(self) -> bool:
        return self.effort != _NOT_LOCATED

    @property
    def bounds(self) -> dict[str, Bound]:
        return {bound.name: bound for bound in self.frame.bounds}

    @property
    def proven(self) -> bool:
        """False if a bound rests on an estimate."""
        return all(bound.proven for bound in self.frame.bounds)

    @property
    def stable(self) -> bool:
        """Whether it is proven that no eigenvalue has a positive real part."""
        on_the_left = self.proven and all(part.box and part.box.re_max <= 0 for part in self.components)
        return "half-plane" in self.bounds or on_the_left

    def contains(self, z: ArrayLike) -> Any:
        """Whether points lie in the region."""
        points = np.asarray(z, dtype=complex)
        return as_answer((self.assign(points.ravel()) >= 0).reshape(points.shape))

    def assign(self, z: np.ndarray, slack: np.ndarray | float = 0.0, sharply: bool = True) -> np.ndarray:
        """The number of the component that holds each point, or else comes within `slack` of it; else −1.

        A caller that subdivides its disks itself has no need to ask `sharply`.
        """
        labels = np.full(len(z), -1)
        slack = np.broadcast_to(slack, z.shape)
        left = np.flatnonzero(self.frame.holds(z, 0.0))
        for label, component in enumerate(self.components):
            claimed = component.covers(z[left], 0.0)
            labels[left[claimed]] = label
            left = left[~claimed]
        left = np.flatnonzero((labels < 0) & (slack > 0))
        left = left[self.frame.holds(z[left], slack[left])] if len(left) else left
        for label, component in enumerate(self.components):
            if len(left):
                claimed = (component.claims if sharply else component.may_meet)(z[left], slack[left])
                labels[left[claimed]] = label
                left = left[~claimed]
        return labels

    def labels(self, eigenvalues: np.ndarray) -> np.ndarray:
        """The components of computed eigenvalues, which ill conditioning may have moved just outside."""
        return self.assign(eigenvalues, 1e-3 * np.abs(eigenvalues) + 1e3 * self.frame.floor * (self.frame.pole is None))

    @cached_property
    def area(self) -> float:
        """By sampling, to about 0.1%."""
        if self.frame.pole is not None:
            return float("inf")
        samples = [part.samples(max(_AREA_SAMPLES // len(self.components), 500)) for part in self.components]
        return float(sum(area * part.contains(z).mean() for part, (z, area) in zip(self.components, samples)))

    @cached_property
    def deciding(self) -> list[str]:
        """The few bounds that make the region's edge: those that exclude most of the points just outside it."""
        z = np.concatenate([part.samples(20_000 // len(self.components) + 50)[0] for part in self.components])
        outside = {bound.name: ~bound.contains(z) for bound in self.frame.bounds}
        left = np.any(list(outside.values()), axis=0)
        names: list[str] = []
        enough = left.sum() / 20
        while left.sum() > enough and len(names) < 3:
            names.append(max(outside, key=lambda name: np.count_nonzero(outside[name] & left)))
            left &= ~outside[names[-1]]
        return names or [self.components[0].source]

    def __repr__(self) -> str:
        return self.summary(self.notes)

    def summary(self, notes: tuple[str, ...]) -> str:
        if not self.is_located:
            return (
                f"Region of {plural(self.size * self.degree, 'eigenvalue')}: the whole plane; locate gives a proven one"
            )
        status = "proven" if self.proven else "NOT PROVEN: it rests on an estimate of the last matrix's inverse"
        lines = [f"Region of {plural(self.size * self.degree, 'eigenvalue')} ({status})"]
        if self.frame.pole is None:
            lines.append(f"  all have |z| <= {self.radius:.6g}, and lie in an area of {self.area:.4g}")
        else:
            lines.append("  unbounded: the last matrix is singular, or nearly so, as when some unknowns have no mass")
        if self.stable:
            lines.append("  stable: no eigenvalue lies in the right half plane")
        rows = [(k, part.count, *self._extent(part)) for k, part in enumerate(self.components)]
        lines += table(("component", "count", "real part", "imaginary part"), rows)
        return "\n".join([*lines, *(f"  note: {note}" for note in notes)])

    def _extent(self, component: Component) -> tuple[str, ...]:
        box = component.box
        if box is None:
            return "unbounded", "(infinite ones included)"
        digits = int(np.clip(3 + np.log10(abs(box.hull.center) / box.hull.radius + 1), 4, 10))
        # The box is made of whole cells, and so sticks out past what is known.
        sides = np.clip([[box.re_min, box.re_max], [box.im_min, box.im_max]], -self.radius, self.radius)
        sides[0] = np.minimum(sides[0], 0 if "half-plane" in self.bounds else np.inf)
        return tuple(f"{low:.{digits}g} .. {high:.{digits}g}" for low, high in sides)

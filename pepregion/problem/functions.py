"""The scalar functions of a split form, in the place of a basis. All that is known of them comes from samples."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, is_dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..bases import Basis
from ..errors import InputError
from ..geometry.cells import Cells
from ..geometry.windows import Window
from ..laws import poles_of
from ..matrices.matrix import EPS
from ..parallel.team import Team
from ..text import number, printable
from .fn import Formula
from .samples import ANALYTIC, FEW_SAMPLES, circles, defects, powers_of
from .uneven import FINEST, failing_uneven_cells

# The least scale of eigenvalues, as a part of the window's.
_SMALLEST = 1e-3
# Where functions are told apart, and to how many digits.
_PROBES = np.outer(np.exp([-1.5707j, 1.5707j]), np.logspace(-9, 12, 64)).ravel()
_PROBE_DIGITS = 11
_MOST_HALVINGS = 40
# Taylor's series is taken on a circle of this part of the radius that the samples resolve, and has so many terms.
_INSIDE = 0.25
_TAYLOR_TERMS = 14
# A function's value errs by at least so many machine epsilons.
_ROUNDINGS = 2
# The search goes less than this part of its radius beyond a window.
_BEYOND = 0.05
# Squares of a window's points must not overflow.
_LARGEST = 1e100


@dataclass(frozen=True, eq=False)
class _Series:
    """Of each function about each centre: its value, and by Cauchy's formula its `powers` on a small circle."""

    centers: np.ndarray
    reaches: np.ndarray
    values: np.ndarray
    powers: np.ndarray

    @property
    def slopes(self) -> np.ndarray:
        return np.asarray(self.powers[..., 1] / (_INSIDE * self.reaches))

    def taylor(self) -> np.ndarray:
        """With the axes (power, function, centre)."""
        table = np.moveaxis(self.powers[..., :_TAYLOR_TERMS], -1, 0).copy()
        for power in range(1, _TAYLOR_TERMS):
            table[power:] /= _INSIDE * self.reaches
        table[0] = self.values
        return table

    def errors(self) -> np.ndarray:
        """What the rounding of z and of the result must leave, or else what the negative powers show."""
        least = EPS * (_ROUNDINGS * np.abs(self.values) + np.abs(self.centers * self.slopes))
        shown = np.sqrt(32) * np.linalg.norm(self.powers[..., -FEW_SAMPLES // 8 :], axis=-1)
        noise = np.maximum(least, shown)
        return np.array([noise, _TAYLOR_TERMS * noise / (_INSIDE * self.reaches)])


@dataclass(frozen=True, eq=False)
class Functions(Basis):
    """`weights` are their typical moduli in a window, and `scale` is a typical |z| there."""

    functions: tuple[Callable[[np.ndarray], Any], ...] = ()
    weights: np.ndarray | None = None
    scale: float = 1.0
    # Cells in and next to the window whose circles show a singularity that larger ones may not.
    suspects: Cells | None = None
    # If it has one, all its ranks evaluate together, and take the first one's values.
    team: Team | None = None
    is_polynomial = False

    @classmethod
    def about(cls, functions: Sequence[Callable[[np.ndarray], Any]], window: Window, team: Team) -> Functions:
        none = (np.empty(0, complex),) * len(functions)
        hull = window.hull
        if not abs(hull.center) + hull.radius < _LARGEST:
            raise InputError(f"the window of a SplitForm must lie within |z| < {_LARGEST:g}")
        plain = cls("split", none, np.ones(len(none)), None, tuple(functions))
        points = window.nearest(circles(np.full(4, hull.center), hull.radius * np.arange(1, 5) / 5, 16).ravel())
        moduli = np.median(np.nan_to_num(np.abs(plain.agreed(points, team)), posinf=0), axis=1)
        scale = abs(hull.center) + hull.radius
        agreeing = replace(plain, team=team)
        box = window.box.grown(_BEYOND * hull.radius)
        suspects = [failing_uneven_cells(partial(agreeing.values_of, k), box, FINEST * scale) for k in range(len(none))]
        return replace(plain, weights=np.maximum(moduli, 1e-100), scale=scale, suspects=Cells.joined(suspects))

    def called(self, k: int) -> str:
        function = self.functions[k]
        name = repr(function) if is_dataclass(function) else getattr(function, "__name__", type(function).__name__)
        return f"function {k}" if name == "<lambda>" else f"function {k}, {printable(name)[:300]},"

    def _one(self, k: int, points: np.ndarray) -> np.ndarray:
        try:
            with np.errstate(all="ignore"):
                given = self.functions[k](points.flatten())
        except Exception as error:
            raise InputError(
                f"{self.called(k)} raised {type(error).__name__}: {printable(str(error))}; it must take an array of "
                "complex numbers, in the window and around it"
            ) from error
        with suppress(TypeError, ValueError):
            if (values := np.asarray(given)).dtype.kind in "biufc" and values.shape in ((), (points.size,)):
                return np.broadcast_to(values, points.size).astype(complex).reshape(points.shape)
        raise InputError(f"{self.called(k)} must return one number for each point, or one for all")

    def values(self, z: complex | np.ndarray) -> np.ndarray:
        """NaN where a function fails. Only `agreed` raises, since one rank must not do so alone."""
        return self._of_some(range(len(self.functions)), np.asarray(z, complex))

    def values_of(self, k: int, points: np.ndarray) -> np.ndarray:
        return np.asarray(self._of_some([k], points)[0])

    def _of_some(self, indices: Sequence[int], points: np.ndarray) -> np.ndarray:
        table = np.full((len(indices), *points.shape), complex(np.nan))
        for row, k in enumerate(indices):
            with suppress(InputError):
                table[row] = self._one(k, points)
        if self.team is not None:
            return np.asarray(self.team.broadcast(table))
        return table

    def agreed(self, points: np.ndarray, team: Team, only: int | None = None) -> np.ndarray:
        """`values`, of all or of `only` one, with errors on all ranks together. Collective."""
        with team.together():
            own = np.array([self._one(k, points) for k in (range(len(self.functions)) if only is None else [only])])
        first = team.broadcast(own)
        with team.together():
            for k, *place in np.argwhere(~np.isclose(own, first, ANALYTIC, 0, equal_nan=True))[:1]:
                raise InputError(
                    f"{self.called(only or k)} differs between the ranks, at z = {number(points[tuple(place)])}"
                )
        return first

    def are_regular(self, centers: np.ndarray, radii: np.ndarray) -> np.ndarray:
        points = circles(centers, radii, FEW_SAMPLES)
        is_regular = ~defects(points, self.values(points)).any(axis=0)
        suspects = self.suspects
        if not suspects:
            return is_regular
        for k in np.flatnonzero(is_regular):
            is_met = np.abs(suspects.centers - centers[k]) < suspects.radii + radii[k]
            is_regular[k] = not np.any(is_met & (2 * suspects.radii < radii[k]))
        return is_regular

    def radii(self, centers: np.ndarray, most: np.ndarray) -> np.ndarray:
        """Up to `most`, of disks on which few samples resolve all functions: about half way to a singularity."""
        radii = np.array(most, float)
        left = np.arange(len(centers))
        for _ in range(_MOST_HALVINGS):
            left = left[~self.are_regular(centers[left], radii[left])]
            if not len(left):
                break
            radii[left] /= 2
        return radii

    def reaches(self, points: np.ndarray) -> np.ndarray:
        return self.radii(points, np.full(len(points), self.scale))

    def scaled_taylor(self, about: complex, scale: float) -> np.ndarray:
        circle = circles(np.array([about]), np.array([scale / _INSIDE]), FEW_SAMPLES // 2)[0]
        samples = self.values(np.append(about, circle))
        table = powers_of(samples[:, 1:])[:, :_TAYLOR_TERMS] * _INSIDE ** np.arange(_TAYLOR_TERMS)
        table[:, 0] = samples[:, 0]
        return np.asarray(table.T)

    def _series(self, points: np.ndarray) -> _Series:
        """The last one is kept, since callers ask for several things at the same points."""
        points = np.ravel(points).astype(complex)
        last = self._last_series
        if not last or not np.array_equal(last[0].centers, points):
            reaches = self.radii(points, np.abs(points) / 2 + _SMALLEST * self.scale)
            samples = self.values(np.column_stack([points, circles(points, _INSIDE * reaches, FEW_SAMPLES)]))
            last[:] = [_Series(points, reaches, samples[..., 0], powers_of(samples[..., 1:]))]
        return last[0]

    @cached_property
    def _last_series(self) -> list[_Series]:
        return []

    def slopes(self, z: complex | np.ndarray) -> np.ndarray:
        return self._series(np.asarray(z)).slopes.reshape(len(self.functions), *np.shape(z))

    def taylor(self, about: complex = 0) -> np.ndarray:
        return self._series(np.array(about)).taylor()[..., 0]

    def errors(self, points: np.ndarray) -> np.ndarray:
        return self._series(points).errors()

    def majorants(self, z: np.ndarray) -> np.ndarray:
        return np.abs(self.values(z))

    def of_matrices(self, matrix: np.ndarray) -> np.ndarray:
        """By Taylor's series about the mean of each one's eigenvalues; NaN if they lie too far apart for that."""
        identity = np.eye(matrix.shape[-1])
        series = self._series(matrix.diagonal(0, -2, -1).mean(axis=-1))
        offsets = matrix - series.centers[:, None, None] * identity
        values = np.zeros((1, *matrix.shape), matrix.dtype)
        for coefficients in series.taylor()[::-1]:
            values = values @ offsets + coefficients[..., None, None] * identity
        if len(identity) > 1:
            spreads = np.abs(np.linalg.eigvals(np.nan_to_num(offsets.astype(complex)))).max(axis=-1)
            values[:, spreads > _INSIDE * series.reaches / 2] = np.nan
        return values

    def widened(self, points: np.ndarray, smallest: float) -> np.ndarray:
        return np.abs(self.values(points)) + (np.abs(points) + smallest) * np.abs(self.slopes(points)) / 2

    def taylor_majorant(self, about: complex = 0) -> np.ndarray:
        """Of a stand-in that has the same scales."""
        assert self.weights is not None
        return np.outer([1, 1 / (_SMALLEST * self.scale), 1 / (_SMALLEST * self.scale**2)], self.weights)

    @property
    def is_real(self) -> bool:
        """Samples cannot show that."""
        return False

    @cached_property
    def _probed(self) -> np.ndarray:
        """One point at a time: so far from the window, a function need not be defined."""
        return np.hstack([self.values(point) for point in _PROBES[:, None]])

    @property
    def names(self) -> list[str]:
        return [self.called(k).rstrip(",") for k in range(len(self.functions))]

    @property
    def descriptions(self) -> list[str]:
        """Each one's name, with a checksum of its values."""
        texts = [" ".join(f"{z:.{_PROBE_DIGITS}e}" for z in row + 0) for row in self._probed]
        return [f"{self.called(k)} #{hashlib.sha256(text.encode()).hexdigest()[:12]}" for k, text in enumerate(texts)]

    @property
    def checksums(self) -> list[str]:
        return [text.rpartition("#")[2] for text in self.descriptions]

    def known_poles(self, k: int) -> np.ndarray:
        """Those of a ready law, which may be too weak for samples to show."""
        function = self.functions[k]
        if isinstance(function, Formula):
            return np.array(function.poles, complex)
        return np.array(poles_of(function), complex)

    def inertias(self) -> np.ndarray:
        """For each function that grows like cz², its c; else 0."""
        ratios = self._probed[:, -2:] / _PROBES[-2:] ** 2
        return np.where(
            np.isclose(ratios[:, 0], ratios[:, 1], 1e-6, 0) & np.isfinite(ratios[:, 1]), np.abs(ratios[:, 1]), 0
        )

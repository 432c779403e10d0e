"""The options that give a solver every eigenvalue in a window. A count places its target or contour, and sizes it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError, SetupError, warn
from ..geometry.outlines import Ellipse, Outside, Polygon, Ring
from ..geometry.windows import Box, Disk, Window
from ..search.counter import WindowCounter
from ..slepc.ciss import MOST_IN_CONTOUR, ellipse_around, felt_by
from ..slepc.rg import list_option, rg_options, scalar_option
from ..text import number, plural
from ..verify.enclosures import Enclosures
from ..verify.judging import reaching
from ..verify.nearest import nearest
from ..verify.report import describe
from . import settings, targets
from .settings import Build, Plan
from .trials import Trial

# One shift takes at most so many eigenvalues: its cost is cubic in them, and the farthest lose digits.
MOST_FROM_ONE_SHIFT = 1000
# The least scale of a lone eigenvalue, as a part of the window's.
_LONE = 0.1
# The solver's filter keeps this far from the eigenvalues: in their scale, and in their error bounds.
_CLEARANCE = 1e-4
_BOUNDS_CLEAR = 10
# The target is sought within this part of that scale about their middle, among so many points.
_NEAR_THE_MIDDLE = 0.2
_CANDIDATES = 128
# It keeps this part of their mean spacing from each.
_OF_THE_SPACING = 0.3
# The basis is twice the count, so the last of the way to the farthest value need not be counted.
_COUNTED_PART = 0.9
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
# Slicing factors at the ends of its interval, so they move off any eigenvalue there, by this part of their modulus.
_OFF_THE_ENDS = 1.3e-6
# Copies of a multiple eigenvalue only show after some restarts.
_RESTARTS = 200
# With the tight tolerance, this ratio of norms still leaves backward errors of SLEPc's usual one.
_WIDE_RANGE = 1e4
_EDGE = np.linspace(0, 1, 200)


def slicing_interval(window: Window) -> tuple[float, float] | None:
    """Where a convex window meets the real axis; None for any other window, and if it does not."""
    if isinstance(window, Disk):
        window = Ellipse(window.center, window.radius)
    if isinstance(window, Box) and window.im_min <= 0 <= window.im_max and window.re_min < window.re_max:
        return window.re_min, window.re_max
    if isinstance(window, Ellipse) and abs(height := window.center.imag / window.aspect) < window.radius:
        half = np.sqrt(window.radius**2 - height**2)
        return window.center.real - half, window.center.real + half
    return None


def slicing_plan(window: Window, build: Build) -> Plan:
    """SLEPc counts by inertia, and places its own shifts."""
    interval = slicing_interval(window)
    assert interval is not None
    low, high = interval
    ends = low - _OFF_THE_ENDS * abs(low or high), high + _OFF_THE_ENDS * abs(high or low)
    options = {
        f"{build.kind}_type": "stoar" if build.kind == "pep" else "krylovschur",
        f"{build.kind}_interval": list_option(ends),
        "st_type": "sinvert",
        **settings.linear_options(settings.UNTRIED_PIVOTING, "krylov", replace(build, format="sbaij")),
        # With ScaLAPACK on its last front, MUMPS has no inertia.
        "st_mat_mumps_icntl_13": "1",
    }
    return Plan(options, ends[0])


@dataclass(frozen=True)
class WindowPlanner:
    """With `keeps_rg`, the script's own RG is the window, and cannot be fitted to the eigenvalues."""

    counter: WindowCounter
    window: Window
    build: Build
    keeps_rg: bool = False

    def by_krylov(self, trial: Trial | None, users_target: complex | None = None) -> Plan:
        """One shift, and the window as a filter. The basis has room for all that is as near the shift."""
        wanted = self._found_in(self.window, MOST_FROM_ONE_SHIFT, "one shift", "pepregion.solve")
        if not len(wanted):
            return self._for_none(trial, users_target)
        scale = self._scale(wanted.values)
        rg = self._filter(wanted, scale)
        aim = self._aim(rg, wanted.values, scale, trial, users_target)
        reach = float(np.abs(wanted.values - aim.target).max())
        passed = self._passed(rg, Disk(aim.target, reach))
        known = self.counter.found
        nev = int(np.count_nonzero(reaching(rg, known.values, known.bounds)))
        self._warn_of_range(rg)
        aim = replace(aim, modulus=max(abs(aim.target), reach))
        return self._krylov_plan(aim, rg, max(nev, 1), passed, _RESTARTS)

    def _for_none(self, trial: Trial | None, users_target: complex | None) -> Plan:
        """SLEPc cannot be asked for no eigenvalue."""
        warn(
            f"{describe(self.window)} holds no eigenvalue, so the solver stops at once, and may report that it diverged"
        )
        hull = self.window.hull
        inside = self.window.nearest(np.array([hull.center]))
        rg = self._expressible(self.window.grown(_CLEARANCE * hull.radius), inside.real)
        aim = self._aim(self.window if self.keeps_rg else rg, inside, _LONE * hull.radius, trial, users_target)
        return self._krylov_plan(aim, rg, 1, 0, 1)

    def _krylov_plan(self, aim: targets.Aim, rg: Window, nev: int, passed: int, restarts: int) -> Plan:
        evaluator = self.counter.evaluator
        build = self.build
        settings.warn_of_scaling(evaluator, "krylov", build)
        options = settings.krylov_options(evaluator, aim, "krylov", nev, build, passed)
        options |= settings.fitted_extraction(options)
        options |= rg_options(rg, build.has_complex_scalars)
        options[f"{build.kind}_tol"] = scalar_option(settings.TIGHT_TOLERANCE)
        options[f"{build.kind}_max_it"] = str(restarts)
        return Plan(options, aim.target)

    def _found_in(self, window: Window, most: int, what: str, instead: str) -> Enclosures:
        found = self.counter.all_in(window, most)
        if found is None:
            raise InputError(
                f"{describe(window)} holds more than {most} eigenvalues, too many for {what}; "
                f"configure smaller windows one after another, or use {instead}"
            )
        return found

    def _scale(self, values: np.ndarray) -> float:
        """How far the values spread; for one alone, how far the solver may look about it."""
        hull = Box.around(values).hull
        lone = min(self.window.hull.radius, abs(hull.center) + self.counter.evaluator.smallest)
        return max(hull.radius, _LONE * lone)

    def _filter(self, wanted: Enclosures, scale: float) -> Window:
        """The window, with room where an eigenvalue is on its edge: the solver would take or drop that by chance."""
        if self.keeps_rg:
            return self.window
        clearances = _CLEARANCE * scale + _BOUNDS_CLEAR * wanted.bounds
        distances = self.window.distance(wanted.values)
        rg = self.window
        if np.any(distances > -clearances):
            rg = self.window.grown(float(np.max(distances + clearances)))
        return self._expressible(rg, wanted.values, scale)

    def _expressible(self, rg: Window, values: np.ndarray, scale: float = 0.0) -> Window:
        """A real PETSc has only filters that are symmetric about the real axis, and NLEIGS there only pieces of it."""
        if self.build.has_complex_scalars:
            return rg
        if self.build.kind == "nep":
            return self._on_the_real_axis(values, _LONE * (scale or rg.hull.radius))
        return rg if _is_symmetric(rg) else rg.box.mirrored()

    def _on_the_real_axis(self, values: np.ndarray, room: float) -> Box:
        if np.abs(values.imag).max() > _CLEARANCE * room:
            raise SetupError(
                f"{describe(self.window)} holds complex eigenvalues, which a NEP finds only in a PETSc with complex "
                "scalars; pepregion.solve finds them in a real build"
            )
        box = self.window.box.grown(_CLEARANCE * room)
        return Box(max(values.real.min() - room, box.re_min), min(values.real.max() + room, box.re_max), 0, 0)

    def _aim(
        self, rg: Window, values: np.ndarray, scale: float, trial: Trial | None, users_target: complex | None
    ) -> targets.Aim:
        evaluator = self.counter.evaluator
        if users_target is None:
            return settings.aim_near(evaluator, trial, self._in_a_gap(rg, values, scale), self.build)
        aim = None
        if self.build.kind != "nep" or rg.contains(users_target):
            aim = targets.exactly_at(trial, users_target) if trial else targets.untried(evaluator, users_target)
        gap = nearest(self.counter.found.values, np.array([users_target]))[0][0, 0]
        if aim is None or gap < _CLEARANCE * scale:
            raise InputError(
                f"configure cannot work with the target {number(users_target)} of -{self.build.kind}_target or "
                "-st_shift: it is an eigenvalue, or outside the window of a NEP"
            )
        return aim

    def _in_a_gap(self, rg: Window, values: np.ndarray, scale: float) -> complex:
        """The point nearest the middle of the values that is clear of each. NLEIGS wants it inside the filter."""
        spiral = np.geomspace(_CLEARANCE, 1, _CANDIDATES) * np.exp(1j * _GOLDEN_ANGLE * np.arange(_CANDIDATES))
        middle = Box.around(values).hull.center
        points = self._allowed(middle + _NEAR_THE_MIDDLE * scale * spiral)
        if self.build.kind == "nep":
            points = self._inside(rg, points, values[np.argmin(np.abs(values - middle))] + scale * spiral)
        gaps = nearest(self.counter.found.values, points)[0][:, 0]
        enough = min(_OF_THE_SPACING * scale / len(values), gaps.max())
        return complex(points[np.argmax(gaps >= enough)])

    def _allowed(self, points: np.ndarray) -> np.ndarray:
        return points if self.build.takes_complex_shifts else points.real + 0j

    def _inside(self, rg: Window, points: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Those of the points that are in the filter; if there are none, of the others."""
        for candidates in (points, self._allowed(others)):
            if rg.contains(candidates).any():
                return candidates[rg.contains(candidates)]
        return rg.nearest(points)

    def _passed(self, rg: Window, disk: Disk) -> int:
        """How many eigenvalues the solver meets on its way out to the edge of the disk."""
        if self.build.kind == "nep":
            # Outside the filter, its interpolant has eigenvalues of its own, and the functions may have poles.
            self.counter.search(rg, MOST_FROM_ONE_SHIFT)
        elif (
            self.counter.search(replace(disk, radius=_COUNTED_PART * disk.radius), MOST_FROM_ONE_SHIFT)
            > MOST_FROM_ONE_SHIFT
        ):
            cause = "" if self.build.takes_complex_shifts else ", which must be real here,"
            raise InputError(
                f"a shift at {number(disk.center)}{cause} has more than {MOST_FROM_ONE_SHIFT} eigenvalues to pass "
                f"on its way through {describe(self.window)}; configure windows that are smaller or rounder, "
                "or use pepregion.solve"
            )
        return int(np.count_nonzero(disk.contains(self.counter.found.values)))

    def by_contour(self) -> Plan:
        """SLEPc's contours are ellipses. For another shape, the solver also returns what the ellipse holds besides."""
        evaluator = self.counter.evaluator
        build = self.build
        settings.require_contours(evaluator, build)
        instead = f'method="krylov" for up to {MOST_FROM_ONE_SHIFT}, or pepregion.solve for any number'
        wanted = self._found_in(self.window, MOST_IN_CONTOUR, "one contour", instead)
        contour = self._contour(wanted)
        count = self.counter.search(felt_by(contour), 2 * MOST_IN_CONTOUR)
        inside = self._found_in(contour, MOST_IN_CONTOUR, f"one contour about {describe(self.window)}", instead)
        if build.kind == "nep" and len(inside) > evaluator.layout.size:
            raise InputError(
                f"a contour about {describe(self.window)} holds {len(inside)} eigenvalues, and that of a NEP takes "
                f"no more than the {plural(evaluator.layout.size, 'unknown')}; use {instead}"
            )
        if not self.keeps_rg and len(wanted):
            contour = _without_strangers(contour, wanted, inside)
        settings.warn_of_scaling(evaluator, "contour", build)
        self._warn_of_range(contour)
        return settings.contour_plan(evaluator, contour, count, build)

    def _warn_of_range(self, rg: Window) -> None:
        """A NEP's solvers approximate T along the edge, to a part of its largest norm there."""
        evaluator = self.counter.evaluator
        if self.build.kind != "nep":
            return
        norms = evaluator.norms @ np.abs(evaluator.basis.values(rg.edge(_EDGE)))
        if norms.max() > _WIDE_RANGE * norms.min():
            warn(
                f"the size of T varies by {norms.max() / norms.min():.0e} along {describe(rg)}, so SLEPc may return "
                "false values; configure smaller windows, or use pepregion.solve"
            )

    def _contour(self, wanted: Enclosures) -> Ellipse:
        window = self.window
        own = Ellipse(window.center, window.radius) if isinstance(window, Disk) else window
        if self.keeps_rg:
            if not isinstance(own, Ellipse):
                raise InputError(f"configure cannot work with -rg_type: a contour is no {describe(window)[4:]}")
            return own
        values = wanted.values if len(wanted) else window.nearest(np.array([window.hull.center]))
        scale = self._scale(values)
        fitted = ellipse_around(values, least=_LONE * scale + _BOUNDS_CLEAR * wanted.bounds.max(initial=0))
        if not isinstance(own, Ellipse) or own.contains(fitted.edge(_EDGE)).all():
            return fitted
        grown = self._filter(wanted, scale)
        assert isinstance(grown, Disk | Ellipse)
        return Ellipse(grown.center, grown.radius) if isinstance(grown, Disk) else grown


def _without_strangers(contour: Ellipse, wanted: Enclosures, inside: Enclosures) -> Ellipse:
    """Shrunk to the middle of a clear gap after the wanted values, if there is one."""
    farthest = np.max(contour.radius_through(wanted.values) + _BOUNDS_CLEAR * wanted.bounds)
    radii = contour.radius_through(inside.values)
    beyond = radii[radii > farthest + 2 * _CLEARANCE * contour.radius]
    if not len(beyond):
        return contour
    return replace(contour, radius=float(farthest + beyond.min()) / 2)


def _is_symmetric(window: Window) -> bool:
    """About the real axis."""
    if isinstance(window, Outside):
        return _is_symmetric(window.hole)
    if isinstance(window, Polygon):
        return set(window.vertices) == {vertex.conjugate() for vertex in window.vertices}
    if isinstance(window, Ring):
        return not window.center.imag and window.start + window.end == 1
    return window.box.im_min == -window.box.im_max

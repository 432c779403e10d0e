"""Every public call on one seeded problem, judged against its exact eigenvalues."""

import signal
import time
import traceback
import warnings
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property, partial

import exact
import families
import numpy as np
import work
from numpy.polynomial import chebyshev, legendre, polynomial
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import maximum_bipartite_matching

import pepregion
from pepregion import Box, Disk
from pepregion.parallel import runtime

EPSILON = np.finfo(float).eps
# A value this near its eigenvalue, relative to the modulus, is never false.
NEAR_ENOUGH = 1e-3
# Double precision cannot resolve what a relative change of this size in each entry can move. It leaves room for
# the constants of a rounding analysis, which grow with size and degree.
ENTRY_NOISE = 1000 * EPSILON
# `check` and `count` take no such method, and solve a small problem densely unless an option names a direct solver.
_OPTIONS_OF = {"krylov": {"st_pc_factor_mat_solver_type": "mumps"}}
_VANDERMONDE = {"power": polynomial.polyvander, "chebyshev": chebyshev.chebvander, "legendre": legendre.legvander}


@dataclass
class Outcome:
    """Of one call. `is_complete` is None unless the right answer is "complete"; `work` is as in `work.counted`."""

    call: str
    faults: list = field(default_factory=list)
    is_complete: bool | None = None
    relative_bounds: list = field(default_factory=list)
    remark: str = ""
    seconds: float = 0.0
    work: dict = field(default_factory=dict)


class Truth:
    """The exact eigenvalues of a problem, and what follows for a result that claims to be complete."""

    def __init__(self, coefficients, basis="power", cache=None):
        self.stack, self.basis = np.array(coefficients), basis
        self.values = exact.eigenvalues(coefficients, basis, cache)
        moduli = np.abs(self.values)
        # An eigenvalue 0 is measured against the least of the others.
        self.scales = np.where(moduli > 0, moduli, min(moduli[moduli > 0], default=1.0))

    def condition(self, z):
        """The componentwise condition number of P(z): the spectral radius of |P(z)⁻¹| Σ|qₖ(z)||Aₖ|.

        At a distance d from a simple eigenvalue it is that eigenvalue's componentwise condition number over d.
        """
        weights = _VANDERMONDE[self.basis](z, len(self.stack) - 1)[0]
        matrix, entries = np.tensordot(weights, self.stack, 1), np.tensordot(np.abs(weights), np.abs(self.stack), 1)
        with np.errstate(all="ignore"):
            rows = entries.max(axis=1, keepdims=True)
            try:
                return np.abs(np.linalg.eigvals(np.abs(np.linalg.inv(matrix / rows)) @ (entries / rows))).max()
            except np.linalg.LinAlgError:
                return np.inf

    @cached_property
    def resolution(self):
        """For each eigenvalue, the radius of a circle on which noise in the entries cannot make P singular."""
        directions = np.exp(2j * np.pi * (np.arange(6) + 0.2) / 6)
        radii = ENTRY_NOISE * self.scales
        for k, value in enumerate(self.values):
            while radii[k] < self.scales.max() / EPSILON and any(
                self.condition(z) * ENTRY_NOISE >= 1 for z in value + radii[k] * directions
            ):
                radii[k] *= 2
        return radii

    def depths(self, window):
        """How far inside each eigenvalue is; negative outside."""
        z = self.values
        if window is None:
            return np.full(len(z), np.inf)
        if isinstance(window, Disk):
            return window.radius - np.abs(z - window.center)
        sides = z.real - window.re_min, window.re_max - z.real, z.imag - window.im_min, window.im_max - z.imag
        return np.min(sides, axis=0)

    def objections(self, values, bounds, window=None, horizon=None, allow_outside=False):
        """Why `values` within `bounds` are not all the eigenvalues of the window; empty if they are."""
        if np.shape(bounds) != np.shape(values) or not np.all(np.asarray(bounds) >= 0):
            return [f"the error bounds are not one distance for each value: {bounds}"]
        values, bounds = np.asarray(values, dtype=complex), np.asarray(bounds)[:, None]
        # The exact values were rounded once.
        distances = np.abs(values[:, None] - self.values) - EPSILON * np.abs(self.values)
        within, depths = distances <= bounds, self.depths(window)
        if len(lone := _unpaired(within)):
            k = lone[0]
            nearest = np.min(distances[k], initial=np.inf)
            return [f"{values[k]:.9g} has no eigenvalue of its own within {bounds[k, 0]:.1e} (nearest {nearest:.1e})"]

        # A value whose bound reaches the edge may stand for an eigenvalue twice as far from it. Pairings that cover
        # the values and the required eigenvalues separately make one that covers both (Mendelsohn and Dulmage).
        leeway = np.max(np.where(within, 2 * bounds, 0), axis=0, initial=0)
        required = (depths > leeway) & (np.abs(self.values) < (np.inf if horizon is None else horizon))
        if len(_unpaired(within.T[required])):
            required &= depths > self.resolution
        if len(lone := _unpaired(within.T[required])):
            return [f"{self.values[required][lone[0]]:.9g} is missing"]

        def unpaired(allowed, reach):
            """The values that pair off neither as allowed nor within what double precision can resolve."""
            lone = _unpaired(within & allowed)
            return _unpaired(within & (allowed | (reach <= self.resolution))) if len(lone) else lone

        if not allow_outside and len(lone := unpaired(-depths <= leeway, -depths)):
            return [f"{values[lone[0]]:.9g} is outside the request"]
        if len(lone := unpaired(distances <= NEAR_ENOUGH * np.abs(self.values), distances)):
            return [f"{values[lone[0]]:.9g} is off by more than 0.1% and than double precision can resolve"]
        return []


def _unpaired(allowed):
    """The rows that a largest one-to-one pairing with columns leaves out."""
    if not allowed.size:
        return np.arange(len(allowed))
    return np.flatnonzero(maximum_bipartite_matching(csr_matrix(allowed), perm_type="column") < 0)


def _pair_near(stack, basis, z):
    """By Newton's method on the least singular value; None if it fails."""

    def at(z):
        return np.tensordot(_VANDERMONDE[basis](z, len(stack) - 1)[0], stack, 1)

    with np.errstate(all="ignore"):
        for _ in range(6):
            step = 1e-6 * (abs(z) or 1)
            if not np.isfinite([at(z + step), at(z)]).all():
                return None
            left, sizes, right = np.linalg.svd(at(z))
            x, slope = right[-1].conj(), (at(z + step) - at(z - step)) / (2 * step)
            z = z - sizes[-1] / (left[:, -1].conj() @ slope @ x) if sizes[-1] else z
    return (z, x) if np.isfinite(z) else None


class Trial:
    """The calls on one problem. Each takes the `Outcome` that it fills in."""

    def __init__(self, seed, method="auto", cache=None, comm=None):
        coefficients, basis, _ = families.problem(seed)
        self.problem, self.method = pepregion.Polynomial(coefficients, basis, comm), method
        self.truth = Truth(coefficients, basis, cache)
        self.rng = np.random.default_rng([seed, 1])
        self.near, self.window = self._some_point(), self._some_window()
        # The dearer regions take turns, and so do the requests of the checks.
        turn = seed // len(families.FAMILIES)
        self.effort, self.checked = "default" if turn % 4 == 0 else "paper", turn % 3
        self.nev = int(self.rng.integers(1, min(len(self.truth.values), 20) + 1))

    def calls(self):
        values = self.truth.values
        calls = {
            "locate": self.locate,
            "solve": self.solve,
            "solve near": partial(self.solve, nev=self.nev, near=self.near),
            "solve window": partial(self.solve, window=self.window),
            "count": self.count,
        }
        nearest = values[np.argsort(np.abs(values - self.near), kind="stable")[: self.nev]]
        if self.method == "iterative":
            # It works outwards from one point, and does nothing else.
            check = partial(self.check, values=nearest, is_exact=True, near=self.near, method="iterative")
            return {"solve near": calls["solve near"], "check near": check}
        if self.method == "contour":
            # Only `solve` has contours, and not for the nearest.
            return {name: calls[name] for name in ("solve", "solve window")}
        name, listed, request = (
            ("check", values, {}),
            ("check near", nearest, {"near": self.near}),
            ("check window", values[self.truth.depths(self.window) >= 0], {"window": self.window}),
        )[self.checked]
        calls[name] = partial(self.check, values=listed, is_exact=True, **request)
        for flaw, flawed in self._planted(listed).items():
            calls[f"{name}, {flaw}"] = partial(self.check, values=flawed, is_exact=False, **request)
        for flaw in ("perturbed", "decoupled"):
            calls[f"{name}, {flaw} vectors"] = partial(self.check_pairs, values=listed, flaw=flaw, **request)
        return calls

    def locate(self, outcome):
        region, values = pepregion.locate(self.problem, self.effort), self.truth.values
        if not region.proven:
            outcome.remark = "not proven"
            return
        outside = ~region.contains(values) | (np.abs(values) > region.radius)
        if outside.any():
            outcome.faults.append(f"outside the region: {values[outside][0]:.17g}")
        if region.stable and np.any(values.real > EPSILON * np.abs(values)):
            outcome.faults.append(f"outside the region: called stable, with Re z = {values.real.max():.3g}")
        infinite = region.size * region.degree - len(values)
        held = [int(part.contains(values).sum()) + (0 if part.bounded else infinite) for part in region.components]
        if held != (counts := [part.count for part in region.components]):
            outcome.faults.append(f"wrong component count: {counts} for {held}")

    def solve(self, outcome, **request):
        outcome.is_complete = False
        spectrum = pepregion.solve(self.problem, method=self.method, **request)
        values, bounds, report = spectrum.eigenvalues, spectrum.error_bounds, spectrum.report
        self._judge(outcome, report, values, bounds, request)
        if report.verdict == "wrong":
            outcome.faults.append(f'solve calls its own values "wrong": {report.faults[0]}')
        outcome.is_complete = report.verdict == "complete"
        if outcome.is_complete:
            outcome.relative_bounds = list(bounds[values != 0] / np.abs(values[values != 0]))
            known = np.sum(np.abs(self.truth.values) < (np.inf if report.horizon is None else report.horizon))
            if len(values) < min(request.get("nev", 0), known):
                outcome.faults.append(f'false "complete": {len(values)} values for nev={self.nev}')

    def count(self, outcome):
        outcome.is_complete = False
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*edge", UserWarning)
            count = pepregion.count(self.problem, self.window)
        outcome.is_complete = True
        depths = self.truth.depths(self.window)
        if count != np.sum(depths >= 0):
            # As for values: a bound, and as much again for the error of what it is measured from.
            leeway = 2 * self.truth.resolution
            if not np.sum(depths > leeway) <= count <= np.sum(depths >= -leeway):
                outcome.faults.append(f"wrong count: {count} for {np.sum(depths >= 0)} in {self.window}")

    def check(self, outcome, values, is_exact, **request):
        outcome.is_complete = False if is_exact else None
        report = pepregion.check(self.problem, values, **request)
        self._judge(outcome, report, report.eigenvalues, report.error_bounds, request)
        if is_exact:
            outcome.is_complete = report.verdict == "complete"
            if report.verdict == "wrong":
                outcome.faults.append(f'exact list called "wrong": {"; ".join(report.faults[:1])}')

    def check_pairs(self, outcome, values, flaw, **request):
        """Eigenpairs of a problem nearby: with noise in its entries, or with two halves of its unknowns cut apart."""
        stack, size = self.truth.stack, self.truth.stack.shape[1]
        if flaw == "perturbed":
            stack = stack * (1 + 10 ** self.rng.uniform(-12, -2) * self.rng.standard_normal(stack.shape))
        else:
            half = np.arange(size) < size // 2
            stack = stack * (half[:, None] == half)
        pairs = [pair for z in values if (pair := _pair_near(stack, self.truth.basis, z))]
        if pairs:
            given, vectors = zip(*pairs)
            report = pepregion.check(self.problem, np.array(given), np.transpose(vectors), **request)
            self._judge(outcome, report, report.eigenvalues, report.error_bounds, request)

    def _judge(self, outcome, report, values, bounds, request):
        outcome.remark = report.verdict
        if report.verdict != "complete":
            outcome.remark = "; ".join([report.verdict, *report.faults[:1], *report.notes])
            return
        window, is_near = request.get("window"), "near" in request
        if is_near:
            # None may be missing nearer than one of the values surely is.
            window = Disk(self.near, np.max(np.abs(values - self.near) - bounds, initial=0))
        objections = self.truth.objections(values, bounds, window, report.horizon, allow_outside=is_near)
        outcome.faults += [f'false "complete": {objection}' for objection in objections]

    def _planted(self, values):
        """The list with one value dropped, with one in place of another, and with one moved."""
        if not len(values):
            return {}
        victim = self.rng.integers(len(values))
        others = np.delete(values, victim)
        scale = self.truth.scales[np.argmin(np.abs(self.truth.values - values[victim]))]
        step = scale * self.rng.choice([1e-6, 3e-3, 3e-2, 0.5]) * self.rng.choice([1, -1, 1j, self._turn()])
        flawed = {"shift": np.r_[others, values[victim] + step]}
        if len(others):
            flawed["drop"] = others
        if len(unequal := others[others != values[victim]]):
            flawed["double"] = np.r_[others, unequal[np.argmin(np.abs(unequal - values[victim]))]]
        return flawed

    def _turn(self):
        return np.exp(2j * np.pi * self.rng.random())

    def _some_point(self):
        """0, an eigenvalue, or a point in the neighbourhood of one."""
        k = self.rng.integers(len(self.truth.values))
        value, offset = self.truth.values[k], self.truth.scales[k] * self.rng.random() * self._turn()
        return complex(self.rng.choice([0, value, value + offset], p=[0.4, 0.15, 0.45]))

    def _some_window(self):
        """A disk or a box whose edge is somewhere among the eigenvalues, or on one; or the right half plane."""
        center, values = self._some_point(), self.truth.values
        kind = self.rng.choice(["disk", "box", "half plane"], p=[0.5, 0.4, 0.1])
        if kind == "half plane":
            far = 1000 * self.truth.scales.max()
            return Box(0, far, -far, far)
        distances = np.abs(values - center)
        distances = distances[distances > NEAR_ENOUGH * abs(center)]
        radius = self.rng.choice(distances) if len(distances) else abs(center) or 1.0
        if self.rng.random() < 0.9:
            radius *= self.rng.uniform(0.7, 1.5)
        if kind == "disk":
            return Disk(center, radius)
        width, height = self.rng.permutation([radius, radius * 10 ** self.rng.uniform(-2, 0)])
        return Box(center.real - width, center.real + width, center.imag - height, center.imag + height)


class Overdue(BaseException):
    """Not an `Exception`, so that the code on trial does not take it for a failure of its own."""


@contextmanager
def _time_limit(seconds):
    def expire(*_):
        raise Overdue

    before = signal.signal(signal.SIGALRM, expire)
    # It rings again each second, in case a callback swallowed it.
    signal.setitimer(signal.ITIMER_REAL, seconds, 1)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


def run(seed, method="auto", cache=None, seconds=120, comm=None):
    """An `Outcome` for each call; `seconds` is the limit for all of them together."""
    outcomes, left = [], seconds
    for name, call in Trial(seed, method, cache, comm).calls().items():
        outcome, start = Outcome(name), time.perf_counter()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                with _time_limit(left), runtime.forced_options(_OPTIONS_OF.get(method, {})), work.counted(outcome.work):
                    call(outcome)
            except pepregion.SolverError as error:
                outcome.remark = f"gave up: {error}"
            except (Exception, Overdue) as error:
                place = traceback.extract_tb(error.__traceback__)[-2 if isinstance(error, Overdue) else -1]
                what = f"hang: over {seconds:g} s" if isinstance(error, Overdue) else f"crash: {error!r}"
                outcome.faults.append(f"{what} at {place.filename}:{place.lineno}")
        outcome.faults += sorted({f"warning: {item.message} at {item.filename}:{item.lineno}" for item in caught})
        outcome.seconds = time.perf_counter() - start
        outcomes.append(outcome)
        left -= outcome.seconds
        if left <= 0:
            break
    return outcomes

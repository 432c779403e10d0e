"""Which theorems are applied to a problem, in which norms, at each level of effort."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ..bases import Basis, tropical_roots
from ..factors.factor import can_factor
from ..geometry.shapes import Lemniscates
from ..matrices.columns import Columns
from ..matrices.enclosure import Enclosure
from ..matrices.matrix import Matrix
from . import nodes
from .bound import Bound
from .cauchy import cauchy, cauchy_radius, disk_about_zero
from .gershgorin import Groups, gershgorin, gershgorin_set
from .leading import Leading, examine, units_of
from .melman import melman
from .multiplier import multiplier_radius
from .norms import Norm
from .numerical_range import left_half_plane, numerical_range
from .pellet import pellet, reversal
from .poles import poles, refusal
from .weights import balanced, perron


@dataclass(frozen=True)
class Effort:
    invert_leading: int  # the largest size at which Aₙ is inverted
    invert_others: int  # the same for the other coefficients, and for the multiplier bound
    inertia: int  # the same for inertia tests that are not needed for a region at all
    groups: int  # of Gershgorin columns
    cells: int  # in a cover, before a piece counts as connected
    multipliers: int  # the degree of the multiplier
    evaluations: int  # for each real unknown of a node search
    passes: float  # matrix entries to visit in each iteration for weights
    beyond_paper: bool = True
    sharpen_ranges: bool = False
    is_quick: bool = False  # one or two norms, and no bound that seldom decides

    def steps(self, polynomial: Enclosure, most: int) -> int:
        return int(min(most, self.passes // (polynomial.stored + 4 * polynomial.layout.size)))


EFFORTS = {
    "paper": Effort(2048, 0, 0, 0, 0, 0, 0, 0, beyond_paper=False),
    "default": Effort(2048, 200, 5000, 256, 1500, 8, 40, 3e7),
    "tight": Effort(4096, 1024, 200_000, 1024, 20_000, 32, 200, 1e9, sharpen_ranges=True),
}
# For a solve that the region only spares some work: of a window, of the nearest eigenvalues, or of a tiny problem.
QUICK = Effort(200, 0, 0, 16, 48, 0, 0, 0, is_quick=True)


@dataclass(frozen=True)
class Survey:
    """The bounds, in w = 1/(z − pole) if there is a pole, and the smallest scale at which eigenvalues may lie."""

    bounds: list[Bound]
    scale: float
    pole: complex | None = None


def survey(matrices: list[Matrix], basis: Basis, effort: Effort) -> Survey:
    if effort.beyond_paper:
        matrices = [matrix.narrowed() for matrix in matrices]
    given = Enclosure(matrices)
    if not can_factor(given.team):
        effort = replace(effort, invert_leading=0, invert_others=0)
    found = _bounded(given, basis, effort) or _unbounded(given, basis, effort)
    if effort.beyond_paper and basis.name == "power":
        stable = left_half_plane(matrices, given.layout.size <= effort.inertia or matrices[0].is_tiny)
        found.bounds.extend([stable] if stable else [])
    return found


def _unbounded(given: Enclosure, basis: Basis, effort: Effort) -> Survey:
    """Aₙ is singular, so the theorems go to wⁿP(σ + 1/w), whose leading coefficient is P(σ)."""
    groups = poles(given.values, basis)
    power = Basis.named("power", given.degree)
    efforts = [effort]
    if given.layout.size <= effort.invert_leading:
        efforts.append(replace(effort, invert_leading=0))
    for points, limited in product(groups, efforts):
        for pole in map(complex, points):
            turned = given.mixed(basis.taylor(pole)[::-1], basis.taylor_majorant(pole)[::-1])
            if found := _bounded(turned, power, limited):
                return Survey([replace(bound, pole=pole) for bound in found.bounds], found.scale, pole)
    raise refusal(given.values, np.concatenate(groups))


def _bounded(given: Enclosure, basis: Basis, effort: Effort) -> Survey | None:
    """None if the leading coefficient is singular to working precision."""
    size = given.layout.size
    leading = examine(given, size <= effort.invert_leading, size <= effort.inertia)
    if leading is None:
        return None
    theorems = _Theorems(given, basis, leading, effort)
    bounds = [bound for bound in theorems.in_each_norm() if bound]
    if not bounds:
        return None
    if effort.beyond_paper:
        bounds += [bound for bound in theorems.others() if bound]
    return Survey(bounds, float(tropical_roots(theorems.sizes)[0]))


class _Theorems:
    def __init__(self, given: Enclosure, basis: Basis, leading: Leading, effort: Effort) -> None:
        self.given = given
        self.basis = basis
        self.leading = leading
        self.effort = effort
        self.size = given.layout.size
        self.steps = effort.steps(given, 30)
        self.powers = self._in_powers(given)
        self.form = self.powers if leading.form is None or leading.form is given else self._in_powers(leading.form)
        self.weights = leading.weights
        if leading.form and effort.beyond_paper:
            # After an inversion the diagonal no longer shows the units, so the guess comes from before it.
            guess = units_of(given.values[-1]) if leading.margin > 0.9 else leading.weights
            weights = balanced(self.form, guess, 10 * effort.steps(self.form, 30))
            self.weights = weights if Columns.monic(self.form, weights).floor > 0.9 * leading.margin else self.weights
        self.sizes = np.full(given.degree + 1, np.inf)

    def _in_powers(self, polynomial: Enclosure) -> Enclosure:
        if self.basis.name == "power":
            return polynomial
        return polynomial.mixed(self.basis.taylor(), self.basis.taylor_majorant())

    def _norms(self) -> Iterator[tuple[str, Norm]]:
        """One at a time, since each holds several numbers for every column."""
        if self.leading.form:
            team = self.given.team
            is_weighted = team.largest(self.weights) > 1.01 * team.smallest(self.weights)
            if not (is_weighted and self.effort.is_quick):
                yield "", Norm.of(Columns.monic(self.form))
            if is_weighted:
                yield "-weighted", Norm.of(Columns.monic(self.form, self.weights))
            if self.form.coupled and self.steps > 3:
                yield "-rows", Norm.of(Columns.monic(self.form, 1 / self.weights, by_rows=True))
        if self.leading.spectral:
            yield "-2-norm", self.leading.spectral.norm(self.powers, abs(self.basis.leading[-1]))

    def in_each_norm(self) -> Iterator[Bound | None]:
        groups = None
        seen: list[Lemniscates | None] = []
        for suffix, norm in self._norms():
            if not np.isfinite(radius := cauchy_radius(norm.plain[:-1], norm.floor)):
                continue
            if not seen or radius < cauchy_radius(self.sizes[:-1], self.sizes[-1]):
                self.sizes = np.r_[norm.plain[:-1], norm.floor]
            # The paper's own names go to the first norm that works.
            suffix = suffix if seen else ""
            summary = None
            if self.effort.beyond_paper and norm.rows is None:
                groups = groups or Groups(norm.columns, self.effort.groups)
                summary = gershgorin_set(norm.columns, groups)
                if any(s and np.array_equal(s.weights, summary.weights) for s in seen):
                    continue
                yield gershgorin("gershgorin" + suffix, summary, groups) if np.isfinite(summary.reach) else None
            yield cauchy("cauchy" + suffix, norm)
            if not self.effort.is_quick and (not seen or self.steps > 3 or norm.rows):
                yield from self._in_node_bases(suffix, norm, summary)
            if not seen and self.basis.name != "power":
                yield self._in_own_basis(norm)
            seen.append(summary)
            if not self.effort.beyond_paper:
                return

    def _in_node_bases(self, suffix: str, norm: Norm, summary: Lemniscates | None) -> Iterator[Bound | None]:
        newton = nodes.newton_recipe(norm)
        recipes = {"newton": newton}
        if self.given.degree == 2 and not suffix:
            recipes["three-node"] = nodes.three_node_recipe(norm, newton)
        for name, recipe in recipes.items():
            choice = recipe
            if summary and self.effort.evaluations and (name == "newton" or recipe is not newton):
                refiner = nodes.Refiner(norm, summary, self.effort.evaluations)
                choice = refiner.newton(recipe) if name == "newton" else refiner.three_node(recipe)
            yield melman(name + suffix, *choice, norm, self.effort.beyond_paper)
            if choice is not recipe and not suffix:
                # Smaller disks need not lie inside the paper's.
                yield melman(f"{name}-recipe", *recipe, norm, True)

    def _in_own_basis(self, like: Norm) -> Bound | None:
        """From the coefficients as given: the way through the power basis loses digits at high degree."""
        columns = like.columns
        scales = np.abs(self.basis.leading / self.basis.leading[-1])
        if like.rows and self.leading.spectral:
            norm = self.leading.spectral.norm(self.given)
        else:
            norm = Norm.of(Columns.monic(self.leading.form or self.given, 1 / columns.right))
        return melman("basis", self.basis, (norm.plain * scales)[:-1], norm, self.effort.beyond_paper)

    def others(self) -> Iterator[Bound | None]:
        effort = self.effort
        may_invert = self.size <= self.effort.invert_others
        yield reversal(self.powers, self.weights, self.steps, may_invert)
        yield pellet(self.powers, self.weights, self.sizes, self.steps, may_invert)
        if self.leading.form and not effort.is_quick:
            count = self.size * self.given.degree
            steps = effort.steps(self.form, 30)
            for name, by_rows in (("perron", False), ("perron-rows", True)):
                radius, weights = perron(self.form, 1 / self.weights if by_rows else self.weights, steps, by_rows)
                yield disk_about_zero(name, radius, count) if np.isfinite(radius) else None
            if may_invert and 0 < radius < np.inf:
                radius = multiplier_radius(Columns.monic(self.form, weights, by_rows=True), radius, effort.multipliers)
                yield disk_about_zero("multiplier", radius, count)
        spectral = self.leading.spectral
        sharpen = effort.sharpen_ranges and self.size <= effort.inertia
        if self.given.values[-1].is_diagonal:
            left = self.weights / self.powers.values[-1].diagonal
            yield numerical_range(self.powers, left, 1 / self.weights, min(self.steps, 10), 0, sharpen)
        elif spectral and spectral.definite and not effort.is_quick:
            left = spectral.left / np.real_if_close(self.basis.leading[-1], tol=2)
            yield numerical_range(self.powers, left, spectral.right, min(self.steps, 10), spectral.floor, sharpen)

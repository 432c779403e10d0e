"""Judging given values: a sweep finds the eigenvalues at and between them, and the two lists are paired off."""

from __future__ import annotations

from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from ..geometry.windows import Disk, Window
from ..matrices import tall
from ..matrices.matrix import EPS
from ..problem.factored import borrowed
from ..problem.pool import Pool
from ..problem.probing import probe
from ..region import Region
from ..slepc.converged import factorization_of
from ..text import number, plural
from ..verify.census import ALL, HORIZON, Census, finite_census, of_the_region
from ..verify.enclosures import Enclosures
from ..verify.judging import accuracy_notes, judge, reaching
from ..verify.nearest import nearest
from ..verify.pairing import Pairing
from ..verify.report import Report
from .around import Around
from .goals import Goal, InWindow, Nearest
from .job import Widener
from .ledger import Ledger
from .methods import by_slices, checking_solver, obstacle, pursue
from .split import sweep_for, window_goal
from .tasks import Slice, Standards

# Solvers return an infinite eigenvalue as a huge one: a false value from here on, in units of the typical modulus.
_AS_INFINITE = 1e10
# The sweep's own values are held to no less than this, whatever is asked of the given ones.
_OWN_TOLERANCE = 1e-9
# Eigenvectors are kept up to this many entries in all. Beyond, each backward error takes a factorization.
_MOST_ENTRIES = 50_000_000
# Up to this many given pairs make one slice.
_MOST_GIVEN = 200
# A larger problem is not factored just to learn how many more finite eigenvalues there are than a few given.
_CHEAP_TO_FACTOR = 20_000
_LITTLE_FURTHER = 1.5
# Unit vectors are dependent if a unit combination of them has less than this square of a length.
_DEPENDENT = 1e-10
_MOST_LISTED = 5
_MANY_MISSING = 100


def own_tolerance(tol: float) -> float:
    """Of an iterative sweep, whose vectors must show the given values' backward errors."""
    return min(tol / 4, _OWN_TOLERANCE * 10)


class Audit:
    """`vectors` are the own rows, in the user's units."""

    def __init__(
        self,
        pool: Pool,
        region: Region,
        values: np.ndarray,
        vectors: np.ndarray | None,
        rounding: np.ndarray,
        tol: float,
        widener: Widener | None = None,
    ) -> None:
        self._pool, self._whole, self._region, self._tol = pool, pool.whole, region, tol
        is_finite = np.abs(values) < (HORIZON * pool.whole.modulus if region.radius == np.inf else np.inf)
        self._values, self._rounding = values[is_finite], rounding[is_finite]
        self._infinite = int(np.sum(~is_finite))
        self._vectors = None if vectors is None else vectors[:, is_finite] / pool.whole.right[:, None]
        self._errors = np.full(len(self._values), np.inf)
        self._faults: dict[int, str] = {}
        self._notes: list[str] = []
        keeps = vectors is None and len(values) * pool.whole.layout.size <= _MOST_ENTRIES
        standards = Standards(max(tol, _OWN_TOLERANCE), keeps, checking_solver(pool.whole))
        if widener:
            standards = Standards(own_tolerance(tol), True, "arnoldi" if pool.whole.layout.has_idle_rank else "slepc")
        self._sweep = sweep_for(pool, standards)
        self._sweep.widen = widener

    def start_from(self, ledger: Ledger, slices: int) -> None:
        """What a count of the same problem has established. It has no vectors, so the given values need their own."""
        if self._vectors is not None and not self._sweep.widen:
            self._sweep.ledger = copy(ledger)
            self._sweep.slices = slices

    def report(
        self, window: Window | None, near: complex | None, pep: Any = None, gives_up_early: bool = False
    ) -> Report:
        """`pep` is the solver that the values came from; its factorization is used if it can be.

        If it `gives_up_early`, a window is not counted to its end once many are missing.
        """
        sweep, values = self._sweep, self._values
        self._weigh_vectors()
        around, request = Around(self._pool, self._region, values, self._rounding), self._request(window, near)
        if request and gives_up_early:
            request.most = len(values) + _MANY_MISSING
        self._start_from_vectors(request or around, window, near, pep)
        is_met = request is None or pursue(sweep, self._region, request, True, self._notes)
        why_not = [*(request.notes if request else ()), *([] if is_met else [obstacle(sweep)])]
        if len(values):
            pursue(sweep, self._region, around, True, self._notes)
        sweep.aim_at(around)
        if isinstance(request, Nearest) and is_met and (farther := self._out_to_farthest(request, around)):
            request, is_met = farther, by_slices(sweep, farther)
            sweep.aim_at(around)
        pairing, is_undecided = around.pairing, around.undecided(sweep.ledger)
        self._weigh_values(pairing)
        is_infinite = self._find_faults(pairing, is_undecided)

        is_true = pairing.partners >= 0
        is_true[list(self._faults)] = False
        self._note_repeated_vectors(np.where(is_true, pairing.groups, -1))
        partners, found = pairing.partners[is_true], sweep.ledger.found.without_vectors()
        if request is None:
            census, missing = self._whole_census(found[partners]), np.setdiff1d(np.arange(len(found)), partners)
        elif near is None:
            sweep.aim_at(request)
            census, missing = request.census, np.setdiff1d(request.select(found), partners)
            partners = partners[reaching(request.window, found.values[partners], found.bounds[partners])]
        else:
            window, census, missing = self._nearer_census(request, is_met, found, partners, near)
        if len(missing):
            self._notes.append(_missing_note(found.values[missing], near or 0))
        faults = [self._faults[k] for k in sorted(self._faults)]
        if infinite := self._infinite + int(is_infinite.sum()):
            remark = f"{plural(infinite, 'value')} taken as infinite"
            if self._region.radius < np.inf:
                faults.append(f"{remark}, but the leading coefficient is nonsingular")
            else:
                self._notes.append(remark)
        is_open = is_undecided & ~is_true & ~is_infinite
        is_open[list(self._faults)] = False
        if is_open.any():
            self._notes.append(f"rounding hides whether {_listed(values[is_open])} are eigenvalues: {obstacle(sweep)}")
        notes = [*self._notes, *why_not, *sweep.failures, *accuracy_notes(values[is_true], pairing.bounds[is_true])]
        report = judge(self._region, window, found[partners], census, faults, notes)
        return replace(
            report,
            verdict="partial" if is_open.any() and not faults else report.verdict,
            eigenvalues=values[~is_infinite],
            backward_errors=self._errors[~is_infinite],
            error_bounds=pairing.bounds[~is_infinite],
        )

    def _request(self, window: Window | None, near: complex | None) -> InWindow | None:
        if near is not None:
            return Nearest(self._pool, self._region, near, max(len(self._values), 1))
        return window_goal(self._pool, self._region, window) if window else None

    def _out_to_farthest(self, request: Nearest, around: Around) -> InWindow | None:
        """With some values missing, the farthest lies beyond as many nearest. A little further tells how many."""
        found, hull = self._sweep.ledger.found, request.window.hull
        farthest = np.abs(found.values[around.select(found)] - hull.center).max(initial=0)
        # A disk that widens has passed all the values already.
        if hull.radius < farthest and (self._sweep.widen or farthest <= _LITTLE_FURTHER * hull.radius):
            return InWindow(self._pool, self._region, Disk(hull.center, farthest))
        return None

    def _weigh_vectors(self) -> None:
        """A poor vector does not condemn a good value, but a vector that has nothing to do with it does."""
        if self._vectors is None:
            return
        values, limit = self._values, max(np.sqrt(self._tol), 10 * self._tol)
        self._errors = self._whole.backward_errors(values, self._vectors)
        suspects = np.flatnonzero(self._errors > limit)
        if len(suspects):
            given = self._whole.right[:, None] * self._vectors[:, suspects]
            for k in suspects[self._whole.normwise_errors(values[suspects], given) > limit]:
                self._faults[int(k)] = f"{number(values[k])} has backward error {self._errors[k]:.1e} with its vector"

    def _note_repeated_vectors(self, groups: np.ndarray) -> None:
        """The values of one group are copies. Their count may be right though the solver has repeated a vector."""
        if self._vectors is None:
            return
        labels, sizes = np.unique(groups[groups >= 0], return_counts=True)
        repeated = []
        for members in (np.flatnonzero(groups == label) for label in labels[sizes > 1]):
            gram = np.nan_to_num(tall.inner(self._whole.team, self._vectors[:, members], self._vectors[:, members]))
            lengths = np.sqrt(np.maximum(gram.diagonal().real, 1e-150))
            if np.linalg.eigvalsh(gram / np.outer(lengths, lengths))[0] < _DEPENDENT:
                repeated.append(self._values[members[0]])
        if repeated:
            self._notes.append(
                f"the vectors of the copies of {_listed(np.array(repeated))} are not independent: "
                "the eigenvalue is defective, or the solver has repeated one vector and skipped another"
            )

    def _start_from_vectors(self, goal: Goal, window: Window | None, near: complex | None, pep: Any) -> None:
        """The given pairs stand in for the first slice's solve."""
        sweep, usable = self._sweep, np.setdiff1d(np.arange(len(self._values)), list(self._faults))
        is_possible = self._vectors is not None and self._pool.is_shared and sweep.standards.solver != "dense"
        if sweep.has_one_way or sweep.slices or not (is_possible and 0 < len(usable) <= _MOST_GIVEN):
            return
        assert self._vectors is not None
        values = self._values[usable]
        shift = window.hull.center if window else complex(values.mean()) if near is None else near
        factored = None
        if pep is not None and self._whole.is_symmetric and (lent := factorization_of(pep)):
            target, solve = lent
            distances = np.abs(values - target)
            is_central = abs(target - shift) <= distances.max() / 4 or not (window or near is not None)
            if is_central and distances.min() > 1e-4 * distances.max():
                factored = borrowed(self._whole, target, solve)
            shift = target if factored else shift
        order = usable[np.argsort(np.abs(values - shift), kind="stable")]
        given = self._values[order], self._vectors[:, order]
        reach = float(np.abs(values - shift).max())
        sweep.aim_at(goal)
        task = Slice(shift, len(order), reach, goal.certifies)
        sweep.solve([task], lambda evaluator, task, k: sweep.slicer(evaluator, task, k).run(given, factored))

    def _weigh_values(self, pairing: Pairing) -> None:
        """Backward errors, by the partner's vector or else by a factorization."""
        found, values = self._sweep.ledger.found, self._values
        if self._sweep.standards.keep_vectors:
            paired = np.flatnonzero(pairing.partners >= 0)
            vectors = found.vectors[pairing.partners[paired]].T / self._whole.right[:, None]
            self._errors[paired] = np.fmin(self._errors[paired], self._whole.backward_errors(values[paired], vectors))
        if self._sweep.widen:
            return
        is_excused = pairing.is_close & (self._errors < np.inf)
        doubtful = np.setdiff1d(np.flatnonzero(~(self._errors <= self._tol) & ~is_excused), list(self._faults))
        self._errors[doubtful] = self._pool.map(lambda evaluator, z: probe(evaluator, z).error, values[doubtful])

    def _find_faults(self, pairing: Pairing, is_undecided: np.ndarray) -> np.ndarray:
        """Returns which values stand for infinite eigenvalues."""
        values, found, tol = self._values, self._sweep.ledger.found, self._tol
        is_huge = (np.abs(values) >= _AS_INFINITE * self._whole.modulus) & (self._region.radius == np.inf)
        is_infinite = is_huge & (pairing.partners < 0)
        # Without a factorization, a value has no backward error but by its partner's vector.
        is_unweighed = not self._whole.may_factor
        gaps = nearest(found.values, values)[0][:, 0]
        for k in np.flatnonzero(~is_infinite & ~pairing.is_close):
            z, rivals = number(values[k]), pairing.groups == pairing.groups[k]
            is_unpaired, multiplicity = pairing.partners[k] < 0, int(np.sum(pairing.partners[rivals] >= 0))
            if is_unpaired and multiplicity and not is_undecided[k]:
                fault = f"{z} is given {plural(int(rivals.sum()), 'time')}, but its multiplicity is {multiplicity}"
            elif not self._errors[k] <= tol and not (
                is_unpaired and (is_unweighed or is_undecided[k] and self._rounding[k])
            ):
                fault = f"{z} has backward error {self._errors[k]:.1e}, above the tolerance {tol:.0e}"
            elif is_unpaired and not is_undecided[k]:
                fault = f"{z} is no eigenvalue; the nearest found is {gaps[k]:.1e} away"
            else:
                continue
            self._faults.setdefault(int(k), fault)
        for k in np.flatnonzero(is_infinite):
            self._faults.pop(int(k), None)
        return is_infinite

    def _whole_census(self, paired: Enclosures) -> Census:
        ledger, census, size = self._sweep.ledger, of_the_region(self._region), self._region.size
        if census.expected is not None or size > _CHEAP_TO_FACTOR and len(paired) < size / 10:
            return census
        if len(ledger.found) == self._whole.dimension:
            return Census(len(ledger.found), ALL)
        return ledger.whole or finite_census(self._pool, ledger.found)

    def _nearer_census(
        self, request: InWindow, is_met: bool, found: Enclosures, partners: np.ndarray, near: complex
    ) -> tuple[Window, Census, np.ndarray]:
        """The disk out to the farthest value, its census, and the eigenvalues that are surely nearer but not given."""
        distances = np.abs(found.values - near)
        surely = np.max((distances - found.bounds)[partners], initial=0)
        missing = np.setdiff1d(np.flatnonzero(distances + found.bounds < surely * (1 - 4 * EPS)), partners)
        window = Disk(near, np.max((distances + found.bounds)[partners], initial=0))
        is_cleared = is_met and (surely <= request.window.hull.radius or self._sweep.ledger.whole is not None)
        expected = len(partners) + len(missing) if is_cleared else None
        return window, replace(request.census, expected=expected), missing


def _missing_note(values: np.ndarray, point: complex) -> str:
    return f"missing: {_listed(values[np.argsort(np.abs(values - point), kind='stable')])}"


def _listed(values: np.ndarray) -> str:
    return ", ".join(map(number, values[:_MOST_LISTED])) + (", ..." if len(values) > _MOST_LISTED else "")

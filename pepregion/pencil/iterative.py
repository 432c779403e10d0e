"""A pencil's eigenvalues from the lowest upwards, without a factorization: one piece that grows."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..errors import InputError
from ..factors.hermitian import is_weakly_dominant
from ..factors.preconditioned import Preconditioned
from ..matrices.matrix import align, combine
from ..matrices.motions import Motions
from ..problem.pool import Pool
from ..slepc.converged import Breakdown
from ..slepc.davidson import Davidson
from ..verify.certificate import share_of_risk
from .damping import Interval
from .descent import Approximation, descended
from .gradients import Complement, Outcome, sturm_check
from .ritz import orthonormalising
from .search import Search
from .slices import Piece

# The preconditioner is that of K + sM, with this part of the typical μ for s: definite for a free structure too.
_LIFT = 1e-8
# Values beyond those that are needed widen the gap that the check works in.
_SPARE = 2
# The check's level lies this part of the way from the last needed value to the next.
_INTO_THE_GAP = 0.05
# A gap counts if it is this many times the values' residual energies and rounding.
_CLEAR = 1e4
# Negative masses are sought so many times as far below 0 as the level is above.
_BELOW = 4.0
_FIRST_BATCH, _STARTS = 16, 6
# Steps that an iteration may take without a result: so many for each step of a trial solve, and some more.
_PATIENCE, _LEAST_PATIENCE = 10, 100
# So often in a row the check may fail without a missing eigenvalue turning up.
_FRUITLESS = 3
_UNSYMMETRIC = 1e-6
# Of given unit vectors, a combination with less than this square of its length is their errors.
_NEW_MOTION = 1e-3

# What is being done, how many vectors there are so far, and a way to them.
Watcher = Callable[[str, int, Callable[[], np.ndarray]], None]


class IterativeSearch(Search):
    """`vectors` are where the next round begins; they may be anybody's. A round seeks the `most` at most.

    Close it after use.
    """

    def __init__(self, pool: Pool, tol: float, motions: Motions, watch: Watcher) -> None:
        super().__init__(pool, tol, lambda _: None)
        self._motions, self._watch = motions, watch
        self._solver: Preconditioned | None = None
        self._known: Approximation | None = None
        self.vectors, self.most = self._none.vectors, self.pencil.masses

    def is_regular(self) -> bool:
        return True

    def start_from(self, vectors: np.ndarray) -> None:
        """Complex columns count with both their parts."""
        if np.iscomplexobj(vectors):
            parts = np.hstack([vectors.real, vectors.imag])
            lengths = np.maximum(self.pencil.lengths(parts).reshape(2, -1).max(axis=0, initial=0), 1e-300)
            parts /= np.tile(lengths, 2) * self.pencil.units[:, None]
            squares, directions = np.linalg.eigh(self.pencil.inner(parts, parts))
            vectors = self.pencil.units[:, None] * (parts @ directions[:, squares > _NEW_MOTION])
        self.vectors = vectors

    @property
    def solver(self) -> Preconditioned:
        if self._solver is None:
            pencil = self.pencil
            weights, matrices = [1, _LIFT * pencil.typical], [pencil.stiffness, pencil.mass]
            self._solver = Preconditioned(combine(weights, align(matrices)), self._motions, is_symmetric=True)
            self._require_symmetric(self._solver)
        return self._solver

    def _require_symmetric(self, solver: Preconditioned) -> None:
        probes = self.pencil.stiffness @ self.pencil.random(3, 2) + self.pencil.mass @ self.pencil.random(4, 2)
        form = self.pencil.inner(probes, solver.cycle(probes))
        if not abs(form[0, 1] - form[1, 0]) <= _UNSYMMETRIC * form.diagonal().min() / np.sqrt(self.pencil.layout.size):
            raise InputError(
                "the Sturm check needs a preconditioner that is linear, symmetric and positive definite, as for "
                "conjugate gradients; that of the -st_pc_ options is not"
            )

    @property
    def _patience(self) -> int:
        return _LEAST_PATIENCE + _PATIENCE * self.solver.steps

    def _cycle(self, doing: str) -> Callable[[np.ndarray], np.ndarray]:
        def cycle(columns: np.ndarray) -> np.ndarray:
            self._watch(doing, self.vectors.shape[1], lambda: self.vectors)
            return self.solver.cycle(columns)

        return cycle

    def _round(self, gaps: list[Interval], count: int | None) -> list[Piece]:
        """Until `count` values are known, or all below the highest gap's end."""
        top, masses = gaps[-1][1], self.pencil.masses
        is_counted, count = bool(count), max(count, len(self.values) + 1) if count else self.most
        self.slices, draw, batch, fruitless = self.slices + 1, 0, _SPARE, 0
        known = self._known or self._finished(self.vectors)
        while True:
            values = known.pairs.values
            if (level := self._level(known, count, top)) is None:
                more = count + _SPARE - len(values) if is_counted else max(len(values), _FIRST_BATCH)
                known = self._grown(known, max(more, batch), top if more > 0 else np.inf, self._none.vectors)
                batch = 2 * batch if more <= 0 else batch
                if len(known.pairs) > len(values):
                    continue
                break
            draw += 1
            outcome = self._checked(known, level, draw, f"{np.sum(values < level)} modes")
            if outcome.floor and (piece := _piece(known, level, outcome.floor, len(values) == masses)):
                self._require_no_negative_mass(known, level, draw + 1)
                return [piece]
            known, batch = self._grown(known, batch, np.inf, outcome.leads), 2 * batch
            fruitless = 0 if np.sum(known.pairs.values < level) > np.sum(values < level) else fruitless + 1
            if fruitless == _FRUITLESS:
                raise self.solver.stalled(f"the check of {np.sum(values < level)} modes does not converge")
        raise InputError(
            f"only {len(values)} modes with mass were found, though {masses} unknowns have some; ask for fewer, "
            'or use the direct solver (method="auto")'
        )

    def _checked(self, known: Approximation, level: float, draw: int, what: str) -> Outcome:
        complement, cycle = Complement(self.pencil, known.pairs.vectors), self._cycle(f"checking {what}")
        risk, seed = share_of_risk(self.slices - 1, draw), 1000 * self.slices + draw
        return sturm_check(complement, cycle, level, risk, seed, 2 * self._patience)

    def _require_no_negative_mass(self, known: Approximation, level: float, draw: int) -> None:
        """Its eigenvalue would lie below 0, where a check at a positive level does not see it."""
        if is_weakly_dominant(self.pencil.mass):
            return
        if not self._checked(known, -_BELOW * abs(level), draw, "the mass").floor:
            raise InputError(
                "the iterative method needs a semidefinite mass, and some motion has a negative one; "
                'use the direct solver (method="auto")'
            )

    def _level(self, known: Approximation, count: int, top: float) -> float | None:
        """In the first clear gap beyond what is needed. None if the values do not get that far."""
        values = known.pairs.values
        if len(values) == self.pencil.masses:
            return 2 * abs(values[-1]) + _LIFT * self.pencil.typical
        blurs = _CLEAR * np.abs(known.energies.diagonal()) + 2 * known.pairs.doubts
        lows, highs = np.r_[-np.inf, np.maximum.accumulate(values + blurs)][:-1], values - blurs
        lows = np.where(np.arange(len(values)) >= count, lows, np.maximum(lows, top))
        gaps = np.flatnonzero(lows < highs)
        return float(lows[gaps[0]] + _INTO_THE_GAP * (highs - lows)[gaps[0]]) if len(gaps) else None

    def _grown(self, known: Approximation, more: int, top: float, leads: np.ndarray) -> Approximation:
        """By so many, or fewer if they get past the `top`."""
        pencil, old = self.pencil, known.pairs.vectors
        more, seed = min(more, pencil.masses - old.shape[1]), 100 + old.shape[1]
        if not more:
            return known
        complement = Complement(pencil, old)

        def starts(count: int) -> np.ndarray:
            smooth = self.solver.cycle(complement.forces(pencil.mass @ pencil.random(seed, count)))
            block = complement.motions(np.hstack([leads, smooth])[:, :count])
            return block @ orthonormalising(pencil.inner(block, pencil.mass @ block))

        new = old[:, :0]
        if pencil.masses - old.shape[1] > 4 * (more + _FIRST_BATCH) and not pencil.layout.has_idle_rank:
            new = self._proposed(complement, old, starts(_STARTS), more, top)
        new = new if new.shape[1] else starts(more)
        return self._finished(np.hstack([old, new]))

    def _proposed(
        self, complement: Complement, old: np.ndarray, start: np.ndarray, more: int, top: float
    ) -> np.ndarray:
        """By SLEPc, in units that give both matrices entries of about 1. It may skip and repeat."""
        pencil, solver, units = self.pencil, self.solver, self.pencil.units[:, None]
        correction = solver.solve if solver.has_users_solver else solver.cycle
        davidson = Davidson(
            pencil.layout,
            lambda x: units * complement.forces(pencil.stiffness @ (units * x)),
            lambda x: pencil.typical * units * (pencil.mass @ (units * x)),
            lambda r: complement.motions(correction(complement.forces(r / units))) / units,
            self._patience,
        )

        def watch(values: np.ndarray, vectors: Callable[[], np.ndarray]) -> bool:
            count = old.shape[1] + len(values)
            self._watch(f"{count} modes converged", count, lambda: np.hstack([old, units * vectors()]))
            return bool(np.sum(values * pencil.typical > top) >= _SPARE)

        try:
            return units * davidson.lowest(start / units, more, self.tol, watch)
        except Breakdown:
            return old[:, :0]

    def _finished(self, vectors: np.ndarray) -> Approximation:
        """Repeats are dropped."""

        def keep(vectors: np.ndarray) -> None:
            self.vectors = vectors

        keep(vectors)
        cycle = self._cycle(f"refining {vectors.shape[1]} modes")
        known = self._known = descended(self.pencil, cycle, vectors, self.tol, self._patience // 2, keep)
        keep(known.pairs.vectors)
        if (error := known.pairs.errors.max(initial=0)) > max(self.tol, _LIFT):
            raise self.solver.stalled(f"the modes stay at a backward error of {error:.0e}")
        return known

    @property
    def cycles(self) -> int:
        return self._solver.cycles if self._solver else 0

    def notes(self) -> list[str]:
        return self._solver.notes() if self._solver else []

    def close(self) -> None:
        if self._solver is not None:
            self._solver.close()


def _piece(known: Approximation, level: float, floor: float, is_all: bool) -> Piece | None:
    """None if the bounds leave the count below the level in doubt."""
    pairs, lower = known.pairs, known.lower_bounds(floor)
    is_below = pairs.values + pairs.doubts < level
    if np.any(lower[~is_below] <= level):
        return None
    radii = np.maximum(pairs.values - lower, pairs.doubts)
    high = np.inf if is_all else level
    return Piece(-np.inf, high, pairs, radii).between(-np.inf, high)

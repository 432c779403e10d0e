"""A pencil's eigenvalues from the lowest upwards, by a preconditioner alone."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...errors import InputError
from ...factors.preconditioned import Preconditioned
from ...matrices.matrix import align, combine
from ...matrices.motions import Motions
from ...problem.pencil import Pencil
from ...slepc.converged import Breakdown
from ...slepc.davidson import Davidson
from ...verify.certificate import share_of_risk
from ...verify.definiteness import Outcome, has_definite_mass
from .complement import Complement
from .descent import Approximation, descended
from .ritz import orthonormalising
from .slices import Piece
from .sturm import sturm_check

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
_FIRST_BATCH = 16
# Davidson's method starts from so many vectors.
_STARTS = 6
# Steps that an iteration may take without a result: so many for each step of a trial solve, and some more.
_PATIENCE = 10
_LEAST_PATIENCE = 100
# So often in a row the check may fail without a missing eigenvalue turning up.
_FRUITLESS = 3
_UNSYMMETRIC = 1e-6
# Of given unit vectors, a combination with less than this square of its length is their errors.
_NEW_MOTION = 1e-3

# What is being done, how many vectors there are so far, and a way to them.
Watcher = Callable[[str, int, Callable[[], np.ndarray]], None]


class LowestModes:
    """SLEPc proposes vectors, block steps finish them, and a Sturm check says whether they are all. Close it after use.

    `vectors` are where it goes on from; at first they may be anybody's.
    """

    def __init__(self, pencil: Pencil, tol: float, motions: Motions, watch: Watcher) -> None:
        self._pencil = pencil
        self._tol = tol
        self._motions = motions
        self._watch = watch
        self._solver: Preconditioned | None = None
        self._modes: Approximation | None = None
        self._no_vectors = np.empty((len(pencil.units), 0))
        self.vectors = self._no_vectors

    def start_from(self, vectors: np.ndarray) -> None:
        """Complex columns count with both their parts."""
        if not np.iscomplexobj(vectors):
            self.vectors = vectors
            return
        pencil = self._pencil
        units = pencil.units[:, None]
        parts = np.hstack([vectors.real, vectors.imag])
        lengths = np.maximum(pencil.lengths(parts).reshape(2, -1).max(axis=0, initial=0), 1e-300)
        parts /= np.tile(lengths, 2) * units
        squares, directions = np.linalg.eigh(pencil.inner(parts, parts))
        self.vectors = units * (parts @ directions[:, squares > _NEW_MOTION])

    def up_to(self, top: float, count: int, is_counted: bool, number: int) -> Piece:
        """The lowest `count` values, or all below `top` if those are fewer."""
        modes = self._modes or self._finished(self.vectors)
        batch = _SPARE
        draw = 0
        fruitless = 0
        while True:
            level = self._level(modes, count, top)
            if level is None:
                if is_counted:
                    lacking = count + _SPARE - len(modes.pairs)
                else:
                    lacking = max(len(modes.pairs), _FIRST_BATCH)
                if lacking > 0:
                    modes = self._extended(modes, max(lacking, batch), top)
                else:
                    # There are enough, but no clear gap follows them.
                    modes = self._extended(modes, batch, np.inf)
                    batch *= 2
                continue

            draw += 1
            below = np.count_nonzero(modes.pairs.values < level)
            outcome = self._checked(modes, level, number, draw, f"{below} modes")
            piece = self._piece(modes, level, outcome.floor)
            if piece is not None:
                self._require_no_negative_mass(modes, level, number, draw + 1)
                return piece

            modes = self._grown(modes, batch, np.inf, outcome.leads)
            batch *= 2
            if np.count_nonzero(modes.pairs.values < level) > below:
                fruitless = 0
            else:
                fruitless += 1
            if fruitless == _FRUITLESS:
                raise self.solver.stalled(f"the check of {below} modes does not converge")

    @property
    def solver(self) -> Preconditioned:
        if self._solver is None:
            pencil = self._pencil
            lifted = combine([1, _LIFT * pencil.typical], align([pencil.stiffness, pencil.mass]))
            self._solver = Preconditioned(lifted, self._motions, is_symmetric=True)
            self._require_symmetric(self._solver)
        return self._solver

    def _require_symmetric(self, solver: Preconditioned) -> None:
        pencil = self._pencil
        probes = pencil.stiffness @ pencil.random(3, 2) + pencil.mass @ pencil.random(4, 2)
        form = pencil.inner(probes, solver.cycle(probes))
        allowed = _UNSYMMETRIC * form.diagonal().min() / np.sqrt(pencil.layout.size)
        if not abs(form[0, 1] - form[1, 0]) <= allowed:
            raise InputError(
                "the Sturm check needs a preconditioner that is linear, symmetric and positive definite, as for "
                "conjugate gradients; that of the -st_pc_ options is not"
            )

    @property
    def _patience(self) -> int:
        return _LEAST_PATIENCE + _PATIENCE * self.solver.steps

    def _watched_cycle(self, doing: str) -> Callable[[np.ndarray], np.ndarray]:
        def cycle(columns: np.ndarray) -> np.ndarray:
            self._watch(doing, self.vectors.shape[1], lambda: self.vectors)
            return self.solver.cycle(columns)

        return cycle

    def _level(self, modes: Approximation, count: int, top: float) -> float | None:
        """In the first clear gap beyond what is needed. None if the values do not get that far."""
        values = modes.pairs.values
        if len(values) == self._pencil.masses:
            return 2 * abs(values[-1]) + _LIFT * self._pencil.typical
        blurs = _CLEAR * np.abs(modes.energies.diagonal()) + 2 * modes.pairs.doubts
        # Gap k has k values below it.
        gap_starts = np.append(-np.inf, np.maximum.accumulate(values + blurs))[:-1]
        gap_stops = values - blurs
        gap_starts[:count] = np.maximum(gap_starts[:count], top)
        usable = np.flatnonzero(gap_starts < gap_stops)
        if not len(usable):
            return None
        start = gap_starts[usable[0]]
        return float(start + _INTO_THE_GAP * (gap_stops[usable[0]] - start))

    def _checked(self, modes: Approximation, level: float, number: int, draw: int, what: str) -> Outcome:
        complement = Complement(self._pencil, modes.pairs.vectors)
        cycle = self._watched_cycle(f"checking {what}")
        seed = 1000 * number + draw
        return sturm_check(complement, cycle, level, share_of_risk(number, draw), seed, 2 * self._patience)

    def _piece(self, modes: Approximation, level: float, floor: float) -> Piece | None:
        """None if the check has failed, or if the bounds leave the count below the level in doubt."""
        if not floor:
            return None
        pairs = modes.pairs
        lower = modes.lower_bounds(floor)
        is_below = pairs.values + pairs.doubts < level
        if np.any(lower[~is_below] <= level):
            return None
        radii = np.maximum(pairs.values - lower, pairs.doubts)
        high = np.inf if len(pairs) == self._pencil.masses else level
        return Piece(-np.inf, high, pairs, radii).between(-np.inf, high)

    @cached_property
    def _has_definite_mass(self) -> bool:
        return has_definite_mass(self._pencil)

    def _require_no_negative_mass(self, modes: Approximation, level: float, number: int, draw: int) -> None:
        """A singular mass was shown to be semidefinite only to eight digits, and a soft motion may need more."""
        if self._has_definite_mass:
            return
        if not self._checked(modes, -_BELOW * abs(level), number, draw, "the mass").floor:
            raise InputError(
                "the iterative method needs a semidefinite mass, and some motion has a negative one; "
                'use the direct solver (method="auto")'
            )

    def _extended(self, modes: Approximation, more: int, top: float) -> Approximation:
        """By at least one."""
        grown = self._grown(modes, more, top, self._no_vectors)
        if len(grown.pairs) <= len(modes.pairs):
            raise InputError(
                f"only {len(modes.pairs)} modes with mass were found, though {self._pencil.masses} unknowns have some; "
                'ask for fewer, or use the direct solver (method="auto")'
            )
        return grown

    def _grown(self, modes: Approximation, more: int, top: float, leads: np.ndarray) -> Approximation:
        """By so many, or fewer if they get past the `top`."""
        pencil = self._pencil
        old = modes.pairs.vectors
        room = pencil.masses - old.shape[1]
        more = min(more, room)
        if not more:
            return modes
        complement = Complement(pencil, old)

        def starts(count: int) -> np.ndarray:
            forces = pencil.mass @ pencil.random(100 + old.shape[1], count)
            smooth = self.solver.cycle(complement.forces(forces))
            block = complement.motions(np.hstack([leads, smooth])[:, :count])
            return block @ orthonormalising(pencil.inner(block, pencil.mass @ block))

        new = self._no_vectors
        if room > 4 * (more + _FIRST_BATCH) and not pencil.layout.has_idle_rank:
            new = self._proposed(complement, old, starts(_STARTS), more, top)
        if not new.shape[1]:
            new = starts(more)
        return self._finished(np.hstack([old, new]))

    def _proposed(
        self, complement: Complement, old: np.ndarray, start: np.ndarray, more: int, top: float
    ) -> np.ndarray:
        """By SLEPc, in units that give both matrices entries of about 1. It may skip and repeat."""
        pencil = self._pencil
        units = pencil.units[:, None]
        correction = self.solver.solve if self.solver.has_users_solver else self.solver.cycle
        davidson = Davidson(
            pencil.layout,
            stiffness=lambda x: units * complement.forces(pencil.stiffness @ (units * x)),
            mass=lambda x: pencil.typical * units * (pencil.mass @ (units * x)),
            preconditioner=lambda r: complement.motions(correction(complement.forces(r / units))) / units,
            patience=self._patience,
        )

        def is_enough(values: np.ndarray, vectors: Callable[[], np.ndarray]) -> bool:
            count = old.shape[1] + len(values)
            self._watch(f"{count} modes converged", count, lambda: np.hstack([old, units * vectors()]))
            return bool(np.sum(values * pencil.typical > top) >= _SPARE)

        try:
            return units * davidson.lowest(start / units, more, self._tol, is_enough)
        except Breakdown:
            return self._no_vectors

    def _finished(self, vectors: np.ndarray) -> Approximation:
        """Repeats are dropped."""
        self._keep(vectors)
        cycle = self._watched_cycle(f"refining {vectors.shape[1]} modes")
        self._modes = descended(self._pencil, cycle, vectors, self._tol, self._patience // 2, self._keep)
        self._keep(self._modes.pairs.vectors)
        error = self._modes.pairs.errors.max(initial=0)
        if error > max(self._tol, _LIFT):
            raise self.solver.stalled(f"the modes stay at a backward error of {error:.0e}")
        return self._modes

    def _keep(self, vectors: np.ndarray) -> None:
        self.vectors = vectors

    @property
    def cycles(self) -> int:
        if self._solver is None:
            return 0
        return self._solver.cycles

    def notes(self) -> list[str]:
        if self._solver is None:
            return []
        return self._solver.notes()

    def close(self) -> None:
        if self._solver is not None:
            self._solver.close()

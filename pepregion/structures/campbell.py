"""The same account of modes for a rotor at each of its speeds."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..matrices.matrix import EPS, Matrix
from ..pencil.damping import Proportional
from ..problem.polynomial import Polynomial
from ..results.branches import Branches
from ..sweep.job import Manner
from ..text import plural
from ..tracking.points import Point
from .account import Accountant, Locate
from .by_sweep import decaying_partners
from .mode_shapes import forms
from .request import Request
from .structure import Structure

# Damping and spin move a zero that rounding has split, but not further out than this many times the split.
_ZERO_MARGIN = 2.0
# An orbit has a sense if the spin moves its eigenvalue by this many error bounds.
_ORBIT = 10.0


@dataclass(frozen=True)
class RigidMotions:
    """K and M alone say how many there are, and that rounding leaves their eigenvalues within `reach` of 0."""

    count: int
    reach: float
    notes: tuple[str, ...]

    @classmethod
    def of(cls, structure: Structure, manner: Manner, locate: Locate) -> RigidMotions:
        at_rest = replace(structure, matrices=[structure.stiffness, structure.mass], added=Proportional())
        found = Accountant(at_rest, manner, None, locate).findings(Request(1))
        notes = tuple(note for note in found.report.notes if "rigid-body motions" in note)
        return cls(len(found.rigid), _ZERO_MARGIN * found.rigid.max(initial=0), notes)

    def sieve(
        self, problem: Polynomial, values: np.ndarray, bounds: np.ndarray, vectors: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The values and bounds at one speed, and which of them are on a branch of their own."""
        is_zero = (np.abs(values) <= self.reach + bounds) & (self.count > 0)
        bounds, values = np.where(is_zero, np.abs(values) + bounds, bounds), np.where(is_zero, 0, values)
        is_left = is_zero
        if np.any(~is_zero & (np.abs(values.imag) <= bounds)):
            with problem.open() as matrices:
                k, c, m = (forms(matrix, np.ascontiguousarray(vectors)) for matrix in matrices)
            is_left = is_zero | decaying_partners(values, bounds, k + self.reach**2 * np.abs(m), c, m)
        return values, bounds, ~is_left

    def added_to(self, branches: Branches) -> Branches:
        """A branch at 0 for each, after the others."""
        if not self.count:
            return branches
        is_solved = np.array([verdict != "failed" for verdict in branches.verdicts])
        zeros = np.tile(np.where(is_solved, 0.0, np.nan)[:, None], self.count)
        note = (
            f"{plural(self.count, 'rigid-body mode')}: the last branches, at 0 Hz within {self.reach / (2 * np.pi):.1e}"
        )
        return replace(
            branches,
            eigenvalues=np.hstack([branches.eigenvalues, zeros * (1 + 1j)]),
            error_bounds=np.hstack([branches.error_bounds, zeros + self.reach]),
            in_doubt=np.hstack([branches.in_doubt, zeros > 0]),
            whirls=np.hstack([branches.whirls, np.zeros(zeros.shape, int)]),
            notes=(note, *branches.notes),
        )


def whirls_of(matrices: list[Matrix], point: Point) -> np.ndarray:
    """1 for a forward whirl, −1 for a backward one, and 0 where there is neither.

    The gyroscopic moments, the skew part of C, stiffen an orbit that turns with the spin. So their work shows the
    sense of the orbits, weighted by polar inertia, without any knowledge of the unknowns.
    """
    # An equation may be written with either sign.
    signs = np.where(np.where(matrices[2].diagonal, matrices[2].diagonal, matrices[0].diagonal).real < 0, -1.0, 1.0)
    damping, mass = (matrix.mapped(np.real).scaled(signs, np.ones(len(signs))) for matrix in matrices[1:])
    x, z = np.ascontiguousarray(point.shapes), point.values
    senses, masses = -forms(damping, x).imag * np.sign(z.imag), np.abs(forms(mass, x))
    is_lone = np.bincount(point.clusters)[point.clusters] == 1
    is_clear = np.abs(senses) > _ORBIT * (point.bounds + _ORBIT * EPS * np.abs(z)) * masses
    return np.where(is_lone & is_clear & (np.abs(z.imag) > point.bounds), np.sign(senses), 0).astype(int)


def unseen_critical_speeds(branches: Branches, request: Request, unit: float, size: int) -> list[str]:
    """A note, if the synchronous line leaves the modes that were asked for. `unit` takes a speed to rad/s."""
    speeds = unit * np.abs(branches.parameters)
    tops = np.nan_to_num(np.abs(branches.eigenvalues)).max(axis=1, initial=0) if request.lowest else request.high
    is_outside = (speeds > tops) | (speeds < request.low) & (speeds > 0)
    if not is_outside.any() or (request.lowest or 0) >= size:
        return []
    first = branches.parameters[is_outside][0]
    return [
        f"the synchronous line is outside the modes asked for at {plural(int(is_outside.sum()), 'speed')}, first at "
        f"{first:g}, so critical speeds there are not listed; ask for more modes, or a wider band"
    ]

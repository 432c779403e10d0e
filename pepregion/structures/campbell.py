"""The same account of modes for a rotor at each of its speeds."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..matrices.matrix import EPS, Matrix
from ..problem.damping import Proportional
from ..problem.polynomial import Polynomial
from ..results.branches import Branches
from ..text import plural
from ..tracking.points import FAILED, Point
from .energies import Quadratic
from .mode_lists import are_decaying_partners
from .mode_search import ModeSearch
from .mode_shapes import forms
from .request import ModeRequest
from .rigid_body import Rigidity
from .structure import Structure
from .table import Means

# Damping and spin move a zero that rounding has split, but not further out than this many times the split.
_ZERO_MARGIN = 2.0
# An orbit has a sense if the spin moves its eigenvalue by this many error bounds.
_ORBIT = 10.0


@dataclass(frozen=True)
class RigidBranches:
    """K and M alone say how many rigid motions there are, and that rounding leaves them within `reach` of 0."""

    count: int
    reach: float
    rigidity: Rigidity

    @classmethod
    def of(cls, structure: Structure, means: Means) -> RigidBranches:
        at_rest = replace(structure, matrices=[structure.stiffness, structure.mass], added=Proportional())
        rigid, _ = means.apply(at_rest, lambda model, search: ModeSearch(model, search).rigid_motions())
        return cls(rigid.count, _ZERO_MARGIN * rigid.reach, rigid.rigidity)

    def sieve(
        self, problem: Polynomial, values: np.ndarray, bounds: np.ndarray, vectors: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The values and bounds at one speed, and which of them are on a branch of their own."""
        if not self.count and not self.is_in_doubt and not np.any(np.abs(values.imag) <= bounds):
            return values, bounds, np.ones(len(values), bool)
        with problem.open() as matrices:
            energies = Quadratic.of(matrices).energies(values, bounds, vectors, np.arange(len(values)))
        is_zero = self.rigidity.are_zeros(energies)
        has_branch = ~is_zero & ~are_decaying_partners(energies, self.rigidity)
        # With a bound that reaches 0, what may be rigid is not called unstable.
        reaches_zero = is_zero | self.rigidity.are_near_zero(energies)
        return np.where(is_zero, 0, values), np.where(reaches_zero, np.abs(values) + bounds, bounds), has_branch

    @property
    def is_in_doubt(self) -> bool:
        return self.rigidity.doubtful_level > -np.inf

    def notes(self) -> list[str]:
        if not self.is_in_doubt:
            return []
        hertz = np.sqrt(self.rigidity.doubtful_level) / (2 * np.pi)
        return [
            f"modes below {hertz:.2g} Hz may be rigid-body motions that rounding in K has moved, and count as stable"
        ]

    def added_to(self, branches: Branches) -> Branches:
        """A branch at 0 for each, after the others."""
        if not self.count:
            return branches
        is_solved = np.array([verdict != FAILED for verdict in branches.verdicts])
        shape = (len(is_solved), self.count)
        values = np.where(is_solved[:, None], np.zeros(shape, complex), complex(np.nan, np.nan))
        bounds = np.where(is_solved[:, None], np.full(shape, self.reach), np.nan)
        hertz = self.reach / (2 * np.pi)
        note = f"{plural(self.count, 'rigid-body mode')}: the last branches, at 0 Hz within {hertz:.1e}"
        return replace(
            branches,
            eigenvalues=np.hstack([branches.eigenvalues, values]),
            error_bounds=np.hstack([branches.error_bounds, bounds]),
            in_doubt=np.hstack([branches.in_doubt, np.zeros(shape, bool)]),
            whirls=np.hstack([branches.whirls, np.zeros(shape, int)]),
            notes=(note, *branches.notes),
        )


def whirls_of(matrices: list[Matrix], point: Point) -> np.ndarray:
    """1 for a forward whirl, −1 for a backward one, and 0 where there is neither.

    The gyroscopic moments, the skew part of C, stiffen an orbit that turns with the spin. So their work shows the
    sense of the orbits, weighted by polar inertia, without any knowledge of the unknowns.
    """
    stiffness, damping, mass = matrices
    # An equation may be written with either sign.
    diagonal = np.where(mass.diagonal != 0, mass.diagonal, stiffness.diagonal)
    signs = np.where(diagonal.real < 0, -1.0, 1.0)
    ones = np.ones(len(signs))
    shapes = np.ascontiguousarray(point.shapes)
    z = point.values
    senses = -forms(damping.mapped(np.real).scaled(signs, ones), shapes).imag * np.sign(z.imag)
    masses = np.abs(forms(mass.mapped(np.real).scaled(signs, ones), shapes))

    is_lone = np.bincount(point.clusters)[point.clusters] == 1
    is_clear = np.abs(senses) > _ORBIT * (point.bounds + _ORBIT * EPS * np.abs(z)) * masses
    oscillates = np.abs(z.imag) > point.bounds
    return np.where(is_lone & is_clear & oscillates, np.sign(senses), 0).astype(int)


def unseen_critical_speeds(branches: Branches, request: ModeRequest, unit: float, size: int) -> list[str]:
    """A note, if the synchronous line leaves the modes that were asked for. `unit` takes a speed to rad/s."""
    if request.lowest and request.lowest >= size:
        return []
    speeds = unit * np.abs(branches.parameters)
    if request.lowest:
        is_outside = speeds > np.nan_to_num(np.abs(branches.eigenvalues)).max(axis=1, initial=0)
    else:
        is_outside = (speeds > request.high) | ((speeds > 0) & (speeds < request.low))
    if not is_outside.any():
        return []
    first = branches.parameters[is_outside][0]
    return [
        f"the synchronous line is outside the modes asked for at {plural(int(is_outside.sum()), 'speed')}, first at "
        f"{first:g}, so critical speeds there are not listed; ask for more modes, or a wider band"
    ]

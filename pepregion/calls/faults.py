"""Which of the values given to `check` are false, and why."""

from __future__ import annotations

import numpy as np

from ..matrices import tall
from ..problem.probing import probe
from ..search.known import Known
from ..search.problem import Problem
from ..text import number, plural
from ..verify.counts import HORIZON
from ..verify.nearest import distance_to_nearest
from ..verify.pairing import Pairing
from .claims import Claim

# Solvers return an infinite eigenvalue as a huge one: a false value from here on, in units of the typical modulus.
_AS_INFINITE = 1e10
# Unit vectors are dependent if a unit combination of them has less than this square of a length.
_DEPENDENT = 1e-10


class Faults:
    """Of a claim's finite `values`. `vectors` are in the evaluator's units, and `errors` are backward errors."""

    def __init__(self, problem: Problem, claim: Claim) -> None:
        self._problem = problem
        self._evaluator = problem.evaluator
        self._tol = claim.tol
        self._may_have_infinite = problem.region.radius == np.inf
        horizon = HORIZON * self._evaluator.modulus if self._may_have_infinite else np.inf
        is_finite = np.abs(claim.values) < horizon
        self.beyond_horizon = int(np.sum(~is_finite))
        self.values = claim.values[is_finite]
        self.rounding = claim.rounding[is_finite]
        self.vectors = None
        if claim.vectors is not None:
            self.vectors = claim.vectors[:, is_finite] / self._evaluator.right[:, None]
        self.errors = np.full(len(self.values), np.inf)
        # Which values stand for infinite eigenvalues.
        self.is_infinite = np.zeros(len(self.values), bool)
        self._texts: dict[int, str] = {}

    @property
    def is_false(self) -> np.ndarray:
        return np.isin(np.arange(len(self.values)), list(self._texts))

    def texts(self) -> list[str]:
        return [self._texts[k] for k in sorted(self._texts)]

    def weigh_given_vectors(self) -> None:
        """A poor vector does not condemn a good value, but a vector that has nothing to do with it does."""
        if self.vectors is None:
            return
        self.errors = self._evaluator.backward_errors(self.values, self.vectors)
        limit = max(np.sqrt(self._tol), 10 * self._tol)
        suspects = np.flatnonzero(self.errors > limit)
        if not len(suspects):
            return
        as_given = self._evaluator.right[:, None] * self.vectors[:, suspects]
        is_unrelated = self._evaluator.normwise_errors(self.values[suspects], as_given) > limit
        for k in suspects[is_unrelated]:
            self._texts[int(k)] = f"{number(self.values[k])} has backward error {self.errors[k]:.1e} with its vector"

    def weigh_by_partners(self, pairing: Pairing, known: Known) -> None:
        """The vector of a value's eigenvalue shows a backward error of the value."""
        paired = np.flatnonzero(pairing.partners >= 0)
        vectors = known.vectors_of(pairing.partners[paired]) / self._evaluator.right[:, None]
        errors = self._evaluator.backward_errors(self.values[paired], vectors)
        self.errors[paired] = np.fmin(self.errors[paired], errors)

    def weigh_by_factorizations(self, pairing: Pairing) -> None:
        """For the values that nothing else has cleared."""
        is_excused = pairing.is_close & (self.errors < np.inf)
        doubtful = np.flatnonzero(~(self.errors <= self._tol) & ~is_excused & ~self.is_false)
        errors = self._problem.pool.map(lambda evaluator, z: probe(evaluator, z).error, self.values[doubtful])
        self.errors[doubtful] = errors

    def find(self, pairing: Pairing, is_undecided: np.ndarray, eigenvalues: np.ndarray) -> None:
        if self._may_have_infinite:
            is_huge = np.abs(self.values) >= _AS_INFINITE * self._evaluator.modulus
            self.is_infinite = is_huge & (pairing.partners < 0)
        gaps = distance_to_nearest(eigenvalues, self.values)
        for k in np.flatnonzero(~self.is_infinite & ~pairing.is_close):
            fault = self._fault_of(k, pairing, is_undecided[k], gaps[k])
            if fault is not None:
                self._texts.setdefault(int(k), fault)
        for k in np.flatnonzero(self.is_infinite):
            self._texts.pop(int(k), None)

    def _fault_of(self, k: int, pairing: Pairing, is_undecided: bool, gap: float) -> str | None:
        value = number(self.values[k])
        too_rough = None
        if not self.errors[k] <= self._tol:
            too_rough = f"{value} has backward error {self.errors[k]:.1e}, above the tolerance {self._tol:.0e}"
        if pairing.partners[k] >= 0:
            return too_rough

        rivals = pairing.groups == pairing.groups[k]
        multiplicity = np.count_nonzero(pairing.partners[rivals] >= 0)
        if multiplicity and not is_undecided:
            return f"{value} is given {plural(int(rivals.sum()), 'time')}, but its multiplicity is {multiplicity}"
        # Without a factorization, a value has no backward error but by a partner's vector.
        is_weighed = self._problem.may_factor
        may_be_misprinted = is_undecided and self.rounding[k] > 0
        if too_rough is not None and is_weighed and not may_be_misprinted:
            return too_rough
        if not is_undecided:
            return f"{value} is no eigenvalue; the nearest found is {gap:.1e} away"
        return None

    def with_dependent_vectors(self, groups: np.ndarray) -> np.ndarray:
        """A value of each group of copies whose vectors are not independent. The group −1 is none."""
        if self.vectors is None:
            return self.values[:0]
        firsts = []
        labels, sizes = np.unique(groups[groups >= 0], return_counts=True)
        for label in labels[sizes > 1]:
            members = np.flatnonzero(groups == label)
            vectors = self.vectors[:, members]
            gram = np.nan_to_num(tall.inner(self._evaluator.team, vectors, vectors))
            lengths = np.sqrt(np.maximum(gram.diagonal().real, 1e-150))
            if np.linalg.eigvalsh(gram / np.outer(lengths, lengths))[0] < _DEPENDENT:
                firsts.append(members[0])
        return self.values[firsts]

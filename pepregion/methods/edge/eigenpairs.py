"""The Ritz pairs in a domain, and how near they are to T's own."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ...geometry.domain import Domain
from ...matrices.matrix import EPS
from ...verify.enclosing import wished_accuracy
from ...verify.error_bounds import SAFETY
from .projection import BLOCK, Projection
from .ritz import Group, RitzPair, Side, groups_of, pair_of

# The pairs are held to this part of the tolerance, since their bounds move them a little.
_SHARE = 0.25
# A backward error this small is rounding.
_ROUNDING = 8 * EPS
# A pair has gone as far as it can if so many steps have not halved its error.
_PATIENCE = 4
# From this backward error on, polishing can finish a pair that has stopped gaining.
_POLISHABLE = 1e-8


@dataclass(frozen=True, eq=False)
class Tracked:
    pair: RitzPair
    # Its backward errors so far.
    errors: tuple[float, ...] = ()
    is_converged: bool = False
    # Whether the pair of the conjugate values stands for it.
    is_image: bool = False

    @property
    def has_stalled(self) -> bool:
        return len(self.errors) > _PATIENCE and self.errors[-1] > self.errors[-1 - _PATIENCE] / 2


@dataclass(eq=False)
class Residuals:
    """Unit columns."""

    right: list[np.ndarray] = field(default_factory=list)
    left: list[np.ndarray] = field(default_factory=list)


class Eigenpairs:
    """Collective."""

    def __init__(self, projection: Projection, tol: float) -> None:
        self._projection = projection
        self._evaluator = projection.evaluator
        self._tol = tol
        self._wished = wished_accuracy(self._evaluator.stored, tol)
        self._is_mirrored = projection.is_real and self._evaluator.is_real
        self.tracked: list[Tracked] = []

    @property
    def pairs(self) -> list[RitzPair]:
        return [each.pair for each in self.tracked]

    @property
    def values(self) -> np.ndarray:
        return np.concatenate([np.empty(0, complex), *(pair.values for pair in self.pairs)])

    @property
    def unconverged(self) -> list[Tracked]:
        return [each for each in self.tracked if not each.is_converged and not each.is_image]

    def apart(self, places: np.ndarray) -> np.ndarray:
        """Those of the places that none of the pairs has come from."""
        for pair in self.pairs:
            places = places[np.abs(places - pair.center) > pair.gap / 2]
        return places

    def values_away_from(self, places: np.ndarray) -> np.ndarray:
        """Those of converged pairs that have no place near them."""
        pairs = [each.pair for each in self.tracked if each.is_converged]
        away = [pair.values for pair in pairs if not np.any(np.abs(places - pair.center) < pair.gap / 4)]
        return np.concatenate([np.empty(0, complex), *away])

    def solve_at(self, places: np.ndarray, domain: Domain, spare: int = 0) -> None:
        """The small problem, at those of the places that are in the domain. Converged pairs stay as they are.

        At each place, it looks for up to so many `spare` values.
        """
        earlier = self.tracked
        self.tracked = []
        if not len(places):
            return
        radius = domain.hull.radius
        groups = groups_of(places, np.minimum(self._evaluator.basis.reaches(places), radius))
        depths = domain.depth(np.array([group.center for group in groups]))
        # Upper ones first, for the lower to be their images.
        for k in np.argsort([-group.center.imag for group in groups], kind="stable"):
            if depths[k] > -groups[k].gap / 100:
                self._add(self._solved(groups[k], earlier, spare), domain)

    def _add(self, tracked: Tracked | None, domain: Domain) -> None:
        if tracked is None or domain.depth(tracked.pair.values).max() <= 0:
            return
        twins = [each for each in self.tracked if each.pair.is_at(tracked.pair)]
        if sum(len(each.pair) for each in twins) < len(tracked.pair):
            self.tracked = [each for each in self.tracked if each not in twins]
            self.tracked.append(tracked)

    def _solved(self, group: Group, earlier: list[Tracked], spare: int) -> Tracked | None:
        if self._is_mirrored and -group.center.imag > group.gap / 4:
            upper = _at(self.tracked, group.center.conjugate(), group.gap)
            if upper is not None and len(upper.pair) >= group.size:
                return Tracked(upper.pair.conjugated(), is_image=True)
        same = _at(earlier, group.center, group.gap)
        is_kept = same is not None and same.is_converged and len(same.pair) >= group.size
        if is_kept and not spare:
            return same
        pair = pair_of(self._projection.small, replace(group, size=group.size + spare), self._evaluator.is_symmetric)
        if same is not None and is_kept and (pair is None or len(pair) <= len(same.pair)):
            return same
        if pair is None:
            return None
        if same is not None and len(same.pair) == len(pair):
            return Tracked(pair, same.errors)
        return Tracked(pair)

    def coordinates(self) -> np.ndarray:
        """Of all their vectors. A real basis that holds one also holds its image."""
        pairs = [each.pair for each in self.tracked if not each.is_image]
        sides = [self._padded(pair.right) for pair in pairs]
        sides += [self._padded(pair.left).conj() for pair in pairs if pair.left is not None]
        return np.hstack([np.empty((len(self._projection), 0)), *sides])

    def change_coordinates(self, change: np.ndarray) -> None:
        self.tracked = [replace(each, pair=each.pair.in_coordinates(change)) for each in self.tracked]

    def _padded(self, side: Side) -> np.ndarray:
        return np.pad(side.coordinates, ((0, len(self._projection) - len(side.coordinates)), (0, 0)))

    def vectors(self, pairs: list[RitzPair], are_left: bool) -> np.ndarray:
        coordinates = np.hstack([self._padded(side_of(pair, are_left)) for pair in pairs])
        if are_left:
            return self._projection.vectors(coordinates.conj()).conj()
        return self._projection.vectors(coordinates)

    def measure(self) -> Residuals:
        """Mark those that have converged, and return the residuals of the others."""
        residuals = Residuals()
        pending = self.unconverged
        measured: dict[Tracked, Tracked] = {}
        for first in range(0, len(pending), BLOCK):
            some = pending[first : first + BLOCK]
            measured.update(zip(some, self._measured(some, residuals)))
        self.tracked = [measured.get(each, each) for each in self.tracked]
        return residuals

    def _measured(self, some: list[Tracked], residuals: Residuals) -> list[Tracked]:
        pairs = [each.pair for each in some]
        right = _Measures(self._projection, pairs, self.vectors(pairs, False), False)
        left = right
        if not self._evaluator.is_symmetric:
            left = _Measures(self._projection, pairs, self.vectors(pairs, True), True)
        team = self._evaluator.team
        # What the residuals will add to the error bounds, but for the size of yᵀT′x.
        misfits = team.sum(np.sum(left.moduli * np.abs(right.residuals) + right.moduli * np.abs(left.residuals), 0))
        forms = self._forms(pairs, left.vectors)

        measured = []
        for each, columns, form in zip(some, right.columns, forms):
            error = max(right.error(columns), left.error(columns))
            each = replace(each, errors=(*each.errors, error))
            is_sharp = 2 * SAFETY * misfits[columns].sum() <= self._wished * abs(each.pair.center) * form
            is_good = error <= _SHARE * self._tol and is_sharp
            is_converged = is_good or error <= _ROUNDING or (each.has_stalled and error <= max(_POLISHABLE, self._tol))
            measured.append(replace(each, is_converged=is_converged))
            if not is_converged:
                residuals.right.append(right.unit_residuals(columns))
            if not is_converged and left is not right:
                residuals.left.append(left.unit_residuals(columns))
        return measured

    def _forms(self, pairs: list[RitzPair], left_vectors: np.ndarray) -> list[float]:
        """The least singular value of YᵀT′X for each pair."""
        slopes = self._evaluator.basis.slopes(np.array([pair.center for pair in pairs]))
        # Where a complex basis does not hold the conjugates of Y, this is only an estimate.
        tests = self._projection.coordinates(left_vectors.conj()).conj()
        forms = []
        for pair, weights, columns in zip(pairs, slopes.T, _columns_of(pairs)):
            products = self._projection.small.products(self._padded(pair.right))
            form = np.nan_to_num(tests[:, columns].T @ np.tensordot(weights, products, 1))
            forms.append(float(np.linalg.svd(form, compute_uv=False)[-1]))
        return forms


class _Measures:
    """Of one side of some pairs."""

    def __init__(self, projection: Projection, pairs: list[RitzPair], vectors: np.ndarray, are_left: bool) -> None:
        evaluator = projection.evaluator.transposed if are_left else projection.evaluator
        terms = projection.transposed_terms if are_left else projection.terms
        self._team = evaluator.team
        self.columns = _columns_of(pairs)
        self.vectors = vectors
        self.moduli = np.abs(self.vectors)
        weights = np.zeros((len(evaluator.matrices), self.vectors.shape[1], self.vectors.shape[1]), complex)
        for pair, columns in zip(pairs, self.columns):
            weights[:, columns, columns] = side_of(pair, are_left).weights
        self.residuals = terms.applied(self.vectors, weights)

        centers = np.repeat([pair.center for pair in pairs], [len(pair) for pair in pairs])
        relative = np.abs(self.residuals) / evaluator.row_sizes(centers)
        largest = np.array([np.nan_to_num(part, nan=np.inf).max(axis=0, initial=0) for part in (relative, self.moduli)])
        self._largest_residuals, self._largest_entries = self._team.max(largest)
        self._squares = self._team.sum(np.sum(np.abs(self.residuals) ** 2, axis=0))

    def error(self, columns: slice) -> float:
        return float(self._largest_residuals[columns].max() / self._largest_entries[columns].max())

    def unit_residuals(self, columns: slice) -> np.ndarray:
        return np.asarray(self.residuals[:, columns] / (np.sqrt(self._squares[columns].max()) or 1))


def side_of(pair: RitzPair, is_left: bool) -> Side:
    if is_left:
        assert pair.left is not None
        return pair.left
    return pair.right


def _columns_of(pairs: list[RitzPair]) -> list[slice]:
    ends = np.cumsum([len(pair) for pair in pairs])
    return [slice(end - len(pair), end) for pair, end in zip(pairs, ends)]


def _at(tracked: list[Tracked], center: complex, gap: float) -> Tracked | None:
    for each in tracked:
        if abs(each.pair.center - center) < gap / 20:
            return each
    return None

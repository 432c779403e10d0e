"""What is known of a pencil: intervals of μ with all their eigenvalues, and the z that these stand for."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...geometry.fan import EVERYWHERE, Fan
from ...problem.buckling import Reciprocal
from ...problem.damping import Linear, Proportional
from ...problem.pencil import Pencil
from ...region import Region
from ...search.archive import Archive
from ...search.known import Eigenpairs, Known
from ...search.options import Options
from ...search.problem import Problem
from ...text import plural
from ...verify.duals import repeated
from ...verify.enclosures import Enclosures
from .intervals import Interval, intervals_for, merged, without
from .ritz import Ritz
from .slices import Piece

_STORED = ("values", "errors", "sizes", "doubts", "leaks")
# The disk about 0 ends this much short of the eigenvalues that are not known.
_SHORT = 1 - 1e-5


class KnownIntervals(Known):
    """`found` has the roots z of every μ, without vectors, since the roots of one μ share one."""

    FORMAT = 3

    def __init__(self, problem: Problem, options: Options) -> None:
        self.pencil, self.damping = self._pencil_of(problem, options)
        super().__init__(problem, options)
        self.found = self.found.without_vectors()
        self._tol = options.tol
        # Disjoint and ascending.
        self.pieces: list[Piece] = []
        # True values from a slice that cleared nothing. They are shown as long as there is nothing better.
        self._stray: Piece | None = None

    def _pencil_of(self, problem: Problem, options: Options) -> tuple[Pencil, Proportional | Linear | Reciprocal]:
        damped = problem.pencil(options.tol)
        assert damped is not None
        return damped

    def _region_of(self, problem: Problem) -> Region:
        """A pencil's methods need none."""
        if problem.given_region is not None:
            return problem.given_region
        scale = self.pencil.typical ** (1 / self.damping.roots_per_mode)
        return Region.everywhere(problem.layout.size, problem.basis.degree, scale)

    def _is_mirrored(self, problem: Problem) -> bool:
        """Conjugate roots are exact images already."""
        return False

    @property
    def values(self) -> np.ndarray:
        """The μ of the pieces."""
        return np.concatenate([np.empty(0), *(piece.pairs.values for piece in self.pieces)])

    @property
    def has_all(self) -> bool:
        return len(self.values) == self.pencil.masses

    @property
    def crowd(self) -> float:
        """The modulus 1/β, from which on βK gives every high mode a root, and each unknown without mass one too."""
        if not self.damping.beta:
            return EVERYWHERE
        return 1 / self.damping.beta

    def covered(self) -> list[Interval]:
        return merged([(piece.low, piece.high) for piece in self.pieces])

    def about_zero(self) -> Interval | None:
        """As far as the pieces reach from 0 without a gap."""
        for low, high in self.covered():
            if low < 0 < high:
                return low, high
        return None

    def gaps_in(self, window: Fan) -> list[Interval]:
        """The μ with a root in the window that no piece covers."""
        if self.has_all:
            return []
        assert not isinstance(self.damping, Reciprocal)
        return without(intervals_for(window, self.damping), self.covered())

    def add_piece(self, new: Piece) -> None:
        if new.is_whole:
            self._insert(new)
        elif self._stray is None:
            self._stray = new
        self._find_roots()

    def _insert(self, new: Piece) -> None:
        """Where two pieces overlap, they are cut at the point that is furthest from the values of both."""
        kept = []
        for old in self.pieces:
            if old.low <= new.low and new.high <= old.high:
                return
            if old.low < new.low <= old.high:
                cut = clearest(old, new, new.low, old.high)
                old = old.between(old.low, cut)
                new = new.between(cut, new.high)
            elif old.low <= new.high < old.high:
                cut = clearest(old, new, old.low, new.high)
                old = old.between(cut, old.high)
                new = new.between(new.low, cut)
            is_swallowed = new.low <= old.low and old.high <= new.high
            if not is_swallowed:
                kept.append(old)
        self.pieces = sorted([*kept, new], key=lambda piece: piece.low)

    def all_pairs(self, with_vectors: bool = True) -> tuple[Ritz, np.ndarray]:
        """With their radii."""
        pieces = self.pieces
        if not pieces:
            pieces = [self._stray or Piece.empty(self.pencil, 0, 0)]
        parts = [piece.pairs if with_vectors else piece.pairs.without_vectors() for piece in pieces]
        return Ritz.joined(parts), np.concatenate([piece.radii for piece in pieces])

    def _find_roots(self) -> None:
        damping = self.damping
        pairs, radii = self.all_pairs(with_vectors=bool(damping.misfit))
        rests = np.zeros(len(pairs))
        if damping.misfit:
            rests = self.pencil.team.sum(damping.rest @ np.abs(pairs.vectors) ** 2)
            # Among copies, one exact mode may take all of it.
            copies = repeated(pairs.values, radii)
            rests = np.bincount(copies, rests)[copies]
        values = damping.roots(pairs.values).ravel()
        bounds = damping.root_errors(pairs.values, radii, rests).ravel()
        errors = np.tile(pairs.errors + damping.misfit, damping.roots_per_mode)
        self.found = Enclosures(values, values, bounds, bounds, errors, np.empty((len(values), 0), complex))
        self._clear_about_zero()

    def _clear_about_zero(self) -> None:
        """The one disk, for requests that go by disks."""
        interval = self.about_zero()
        if interval is None:
            return
        radius = self.crowd
        if interval[1] < np.inf:
            radius = min(radius, np.abs(self.damping.roots(np.array([interval[1]]))).min())
        radius *= _SHORT
        if self.gaps_in(Fan(0, radius)):
            radius = self.radii.max(initial=0)
        self.centers = np.zeros(1, complex)
        self.radii = np.array([radius])
        self.counts = np.array([np.count_nonzero(self.found.inside(0, radius))])

    def eigenpairs(self, indices: np.ndarray) -> Eigenpairs:
        pairs, _ = self.all_pairs()
        columns = np.tile(np.arange(len(pairs)), self.damping.roots_per_mode)
        return Eigenpairs(self.found[indices], pairs.vectors, columns[indices])

    def vectors_of(self, indices: np.ndarray) -> np.ndarray:
        pairs = self.eigenpairs(indices)
        return pairs.vectors[:, pairs.columns]

    def restore(self, archive: Archive) -> list[str]:
        archive.require_a_direct_solve()
        archive.require_tolerance(self._tol)
        stored = archive.stored
        vectors = archive.read_vectors(len(stored["values"]), self.pencil.dtype)
        pairs = Ritz(vectors=vectors, **{name: stored[name] for name in _STORED})
        everything = Piece(-np.inf, np.inf, pairs, stored["radii"])
        self.pieces = [everything.between(low, high) for low, high in stored["intervals"]]
        self.slices = int(stored["slices"])
        self._find_roots()
        return [f"resumed with {plural(len(self.found), 'eigenvalue')} from the checkpoint"]

    def is_worth_saving(self, is_final: bool) -> bool:
        return bool(self.pieces)

    def stored(self) -> tuple[dict[str, Any], np.ndarray | None]:
        pairs, radii = self.all_pairs()
        arrays = {name: getattr(pairs, name) for name in _STORED}
        intervals = [(piece.low, piece.high) for piece in self.pieces]
        arrays |= {"radii": radii, "intervals": intervals, "slices": self.slices, "tol": self._tol}
        return arrays, pairs.vectors.astype(self.pencil.dtype, copy=False)


def clearest(one: Piece, other: Piece, low: float, high: float) -> float:
    """Both ends are clear of their own piece's values, so some point between is clear of all."""
    values = np.concatenate([one.pairs.values, other.pairs.values])
    radii = np.concatenate([one.radii, other.radii])
    stops = np.unique(np.clip(np.append(values, [low, high]), low, high))
    points = np.concatenate([[low, high], (stops[1:] + stops[:-1]) / 2])
    clearances = (np.abs(points[:, None] - values) - radii).min(axis=1, initial=np.inf)
    return float(points[np.argmax(clearances)])

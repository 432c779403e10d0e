"""All eigenvalues in one domain: explore, converge the Ritz pairs, and certify the edge with fresh probes."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...geometry.domain import Domain
from ...geometry.windows import Disk
from ...search.options import Options
from ...verify.certificate import share_of_risk
from ...verify.enclosures import Enclosures
from .bounding import counted_copies
from .certificate import EdgeCertificate
from .eigenpairs import Eigenpairs
from .growth import PATIENCE, RECENT, Crowded, Growth, Stalled, is_slow
from .nodes import Panels
from .places import DEGREES, by_linearization, by_moments
from .probes import CERTIFYING, Probes
from .projection import Projection

# The first probes only find the eigenvalues. One that they have missed would leave a residual of about 1.
_EXPLORING = 2
_EXPLORED = 0.2
# A domain that follows the Ritz values has come to rest if its radius changes by less than this part.
_AT_REST = 0.05
# The moments' first order of quadrature, and the copies that they first see.
_ORDER = 3
_WIDTH = 32
# The search for missed Ritz values is given up after so many tries that gain none.
_TRIES = 3
# Far from normal, Ritz values that stand for nothing never stop coming and going.
_MOST_LOSSES = 16
# A polynomial is linearized if its degree is no higher.
_LINEARIZED = 2
# While pairs converge, the basis is cut down once it has gained so many vectors for each that is kept, and some more.
_RESTART = 3
_WORTH_A_RESTART = 32


class DomainSolver:
    """Collective. It gives up on more than `most` eigenvalues. `number` seeds the probes, and shares out the risk."""

    def __init__(self, growth: Growth, domain: Domain, options: Options, most: int, number: int) -> None:
        self._growth = growth
        self._projection: Projection = growth.projection
        self._basis = self._projection.evaluator.basis
        self._options = options
        self._most = most
        self._number = number
        self.eigenpairs = Eigenpairs(self._projection, options.tol)
        # Holes of the domain, each with the many copies that it holds.
        self.multiples: list[tuple[Disk, Enclosures]] = []
        # The last rough places of eigenvalues, and how many the domain seems to hold.
        self.places = np.empty(0, complex)
        self.expected = 0
        # So many vectors the exploration has left, which every restart keeps.
        self._explored = 0
        self._draws = 0
        self._losses = 0
        # The eigenvalues that were known when the last probes were drawn; None if those are of no more use.
        self._drawn_after: np.ndarray | None = None
        self._lay(domain)

    def _lay(self, domain: Domain) -> None:
        self.domain = domain
        self._panels = Panels.of(domain, self._basis)

    def find(self, domain_for: Callable[[np.ndarray], Domain] | None = None) -> None:
        """Find `eigenpairs`. It may raise `Crowded` or `Stalled`.

        With `domain_for`, the domain follows the Ritz values of a polynomial until they have been explored.
        """
        try:
            self._explore(domain_for)
        finally:
            self._look_for_places(0)
        self._converge()

    def _seed(self, draw: int) -> int:
        return 1_000_000 * (self._number + 1) + 10_000 * draw

    def _explore(self, domain_for: Callable[[np.ndarray], Domain] | None) -> None:
        if self._projection.is_whole_space:
            return
        probes = Probes(self._projection, _EXPLORING, self._seed(0))
        if domain_for is None:
            self._growth.reduce(probes, self._panels.middles, _EXPLORED)
        else:
            self._explore_and_follow(probes, domain_for)
        self._explored = len(self._projection)

    def _explore_and_follow(self, probes: Probes, domain_for: Callable[[np.ndarray], Domain]) -> None:
        """Each look at the Ritz values is a dense eigenproblem, so the basis grows by a good part in between."""
        first_size = len(self._projection)
        is_explored = False
        while not is_explored:
            size = len(self._projection)
            if size > first_size + self._growth.most:
                raise Crowded
            hull = self.domain.hull
            self._growth.reduce(probes, self._panels.middles, _EXPLORED, size + max(size // 6, 2))
            self._lay(domain_for(self._linearized_places()))
            is_at_rest = abs(self.domain.hull.radius - hull.radius) <= _AT_REST * hull.radius
            is_explored = is_at_rest and len(self._projection) == size

    def _linearized_places(self) -> np.ndarray:
        hull = self.domain.hull
        # No round number, which might be an eigenvalue.
        shift = hull.center + 0.137 * hull.radius
        if self._projection.is_real and abs(shift.imag) < hull.radius:
            shift = complex(shift.real)
        return by_linearization(self._projection.small, shift, hull.radius)

    def _places_by_moments(self, attempt: int) -> np.ndarray:
        """The blocks must be wider than the eigenvalues that lie close together."""
        small = self._projection.small
        width = max(_WIDTH, self.expected + _WIDTH // 2)
        while True:
            places = by_moments(small, self._panels, self.domain.hull, _ORDER + attempt, width, attempt)
            if width >= min(small.size, 2 * self._most, 1.5 * self._inside(places)):
                return places
            width *= 3

    def _look_for_places(self, attempt: int) -> None:
        """Later attempts are more thorough."""
        if not len(self._projection):
            return
        if self._basis.is_polynomial and self._basis.degree <= _LINEARIZED:
            places = self._linearized_places()
        else:
            places = self._places_by_moments(attempt)
        hull = self.domain.hull
        places = places[np.abs(places - hull.center) < 2 * hull.radius]
        self.places = np.concatenate([places, self.eigenpairs.values_away_from(places)])
        self.expected = max(self.expected, self._inside(self.places))

    def _inside(self, places: np.ndarray) -> int:
        return int(np.count_nonzero(self.domain.depth(places) > 0))

    def _require_room(self) -> None:
        most = self._most
        if not self._basis.is_polynomial:
            most = min(most, (DEGREES - 1) * self._projection.evaluator.layout.size)
        if self.expected > most:
            raise Crowded

    def _converge(self, spare: int = 0) -> None:
        """A Ritz value that stands for no eigenvalue leaves the domain as the basis grows by its residual."""
        self._require_room()
        eigenpairs = self.eigenpairs
        eigenpairs.solve_at(self.places, self.domain, spare)
        history: list[float] = []
        first_size = len(self._projection)
        while not self._projection.is_whole_space:
            residuals = eigenpairs.measure()
            if not eigenpairs.unconverged:
                return
            slowest = max(eigenpairs.unconverged, key=lambda each: each.errors[-1])
            history.append(slowest.errors[-1])
            if is_slow(history, PATIENCE):
                raise Stalled
            if is_slow(history, RECENT):
                self._growth.move_if_it_pays(slowest.pair.beside)
            if self._restart_if_it_pays(first_size, _RESTART):
                first_size = self._explored
            if not self._growth.correct(residuals, slowest.pair.center):
                return
            self._follow_the_pairs()

    def _follow_the_pairs(self) -> None:
        """From their last values. Rough ones get lost that way, and each that turns up later would cost a draw."""
        eigenpairs = self.eigenpairs
        values = eigenpairs.values
        outside = self.places[self.domain.depth(self.places) < 0]
        eigenpairs.solve_at(np.concatenate([values, eigenpairs.apart(outside)]), self.domain)
        if len(eigenpairs.values) < len(values):
            self._losses += 1
            if self._losses > _MOST_LOSSES:
                raise Stalled
            self._look_for_places(0)
            eigenpairs.solve_at(self.places, self.domain)

    def _restart_if_it_pays(self, first_size: int, factor: int) -> bool:
        """If the basis has grown from that size by so many vectors for each that would be kept."""
        coordinates = self.eigenpairs.coordinates()
        kept = self._projection.in_own_numbers(coordinates).shape[1]
        if len(self._projection) <= first_size + factor * kept + _WORTH_A_RESTART:
            return False
        self.eigenpairs.change_coordinates(self._projection.restart(self._explored, coordinates))
        self._drawn_after = None
        return True

    def certify(self) -> None:
        """It returns once `eigenpairs` are all, and else raises `Crowded` or `Stalled`."""
        most_listed = 0
        tries = 0
        while tries < _TRIES:
            if self._count_many_copies():
                most_listed = 0
            listed = np.sort(self.eigenpairs.values)
            if self._drawn_after is None or not np.array_equal(listed, self._drawn_after):
                certificate = self._drawn()
                self._drawn_after = listed
            around = certificate.lap(self._panels, listed)
            if not around.missed:
                return

            self._panels = Panels(around.points[:, 0], around.points[:, 2])
            self.expected = len(listed) + around.missed
            self._require_room()
            self._look_for_places(tries + 1)
            # One place may stand for several values, as that of a scalar function's double zero does.
            spare = around.missed if tries else self.expected - self._inside(self.places)
            self._converge(max(spare, 0))
            most_listed = max(most_listed, len(listed))
            tries = 0 if len(self.eigenpairs.values) > most_listed else tries + 1
        raise Stalled

    def _count_many_copies(self) -> bool:
        """Each draw finds only as many as it has probes. Returns whether the domain has got a hole for some."""
        evaluator = self._projection.evaluator
        if self._projection.is_whole_space or not evaluator.may_factor:
            return False
        before = len(self.multiples)
        for tracked in list(self.eigenpairs.tracked):
            if len(tracked.pair) <= CERTIFYING:
                continue
            multiple = counted_copies(evaluator, self.eigenpairs, tracked.pair, self.domain, self._options)
            if multiple is not None:
                self.multiples.append(multiple)
                self.eigenpairs.tracked.remove(tracked)
                self._lay(self.domain.without(multiple[0]))
        return len(self.multiples) > before

    def _drawn(self) -> EdgeCertificate:
        self._draws += 1
        if not self._projection.is_whole_space:
            self._restart_if_it_pays(self._explored, 1)
        risk = share_of_risk(self._number, self._draws)
        return EdgeCertificate(self._growth, Probes(self._projection, CERTIFYING, self._seed(self._draws)), risk)

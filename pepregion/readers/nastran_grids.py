"""Where Nastran's grid points are, and in which directions they move."""

import warnings
from dataclasses import replace

import numpy as np

from ..errors import InputError
from .bulk_cards import Card, bulk_cards
from .frames import Frame, axes_from_z

SYSTEM_CARDS = ("CORD1R", "CORD1C", "CORD1S", "CORD2R", "CORD2C", "CORD2S")
GRID_CARDS = ("GRID", "GRDSET")
# The places of the fields CP and CD, on both of these.
_POSITION_SYSTEM = 1
_DISPLACEMENT_SYSTEM = 5
_CORD1_FIELDS = 4
_DEEPEST_SYSTEM = 100


class Grids:
    """Cards may come in any order, so nothing is placed until all are added."""

    def __init__(self) -> None:
        self._grids: dict[int, Card] = {}
        self._systems: dict[int, Card] = {}
        self._defaults: dict[int, Card] = {}
        self._frames = {0: Frame()}

    def add(self, card: Card) -> None:
        if card.name == "GRID":
            _define(self._grids, card.integer(0), card)
        elif card.name == "GRDSET":
            _define(self._defaults, 0, card)
        else:
            _define(self._systems, card.integer(0), card)
        if card.name.startswith("CORD1") and card.integer(_CORD1_FIELDS):
            _define(self._systems, card.integer(_CORD1_FIELDS), replace(card, fields=card.fields[_CORD1_FIELDS:]))

    def numbers(self) -> np.ndarray:
        return np.array(list(self._grids), np.int64)

    def points(self) -> np.ndarray:
        return np.array([self._point(grid, ()) for grid in self._grids.values()]).reshape(-1, 3)

    def local_axes(self, points: np.ndarray) -> dict[int, np.ndarray]:
        """As `Mesh` has them."""
        axes = {}
        for place, grid in enumerate(self._grids.values()):
            system = self._system_of(grid, _DISPLACEMENT_SYSTEM)
            # −1 marks a point of a fluid.
            if system > 0:
                axes[place] = self._frame(system, grid, ()).directions_at(points[place])
        return axes

    def _system_of(self, grid: Card, place: int) -> int:
        if self._defaults:
            return grid.integer(place, blank=self._defaults[0].integer(place))
        return grid.integer(place)

    def _point(self, grid: Card, waiting: tuple[int, ...]) -> np.ndarray:
        coordinates = np.array([grid.real(2), grid.real(3), grid.real(4)])
        system = self._system_of(grid, _POSITION_SYSTEM)
        if not system:
            return coordinates
        return self._frame(system, grid, waiting).placed(coordinates)

    def _frame(self, system: int, user: Card, waiting: tuple[int, ...]) -> Frame:
        """`waiting` are the systems whose definitions have led here."""
        if system in self._frames:
            return self._frames[system]
        if system not in self._systems:
            raise user.line.fault(f"no {', '.join(SYSTEM_CARDS)} card defines the coordinate system {system}")
        card = self._systems[system]
        if system in waiting or len(waiting) > _DEEPEST_SYSTEM:
            raise card.line.fault(
                f"the coordinate system {system} rests on itself, or on over {_DEEPEST_SYSTEM} others"
            )
        origin, on_z, in_xz_plane = self._defining_points(card, (*waiting, system))
        try:
            axes = axes_from_z(on_z - origin, in_xz_plane - origin)
        except InputError as error:
            raise card.line.fault(str(error)) from None
        self._frames[system] = Frame(origin, axes, kind=card.name[-1])
        return self._frames[system]

    def _defining_points(self, card: Card, waiting: tuple[int, ...]) -> np.ndarray:
        if card.name.startswith("CORD2"):
            if card.field(8) == card.field(9) == card.field(10) == "":
                raise card.line.fault(f"{card.name} lacks its third point, which is on a continuation line")
            coordinates = np.array([card.real(place) for place in range(2, 11)]).reshape(3, 3)
            return self._frame(card.integer(1), card, waiting).placed(coordinates)
        numbers = [card.integer(place) for place in (1, 2, 3)]
        for number in numbers:
            if number not in self._grids:
                raise card.line.fault(f"{card.name} needs the grid point {number}, which the deck lacks")
        return np.array([self._point(self._grids[number], waiting) for number in numbers])


def _define(known: dict[int, Card], number: int, card: Card) -> None:
    if number <= 0 and card.name != "GRDSET":
        raise card.line.fault(f"{card.name} needs a positive number")
    first = known.setdefault(number, card)
    if (first.name, first.fields) != (card.name, card.fields):
        raise card.line.fault(f"differs from an earlier {first.name} card that defines the same")


def warn_of_local_axes(path: str) -> None:
    """For grid cards beside matrices, whose labels do not show such axes. A fault in them stops nothing."""
    try:
        if not any(card.integer(_DISPLACEMENT_SYSTEM) > 0 for card in bulk_cards(path, GRID_CARDS)):
            return
        finding = "the field CD of GRID puts some rows along local axes"
    except InputError as error:
        finding = f"{error}. The field CD of GRID may put some rows along local axes"
    warnings.warn(
        f"{path}: {finding}; effective masses and .vtu shapes are then right only with a --mesh that has those cards",
        stacklevel=1,
    )

"""The region that holds every eigenvalue, its components, and the bounds that it is made of."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any
from weakref import WeakValueDictionary

from numpy.typing import ArrayLike

from .. import region as inner
from ..bounds import bound as inner_bound
from ..geometry import windows as inner_windows
from ..wrapping import Wrapper
from .windows import Box, Disk


def _public_disks(disks: list[inner_windows.Disk]) -> list[Disk]:
    return [Disk(disk.center, disk.radius) for disk in disks]


@dataclass(frozen=True, eq=False)
class Part(Wrapper[inner_bound.Part]):
    """A component of one bound, and the number of eigenvalues in it."""

    count: int
    _inner: inner_bound.Part = field(repr=False)

    @property
    def disks(self) -> list[Disk]:
        return _public_disks(self._inner.disks)


@dataclass(frozen=True, eq=False)
class Bound(Wrapper[inner_bound.Bound]):
    """One theorem's set. With a `pole`, the set and its disks are in the variable w = 1/(z − pole)."""

    name: str
    proven: bool
    components: tuple[Part, ...]
    pole: complex | None
    _inner: inner_bound.Bound = field(repr=False)

    @property
    def disks(self) -> list[Disk]:
        """The disks whose union is the set, or covers it; empty for a bound of another form."""
        return _public_disks(self._inner.disks)

    @property
    def radius(self) -> float:
        """This bound's own limit on |z| (on |w| with a pole)."""
        return self._inner.radius

    def contains(self, z: ArrayLike) -> Any:
        """Whether points lie in the set."""
        return self._inner.contains(z)


@dataclass(frozen=True, eq=False)
class Component(Wrapper[inner.Component]):
    """A part of the region that holds a known number of eigenvalues.

    Attributes
    ----------
    count : int
        Its eigenvalues, with multiplicity. That of an unbounded component includes the infinite ones.
    center : complex
        A good first target.
    source : str
        The name of the bound that gives the count.
    bounded : bool
        False if it reaches to infinity.
    box : Box or None
        A rectangle around it, if it has one.

    Examples
    --------
    >>> from pepregion import gallery, locate
    >>> upper = locate(gallery.spring()).components[0]
    >>> upper.count, upper.bounded, upper.contains(upper.center)
    (50, True, True)
    """

    count: int
    center: complex
    source: str
    _inner: inner.Component = field(repr=False)

    def contains(self, z: ArrayLike) -> Any:
        """Whether points lie in the component.

        Parameters
        ----------
        z : array_like of complex
            A point, or an array of them.

        Returns
        -------
        bool or numpy.ndarray
            One answer for each.
        """
        return self._inner.contains(z)

    @property
    def bounded(self) -> bool:
        return self._inner.bounded

    @cached_property
    def box(self) -> Box | None:
        """A rectangle around the component; None if it has none."""
        box = self._inner.box
        if box is None:
            return None
        return Box(**vars(box))


@dataclass(frozen=True, eq=False, repr=False)
class Region(Wrapper[inner.Region]):
    """A set that holds every eigenvalue, as `locate` returns it. It prints as a summary.

    Attributes
    ----------
    components : tuple of Component
        By the modulus of their centres, upper before lower, and an unbounded one last.
    radius : float
        A bound on |z|; infinite if the region is unbounded, as when the last matrix is singular.
    area : float
        To about 0.1%.
    proven : bool
        False if a bound rests on an estimate.
    stable : bool
        Whether it is proven that no eigenvalue has a positive real part.
    bounds : dict
        The sets that it is the intersection of, by name. Each has ``disks``, ``radius``, ``contains(z)``, ``proven``,
        ``pole``, and ``components`` with ``count`` and ``disks``.
    size, degree : int
        Those of the problem.
    effort : str
        That of `locate`, or "quick" if a call has taken only the cheapest bounds.
    notes : tuple of str
        Remarks, such as on rows left by boundary conditions.

    Examples
    --------
    >>> from pepregion import gallery, locate
    >>> region = locate(gallery.spring())
    >>> region.proven, region.stable, region.contains(1)
    (True, True, False)
    """

    size: int
    degree: int
    components: tuple[Component, ...]
    radius: float
    effort: str
    notes: tuple[str, ...]
    _inner: inner.Region

    @property
    def bounds(self) -> dict[str, Bound]:
        return {name: _public_bound(bound) for name, bound in self._inner.bounds.items()}

    @property
    def proven(self) -> bool:
        """False if a bound rests on an estimate."""
        return self._inner.proven

    @property
    def stable(self) -> bool:
        """Whether it is proven that no eigenvalue has a positive real part."""
        return self._inner.stable

    @property
    def area(self) -> float:
        """By sampling, to about 0.1%."""
        return self._inner.area

    def contains(self, z: ArrayLike) -> Any:
        """Whether points lie in the region.

        Parameters
        ----------
        z : array_like of complex
            A point, or an array of them.

        Returns
        -------
        bool or numpy.ndarray
            One answer for each.
        """
        return self._inner.contains(z)

    def __repr__(self) -> str:
        return self._inner.summary(self.notes)


# A region that the user passes to a call comes back as the same object.
_WRAPPERS: WeakValueDictionary[int, Region] = WeakValueDictionary()


def public_region(region: inner.Region) -> Region:
    wrapper = _WRAPPERS.get(id(region))
    if wrapper is None:
        components = tuple(Component(part.count, part.center, part.source, part) for part in region.components)
        wrapper = Region(region.size, region.degree, components, region.radius, region.effort, region.notes, region)
        _WRAPPERS[id(region)] = wrapper
    return wrapper


def _public_bound(bound: inner_bound.Bound) -> Bound:
    parts = tuple(Part(part.count, part) for part in bound.components)
    return Bound(bound.name, bound.proven, parts, bound.pole, bound)

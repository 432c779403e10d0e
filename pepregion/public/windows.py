"""The two windows that users can make."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from ..geometry import windows as inner
from ..wrapping import Wrapper

InnerWindow = TypeVar("InnerWindow", bound=inner.Window)


class Window(Wrapper[InnerWindow]):
    """A closed set of the plane."""

    # As a slot it is not among the `vars`, which are the window's numbers.
    __slots__ = ("_inner",)

    def _wrap(self, window: InnerWindow) -> None:
        """The inner window has checked the numbers, and converted them."""
        vars(self).update(vars(window))
        object.__setattr__(self, "_inner", window)

    def __reduce__(self) -> tuple[Any, ...]:
        return public_window, (self._inner,)

    def contains(self, z: ArrayLike) -> Any:
        """Whether points lie in the window or on its edge.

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


@dataclass(frozen=True)
class Disk(Window[inner.Disk]):
    """The window |z − center| ≤ radius.

    Parameters
    ----------
    center : complex
        A finite point.
    radius : float
        Finite, and not negative.

    Raises
    ------
    InputError
        If they are not such numbers.

    Examples
    --------
    >>> Disk(6, 0.8).contains([6.5, 7])
    array([ True, False])
    """

    center: complex
    radius: float

    def __post_init__(self) -> None:
        self._wrap(inner.Disk(self.center, self.radius))


@dataclass(frozen=True)
class Box(Window[inner.Box]):
    """The window re_min ≤ Re z ≤ re_max and im_min ≤ Im z ≤ im_max.

    Parameters
    ----------
    re_min, re_max, im_min, im_max : float
        Its sides. In a request they may be infinite, and the proven region then cuts the box off; with `nev` and
        `near`, the nearest eigenvalues do.

    Raises
    ------
    InputError
        If they are not real numbers, or a lower side lies above its upper one.

    Examples
    --------
    >>> Box(0, float("inf"), -1, 1).contains([7, -1, 2j])
    array([ True, False, False])
    """

    re_min: float
    re_max: float
    im_min: float
    im_max: float

    def __post_init__(self) -> None:
        self._wrap(inner.Box(self.re_min, self.re_max, self.im_min, self.im_max))


class OtherWindow(Window[inner.Window]):
    """An RG's ellipse, polygon, ring or complement; or the part of a window that lies near a point."""

    def __init__(self, window: inner.Window) -> None:
        self._wrap(window)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OtherWindow) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(self._inner)

    def __repr__(self) -> str:
        return repr(self._inner)


def public_window(window: inner.Window | None) -> Window[Any] | None:
    if window is None:
        return None
    if type(window) is inner.Disk:
        return Disk(**vars(window))
    if type(window) is inner.Box:
        return Box(**vars(window))
    return OtherWindow(window)

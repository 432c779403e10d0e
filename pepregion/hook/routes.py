"""What the hook is asked for, and which way it takes there."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Flag, auto

from ..geometry.windows import Window
from .script import Script

KRYLOV_TYPES = {"pep": "toar", "eps": "krylovschur", "nep": "nleigs"}
# A PEP of these types can be aimed at a point as it is.
_AIMED_TYPES = ("stoar", "qarnoldi", "linear", "jd")


class Route(Flag):
    """How the solver is set up. A union of routes says where a rule holds."""

    # The script's own set-up stays.
    NONE = 0
    # A target, for the eigenvalues near a point or of a component.
    POINT = auto()
    # A target and a filter, for all in a window.
    FILTER = auto()
    # Spectrum slicing, for all in an interval of a Hermitian problem.
    SLICING = auto()
    # A contour about a window or a component.
    CONTOUR = auto()


@dataclass(frozen=True)
class HookRequest:
    """One of `component`, `near` and `window`, or none. With `keeps_rg`, the script's own RG stays as it is."""

    component: int | None
    near: complex | None
    window: Window | None
    nev: int | None
    method: str
    keeps_rg: bool = False

    @property
    def names_a_place(self) -> bool:
        return self.component is not None or self.near is not None or self.window is not None


@dataclass(frozen=True)
class Case:
    """All that the table of settings asks about. `promises` are the values of -st_matstructure that are true."""

    script: Script
    request: HookRequest
    route: Route
    is_symmetric: bool = False
    promises: tuple[str, ...] = ()

    @property
    def type(self) -> str:
        """The one that will solve."""
        script = self.script
        if self.route is Route.CONTOUR:
            return "ciss"
        if self.route is Route.POINT and script.kind == "pep" and script.type in _AIMED_TYPES:
            return script.type
        if self.route is Route.SLICING and script.kind == "pep":
            return "stoar"
        return KRYLOV_TYPES[script.kind]

    @property
    def linear(self) -> str:
        """What the options of the linear solver begin with."""
        if self.type in ("ciss", "nleigs"):
            return f"{self.script.kind}_{self.type}_"
        return "st_"

    @property
    def keeps_linear_solver(self) -> bool:
        """Whether the script's own stays, with all that its calls have given it."""
        return self.type == "jd" or self.script.iterates(self.linear)

    @property
    def transforms(self) -> bool:
        """Whether a PEP works on transformed matrices, with which any scaling gives false values, but STOAR's own."""
        return self.type == "qarnoldi" or self.type != "stoar" and self.script.is_on("st_transform")

    @property
    def may_balance(self) -> bool:
        """SLEPc's diagonal scaling crashes on the promise of one pattern, and only TOAR applies it throughout."""
        has_one_pattern = self.script.text("st_matstructure") == "same"
        return self.type in ("toar", "linear") and not self.transforms and not has_one_pattern

    @property
    def may_filter(self) -> bool:
        return self.type != "stoar" and not (self.type == "linear" and self.transforms)

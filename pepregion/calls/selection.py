"""Which eigenvalues a caller asks for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..geometry.windows import Window
from ..search.problem import Problem
from ..search.requests.components import Components
from ..search.requests.nearest import Nearest
from ..search.requests.request import Request
from ..search.requests.split_window import request_for_window
from .arguments import checked_integer, checked_point, optional_window


@dataclass(frozen=True)
class Selection:
    """All in the `window`; the `nev` nearest the point `near`; `nev` from each component; or else all."""

    nev: int | None
    near: complex | None
    window: Window | None

    @property
    def is_whole_spectrum(self) -> bool:
        return self.nev is None and self.window is None

    @property
    def is_local(self) -> bool:
        """Whether it can be met without the region's help."""
        if self.window is not None:
            return self.window.is_finite
        return self.near is not None

    def request(self, problem: Problem) -> Request:
        if self.window is not None:
            return request_for_window(problem, self.window)
        if self.near is not None:
            assert self.nev is not None
            return Nearest(problem, self.near, self.nev)
        return Components(problem, self.nev)

    def settings(self) -> dict[str, object]:
        """As a result states it."""
        near = None if self.near is None else [self.near.real, self.near.imag]
        return {"nev": self.nev, "near": near}


def checked_selection(nev: Any, near: Any, window: Any) -> Selection:
    window = optional_window(window)
    nev = checked_integer("nev", nev, 1)
    near = checked_point(near)
    if window is not None and nev is not None:
        raise InputError("ask for nev or for a window, not both")
    if window is not None and near is not None:
        raise InputError("ask for near or for a window, not both")
    if near is not None and nev is None:
        raise InputError("near needs nev, the number of eigenvalues nearest that point")
    return Selection(nev, near, window)

"""What the hook leaves on a solver, for its own next call and for `check`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..geometry.windows import Box, Window
from ..parallel import runtime
from ..problem.solvers import kind_of
from ..slepc.rg import window_of, with_infinity

_ATTRIBUTE = "pepregion"


class HeldOptions:
    """MUMPS reads its options only when it factors, so they stay in the database for as long as this object lives.

    Solvers with one prefix share them, and get the largest value: more workspace and stricter pivoting do no harm.
    """

    def __init__(self, options: dict[str, str]) -> None:
        self._petsc = runtime.start()[0]
        database = self._petsc.Options()
        self._names = [name for name in options if runtime.held[name] or not database.hasName(name)]
        for name in self._names:
            database.setValue(name, max(options[name], database.getString(name, "0"), key=float))
        self._holders = runtime.held
        self._holders.update(self._names)

    def __del__(self) -> None:
        self._holders.subtract(self._names)
        for name in self._names:
            if not self._holders[name] and not self._petsc.Sys.isFinalized():
                self._petsc.Options().delValue(name)


@dataclass(frozen=True)
class Record:
    """`scripts` is the `state_of` the solver as the script had set it, and `ours` as the hook left it.

    `window` is the one that a check speaks of.
    """

    scripts: dict[str, Any]
    ours: dict[str, Any]
    window: Window | None
    method: str
    held: list[HeldOptions]


def record_of(solver: Any) -> Record | None:
    return solver.getAttr(_ATTRIBUTE)


def keep(solver: Any, record: Record) -> None:
    solver.setAttr(_ATTRIBUTE, record)


def state_of(solver: Any) -> dict[str, Any]:
    """The settings that the hook both reads and writes."""
    tol, max_it = solver.getTolerances()
    return {
        "type": solver.getType() or "",
        "nev": solver.getDimensions()[0],
        "tol": tol,
        "max_it": max_it,
        "interval": _interval(solver),
        "filter": _filter(solver),
    }


def scripts_state(solver: Any) -> dict[str, Any]:
    """The `state_of` the solver, with the script's own value for each that is still an earlier hook's."""
    state = state_of(solver)
    record = record_of(solver)
    if record is None:
        return state
    if state["interval"] is not None and state["interval"] == record.ours["interval"]:
        # Slicing overwrites nev with its count.
        state["nev"] = record.ours["nev"]
    return {name: record.scripts[name] if value == record.ours[name] else value for name, value in state.items()}


def window_in_force(solver: Any) -> Window | None:
    """The window that the hook was given, or else the script's own interval or RG."""
    state = state_of(solver)
    record = record_of(solver)
    if record and all(state[name] == record.ours[name] for name in ("interval", "filter")):
        return record.window
    return state["interval"] or state["filter"]


def _interval(solver: Any) -> Window | None:
    """That of spectrum slicing, or of a polynomial filter."""
    if kind_of(solver) == "nep" or solver.getType() == "ciss" or solver.getWhichEigenpairs() != solver.Which.ALL:
        return None
    low, high = map(with_infinity, solver.getInterval())
    return Box(low, high, 0, 0) if low < high else None


def _filter(solver: Any) -> Window | None:
    rg = solver.getRG()
    if rg.getType() is None or rg.isTrivial():
        return None
    return window_of(rg)

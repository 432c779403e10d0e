"""`modes`: a structure's lowest modes, or those in a band of frequencies."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry.ring import Ring
from ..geometry.windows import Disk
from ..output import PathLike
from ..results.modes import Modes
from ..results.spectrum import Spectrum
from ..structures.mode_lists import ModeList, boundary_modes, physical_modes
from ..structures.mode_shapes import repeated
from ..structures.structure import Structure, overdamped_limit, structure_of
from ..text import plural
from ..verify.report import Report
from .guard import guarded
from .solving import solve

_DEFAULT_LOWEST = 10
# Six rigid motions and two elastic modes: enough to see the jump between them.
_PAST_RIGID = 8
# A band that begins above 0 leaves rigid-body modes out, unless their bounds reach this part of its top.
_FAR_BELOW = 0.01
# Squares of frequencies must not overflow.
_LARGEST = 1e100

Solve = Callable[..., Spectrum]


def modes(
    problem: Any,
    lowest: int | None = None,
    band: Sequence[float] | None = None,
    *,
    rayleigh: Sequence[float] | None = None,
    loss_factor: float = 0.0,
    shapes: bool | str = True,
    tol: float | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = False,
) -> Modes:
    """The `lowest` modes of (K + zC + z²M)x = 0 (10 by default), or all in a `band` in Hz; checked. Collective.

    `problem` is [K, C, M] or [K, M]. `rayleigh=(α, β)` adds αM + βK to C, and `loss_factor=η` makes the stiffness
    (1 + iη)K. Modes of boundary rows are marked, and do not count towards `lowest`. `shapes` is True, False or
    "local", for each rank's own rows. `tol`, `checkpoint` and `progress` are those of `solve`.

    >>> found = modes([np.diag([400.0, 900.0]), np.eye(2)], rayleigh=(2, 0))
    >>> found.frequencies.round(3), found.damping_ratios.round(3), found.report.verdict
    (array([3.183, 4.775]), array([0.05 , 0.033]), 'complete')
    """
    lowest, limits = checked_request(lowest, band)
    coefficients = (0.0, 0.0) if rayleigh is None else _checked_pair("rayleigh", rayleigh, "(alpha, beta)")
    if not _is_number(loss_factor):
        raise InputError(f"loss_factor must be a real number, not {loss_factor!r}")
    if isinstance(shapes, str) and shapes != "local":
        raise InputError(f'shapes must be True, False or "local", not {shapes!r}')

    with np.errstate(all="ignore"):
        structure = structure_of(problem, coefficients, float(loss_factor))
    solver = partial(solve, structure.interior, tol=tol, vectors="local", checkpoint=checkpoint, progress=progress)
    found, report = _in_band(structure, solver, limits) if limits else _lowest(structure, solver, lowest or 0)

    layout = structure.layout
    if report.verdict != "complete":
        crowded = overdamped_limit(structure)
        if crowded < (2 * np.pi * limits[1] if limits else np.inf):
            report = _noted(report, _crowd_note(crowded))
    if set_aside := int(layout.team.sum(np.count_nonzero(structure.is_boundary))):
        report = _noted(report, f"set aside: {plural(set_aside, 'boundary row')}, with nothing but diagonal entries")
    with guarded(layout.team):
        columns = None if not shapes else found.shapes.T if shapes == "local" else layout.whole(found.shapes.T)
    settings: dict[str, object] = {
        "lowest": lowest,
        "band": limits and list(limits),
        "rayleigh": list(coefficients),
        "loss_factor": float(loss_factor),
        "ranks": layout.team.size,
    }
    return Modes(found.values, found.bounds, found.boundary_rows, columns, layout.size, report, settings)


def _lowest(structure: Structure, solver: Solve, count: int) -> tuple[ModeList, Report]:
    # A mode has two eigenvalues at most, unless the matrices are complex: then any number may have Im z < 0.
    past_rigid = min(_PAST_RIGID, structure.interior.size)
    nev = 2 * (count if structure.rounding is None else max(count, past_rigid))
    while True:
        spectrum = solver(nev=nev, near=0)
        if (spectrum.settings["nev"], spectrum.settings["near"]) != (nev, [0, 0]):
            raise InputError("the options -pepregion_nev and -pepregion_near do not go with modes; use lowest")
        with guarded(structure.layout.team):
            found, report = physical_modes(structure, spectrum), spectrum.report
        needed = count if found.values.any() else max(count, past_rigid)
        if len(found) >= needed or len(spectrum.eigenvalues) < nev or report.verdict != "complete":
            break
        nev = len(spectrum.eigenvalues) + max(2 * (needed - len(found)), nev // 2)

    labels = repeated(found.values, found.bounds)
    if len(found) > count and (copies := np.count_nonzero(labels[count:] == labels[count - 1])):
        report = _noted(report, f"the last mode is repeated: the list leaves out {copies} more of that frequency")
    found = found[:count]
    highest = abs(found.values[-1]) if len(found) == count else np.inf
    with guarded(structure.layout.team):
        return found.merged(boundary_modes(structure, 0, highest)), report


def _in_band(structure: Structure, solver: Solve, band: tuple[float, float]) -> tuple[ModeList, Report]:
    low, high = 2 * np.pi * band[0], 2 * np.pi * band[1]
    if low == 0:
        spectrum = solver(window=Disk(0, high))
        report = spectrum.report
    else:
        spectrum = solver(window=Ring(0, high, low))
        # Reports know disks and boxes, and neither would be true.
        report = _noted(replace(spectrum.report, window=None), f"only {low:g} <= |z| <= {high:g} was searched")
    with guarded(structure.layout.team):
        found = physical_modes(structure, spectrum)
        is_below = (found.values == 0) & (low > 0) & (found.bounds < _FAR_BELOW * high)
        if is_below.any():
            reach = found.bounds[is_below].max() / (2 * np.pi)
            left_out = plural(int(is_below.sum()), "rigid-body mode")
            report = _noted(report, f"left out: {left_out}, which rounding leaves within {reach:.1e} Hz of 0")
        return found[~is_below].merged(boundary_modes(structure, low, high)), report


def _crowd_note(modulus: float) -> str:
    return (
        "damping in proportion to the stiffness gives every high mode an overdamped eigenvalue next to "
        f"{modulus / (2 * np.pi):.4g} Hz, and these cannot be told apart; ask for fewer modes, or for a band below that"
    )


def _noted(report: Report, note: str) -> Report:
    return replace(report, notes=(*report.notes, note))


def checked_request(lowest: Any, band: Any) -> tuple[int | None, tuple[float, float] | None]:
    if band is None:
        if lowest is None:
            return _DEFAULT_LOWEST, None
        if isinstance(lowest, bool) or not (isinstance(lowest, Integral) and int(lowest) >= 1):
            raise InputError(f"lowest must be a whole number of at least 1, not {lowest!r}")
        return int(lowest), None
    if lowest is not None:
        raise InputError("ask for the lowest modes or for a band, not both")
    low, high = _checked_pair("band", band, "(low, high) in Hz")
    if not 0 <= low < high:
        raise InputError(f"a band needs 0 <= low < high, not {low:g} to {high:g} Hz")
    return None, (low, high)


def _checked_pair(name: str, pair: Any, form: str) -> tuple[float, float]:
    items = pair.tolist() if isinstance(pair, np.ndarray) else pair
    if not (isinstance(items, list | tuple) and len(items) == 2 and all(map(_is_number, items))):
        raise InputError(f"{name} must be two finite real numbers, {form}, not {pair!r}")
    return float(items[0]), float(items[1])


def _is_number(item: Any) -> bool:
    return isinstance(item, Real) and not isinstance(item, bool) and -_LARGEST < item < _LARGEST  # type: ignore[operator]

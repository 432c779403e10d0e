"""From the separate findings to a verdict."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..geometry.windows import Window
from ..matrices.matrix import EPS
from ..public.region import public_region
from ..public.windows import public_window
from ..region import Component, Region
from ..text import correct_digits, number, plural
from .counts import Count
from .enclosures import Enclosures
from .report import Report, Tally

# With fewer correct digits than these, a value gets a note.
FEW_DIGITS = 3


def _edge_doubts(values: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    return bounds + 4 * EPS * np.abs(values)


def reaching(window: Window, values: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """Whether each value is in the window, or its own error reaches it."""
    return window.distance(values) <= _edge_doubts(values, bounds)


def on_edge(window: Window, values: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    return np.abs(window.distance(values)) <= _edge_doubts(values, bounds)


def at_most_tied(distances: np.ndarray, bounds: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Whether each value may be as near as the farthest of the `chosen` may be far."""
    farthest = np.max((distances + bounds)[chosen], initial=-1)
    return distances - bounds <= farthest * (1 + 4 * EPS)


def judge(
    region: Region,
    window: Window | None,
    counted: Enclosures,
    count: Count,
    faults: Sequence[str] = (),
    notes: Sequence[str] = (),
) -> Report:
    """The verdict. `counted` are distinct eigenvalues of the request, and `faults` what is known to be wrong."""
    values = counted.values
    labels = region.assign(values, counted.bounds)
    faults = list(faults)
    if region.proven:
        faults += [f"{number(z)} lies outside the region" for z in values[labels < 0]]
    if count.expected is not None and len(values) > count.expected:
        faults.append(f"there are {len(values)} values, but {count.expected} eigenvalues by {count.evidence}")

    if faults:
        verdict = "wrong"
    elif len(values) == count.expected:
        verdict = "complete"
    else:
        verdict = "partial"

    infinite = None
    if window is None and count.expected is not None:
        infinite = region.size * region.degree - count.expected
    tallies = []
    for label, part in enumerate(region.components):
        expected = _finite_count(part, infinite) if window is None else None
        tallies.append(Tally(int(np.sum(labels == label)), expected))
    touching = values[:0]
    if window is not None:
        touching = values[on_edge(window, values, counted.bounds)]

    return Report(
        verdict=verdict,
        found=len(values),
        expected=count.expected,
        components=tuple(tallies),
        evidence=count.evidence,
        faults=tuple(faults),
        notes=(*region.notes, *notes),
        infinite=infinite,
        eigenvalues=values,
        backward_errors=counted.errors,
        on_edge=touching,
        window=public_window(window),
        region=public_region(region),
        error_bounds=counted.bounds,
        horizon=count.horizon,
    )


def _finite_count(part: Component, infinite: int | None) -> int | None:
    if part.bounded:
        return part.count
    if infinite is None:
        return None
    return part.count - infinite


def with_notes(report: Report, *notes: str) -> Report:
    return replace(report, notes=(*report.notes, *notes))


def accuracy_notes(values: np.ndarray, bounds: np.ndarray) -> list[str]:
    """On values with few or no correct digits."""
    notes = []
    is_bounded = np.isfinite(bounds)
    may_be_zero = is_bounded & (np.abs(values) <= bounds)
    if may_be_zero.any():
        notes.append(
            f"{plural(int(may_be_zero.sum()), 'value')} cannot be told from 0, as rigid-body modes cannot: "
            f"no correct digits, but within {np.max(2 * bounds[may_be_zero]):.1e} of it"
        )
    rough = np.flatnonzero(is_bounded & ~may_be_zero & (correct_digits(values, bounds) < FEW_DIGITS))
    if len(rough):
        worst = rough[np.argmax(bounds[rough] / np.abs(values[rough]))]
        notes.append(
            f"few or no correct digits in {plural(len(rough), 'value')}, which rounding of the entries alone "
            f"can move that far; the worst is {number(values[worst], 2)} +- {bounds[worst]:.1e}"
        )
    return notes

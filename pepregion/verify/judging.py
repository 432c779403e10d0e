"""From the separate findings to a verdict."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..geometry.windows import Window
from ..matrices.matrix import EPS
from ..public.region import public_region
from ..public.windows import public_window
from ..region import Region
from ..text import correct_digits, number, plural
from .census import Census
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
    return distances - bounds <= np.max((distances + bounds)[chosen], initial=-1) * (1 + 4 * EPS)


def judge(
    region: Region,
    window: Window | None,
    counted: Enclosures,
    census: Census,
    faults: Sequence[str] = (),
    notes: Sequence[str] = (),
) -> Report:
    """`counted` are distinct eigenvalues of the request, and `faults` what is already known to be wrong."""
    values, bounds, faults = counted.values, counted.bounds, list(faults)
    labels = region.assign(values, bounds)
    if region.proven:
        faults += [f"{number(z)} lies outside the region" for z in values[labels < 0]]
    if census.expected is not None and len(values) > census.expected:
        faults.append(f"there are {len(values)} values, but {census.expected} eigenvalues by {census.evidence}")
    verdict = "wrong" if faults else "complete" if len(values) == census.expected else "partial"

    infinite = None if window or census.expected is None else region.size * region.degree - census.expected
    tallies = []
    for label, part in enumerate(region.components):
        expected = None if window else part.count
        if expected is not None and not part.bounded:
            expected = None if infinite is None else expected - infinite
        tallies.append(Tally(int(np.sum(labels == label)), expected))
    return Report(
        verdict,
        len(values),
        census.expected,
        tuple(tallies),
        census.evidence,
        tuple(faults),
        (*region.notes, *notes),
        infinite,
        values,
        counted.errors,
        values[on_edge(window, values, bounds)] if window else values[:0],
        public_window(window),
        public_region(region),
        bounds,
        census.horizon,
    )


def accuracy_notes(values: np.ndarray, bounds: np.ndarray) -> list[str]:
    """On values with few or no correct digits."""
    notes, is_bounded = [], np.isfinite(bounds)
    may_be_zero = is_bounded & (np.abs(values) <= bounds)
    if may_be_zero.any():
        notes.append(
            f"{plural(int(may_be_zero.sum()), 'value')} cannot be told from 0, as rigid-body modes cannot: "
            f"no correct digits, but within {np.max(2 * bounds[may_be_zero]):.1e} of it"
        )
    digits = correct_digits(values, bounds)
    if (is_rough := is_bounded & ~may_be_zero & (digits < FEW_DIGITS)).any():
        worst = np.flatnonzero(is_rough)[np.argmax(bounds[is_rough] / np.abs(values[is_rough]))]
        notes.append(
            f"few or no correct digits in {plural(int(is_rough.sum()), 'value')}, which rounding of the entries alone "
            f"can move that far; the worst is {number(values[worst], 2)} +- {bounds[worst]:.1e}"
        )
    return notes

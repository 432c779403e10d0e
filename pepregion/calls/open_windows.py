"""Windows without an end, which the proven region cuts off."""

from __future__ import annotations

from dataclasses import astuple, replace

import numpy as np

from ..errors import InputError
from ..geometry.outlines import Outside
from ..geometry.windows import Box, Window
from ..matrices.matrix import Matrix
from ..region import Component, Region
from ..verify.report import describe

# Eigenvalues that a search may have to pass, times the stored entries: this takes a minute or more.
_LONG = 1e9
# The new sides keep this part of the region's size clear of it.
_MARGIN = 0.02


def closed(window: Window, region: Region | None, matrices: list[Matrix]) -> tuple[Window, list[str]]:
    """A finite window with the same eigenvalues, and a note on it. One that is finite already needs no region."""
    if window.is_finite:
        return window, []
    assert region is not None
    box = _cut_down(window, region, matrices)
    note = f"the proven region has no point of {describe(window)} outside the box that was searched"
    if isinstance(window, Outside):
        return replace(window, within=box), [note]
    return box, [note]


def _cut_down(window: Window, region: Region, matrices: list[Matrix]) -> Box:
    given = window.box
    parts = _components_meeting(given, region)
    stability = "; it is proven that no eigenvalue has a positive real part" if region.stable else ""
    if not region.proven or not all(part.box for part in parts):
        cause = "unbounded, since the last matrix is singular or nearly so" if region.proven else "not proven"
        raise InputError(f"the region cannot cut {describe(window)} off: it is {cause}{stability}; {_remedy(given)}")

    boxes = [part.box for part in parts if part.box]
    if not boxes:
        corner = given.nearest(np.array(0j))
        boxes = [Box.around(np.array([corner]))]
    box = _with_finite_sides(given, boxes)

    count = sum(part.count for part in parts)
    # Along the real axis the search passes no eigenvalue of a Hermitian problem that was not asked for.
    is_interval = given.im_min == given.im_max == 0
    if count * sum(matrix.stored for matrix in matrices) > _LONG and not is_interval:
        raise InputError(
            f"the search would be long: the region cuts the window down to {describe(box)}, and up to {count} "
            f"eigenvalues lie in or next to that{stability}; {_remedy(given)}"
        )
    return box


def _components_meeting(box: Box, region: Region) -> list[Component]:
    if region.stable and box.re_min > 0:
        return []
    return [part for part in region.components if part.box is None or _meet(part.box, box)]


def _with_finite_sides(given: Box, boxes: list[Box]) -> Box:
    """Each infinite side is moved to just outside the `boxes`."""
    sides = np.array([astuple(box) for box in boxes])
    margin = _MARGIN * (np.abs(sides).max() or 1)
    re_min, _, im_min, _ = sides.min(axis=0) - margin
    _, re_max, _, im_max = sides.max(axis=0) + margin
    return Box(*np.where(np.isfinite(astuple(given)), astuple(given), [re_min, re_max, im_min, im_max]))


def _remedy(box: Box) -> str:
    wishes = []
    if not np.isfinite([box.im_min, box.im_max]).all():
        wishes.append("a highest frequency for the imaginary part")
    if not np.isfinite([box.re_min, box.re_max]).all():
        wishes.append("a highest rate of growth or decay for the real part")
    return "give the box " + ", and ".join(wishes)


def _meet(one: Box, other: Box) -> bool:
    across = one.re_min <= other.re_max and other.re_min <= one.re_max
    return across and one.im_min <= other.im_max and other.im_min <= one.im_max

"""Windows without an end, which the proven region cuts off."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..geometry.outlines import Outside
from ..geometry.windows import Box, Window
from ..matrices.matrix import Matrix
from ..region import Region
from ..verify.report import describe

# Eigenvalues that a search may have to pass, times the stored entries: this takes a minute or more.
_LONG = 1e9
# The new sides keep this part of the region's size clear of it.
_MARGIN = 0.02


def closed(window: Window, region: Region, matrices: list[Matrix]) -> tuple[Window, list[str]]:
    """A finite window with the same eigenvalues, and a note on it."""
    if window.is_finite:
        return window, []
    box = _cut_down(window, region, matrices)
    note = f"the proven region has no point of {describe(window)} outside the box that was searched"
    if isinstance(window, Outside):
        return replace(window, within=box), [note]
    return box, [note]


def _cut_down(asked: Window, region: Region, matrices: list[Matrix]) -> Box:
    window = asked.box
    is_excluded = region.stable and window.re_min > 0
    parts = [part for part in region.components if not is_excluded and (not part.box or _meet(part.box, window))]
    boxes = [part.box for part in parts if part.box]
    stable = "; it is proven that no eigenvalue has a positive real part" if region.stable else ""
    if len(boxes) < len(parts) or not region.proven:
        cause = "unbounded, since the last matrix is singular or nearly so" if region.proven else "not proven"
        raise InputError(f"the region cannot cut {describe(asked)} off: it is {cause}{stable}; {_remedy(window)}")
    corner = window.nearest(np.array(0j))
    sides = np.array([list(vars(box).values()) for box in boxes] or [[corner.real] * 2 + [corner.imag] * 2])
    margin = _MARGIN * (np.abs(sides).max() or 1)
    given = np.reshape(list(vars(window).values()), (2, 2))
    cut = np.column_stack([sides[:, ::2].min(axis=0) - margin, sides[:, 1::2].max(axis=0) + margin])
    box = Box(*np.where(np.isfinite(given), given, cut).ravel())
    count = sum(part.count for part in parts)
    # Along the real axis the search passes no eigenvalue of a Hermitian problem that was not asked for.
    is_interval = window.im_min == window.im_max == 0
    if count * sum(matrix.stored for matrix in matrices) > _LONG and not is_interval:
        raise InputError(
            f"the search would be long: the region cuts the window down to {describe(box)}, and up to {count} "
            f"eigenvalues lie in or next to that{stable}; {_remedy(window)}"
        )
    return box


def _remedy(box: Box) -> str:
    wishes = {
        "a highest frequency for the imaginary part": (box.im_min, box.im_max),
        "a highest rate of growth or decay for the real part": (box.re_min, box.re_max),
    }
    return "give the box " + ", and ".join(wish for wish, sides in wishes.items() if not np.isfinite(sides).all())


def _meet(one: Box, other: Box) -> bool:
    across = one.re_min <= other.re_max and other.re_min <= one.re_max
    return across and one.im_min <= other.im_max and other.im_min <= one.im_max

"""Branches over their parameter: a Campbell diagram if there is a synchronous line, else both parts of z."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..results.branches import WHIRLS, Branches
from ..text import plural, printable
from ..tracking.crossings import Crossing

# No red: that marks what is unstable.
_COLORS = ("#0072b2", "#009e73", "#e69f00", "#7b52ab", "#56b4e9", "#8c6d31", "#cc79a7", "#6b8e23", "#17697a", "0.45")
_UNSTABLE = "#d7191c"
_WHIRL_LINES = {1: "-", -1: (0, (4, 1.5)), 0: ":"}
_MOST_LABELS = 12
_LABEL = {
    "textcoords": "offset points",
    "ha": "right",
    "size": 8,
    "bbox": {"fc": "w", "lw": 0, "pad": 0.5, "alpha": 0.7},
}
# An axis is logarithmic away from 0 if the branches' sizes span more than this factor.
_WIDE = 50


def draw_branches(figure: Any, branches: Branches) -> str:
    """Returns the caption."""
    figure.set_size_inches(9, 8)
    upper, lower = figure.subplots(2, 1, sharex=True, height_ratios=(2.2, 1))
    values = branches.eigenvalues
    bounds = branches.error_bounds
    x = branches.parameters
    # Scaled to fill the axes, rounding noise would look like a curve.
    real, imag = (np.where(np.abs(part) <= bounds, 0, part) for part in (values.real, values.imag))
    is_hidden = (imag < 0) & _is_mirrored(branches)
    slope: Any = branches.settings.get("synchronous")
    unit = 2 * np.pi if slope else 1
    heights = imag / unit
    growths = 100 * np.where(real == 0, 0, branches.damping_ratios) if slope else real
    for axes, y in ((upper, heights), (lower, growths)):
        _draw_curves(axes, branches, np.where(is_hidden, np.nan, y))
        axes.grid(color="0.5", alpha=0.25, linewidth=0.5)
    _mark(upper, branches.onsets, unit, "onset of instability", "^", _UNSTABLE)
    _mark(upper, branches.recoveries, unit, "stable again", "v", "#009e73")
    if slope:
        limits = upper.get_ylim()
        line = np.sort(np.r_[x, np.clip(0, x.min(), x.max())])
        upper.plot(line, slope * np.abs(line) / unit, "k-.", linewidth=1, label="synchronous line")
        upper.set_ylim(limits if (heights[~is_hidden] < 0).any() else (0, max(limits[1], np.finfo(float).tiny)))
        _mark(upper, branches.critical_speeds, unit, "critical speed", "o", "k")
        _widen(lower, np.where(is_hidden, np.nan, growths))
        _add_decrements(lower)
    lower.axhline(0, color="0.3", linewidth=0.8)
    speed = printable(f"speed ({name})" if (name := branches.settings.get("speed_unit")) else "speed")
    upper.set_ylabel("damped frequency (Hz)" if slope else "Im z")
    lower.set_ylabel("damping ratio (%)" if slope else "Re z")
    lower.set_xlabel(speed if slope else "parameter", parse_math=False, usetex=False)
    legend = {label: handle for handle, label in zip(*upper.get_legend_handles_labels())}
    if legend:
        lower.legend(
            legend.values(), legend, loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=4, frameon=False, fontsize=9
        )
    return f"{branches.verdicts.count('complete')} of {plural(len(x), 'point')} checked complete"


def _is_mirrored(branches: Branches) -> bool:
    """Whether the lower half plane only repeats the upper."""
    for values, bounds in zip(branches.eigenvalues, branches.error_bounds):
        is_lower = values.imag < -bounds
        has_image = np.abs(values[is_lower, None].conj() - values) <= bounds[is_lower, None] + bounds
        if not has_image.any(axis=1).all():
            return False
    return True


def _draw_curves(axes: Any, branches: Branches, y: np.ndarray) -> None:
    x = branches.parameters
    y = np.where(np.isnan(branches.eigenvalues), np.nan, y)
    for k, j in enumerate(np.flatnonzero(~np.isnan(y).all(axis=0))):
        style = {"color": _COLORS[k % len(_COLORS)], "linewidth": 1.2}
        senses = np.sign(branches.whirls[1:, j] + branches.whirls[:-1, j])
        starts = np.flatnonzero(np.diff(senses, prepend=2))
        for start, stop in zip(starts, [*starts[1:], len(senses)]):
            line = _WHIRL_LINES[senses[start]] if branches.whirls.any() else "-"
            axes.plot(x[start : stop + 1], y[start : stop + 1, j], linestyle=line, **style)
        axes.plot(x, y[:, j], ".", markersize=2.5, **style)
    for sense in np.setdiff1d(branches.whirls, [0]):
        axes.plot([], [], color="0.3", linestyle=_WHIRL_LINES[sense], label=f"{WHIRLS[sense]} whirl")
    if branches.settings.get("onsets") and (is_unstable := branches.unstable & ~np.isnan(y)).any():
        glow = {"color": _UNSTABLE, "alpha": 0.35, "linewidth": 5, "markersize": 5, "markeredgewidth": 0, "zorder": 1}
        axes.plot(x, np.where(is_unstable, y, np.nan)[:, is_unstable.any(axis=0)], "o-", label="unstable", **glow)
    if branches.in_doubt.any():
        rows, columns = np.nonzero(branches.in_doubt)
        axes.plot(x[rows], y[rows, columns], "kx", label="match in doubt")
    for parameter, verdict in zip(x, branches.verdicts):
        if verdict != "complete":
            axes.axvline(parameter, color="0.4", linestyle=":", label="not complete")


def _mark(axes: Any, crossings: tuple[Crossing, ...], unit: float, label: str, marker: str, color: str) -> None:
    places = [(crossing.parameter, crossing.eigenvalue.imag / unit) for crossing in crossings]
    if places:
        axes.plot(*zip(*places), marker, color=color, markerfacecolor="w", markersize=6, label=label, zorder=4)
    # Each label keeps clear of the one before.
    room = np.ptp(axes.get_xlim()) / 25
    last = -np.inf
    for x, y in sorted(places) if len(places) <= _MOST_LABELS else ():
        if x - last >= room:
            offset = (-3 if marker == "o" else 22, 6)
            last = x
            axes.annotate(f"{x:.4g}" if abs(x) < 1e4 else f"{x:.0f}", (x, y), offset, color=color, **_LABEL)


def _add_decrements(axes: Any) -> None:
    """A second scale, at the heights of the first one's ticks."""
    low, high = axes.get_ylim()
    ticks = np.array([tick for tick in axes.get_yticks() if low <= tick <= high and abs(tick) < 100])
    scale = axes.secondary_yaxis("right")
    scale.set_yticks(ticks, [f"{2 * np.pi * ratio / np.sqrt(1 - ratio**2):.3g}" for ratio in ticks / 100])
    scale.set_ylabel("logarithmic decrement")


def _widen(axes: Any, y: np.ndarray) -> None:
    sizes = np.abs(np.nan_to_num(y)).max(axis=0, initial=0)
    if sizes.any() and sizes.max() > _WIDE * sizes[sizes > 0].min():
        axes.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(sizes[sizes > 0].min())))

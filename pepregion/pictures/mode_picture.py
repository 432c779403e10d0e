"""Damping ratio against frequency."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..results.modes import Modes, heading
from ..text import plural

# An axis is logarithmic if its values span more than this factor.
_WIDE = 50
_MOST_NUMBERED = 30
_STYLES = {
    "oscillating": {"marker": "o", "color": "#0072b2"},
    "overdamped": {"marker": "s", "color": "#009e73"},
    "unstable": {"marker": "^", "color": "#d55e00"},
}


def draw_modes(figure: Any, modes: Modes) -> str:
    """Returns the caption. Rigid-body modes have no damping ratio, and boundary rows no meaning: both are left out."""
    axes = figure.subplots()
    shown = np.flatnonzero(~modes.rigid_body & (modes.boundary_rows == 0))
    frequencies = modes.frequencies[shown]
    unstable = modes.unstable[shown]
    overdamped = modes.overdamped[shown]
    # Scaled to fill the axes, rounding noise would look like damping.
    is_damped = np.abs(modes.eigenvalues.real) > modes.error_bounds
    percent = 100 * np.where(is_damped, modes.damping_ratios, 0)[shown]
    for (label, style), members in zip(_STYLES.items(), (~unstable & ~overdamped, overdamped, unstable)):
        if members.any():
            axes.plot(frequencies[members], percent[members], linestyle="", markersize=5, label=label, **style)
    if len(shown) <= _MOST_NUMBERED:
        _number(axes, shown + 1, frequencies, percent)
    if unstable.any() or overdamped.any():
        axes.legend(fontsize=9)
    _set_axes(axes, frequencies, percent, modes.settings["band"])
    caption = f"{heading(modes)}: {modes.report.verdict}"
    if rigid := int(np.count_nonzero(modes.rigid_body)):
        caption += f"; not drawn: {plural(rigid, 'rigid-body mode')}"
    return caption


def _number(axes: Any, numbers: np.ndarray, frequencies: np.ndarray, percent: np.ndarray) -> None:
    """Above and below in turn, so that the two of a repeated mode can both be read."""
    for number, x, y in zip(numbers, frequencies, percent):
        offset = 0, 6 if number % 2 else -13
        axes.annotate(str(number), (x, y), offset, textcoords="offset points", ha="center", size=8, color="0.3")


def _set_axes(axes: Any, frequencies: np.ndarray, percent: np.ndarray, band: list[float] | None) -> None:
    axes.margins(0.05, 0.08)
    if len(frequencies) and frequencies.max() > _WIDE * frequencies.min():
        axes.set_xscale("log")
    elif band:
        margin = (band[1] - band[0]) / 50
        axes.set_xlim(max(band[0] - margin, 0), band[1] + margin)
    else:
        axes.set_xlim(0, 1.05 * (frequencies.max(initial=0) or 1))
    sizes = np.abs(percent[percent != 0])
    is_wide = len(sizes) and sizes.max() > _WIDE * sizes.min()
    if is_wide and (percent > 0).all():
        axes.set_yscale("log")
    else:
        if is_wide:
            axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(sizes.min())))
        axes.axhline(0, color="0.3", linewidth=0.8)
        axes.update_datalim([(0, 0)], updatex=False)
        axes.autoscale_view(scalex=False)
    axes.set(xlabel="frequency (Hz)", ylabel="damping ratio (%)")
    axes.grid(color="0.5", alpha=0.25, linewidth=0.5)

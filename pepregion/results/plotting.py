"""Pictures of a region, its components and its eigenvalues."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry.windows import Box
from ..output import PathLike, atomically
from ..region import Region
from ..text import plural, printable
from ..verify.report import Report
from .spectrum import Spectrum

_PIXELS = 420
_MOST_LABELS = 12
_FILL = "#a6cbe8"
_LINE_COLORS = ("#d55e00", "#009e73", "#cc79a7")
_FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg")


def picture_format(path: PathLike) -> str:
    suffix = Path(path).suffix.lower().lstrip(".") or "png"
    if suffix not in _FORMATS:
        raise InputError(f"cannot write {path}: a picture's name ends in one of {', '.join(_FORMATS)}")
    return suffix


def plot(result: Region | Report | Spectrum, path: PathLike | None = None, title: str = "") -> Any:
    """Draw a result, write it to `path` if given, and return the Matplotlib figure. One rank is enough."""
    from matplotlib.figure import Figure

    if not isinstance(result, Region | Report | Spectrum):
        raise InputError(f"only a Region, Report or Spectrum can be plotted, not {type(result).__name__}")
    report = result.report if isinstance(result, Spectrum) else result if isinstance(result, Report) else None
    region = result if isinstance(result, Region) else result.region
    views = _views(region, report)
    figure = Figure(figsize=(1 + 5.6 * len(views), 7.2), dpi=110, layout="constrained")
    for axes, view in zip(figure.subplots(1, len(views), squeeze=False)[0], views):
        _draw(axes, view, region, report)
    if len(views) > 1:
        figure.axes[1].set_title("enlarged", fontsize=10)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="lower center", ncols=2, frameon=False, fontsize=9)
    figure.set_layout_engine("constrained", rect=(0, 0.11, 1, 0.89))
    summary = f"{plural(len(region.components), 'component')}, {'proven' if region.proven else 'NOT PROVEN'}"
    if len(region.components) > _MOST_LABELS and len(counts := {part.count for part in region.components}) == 1:
        summary += f", {plural(counts.pop(), 'eigenvalue')} in each"
    if report:
        summary += f"; {report.verdict}: {report.found} of {'?' if report.expected is None else report.expected} found"
    figure.suptitle(
        "\n".join(filter(None, [printable(title)[:70], summary])), parse_math=False, usetex=False, fontsize=11
    )
    if path is not None:
        with atomically(path) as stream:
            figure.savefig(stream, format=picture_format(path))
    return figure


def _square(boxes: list[Box], points: np.ndarray) -> Box:
    z = np.r_[points, [complex(b.re_min, b.im_min) for b in boxes], [complex(b.re_max, b.im_max) for b in boxes]]
    middle = complex(min(z.real) + max(z.real), min(z.imag) + max(z.imag)) / 2
    half = 0.58 * max(np.ptp(z.real), np.ptp(z.imag), 1e-6 * abs(middle), 1e-150)
    return Box(middle.real - half, middle.real + half, middle.imag - half, middle.imag + half)


def _views(region: Region, report: Report | None) -> list[Box]:
    """All of it; and the first components enlarged, if they are too many or too small to read."""
    nothing = np.empty(0, complex)
    if report and report.window:
        return [_square([report.window._box._grown(0.2 * report.window._hull.radius)], nothing)]
    boxes = [part.box for part in region.components if part.box]
    points = report.eigenvalues if report else nothing
    if (pole := region._frame.pole) is not None:
        hole = 1 / max(part._cover.reach for part in region.components)
        points = np.r_[points, pole + 4 * hole * np.array([-1 - 1j, 1 + 1j])]
    elif region.effort == "paper":
        boxes += [disk._box for bound in region.bounds.values() for disk in bound.disks]
    whole = _square(boxes, points)
    first = boxes[: min(len(region.components), 6 if len(region.components) > _MOST_LABELS else 1)]
    if first and (part := _square(first, nothing))._hull.radius < whole._hull.radius / 8:
        return [whole, part]
    return [whole]


def _draw(axes: Any, view: Box, region: Region, report: Report | None) -> None:
    x, y = np.linspace(view.re_min, view.re_max, _PIXELS), np.linspace(view.im_min, view.im_max, _PIXELS)
    grid = x + 1j * y[:, None]
    # A pixel's worth of slack keeps thin strips and points visible.
    inside = region._assign(grid.ravel(), 0.75 * (x[1] - x[0])).reshape(grid.shape) >= 0
    if inside.any():
        axes.contourf(x, y, inside.astype(float), [0.5, 1.5], colors=[_FILL])
    axes.fill([], [], color=_FILL, label="region" if region.proven else "region (not proven)")

    shown = (
        [name for name in ("newton", "three-node") if name in region.bounds]
        if region.effort == "paper"
        else region._deciding
    )
    outlines = dict(zip(shown, _LINE_COLORS)) | ({"cauchy": "0.45"} if "cauchy" in region.bounds else {})
    for name, color in outlines.items():
        holds = region.bounds[name].contains(grid)
        if holds.any() and not holds.all():
            axes.contour(x, y, holds.astype(float), [0.5], colors=[color], linewidths=0.9)
        if name != "cauchy" or not holds.all():
            axes.plot([], [], color=color, linewidth=0.9, label=f"{name} bound")
    if report and report.window:
        edge = report.window._edge(np.linspace(0, 1, 257))
        axes.plot(edge.real, edge.imag, "k--", linewidth=1, label="window")
    if report:
        axes.plot(report.eigenvalues.real, report.eigenvalues.imag, "k.", markersize=3, label="eigenvalues")
    _label_components(axes, view, region, report)
    axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]), xlabel="Re z", ylabel="Im z", aspect="equal")


def _label_components(axes: Any, view: Box, region: Region, report: Report | None) -> None:
    box = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": "0.6", "alpha": 0.9}
    arrow = {"arrowstyle": "-", "color": "0.4", "linewidth": 0.6}
    visible = [k for k, part in enumerate(region.components) if not part.bounded or view.contains(part.center)]
    for k in visible if len(visible) <= _MOST_LABELS and not (report and report.window) else []:
        part = region.components[k]
        text = "{} of {}".format(*report.components[k]) if report and report.components[k].expected else ""
        if part.bounded:
            place = (part.center.real, part.center.imag)
            axes.annotate(
                text or str(part.count), place, (24, 14), textcoords="offset points", size=9, bbox=box, arrowprops=arrow
            )
        else:
            text = f"unbounded component: {text or f'{part.count}, infinite ones included'}"
            axes.text(0.03, 0.95, text, transform=axes.transAxes, size=9, bbox=box)

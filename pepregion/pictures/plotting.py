"""Pictures of a region, its components and its eigenvalues."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..output import PathLike, atomically
from ..public import region as public
from ..region import Region
from ..results.branches import Branches
from ..results.modes import Modes
from ..results.spectrum import Spectrum
from ..text import plural, printable
from ..verify.report import Report
from ..wrapping import unwrap
from .branch_picture import draw_branches
from .mode_picture import draw_modes
from .shading import shade, thin_parts
from .views import MARGIN, MOST_LABELS, Axis, View, views_of

# Along each side of a panel. An edge is off by half of one at most, which is less than a pixel of the picture.
_PIXELS = 421
_MOST_TICKS = 9
_LABEL_SAMPLES = 4000
_FILL = "#a6cbe8"
_EDGE = "#5b9bd0"
_LINE_COLORS = ("#d55e00", "#009e73", "#cc79a7")
_FORMATS = ("png", "pdf", "svg", "eps", "jpg", "jpeg")


def picture_format(path: PathLike) -> str:
    suffix = Path(path).suffix.lower().lstrip(".") or "png"
    if suffix not in _FORMATS:
        raise InputError(f"cannot write {path}: a picture's name ends in one of {', '.join(_FORMATS)}")
    return suffix


def plot(
    result: public.Region | Report | Spectrum | Modes | Branches, path: PathLike | None = None, title: str = ""
) -> Any:
    """Draw a result.

    Call it on one rank.

    Parameters
    ----------
    result : Region, Report, Spectrum, Modes or Branches
        A region is drawn with its counts and any eigenvalues, modes as damping ratio against frequency, and branches
        over their parameter.
    path : path, optional
        A file to write: .png, .pdf, .svg, .eps or .jpg.
    title : str
        It stands above the result's own summary.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If the result is none of these, or the file cannot be written.

    Examples
    --------
    >>> from pepregion import modes
    >>> type(plot(modes([np.diag([400.0, 900.0]), np.eye(2)], rayleigh=(2, 0)))).__name__
    'Figure'
    """
    from matplotlib.figure import Figure

    if not isinstance(result, public.Region | Report | Spectrum | Modes | Branches):
        raise InputError(
            f"only a Region, Report, Spectrum, Modes or Branches can be plotted, not {type(result).__name__}"
        )
    figure = Figure(figsize=(8, 5), dpi=110, layout="constrained")
    if isinstance(result, Branches):
        summary = draw_branches(figure, result)
    else:
        summary = draw_modes(figure, result) if isinstance(result, Modes) else _draw_region(figure, result)
    figure.suptitle(
        "\n".join(filter(None, [printable(title)[:70], summary])), parse_math=False, usetex=False, fontsize=11
    )
    if path is not None:
        with atomically(path) as stream:
            figure.savefig(stream, format=picture_format(path))
    return figure


def _draw_region(figure: Any, result: public.Region | Report | Spectrum) -> str:
    """Returns the caption."""
    report = result.report if isinstance(result, Spectrum) else result if isinstance(result, Report) else None
    region = unwrap(result if isinstance(result, public.Region) else result.region)
    views = views_of(region, report)
    figure.set_size_inches(1 + 5.6 * len(views), 7.2)
    legend: dict[str, Any] = {}
    for axes, view in zip(figure.subplots(1, len(views), squeeze=False)[0], views):
        _draw(axes, view, region, report)
        if len(views) > 1:
            axes.set_title(view.title, fontsize=10)
        legend |= {label: handle for handle, label in zip(*axes.get_legend_handles_labels())}
    figure.legend(legend.values(), legend, loc="lower center", ncols=3 * len(views), frameon=False, fontsize=9)
    figure.set_layout_engine("constrained", rect=(0, 0.08, 1, 0.92))
    summary = f"{plural(len(region.components), 'component')}, {'proven' if region.proven else 'NOT PROVEN'}"
    if len(region.components) > MOST_LABELS and len(counts := {part.count for part in region.components}) == 1:
        summary += f", {plural(counts.pop(), 'eigenvalue')} in each"
    if report:
        summary += f"; {report.verdict}: {report.found} of {'?' if report.expected is None else report.expected} found"
    return summary


def _draw(axes: Any, view: View, region: Region, report: Report | None) -> None:
    x = view.x.pixels(_PIXELS)
    y = view.y.pixels(_PIXELS)
    values = report.eigenvalues[np.isfinite(report.eigenvalues)] if report else np.empty(0, complex)
    known = np.r_[values, [part.center for part in region.components]]
    shaded = shade(lambda z, r: region.assign(z, r, sharply=False) >= 0, x, y, known[region.contains(known)])
    if shaded.any():
        axes.contourf(x, y, shaded.astype(float), [0.5, 1.5], colors=[_FILL])
    _outline(axes, x, y, shaded, _EDGE)
    axes.fill([], [], color=_FILL, label="region" if region.proven else "region (not proven)")

    places = _places(region, view, x + 1j * y[:, None], shaded)
    is_crowded = len(places) > MOST_LABELS
    for name, color in () if is_crowded else _bounds_to_outline(region).items():
        # Each bound holds the region, so this adds those of its parts that pass between the pixels' centres.
        if _outline(axes, x, y, region.bounds[name].contains(x + 1j * y[:, None]) | shaded, color):
            axes.plot([], [], color=color, linewidth=0.8, label=f"{name} bound")
    # The parts too thin for the fill to show would be hidden under those outlines.
    _outline(axes, x, y, thin_parts(shaded), _EDGE)
    if report and report.window:
        edge = unwrap(report.window).edge(np.linspace(0, 1, 4 * _PIXELS + 1))
        axes.plot(edge.real, edge.imag, "k--", linewidth=1, label="window")
    elif not is_crowded:
        _label_components(axes, view, places, region, report)
    if report:
        axes.plot(values.real, values.imag, "k.", markersize=4, label="eigenvalues")
    _set_axes(axes, view)


def _outline(axes: Any, x: np.ndarray, y: np.ndarray, mask: np.ndarray, color: str) -> bool:
    """Whether there was an edge to draw."""
    if mask.all() or not mask.any():
        return False
    axes.contour(x, y, mask.astype(float), [0.5], colors=[color], linewidths=0.8)
    return True


def _bounds_to_outline(region: Region) -> dict[str, str]:
    """Their names, with a colour for each."""
    names = ["newton", "three-node"] if region.effort == "paper" else region.deciding
    colors = dict(zip(names, _LINE_COLORS)) | {"cauchy": "0.45"}
    return {name: color for name, color in colors.items() if name in region.bounds}


def _set_axes(axes: Any, view: View) -> None:
    for name, axis, label in (("x", view.x, "Re z"), ("y", view.y, "Im z")):
        if axis.threshold:
            # With this `linscale`, Matplotlib's scale is that of `Axis.forward`.
            getattr(axes, f"set_{name}scale")("symlog", linthresh=axis.threshold, linscale=0.9)
            axes.set(**{f"{name}ticks": _decades(axis, axis.threshold)})
            label += f" (logarithmic beyond ±{axis.threshold:g})"
        else:
            axes.ticklabel_format(axis=name, scilimits=(-3, 5), useMathText=True)
            axes.locator_params(axis=name, nbins=7)
        axes.set(**{f"{name}lim": (axis.low, axis.high), f"{name}label": label})
    axes.grid(color="0.5", alpha=0.25, linewidth=0.5)
    if view.has_equal_axes:
        axes.set_aspect("equal")
    else:
        axes.set_box_aspect(1)


def _decades(axis: Axis, threshold: float) -> np.ndarray:
    """Ticks at 0 and at powers of ten, few enough not to touch."""
    low, high = axis.forward(np.array([axis.low, axis.high]))
    stride = np.ceil((high - low) / _MOST_TICKS)
    return axis.backward(stride * np.arange(np.ceil(low / stride), np.floor(high / stride) + 1))


def _places(region: Region, view: View, grid: np.ndarray, shaded: np.ndarray) -> dict[int, complex]:
    """A point in each component that shows, other than in the margins."""
    inner = slice(border := int(0.8 * MARGIN * _PIXELS), -border)
    points = grid[inner, inner][shaded[inner, inner]]
    points = points[:: 1 + len(points) // _LABEL_SAMPLES]
    labels = region.assign(points)
    places = {}
    for k, part in enumerate(region.components):
        if len(own := points[labels == k]):
            # Off the middle, where a ring has its hole and the axes have their eigenvalues.
            row = own[own.imag == own[2 * len(own) // 3].imag]
            places[k] = row[len(row) // 4]
        elif view.box.contains(part.center) and part.contains(part.center):
            places[k] = part.center
    return places


def _label_components(axes: Any, view: View, places: dict[int, complex], region: Region, report: Report | None) -> None:
    box = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": "0.6", "alpha": 0.9}
    arrow = {"arrowstyle": "-", "color": "0.4", "linewidth": 0.6}
    for k, place in places.items():
        part = region.components[k]
        text = str(part.count) if part.bounded else f"{part.count}, infinite ones included"
        if report and report.components[k].expected:
            text = "{} of {}".format(*report.components[k])
        if part.bounded:
            # To the left if there is room; up and down in turn, so that neighbours stay apart.
            low, at, high = view.x.forward(np.array([view.x.low, place.real, view.x.high]))
            across, align = (-24, "right") if at - low > (high - low) / 5 else (24, "left")
            offset = across, -20 if k % 2 else 14
            style = {"textcoords": "offset points", "ha": align, "size": 9, "bbox": box, "arrowprops": arrow}
            axes.annotate(text, (place.real, place.imag), offset, **style)
        else:
            axes.text(
                0.015, 0.985, f"unbounded component: {text}", va="top", transform=axes.transAxes, size=9, bbox=box
            )

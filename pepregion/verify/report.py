"""The result of a cross-check."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..geometry.clipped import Clipped
from ..geometry.outlines import Ellipse, Outside, Polygon, Ring
from ..geometry.windows import Disk, Window
from ..public import windows as public
from ..public.region import Region
from ..text import number, plural, table
from ..wrapping import unwrap

_MOST_LISTED = 5
_MOST_FAULTS = 8
_MANY_COMPONENTS = 12


class Tally(NamedTuple):
    """True and distinct values against the count; `expected` is None where it is not known."""

    found: int
    expected: int | None


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """The result of a cross-check. It prints as a summary.

    Attributes
    ----------
    verdict : str
        "complete" (all true, none missing), "partial" (all true, some missing) or "wrong".
    found : int
        The true and distinct values; of the window, if there is one.
    expected, infinite : int or None
        How many eigenvalues there are, and how many infinite ones besides; None where that is not known.
    components : tuple
        A pair (``found``, ``expected``) for each component of the region.
    evidence : str
        What the count rests on: a theorem, or numerical evidence.
    faults, notes : tuple of str
        Why the verdict is "wrong"; and remarks, such as where missing eigenvalues lie.
    eigenvalues, backward_errors, error_bounds : numpy.ndarray
        What was checked. A value that stands for no eigenvalue has an infinite bound.
    on_boundary_rows : numpy.ndarray
        True for each value that belongs to a row left by a boundary condition, and to no mode.
    window : window or None
        What was searched. With ``near``, the disk that was cleared, or its part of the given window.
    on_edge : numpy.ndarray
        The values whose own error bound reaches the window's edge. They count as inside.
    horizon : float or None
        With a singular last matrix, the modulus out to which the finite eigenvalues are known to be all there;
        `infinite` includes any beyond it. None otherwise, and for a window that certified disks cover.
    region : Region
        That of the problem.

    Examples
    --------
    >>> from pepregion import check
    >>> report = check([np.diag([-1.0, -4.0]), np.eye(2)], [1.0])
    >>> report.verdict, report.found, report.expected, report.notes
    ('partial', 1, 2, ('missing: 4',))
    """

    verdict: str
    found: int
    expected: int | None
    components: tuple[Tally, ...]
    evidence: str
    faults: tuple[str, ...]
    notes: tuple[str, ...]
    infinite: int | None
    eigenvalues: np.ndarray
    backward_errors: np.ndarray
    on_edge: np.ndarray
    window: public.Window | None
    region: Region
    error_bounds: np.ndarray
    horizon: float | None = None
    on_boundary_rows: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))

    def __repr__(self) -> str:
        lines = [self._headline()]
        if self.expected is not None:
            lines.append(f"  the count rests on {self.evidence}")
        if len(self.backward_errors):
            lines.append(self._accuracy())
        if not self.window:
            lines += self._component_table()
        if len(self.on_edge):
            lines.append(
                f"  {plural(len(self.on_edge), 'eigenvalue')} on the edge, counted as inside: {listed(self.on_edge)}"
            )
        if self.on_boundary_rows.any():
            lines.append(
                f"  {plural(int(self.on_boundary_rows.sum()), 'eigenvalue')} of rows left by boundary conditions"
            )
        lines += [f"  wrong: {fault}" for fault in self.faults[:_MOST_FAULTS]]
        if len(self.faults) > _MOST_FAULTS:
            lines.append(f"  ... and {len(self.faults) - _MOST_FAULTS} more faults")
        lines += [f"  note: {note}" for note in self.notes]
        return "\n".join(lines)

    def _headline(self) -> str:
        window = unwrap(self.window)
        expected = "an unknown number of" if self.expected is None else self.expected
        line = f"Verdict: {self.verdict}; found {self.found} of {expected} eigenvalues"
        if window:
            line += f" in {describe(window)}"
        if self.infinite:
            line += f", and {self.infinite} more are infinite"
            if self.horizon is not None:
                line += f" or beyond the horizon, |z| > {self.horizon:.1e}"
            elif self.verdict != "complete":
                line += " or too large for double precision to show"
        elif self.horizon is not None and window and window.farthest(np.array(0j)) > self.horizon:
            line += f", out to the horizon |z| = {self.horizon:.1e}; others are infinite or beyond it"
        return line

    def _accuracy(self) -> str:
        line = f"  largest backward error {self.backward_errors.max():.1e}"
        is_nonzero = np.abs(self.eigenvalues) > self.error_bounds
        if is_nonzero.any():
            worst = np.max(self.error_bounds[is_nonzero] / np.abs(self.eigenvalues[is_nonzero]))
            line += f", largest error bound {worst:.1e} of the value"
        return line

    def _component_table(self) -> list[str]:
        """Of many components, only those that lack something."""
        rows = [
            (k, found, "?" if expected is None else expected) for k, (found, expected) in enumerate(self.components)
        ]
        lacking = [row for row in rows if row[1] != row[2]]
        if lacking and len(rows) > _MANY_COMPONENTS:
            rows = lacking
        return table(("component", "found", "expected"), rows)


def listed(values: np.ndarray) -> str:
    """The first few."""
    text = ", ".join(map(number, values[:_MOST_LISTED]))
    if len(values) > _MOST_LISTED:
        text += ", ..."
    return text


def describe(window: Window) -> str:
    if isinstance(window, Disk):
        return f"the disk of radius {window.radius:g} about {number(window.center)}"
    if isinstance(window, Ellipse):
        axes = f"{window.radius:g} and {window.radius * window.aspect:g}"
        return f"the ellipse with half axes {axes} about {number(window.center)}"
    if isinstance(window, Polygon):
        return f"the polygon with the vertices {', '.join(map(number, window.vertices))}"
    if isinstance(window, Ring):
        ring = f"the ring of radius {window.radius:g} and width {window.width:g} about {number(window.center)}"
        if (window.start, window.end) == (0, 1):
            return ring
        return f"{ring}, from {window.start:g} to {window.end:g} of a turn"
    if isinstance(window, Outside):
        return f"the plane outside {describe(window.hole)}"
    if isinstance(window, Clipped):
        return f"{describe(window.window)}, within {window.disk.radius:g} of {number(window.disk.center)}"
    box = window.box
    return f"the box {box.re_min:g} <= Re z <= {box.re_max:g}, {box.im_min:g} <= Im z <= {box.im_max:g}"

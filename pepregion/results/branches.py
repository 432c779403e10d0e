"""The result of `track`."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from ..public.windows import Window
from ..text import number, plural, table
from ..tracking.chain import Chain
from ..tracking.crossings import Crossing, Search
from ..tracking.matching import NARROWEST
from ..tracking.points import FAILED

WHIRLS = {1: "forward", -1: "backward", 0: ""}
_MOST_NOTES = 8
_ABSENT = complex(np.nan, np.nan)


@dataclass(frozen=True, eq=False, repr=False)
class Branches:
    """The result of `track`. Its tables have a row for each parameter and a column for each branch.

    Attributes
    ----------
    parameters : numpy.ndarray
        As given. Points in between are not returned.
    eigenvalues, error_bounds : numpy.ndarray
        NaN where a branch is outside the request. Branches are numbered as they appear, nearest first.
    frequencies, damped_frequencies, damping_ratios, log_decrements : numpy.ndarray
        |z|/2π, Im z/2π, −Re z/|z| and −2π Re z/|Im z|.
    whirls : numpy.ndarray
        With a synchronous line and degree 2: 1 is forward, −1 backward, and 0 neither.
    unstable : numpy.ndarray
        Whether Re z exceeds its error bound.
    in_doubt : numpy.ndarray
        Whether a value may not continue the one before it in its column. It is an eigenvalue all the same.
    verdicts : tuple of str
        That of `solve` at each point, or "failed".
    verdict : str
        Of all points together, where a failure counts as "partial".
    onsets, recoveries : tuple
        Crossings into and out of the right half plane, in the order of the parameters. The upper of two conjugates
        stands for both. Each has ``parameter``, ``branch``, ``eigenvalue``, ``damping_ratio``, ``whirl``, ``bracket``
        and ``was_on_line``.
    critical_speeds : tuple
        Crossings of the synchronous line, by forward and backward whirls alike.
    window : window or None
        That of the request.
    notes : tuple of str
        Why points failed.
    settings : dict
        The request, and under "solves" the number of all solves.

    Examples
    --------
    >>> from pepregion import track
    >>> branches = track(lambda p: [np.array([[1 - p]]), np.eye(1)], [0.0, 0.7, 2.0])
    >>> branches.verdict, round(float(branches.onsets[0].parameter), 6)
    ('complete', 1.0)
    """

    parameters: np.ndarray
    eigenvalues: np.ndarray
    error_bounds: np.ndarray
    verdicts: tuple[str, ...]
    in_doubt: np.ndarray
    onsets: tuple[Crossing, ...]
    recoveries: tuple[Crossing, ...]
    critical_speeds: tuple[Crossing, ...]
    window: Window | None
    notes: tuple[str, ...]
    settings: dict[str, object]
    whirls: np.ndarray = field(default_factory=lambda: np.empty((0, 0), int))

    def __post_init__(self) -> None:
        if not self.whirls.size:
            object.__setattr__(self, "whirls", np.zeros(self.eigenvalues.shape, int))

    @property
    def verdict(self) -> str:
        """Of all points together; one that failed makes it "partial"."""
        if "wrong" in self.verdicts:
            return "wrong"
        return "complete" if set(self.verdicts) == {"complete"} else "partial"

    @property
    def unstable(self) -> np.ndarray:
        """Whether each value is in the right half plane by more than its error bound."""
        return self.eigenvalues.real > self.error_bounds

    @property
    def frequencies(self) -> np.ndarray:
        """|z| / 2π."""
        return np.abs(self.eigenvalues) / (2 * np.pi)

    @property
    def damped_frequencies(self) -> np.ndarray:
        """Im z / 2π."""
        return self.eigenvalues.imag / (2 * np.pi)

    @property
    def damping_ratios(self) -> np.ndarray:
        """−Re z / |z|; NaN for a value that cannot be told from 0."""
        moduli = np.abs(self.eigenvalues)
        return -self.eigenvalues.real / np.where(moduli > self.error_bounds, moduli, np.nan)

    @property
    def log_decrements(self) -> np.ndarray:
        """−2π Re z / |Im z|, the decay in one period; NaN for a value that does not oscillate."""
        heights = np.abs(self.eigenvalues.imag)
        return -2 * np.pi * self.eigenvalues.real / np.where(heights > self.error_bounds, heights, np.nan)

    def __repr__(self) -> str:
        points, count = self.eigenvalues.shape
        verdicts = Counter(self.verdicts)
        lines = [
            f"{count} branch{'' if count == 1 else 'es'} at {plural(points, 'point')} "
            f"from {self.parameters[0]:g} to {self.parameters[-1]:g}"
        ]
        kinds = {"onset of instability": self.onsets, "stable again": self.recoveries}
        header = ["crossing", "parameter", "within", "branch", "eigenvalue"]
        header += ["damping ratio", "whirl"] * bool(self.settings.get("synchronous"))
        rows = [
            (kind, f"{c.parameter:.9g}", f"{c.bracket[1] - c.bracket[0]:.1e}", c.branch, number(c.eigenvalue))
            + (f"{round(c.damping_ratio, 7) + 0:.4g}", WHIRLS[c.whirl])
            for kind, crossings in (kinds | {"critical speed": self.critical_speeds}).items()
            for c in crossings
        ]
        lines += table(header, [row[: len(header)] for row in rows], most=40) if rows else []
        lines.append(f"Verdict: {self.verdict}; {', '.join(f'{n} {verdict}' for verdict, n in verdicts.items())}")
        if self.settings.get("onsets") and (is_unstable := self.unstable.any(axis=1)).any():
            first = self.parameters[is_unstable][0]
            lines.append(f"  unstable at {plural(int(is_unstable.sum()), 'point')}, first at {first:g}")
        lines += [f"  note: {note}" for note in self.notes[:_MOST_NOTES]]
        if len(self.notes) > _MOST_NOTES:
            lines.append(f"  ... and {len(self.notes) - _MOST_NOTES} more notes")
        return "\n".join(lines)


def upper_half(branches: Branches) -> Branches:
    """One value for each mode of a structure: without those below the real axis, and branches that have no others."""
    is_shown = branches.eigenvalues.imag >= -branches.error_bounds
    kept = is_shown.any(axis=0)
    numbers = np.cumsum(is_shown.any(axis=0)) - 1

    def renumbered(crossings: tuple[Crossing, ...]) -> tuple[Crossing, ...]:
        return tuple(replace(c, branch=int(numbers[c.branch])) for c in crossings if kept[c.branch])

    return replace(
        branches,
        eigenvalues=np.where(is_shown, branches.eigenvalues, _ABSENT)[:, kept],
        error_bounds=np.where(is_shown, branches.error_bounds, np.nan)[:, kept],
        in_doubt=(branches.in_doubt & is_shown)[:, kept],
        whirls=(branches.whirls * is_shown)[:, kept],
        onsets=renumbered(branches.onsets),
        recoveries=renumbered(branches.recoveries),
        critical_speeds=renumbered(branches.critical_speeds),
    )


def gathered(
    chain: Chain,
    labels: list[np.ndarray],
    of_stability: list[Search],
    critical: list[Search],
    window: Window | None,
    settings: dict[str, object],
) -> Branches:
    """The branches at the given points. `labels` are the chain's."""
    values, bounds, in_doubt, whirls = _tables(chain, labels)
    parameters = np.array([point.parameter for point in chain.given])
    notes = [f"at {point.parameter:.9g}: {note}" for point in chain.given for note in point.notes]
    if failed := [point for point in chain.between if point.verdict == FAILED]:
        cause = f"at {failed[0].parameter:.9g}: {failed[0].notes[0]}"
        notes.insert(0, f"{plural(len(failed), 'point')} in between failed; {cause}")
    if in_doubt.any():
        first = parameters[in_doubt.any(axis=1)][0]
        notes.insert(0, f"{plural(int(in_doubt.sum()), 'value')} may be on the wrong branch, first at {first:g}")

    def listed(found: list[Search]) -> tuple[Crossing, ...]:
        crossings = [search.crossing() for search in found if search.branch < values.shape[1]]
        return tuple(sorted(_without_images(crossings), key=lambda c: (abs(c.parameter - parameters[0]), c.branch)))

    return Branches(
        parameters,
        values,
        bounds,
        tuple(point.verdict for point in chain.given),
        in_doubt,
        listed([search for search in of_stability if search.is_rising]),
        listed([search for search in of_stability if not search.is_rising]),
        tuple(crossing for crossing in listed(critical) if not crossing.bracket[0] <= 0 <= crossing.bracket[1]),
        window,
        tuple(notes),
        settings,
        whirls,
    )


def _tables(chain: Chain, labels: list[np.ndarray]) -> tuple[np.ndarray, ...]:
    rows = {point.parameter: i for i, point in enumerate(chain.given)}
    shape = len(rows), 1 + max(own.max(initial=-1) for own in labels)
    values = np.full(shape, _ABSENT)
    bounds = np.full(shape, np.nan)
    in_doubt = np.zeros(shape, bool)
    # A doubt between the given points is shown at the branch's next value.
    is_pending = np.zeros(shape[1], bool)
    whirls = np.zeros(shape, int)
    for step, own in zip(chain.steps, labels):
        point = step.point
        is_pending[own] |= step.link.in_doubt
        if (i := rows.get(point.parameter)) is not None:
            asked = own[point.is_asked]
            values[i, asked] = point.values[point.is_asked]
            bounds[i, asked] = point.bounds[point.is_asked]
            in_doubt[i, asked] = is_pending[asked]
            is_pending[asked] = False
            whirls[i, asked] = [point.whirl(k) for k in np.flatnonzero(point.is_asked)]
    is_shown = ~np.isnan(bounds).all(axis=0)
    return values[:, is_shown], bounds[:, is_shown], in_doubt[:, is_shown], whirls[:, is_shown]


def _without_images(crossings: list[Crossing]) -> list[Crossing]:
    """Of two conjugates that cross together, the upper stands for both."""

    def is_image(lower: Crossing, upper: Crossing) -> bool:
        z = upper.eigenvalue
        low, high = upper.bracket
        is_together = lower.bracket[0] <= high and low <= lower.bracket[1]
        return is_together and abs(lower.eigenvalue - z.conjugate()) <= NARROWEST**0.5 * z.imag > 0

    return [c for c in crossings if not any(is_image(c, other) for other in crossings)]

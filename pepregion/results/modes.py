"""The result of `modes`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..text import bounded_number, correct_digits, plural, table
from ..verify.duals import Duals
from ..verify.judging import accuracy_notes
from ..verify.report import Report
from ..wrapping import Wrapper, unwrap

# The most digits that the table shows.
_FREQUENCY_DIGITS = 7
_RATIO_DIGITS = 4
# Rigid-body modes are beyond doubt below this part of the next frequency.
_CLEARLY_APART = 0.1
# The table shows an effective mass below this part of the total as 0.
_NO_MASS = 1e-12


# How a note begins that says that a request has left the crowd of βK out.
CROWD_NOTE = "damping in proportion to the stiffness gives every high mode an overdamped motion, and these crowd at"


@dataclass(frozen=True, eq=False)
class Participation:
    """`factors` are x*Mr, with a column for each named direction r; `totals` are r*Mr.

    A mode that `is_repeat` has the shape of an earlier one.
    """

    names: tuple[str, ...]
    factors: np.ndarray
    totals: np.ndarray
    is_repeat: np.ndarray


@dataclass(frozen=True, eq=False)
class ModeDetails:
    """What the effective masses, `sensitivities` and the mark "near-zero" are computed from."""

    participation: Participation | None = None
    duals: Duals | None = None
    is_near_zero: np.ndarray | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Modes(Wrapper[ModeDetails]):
    """The result of `modes`: motions x e^(zt), by rising frequency. It prints as a table, and ``len`` is their number.

    Attributes
    ----------
    frequencies, damped_frequencies : numpy.ndarray
        |z|/2π and Im z/2π, in Hz.
    damping_ratios : numpy.ndarray
        −Re z/|z|, as a fraction: 1 if overdamped, and 0 for a rigid-body mode.
    eigenvalues, error_bounds : numpy.ndarray
        z, and how far it may be from the exact eigenvalue of the stored matrices, in rad/s.
    correct_digits : numpy.ndarray
        Of each frequency.
    shapes : numpy.ndarray or None
        A complex column x for each mode, with x*Mx = 1; if M is not symmetric, that is the real part.
    size : int
        The number of unknowns.
    rigid_body, overdamped, unstable : numpy.ndarray
        Whether each mode is such.
    near_zero : numpy.ndarray
        Whether each may be a rigid motion that rounding has moved. It keeps its computed value, and is neither
        `overdamped` nor `unstable`.
    boundary_rows : numpy.ndarray
        How many boundary rows make up each mode; 0 for a physical one.
    marks : list of str
        Those five in words.
    participation_factors, effective_masses, total_masses, mass_shares : numpy.ndarray or None
        For the ``directions`` of the call.
    report : Report
        The cross-check of the eigenvalues that were solved for, with both of each conjugate pair and without boundary
        rows. Its verdict is "complete" if no mode is missing.
    settings : dict
        The request.

    Examples
    --------
    >>> from pepregion import modes
    >>> modes([np.array([[1.0, -1], [-1, 1]]), np.eye(2)]).marks
    ['rigid-body', '']
    """

    eigenvalues: np.ndarray
    error_bounds: np.ndarray
    boundary_rows: np.ndarray
    shapes: np.ndarray | None
    size: int
    report: Report
    settings: dict[str, Any]
    _inner: ModeDetails = ModeDetails()

    def __len__(self) -> int:
        return len(self.eigenvalues)

    @property
    def frequencies(self) -> np.ndarray:
        """|z|/2π, in Hz."""
        return np.abs(self.eigenvalues) / (2 * np.pi)

    @property
    def damped_frequencies(self) -> np.ndarray:
        """Im z/2π, in Hz."""
        return self.eigenvalues.imag / (2 * np.pi)

    @property
    def damping_ratios(self) -> np.ndarray:
        """−Re z/|z|; 0 for a rigid-body mode."""
        return 0.0 - self.eigenvalues.real / np.where(self.rigid_body, 1, np.abs(self.eigenvalues))

    @property
    def correct_digits(self) -> np.ndarray:
        """Of each frequency."""
        return correct_digits(self.eigenvalues, self.error_bounds)

    @property
    def participation_factors(self) -> np.ndarray | None:
        """x*Mr, with a row for each mode and a column for each of the `directions` r; None without those."""
        return self._inner.participation.factors if self._inner.participation else None

    @property
    def effective_masses(self) -> np.ndarray | None:
        """The squared moduli of the participation factors."""
        return np.abs(self._inner.participation.factors) ** 2 if self._inner.participation else None

    @property
    def total_masses(self) -> np.ndarray | None:
        """r*Mr of the unknowns that can move, which the effective masses of all modes add up to."""
        return self._inner.participation.totals if self._inner.participation else None

    @property
    def mass_shares(self) -> np.ndarray | None:
        """The part of the total mass in the modes up to each. The two motions of an overdamped shape count once."""
        if (given := self._inner.participation) is None:
            return None
        masses = np.abs(given.factors) ** 2 * ~given.is_repeat[:, None]
        return np.cumsum(masses, axis=0) / np.where(given.totals > 0, given.totals, np.inf)

    @property
    def rigid_body(self) -> np.ndarray:
        return self.eigenvalues == 0

    @property
    def near_zero(self) -> np.ndarray:
        """Whether each mode may be a rigid motion that rounding has moved."""
        if self._inner.is_near_zero is None:
            return np.zeros(len(self), bool)
        return self._inner.is_near_zero

    @property
    def overdamped(self) -> np.ndarray:
        """Whether each mode decays without oscillating."""
        return (self.eigenvalues.imag == 0) & (self.eigenvalues.real < 0) & ~self.near_zero

    @property
    def unstable(self) -> np.ndarray:
        """Whether each mode grows, by more than its error bound."""
        return (self.eigenvalues.real > self.error_bounds) & ~self.near_zero

    @property
    def marks(self) -> list[str]:
        """In words, for each mode; empty for an ordinary one."""
        kinds = {
            "rigid-body": self.rigid_body,
            "near-zero": self.near_zero,
            "overdamped": self.overdamped,
            "unstable": self.unstable,
            "boundary-row": self.boundary_rows > 0,
        }
        return [" ".join(name for name, applies in kinds.items() if applies[k]) for k in range(len(self))]

    def __repr__(self) -> str:
        header = ("mode", "frequency (Hz)", "damped (Hz)", "damping ratio", "correct digits")
        names, cells = _mass_columns(self)
        rows = [
            (k + 1, *_numbers(z, bound, ratio, digits), *cells[k], f"{mark} ({count} rows)" if count > 1 else mark)
            for k, (z, bound, ratio, digits, mark, count) in enumerate(
                zip(
                    self.eigenvalues,
                    self.error_bounds,
                    self.damping_ratios,
                    self.correct_digits,
                    self.marks,
                    self.boundary_rows.tolist(),
                )
            )
        ]
        lines = [heading(self), *(table((*header, *names, ""), rows, most=len(rows)) if rows else []), _verdict(self)]
        if self.unstable.any():
            lines.append(f"  UNSTABLE: the motion grows in {plural(int(self.unstable.sum()), 'mode')}")
        lines += [f"  wrong: {fault}" for fault in self.report.faults]
        return "\n".join([*lines, *(f"  note: {note}" for note in _notes(self))])


def heading(modes: Modes) -> str:
    count = int(np.count_nonzero(modes.boundary_rows == 0))
    band = modes.settings["band"]
    limits = _limits(modes)
    if band:
        text = f"{plural(count, 'mode')} from {band[0]:g} to {band[1]:g} Hz"
    elif modes.report.verdict != "complete":
        text = f"{count} of the lowest modes"
    elif count < modes.settings["lowest"]:
        text = plural(count, "mode") if limits else f"The model's {plural(count, 'mode')}"
    elif count > 1:
        text = f"The {count} lowest modes"
    else:
        text = "The lowest mode"
    text += limits
    if count < len(modes):
        text += f", and {len(modes) - count} of boundary rows"
    return text


def _limits(modes: Modes) -> str:
    """What the search was limited to, beside the frequencies."""
    text = ""
    max_damping = modes.settings.get("max_damping")
    if max_damping is not None and max_damping < 1:
        text += f" with a damping ratio up to {max_damping:g}"
    if any(note.startswith(CROWD_NOTE) for note in modes.report.notes):
        text += " outside the crowd of overdamped motions"
    return text


def _mass_columns(modes: Modes) -> tuple[list[str], list[list[str]]]:
    given = unwrap(modes).participation
    masses = modes.effective_masses
    shares = modes.mass_shares
    if given is None or masses is None or shares is None:
        return [], [[]] * len(modes)
    masses = np.where(masses > _NO_MASS * given.totals, masses, 0)
    cells = [[f"{mass:.4g} ({share:.1%})" for mass, share in zip(*row)] for row in zip(masses, shares)]
    return [f"mass {name} (sum)" for name in given.names], cells


def _verdict(modes: Modes) -> str:
    verdict = modes.report.verdict
    if verdict == "complete":
        such = "such " if _limits(modes) else ""
        if modes.settings["band"]:
            return f"Verdict: complete; no {such}mode in the band is missing"
        if not len(modes):
            return f"Verdict: complete; there is no {such}mode"
        return f"Verdict: complete; no {such}mode below the last of these is missing"
    if verdict == "partial":
        return "Verdict: partial; these modes are true, but others may be missing"
    return "Verdict: wrong; do not rely on these modes"


def _notes(modes: Modes) -> list[str]:
    """Without those on the region, and on the accuracy that the table shows."""
    report = modes.report
    left_out = {*report.region.notes, *accuracy_notes(report.eigenvalues, report.error_bounds)}
    notes = [note for note in report.notes if note not in left_out]
    if "functions" in modes.settings and report.verdict == "complete":
        notes.append(f"the count rests on {report.evidence}")
    if reach := modes.error_bounds[modes.rigid_body].max(initial=0):
        note = f"rounding leaves the rigid-body modes within {reach / (2 * np.pi):.1e} Hz of 0"
        if reach > _CLEARLY_APART * np.abs(modes.eigenvalues[~modes.rigid_body]).min(initial=np.inf):
            note += "; they may be elastic modes that a very fine mesh or penalty springs have blurred"
        notes.insert(0, note)
    return notes


def _numbers(z: complex, bound: float, ratio: float, digits: int) -> tuple[object, ...]:
    if z == 0:
        return 0, 0, "-", "-"
    if abs(z) <= bound:
        return f"< {(abs(z) + bound) / (2 * np.pi):.2g}", "?", "?", 0
    in_hertz = (bounded_number(part / (2 * np.pi), bound / (2 * np.pi), _FREQUENCY_DIGITS) for part in (abs(z), z.imag))
    return *in_hertz, bounded_number(ratio, bound / abs(z), _RATIO_DIGITS), digits

"""The result of `modes`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..text import bounded_number, correct_digits, plural, table
from ..verify.judging import accuracy_notes
from ..verify.report import Report

# The most digits that the table shows.
_FREQUENCY_DIGITS, _RATIO_DIGITS = 7, 4
# Rigid-body modes are beyond doubt below this part of the next frequency.
_CLEARLY_APART = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Modes:
    """Motions x e^(zt) by rising frequency: `eigenvalues` are the z, in rad/s, and the columns of `shapes` the x.

    `error_bounds` are in rad/s too. `boundary_rows` is the number of boundary rows that make up each mode, and 0 for
    a physical one. `size` is the number of unknowns. `report` checks the eigenvalues, both of each conjugate pair.
    """

    eigenvalues: np.ndarray
    error_bounds: np.ndarray
    boundary_rows: np.ndarray
    shapes: np.ndarray | None
    size: int
    report: Report
    settings: dict[str, Any]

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
    def rigid_body(self) -> np.ndarray:
        return self.eigenvalues == 0

    @property
    def overdamped(self) -> np.ndarray:
        """Whether each mode decays without oscillating."""
        return (self.eigenvalues.imag == 0) & (self.eigenvalues.real < 0)

    @property
    def unstable(self) -> np.ndarray:
        """Whether each mode grows, by more than its error bound."""
        return self.eigenvalues.real > self.error_bounds

    @property
    def marks(self) -> list[str]:
        """In words, for each mode; empty for an ordinary one."""
        kinds = {
            "rigid-body": self.rigid_body,
            "overdamped": self.overdamped,
            "unstable": self.unstable,
            "boundary-row": self.boundary_rows > 0,
        }
        return [" ".join(name for name, applies in kinds.items() if applies[k]) for k in range(len(self))]

    def __repr__(self) -> str:
        header = ("mode", "frequency (Hz)", "damped (Hz)", "damping ratio", "correct digits", "")
        rows = [
            (k + 1, *_numbers(z, bound, ratio, digits), f"{mark} ({count} rows)" if count > 1 else mark)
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
        lines = [heading(self), *(table(header, rows, most=len(rows)) if rows else []), _verdict(self)]
        if self.unstable.any():
            lines.append(f"  UNSTABLE: the motion grows in {plural(int(self.unstable.sum()), 'mode')}")
        lines += [f"  wrong: {fault}" for fault in self.report.faults]
        return "\n".join([*lines, *(f"  note: {note}" for note in _notes(self))])


def heading(modes: Modes) -> str:
    count, band = int(np.count_nonzero(modes.boundary_rows == 0)), modes.settings["band"]
    if band:
        text = f"{plural(count, 'mode')} from {band[0]:g} to {band[1]:g} Hz"
    elif modes.report.verdict != "complete":
        text = f"{count} of the lowest modes"
    elif count < modes.settings["lowest"]:
        text = f"The model's {plural(count, 'mode')}"
    else:
        text = f"The {count} lowest modes" if count > 1 else "The lowest mode"
    return text if count == len(modes) else f"{text}, and {len(modes) - count} of boundary rows"


def _verdict(modes: Modes) -> str:
    verdict = modes.report.verdict
    if verdict == "complete":
        place = "in the band" if modes.settings["band"] else "below the last of these"
        return f"Verdict: complete; no mode {place} is missing"
    if verdict == "partial":
        return "Verdict: partial; these modes are true, but others may be missing"
    return "Verdict: wrong; do not rely on these modes"


def _notes(modes: Modes) -> list[str]:
    """Without those on the region, and on the accuracy that the table shows."""
    report = modes.report
    left_out = {*report.region.notes, *accuracy_notes(report.eigenvalues, report.error_bounds)}
    notes = [note for note in report.notes if note not in left_out]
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

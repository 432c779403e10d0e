"""Each coefficient between two Rayleigh matrices kK + mM, proven by inertia tests."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...bases import rounding
from ...factors import inertia
from ...factors.inertia import Term, diagonal_matrix
from ...geometry.shapes import Hulls
from ...matrices.matrix import Matrix, align
from .energy import FEW_STEPS, Energy
from .form import Form, Unprovable

_SAMPLED_ROWS = 64
# A row follows Rayleigh's law if it does to four digits; and K's and M's rows must differ by as much to tell.
_FITS = 1e-4
# Shares of the spectrum's width by which a trial exceeds Lanczos's estimate, the last one to be safe.
_EXCESS = 0.02
_SAFE_EXCESS = 1.0


@dataclass(frozen=True, eq=False)
class Model:
    """P(z) in terms of K and M. Arrays have a row for each power of z, and a pair (k, m) in it.

    P is `center`, plus each of `spreads` times a Hermitian matrix between −1 and 1, plus a rest whose form is at most
    `noise`. No squared frequency lies below `lowest`. The `artefacts` are those of `Form`.
    """

    center: np.ndarray
    spreads: list[tuple[np.ndarray, np.ndarray]]  # the unit factor of each power, and a half-width
    noise: np.ndarray
    lowest: float
    artefacts: tuple[np.ndarray, np.ndarray]

    def noise_on(self, ray: np.ndarray) -> np.ndarray:
        """For x*Kx and x*Mx as in `ray`, with the rounding of the products with it."""
        sizes = np.abs(self.center) + sum(np.outer(np.abs(units), np.abs(half)) for units, half in self.spreads)
        return (self.noise + rounding(len(self.spreads)) * sizes) @ np.abs(ray)

    def hulls(self, centers: np.ndarray, radii: np.ndarray) -> Hulls:
        """These hulls, and the zeros of the artefacts."""
        points = np.repeat(self.artefacts[0][:, None], centers.shape[1], axis=1)
        return Hulls(np.concatenate([centers, points]), np.concatenate([radii, np.zeros(points.shape)]))


def model_of(form: Form, energy: Energy) -> Model:
    lowest = energy.lowest()
    turns = np.array([1, form.turn, form.turn * form.turn])
    center = np.array([[1, 0], [0, 0], [0, 1]]) * turns[:, None].astype(complex)
    spreads = []
    for power, coefficient in enumerate(form.coefficients):
        parts = [(1j, coefficient.imaginary), (1, coefficient.real if power == 1 else None)]
        for phase, part in parts:
            if part is not None:
                low, high = _between(energy, part, power)
                units = phase * turns * np.eye(3)[power]
                center += np.outer(units, (low + high) / 2)
                spreads.append((units, (high - low) / 2))
    return Model(center, spreads, _noise(form, energy), lowest, form.artefacts)


def _noise(form: Form, energy: Energy) -> np.ndarray:
    """What rounding has left in the three coefficients, by one test of their sum on |z| = R."""
    powers = np.sqrt(energy.pair[1]) ** np.arange(3)
    present = np.array([energy.team.any(part.rest.any()) for part in form.coefficients])
    if not present.any():
        return np.zeros((3, 2))
    total = sum(power * part.rest for power, part in zip(powers, form.coefficients))
    terms = [(1.0, diagonal_matrix(energy.layout, total))]
    estimate = energy.extremes(terms, FEW_STEPS)[1]
    for share in (2 * estimate, 100 * estimate):
        if energy.exceeds(share * energy.pair, terms):
            return np.outer(present / powers, share * energy.pair) * (1 + rounding(2))
    raise Unprovable("the rounding in the coefficients cannot be bounded by K and M")


def _between(energy: Energy, part: Matrix, power: int) -> tuple[np.ndarray, np.ndarray]:
    """Pairs below and above a Hermitian matrix."""
    # i times a real skew matrix has a symmetric spectrum, if K and M are real.
    symmetric = part.mapped(lambda data: 1j * data).is_real and energy.stiffness.is_real and energy.mass.is_real
    fit = np.zeros(2) if symmetric else _rayleigh_part(energy, part)
    rest = [(1.0, part), *energy.terms(-fit)]
    least, largest = energy.extremes(rest)
    width = max(largest, 0) - min(least, 0)
    floor = energy.resolution([*rest, *energy.terms(width * energy.pair)])

    def end(sign: int, estimate: float) -> np.ndarray:
        signed = [(sign * factor, matrix) for factor, matrix in rest]
        for trial in _trials(energy, signed, estimate, width, floor):
            if energy.exceeds(pair := sign * fit + trial + floor * energy.pair, [(sign, part)]):
                return sign * pair
        raise Unprovable(f"no bound on A{power} by K and M passes its inertia test")

    high = end(1, largest)
    return -high if symmetric else end(-1, -least), high


def _trials(energy: Energy, rest: list[Term], estimate: float, width: float, floor: float) -> list[np.ndarray]:
    """Pairs that may exceed `rest`, the tightest at |z| = R first."""
    trials = [(estimate + excess * width) * energy.pair for excess in (_EXCESS, _SAFE_EXCESS)] + [np.zeros(2)]
    # Damping that is proportional to M or to K element by element shows its largest ratio on the diagonal.
    diagonal = np.sum([factor * matrix.diagonal.real for factor, matrix in rest], axis=0)
    damped = diagonal > inertia.margin(rest, energy.weights)
    for unit, matrix in zip(np.eye(2), (energy.stiffness, energy.mass)):
        ratio = energy.team.largest(diagonal[damped] / matrix.diagonal.real[damped])
        if 0 < ratio < np.inf:
            trials.append((1 + _EXCESS) * ratio * unit)
    possible = [trial for trial in trials if np.max(trial / energy.pair) + floor >= estimate]
    return sorted(possible, key=lambda trial: float(np.sum(trial / energy.pair)))


def _rayleigh_part(energy: Energy, part: Matrix) -> np.ndarray:
    """The pair that most rows of the matrix follow exactly, so that local dampers do not disturb it; else zeros."""
    layout = energy.layout
    sample = np.unique(np.linspace(0, layout.size - 1, _SAMPLED_ROWS).astype(np.int64))
    matrices = [m.scaled(energy.weights, energy.weights) for m in align([energy.stiffness, energy.mass, part])]
    fits = []
    tried = 0
    for row in sample[(sample >= layout.rows.start) & (sample < layout.rows.stop)] - layout.rows.start:
        entries = np.array(
            [np.concatenate([b.data[b.indptr[row] : b.indptr[row + 1]] for b in m.blocks]) for m in matrices]
        )
        entries = np.hstack([entries.real, entries.imag])
        sizes = np.abs(entries).max(axis=1)
        if sizes[:2].all() and np.isfinite(sizes).all():
            scaled = entries / np.where(sizes > 0, sizes, 1)[:, None]
            pair, misfit, rank, _ = np.linalg.lstsq(scaled[:2].T, scaled[2], _FITS)
            tried += int(rank == 2)
            if rank == 2 and misfit.sum() <= _FITS**2:
                fits.append(pair * sizes[2] / sizes[:2])
    fits = [pair for own in energy.team.gather(fits) for pair in own]
    return np.median(fits, axis=0) if 2 * len(fits) > energy.team.sum(tried) else np.zeros(2)

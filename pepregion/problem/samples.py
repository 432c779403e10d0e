"""What the values of a function on a circle say of it."""

from __future__ import annotations

import numpy as np

from ..matrices.matrix import EPS

# A function passes as analytic in a disk if no negative power on its edge is larger than this part of it.
ANALYTIC = 1e-12
FEW_SAMPLES = 64
# Numbers this small have lost their digits.
_UNDERFLOW = 1e-300


def circles(centers: np.ndarray, radii: np.ndarray, count: int) -> np.ndarray:
    """A row of points for each, turned so that none is on an axis."""
    return centers[:, None] + radii[:, None] * np.exp(2j * np.pi * (np.arange(count) + 0.5) / count)


def powers_of(samples: np.ndarray) -> np.ndarray:
    """Of the values on `circles`: the coefficients of w⁰, w¹, …, and at the far end those of the negative powers."""
    count = samples.shape[-1]
    return np.fft.fft(samples) * np.exp(-1j * np.pi * np.arange(count) / count) / count


def point_rounding(points: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """What the rounding of the points on each circle does to the samples, from each one to the next."""
    return EPS * np.abs(points[..., 1:]) * np.abs(np.diff(samples)) / np.abs(points[..., 1:2] - points[..., :1])


def defects(points: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """The largest negative power on each circle, as a part of the function; 0 if that is rounding, and inf for NaN."""
    sizes = np.abs(samples).max(axis=-1)
    negative = np.abs(powers_of(samples)[..., 3 * samples.shape[-1] // 4 :]).max(axis=-1)
    is_rounding = negative <= ANALYTIC * sizes + point_rounding(points, samples).max(axis=-1) + _UNDERFLOW
    return np.where(np.isfinite(sizes), np.where(is_rounding, 0, negative / sizes), np.inf)

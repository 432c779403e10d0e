"""Scalar polynomial bases q₀, q₁, …, each polynomial held as its leading coefficient and its zeros."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
import scipy.linalg

from .errors import InputError

Recurrence = Callable[[Any], tuple[float, float, float]]

# In extended precision, a value of a basis errs by at most this times eps times its majorant. A step of a recurrence
# rounds five times and has one complex product: 5 + √5 half units.
PRECISE_ROUNDING = 4

# (a, b, g) of z qₖ = a qₖ₊₁ + b qₖ + g qₖ₋₁, with q₀ = 1.
_RECURRENCES: dict[str, Recurrence] = {
    "chebyshev": lambda k: (0.5 if k else 1, 0, 0.5),
    "chebyshev2": lambda k: (0.5, 0, 0.5),
    "legendre": lambda k: ((k + 1) / (2 * k + 1), 0, k / (2 * k + 1)),
    "hermite": lambda k: (0.5, 0, k),
    "laguerre": lambda k: (-(k + 1), 2 * k + 1, -k),
    # What SLEPc means by these three names is not what textbooks do.
    "slepc-legendre": lambda k: (k + 1, -2 * k, k),
    "slepc-hermite": lambda k: (0.5, 0, -k),
    "slepc-laguerre": lambda k: (-(k + 1), 2 * k + 1 if k else 0, -k),
}
_ALIASES = {"monomial": "power", "chebyshev1": "chebyshev"}


@dataclass(frozen=True, eq=False)
class Basis:
    """The scalar polynomials qₖ(z) = leading[k] · ∏ (z − r) over r in zeros[k], for k = 0 … degree."""

    name: str
    zeros: tuple[np.ndarray, ...]
    leading: np.ndarray
    # A named basis is defined by its recurrence, and `zeros` and `leading` are rounded. Anyone may set `name`.
    family: str | None = field(default=None, repr=False)
    is_polynomial = True

    @classmethod
    def from_zeros(
        cls, zeros: Sequence[Sequence[complex]], leading: Sequence[complex] | None = None, name: str = "zeros"
    ) -> Basis:
        """The basis with q₀ = 1 and the given zeros."""
        try:
            sets = [np.array(group, dtype=complex).ravel() for group in zeros]
            factors = np.ones(len(sets), complex) if leading is None else np.array(leading, dtype=complex).ravel()
        except (TypeError, ValueError) as error:
            raise InputError(f"a basis is given by lists of numbers: {error}") from None
        for degree, group in enumerate(sets, 1):
            if len(group) != degree or not np.isfinite(group).all():
                raise InputError(f"basis polynomial {degree} needs exactly {degree} finite zeros, got {group}")
        if len(factors) != len(sets) or not (np.isfinite(factors).all() and factors.all()):
            raise InputError("a basis needs one finite, nonzero leading coefficient for each of q1, q2, ...")
        return cls(name, (np.empty(0, complex), *sets), np.concatenate([[1], factors]))

    @classmethod
    def newton(cls, nodes: Sequence[complex] | np.ndarray) -> Basis:
        """The basis qₖ(z) = (z − nodes[0]) ⋯ (z − nodes[k − 1])."""
        return cls.from_zeros([list(nodes[: k + 1]) for k in range(len(nodes))], name="newton")

    @classmethod
    def three_node(cls, a: complex, b: complex, c: complex) -> Basis:
        """Melman's basis B: 1, z − a, (z − b)(z − c)."""
        return cls.from_zeros([[a], [b, c]], name="three-node")

    @classmethod
    def named(cls, name: str, degree: int) -> Basis:
        """The power basis or a textbook orthogonal one, normalized as in `numpy.polynomial`."""
        key = _ALIASES.get(name.lower(), name.lower())
        if key == "power":
            return cls.from_zeros([[0] * k for k in range(1, degree + 1)], name=key)
        if key not in _RECURRENCES:
            raise InputError(f"unknown basis {name!r}; choose from power, {', '.join(_RECURRENCES)}")
        a, b, g = _coefficients(key, degree, float)
        coupling = np.sqrt((a[:-1] * g[1:]).astype(complex))
        jacobi = np.diag(b) + np.diag(coupling, 1) + np.diag(coupling, -1)
        eigenvalues = np.linalg.eigvals if coupling.imag.any() else np.linalg.eigvalsh
        zeros = [list(eigenvalues(jacobi[:k, :k])) for k in range(1, degree + 1)]
        return replace(cls.from_zeros(zeros, list(np.cumprod(1 / a)), name=key), family=key)

    @property
    def degree(self) -> int:
        return len(self.zeros) - 1

    @property
    def gamma(self) -> float:
        """Melman's γ: the least with |qⱼ₋₁/qⱼ| ≤ γ / (distance to the zeros of qⱼ). Infinite if there is none."""
        return float(np.max(self.gammas() * np.abs(self.leading[:-1] / self.leading[1:])))

    def values(self, z: complex | np.ndarray) -> np.ndarray:
        """q₀(z) … qₙ(z), along the first axis."""
        if self.steps is None:
            return self._by_products(np.asarray(z, dtype=complex))[0]
        return np.array(_recur(self.steps, _points(z)))

    def slopes(self, z: complex | np.ndarray) -> np.ndarray:
        """The derivatives of `values`."""
        if self.steps is None:
            return self._by_products(np.asarray(z, dtype=complex))[1]
        points = _points(z)
        return np.array(_recur_slopes(self.steps, points, _recur(self.steps, points)))

    @cached_property
    def recurrence(self) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
        """(a, b, g) of z qₖ = a qₖ₊₁ + b qₖ + g qₖ₋₁ for k < degree, real if they can be; None if none is known."""
        if self.family is not None:
            a, b, g = _coefficients(self.family, self.degree, float)
            return a, b, g
        nodes = self.zeros[-1]
        if not all(np.array_equal(zeros, nodes[: len(zeros)]) for zeros in self.zeros):
            return None
        table = np.array([self.leading[:-1] / self.leading[1:], nodes, np.zeros(self.degree)])
        a, b, g = table if table.imag.any() else table.real
        return a, b, g

    @cached_property
    def steps(self) -> list[tuple[complex, ...]] | None:
        """`recurrence` in Python's own numbers, which are much faster than NumPy's at one point."""
        if self.recurrence is None:
            return None
        return list(zip(*(column.tolist() for column in self.recurrence)))

    def widened(self, points: np.ndarray, smallest: float) -> np.ndarray:
        """Moduli of the values that do not vanish with them, for eigenvalues of at least the `smallest` scale."""
        sizes = np.abs(self.values(points)) + np.abs(self.values(points + 1j * smallest))
        if self.name == "power":
            return sizes
        # Such a basis has zeros away from 0, where the rounding of z itself is all that is left.
        return sizes + np.abs(points * self.slopes(points)) / self.degree

    def are_regular(self, centers: np.ndarray, radii: np.ndarray) -> np.ndarray:
        """Whether it is analytic and smooth on each disk."""
        return np.ones(len(centers), bool)

    def reaches(self, points: np.ndarray) -> np.ndarray:
        """How far from each point it is smooth."""
        return np.full(len(points), np.inf)

    def scaled_taylor(self, about: complex, scale: float) -> np.ndarray:
        """`taylor` in powers of (z − about)/scale. The scale is a small part of the reach."""
        return self.taylor(about) * scale ** np.arange(self.degree + 1)[:, None]

    def errors(self, points: np.ndarray) -> np.ndarray | None:
        """If it is known only by samples: bounds on the errors of its values and of its slopes, as two tables."""
        return None

    @property
    def checksums(self) -> list[str]:
        """What its name does not say of it."""
        if self.name not in ("zeros", "newton", "three-node"):
            return []
        return [z.hex() for z in np.concatenate([*self.zeros, self.leading]).view(float) + 0.0]

    def majorants(self, z: np.ndarray) -> np.ndarray:
        """Of the rounding in `values`, to within a small factor: see `PRECISE_ROUNDING`."""
        sizes = np.abs(self.values(z))
        if self.family is None:
            # A factor costs 1 + √5 half units.
            return (sizes.T * np.maximum(1, np.arange(self.degree + 1) / 2)).T
        assert self.steps is not None
        return _carried_rounding(self.steps, z, _recur(self.steps, z))

    def of_matrices(self, matrix: np.ndarray) -> np.ndarray:
        """q₀ … qₙ of a stack of square matrices, in their precision."""
        identity = np.eye(matrix.shape[-1]) + np.zeros_like(matrix)
        if self.family is None:
            factors = ([matrix - zero * identity for zero in zeros] for zeros in self.zeros)
            return np.array([reduce(np.matmul, group, c * identity) for c, group in zip(self.leading, factors)])
        below = 0 * identity
        values = [identity]
        for a, b, g in zip(*_coefficients(self.family, self.degree, matrix.real.dtype.type)):
            value = values[-1]
            values.append(((matrix - b * identity) @ value - g * below) / a)
            below = value
        return np.array(values)

    def _by_products(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Values and slopes from the zeros, in the precision of `points`."""
        values, slopes = np.zeros((2, self.degree + 1, *points.shape), points.dtype)
        for k, zeros in enumerate(self.zeros):
            values[k] = self.leading[k]
            for zero in zeros.astype(points.dtype):
                slopes[k] = slopes[k] * (points - zero) + values[k]
                values[k] *= points - zero
        return values, slopes

    @property
    def blur(self) -> float:
        """How far a true zero may be from the stored one: those of a named basis are a normal matrix's eigenvalues."""
        if self.family is None:
            return 0.0
        return rounding(self.degree) * float(np.abs(self.zeros[-1]).max(initial=0))

    def gammas(self) -> np.ndarray:
        """γ of each step q₀/q₁, q₁/q₂, … of the monic basis: the summed moduli of its residues."""
        if self.family is not None:
            # The zeros interlace on a line, so the residues are positive.
            return np.ones(self.degree)
        gammas = []
        for below, above in zip(self.zeros, self.zeros[1:]):
            numerator = list(below)
            poles = []
            for zero in above:
                if zero in numerator:
                    numerator.remove(zero)
                else:
                    poles.append(zero)
            if len(set(poles)) < len(poles):
                gammas.append(np.inf)
                continue
            gaps = np.abs(np.subtract.outer(poles, poles)) + np.eye(len(poles))
            gammas.append(np.sum(np.abs(np.subtract.outer(poles, numerator)).prod(axis=1) / gaps.prod(axis=1)))
        return np.array(gammas)

    def taylor(self, about: complex = 0) -> np.ndarray:
        """T[j, k] = the coefficient of μʲ in qₖ(about + μ)."""
        if self.family is not None:
            a, b, g = _coefficients(self.family, self.degree, float)
            return _expand_recurrence(a, complex(about) - b, -g)
        return self._table([zeros - about for zeros in self.zeros]) * self.leading

    def taylor_majorant(self, about: complex = 0) -> np.ndarray:
        """`taylor` without cancellation: the scale of its rounding errors."""
        if self.family is not None:
            a, b, g = _coefficients(self.family, self.degree, float)
            return _expand_recurrence(np.abs(a), np.abs(about - b), np.abs(g)).real
        return self._table([-np.abs(zeros - about) for zeros in self.zeros]).real * np.abs(self.leading)

    def from_powers(self) -> tuple[np.ndarray, np.ndarray]:
        """The matrix that takes power coefficients to those in the monic basis, and a majorant of it."""
        identity = np.eye(self.degree + 1)
        majorant = self.taylor_majorant() / np.abs(self.leading)
        return (
            scipy.linalg.solve_triangular(self.taylor() / self.leading, identity, check_finite=False),
            scipy.linalg.solve_triangular(2 * identity - majorant, identity, check_finite=False),
        )

    @property
    def is_real(self) -> bool:
        table = self.taylor()
        return bool(np.all(np.abs(table.imag) <= 1e-14 * self.taylor_majorant()))

    @staticmethod
    def _table(zero_sets: Sequence[np.ndarray]) -> np.ndarray:
        table = np.zeros((len(zero_sets),) * 2, complex)
        for k, zeros in enumerate(zero_sets):
            table[: k + 1, k] = expand(zeros)
        return table


def rounding(degree: int) -> float:
    """A bound on the error, relative to its majorant, of a product or recurrence of `degree` complex steps."""
    return 8 * (degree + 2) * float(np.finfo(float).eps)


def _coefficients(family: str, degree: int, precision: type) -> np.ndarray:
    """The rows a, b, g of a named recurrence."""
    return np.array([_RECURRENCES[family](precision(k)) for k in range(degree)], precision).reshape(-1, 3).T


def _points(z: complex | np.ndarray) -> Any:
    return complex(z) if isinstance(z, (complex, float, int)) else np.asarray(z, dtype=complex)


def _recur(steps: Sequence[tuple[Any, ...]], z: Any) -> list[Any]:
    """The solution of a recurrence that starts from 0, 1."""
    values: list[Any] = [np.ones_like(z) if isinstance(z, np.ndarray) else 1 + 0j]
    below = 0
    for a, b, g in steps:
        value = values[-1]
        values.append(((z - b) * value - g * below) / a)
        below = value
    return values


def _recur_slopes(steps: Sequence[tuple[Any, ...]], z: Any, values: Sequence[Any]) -> list[Any]:
    below = 0
    slopes = [0 * values[0]]
    for (a, b, g), value in zip(steps, values):
        slope = slopes[-1]
        slopes.append(((z - b) * slope + value - g * below) / a)
        below = slope
    return slopes


def _carried_rounding(steps: Sequence[tuple[Any, ...]], z: Any, values: Sequence[Any]) -> np.ndarray:
    """The terms that each step rounds, carried to every later value by the recurrence that starts there.

    That is how the errors travel. The recurrence in moduli would grow like 2.4ᵏ for Chebyshev's, on [−1, 1].
    """
    sizes = np.abs(np.array(values))
    carried = np.zeros_like(sizes)
    carried[0] = 1
    for k, (a, b, g) in enumerate(steps):
        terms = np.abs(z - b) * sizes[k]
        if k > 0:
            terms = terms + abs(g) * sizes[k - 1]
        carried[k + 1 :] += terms / abs(a) * np.abs(np.array(_recur(steps[k + 1 :], z)))
    return carried


def _expand_recurrence(a: np.ndarray, shifts: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """Column k has the coefficients in μ of qₖ, where a qₖ₊₁ = (μ + shift) qₖ + factor qₖ₋₁."""
    table = np.zeros((len(a) + 1,) * 2, complex)
    table[0, 0] = 1
    for k in range(len(a)):
        column = shifts[k] * table[:, k]
        column[1:] += table[:-1, k]
        if k > 0:
            column += factors[k] * table[:, k - 1]
        table[:, k + 1] = column / a[k]
    return table


def expand(zeros: np.ndarray) -> np.ndarray:
    """Ascending coefficients of ∏ (z − r) over the last axis of `zeros`."""
    count = zeros.shape[-1]
    coefficients = np.zeros((*zeros.shape[:-1], count + 1), complex)
    coefficients[..., count] = 1
    for k in range(count):
        coefficients[..., :-1] -= zeros[..., k, None] * coefficients[..., 1:]
    return coefficients


def roots(coefficients: np.ndarray) -> np.ndarray:
    """Zeros of the polynomials whose ascending coefficients lie along the last axis."""
    degree = coefficients.shape[-1] - 1
    companion = np.zeros((*coefficients.shape[:-1], degree, degree), complex)
    companion[..., :, :] = np.eye(degree, k=-1)
    companion[..., 0, :] = -coefficients[..., -2::-1] / coefficients[..., -1:]
    return np.linalg.eigvals(companion if companion.imag.any() else companion.real).astype(complex)


def tropical_roots(norms: np.ndarray) -> np.ndarray:
    """The moduli at which the largest term of Σ norms[k] xᵏ changes, ascending: where eigenvalues tend to lie."""
    found = []
    degrees = np.flatnonzero(norms > 0)
    while len(degrees) > 1:
        logs = (np.log(norms[degrees[0]]) - np.log(norms[degrees[1:]])) / (degrees[1:] - degrees[0])
        found.append(np.exp(logs.min()))
        degrees = degrees[1 + int(np.argmin(logs)) :]
    return np.array(found or [1.0])

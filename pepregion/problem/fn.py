"""SLEPc's FN objects as functions of complex arrays.

They are read, not called: an FN takes one number at a time, and in a real PETSc only a real one.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..parallel import runtime
from ..text import number

_ELEMENTARY: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "invsqrt": lambda z: 1 / np.sqrt(z),
}
# In the order of SLEPc.FN.CombineType.
_COMBINATIONS = ("add", "multiply", "divide", "compose")
# Enough for φₖ to full precision where |z| < k + 1, up to the highest k that SLEPc takes.
_PHI_TERMS = 60


def as_function(function: Any) -> Callable[[np.ndarray], Any]:
    """An FN as it is now; any other function as it is."""
    return _read(function) if runtime.is_slepcs(function, "FN") else function


def _read(fn: Any) -> Formula:
    if not fn.handle or fn.getType() is None:
        raise InputError("an FN has no type; call its setType() first")
    kind = fn.getType()
    operands: tuple[Any, ...] = ()
    if kind == "rational":
        operands = _coefficients(fn.getRationalNumerator()), _coefficients(fn.getRationalDenominator())
    elif kind == "phi":
        operands = (fn.getPhiIndex(),)
    elif kind == "combine":
        combination, first, second = fn.getCombineChildren()
        kind = _COMBINATIONS[combination]
        operands = _read(first), _read(second)
    elif kind not in _ELEMENTARY:
        raise InputError(f"an FN has the type '{kind}', which cannot be read; pass a Python function in a SplitForm")
    inner, outer = fn.getScale()
    return Formula(kind, operands, complex(inner), complex(outer))


def _coefficients(given: np.ndarray) -> tuple[complex, ...]:
    """SLEPc takes a polynomial that was not set for 1."""
    return tuple(map(complex, given)) or (1,)


@dataclass(frozen=True, repr=False)
class Formula:
    """outer · f(inner · z), where f is of this `kind`.

    `operands` are the coefficients of a rational function, highest first; the index of φ; or the two that are combined.
    """

    kind: str
    operands: tuple[Any, ...]
    inner: complex
    outer: complex

    def __call__(self, z: np.ndarray) -> np.ndarray:
        return self.outer * self._unscaled(self.inner * np.asarray(z, complex))

    def _unscaled(self, z: np.ndarray) -> np.ndarray:
        if self.kind in _ELEMENTARY:
            return _ELEMENTARY[self.kind](z)
        if self.kind == "phi":
            return _phi(self.operands[0], z)
        first, second = self.operands
        if self.kind == "rational":
            return np.polyval(first, z) / np.polyval(second, z)
        if self.kind == "add":
            return first(z) + second(z)
        if self.kind == "multiply":
            return first(z) * second(z)
        if self.kind == "divide":
            return first(z) / second(z)
        return second(first(z))

    @property
    def poles(self) -> list[complex]:
        """Those that its form shows, however weak they are."""
        if not (self.inner and self.outer):
            return []
        poles: list[complex] = []
        if self.kind == "rational":
            numerator, denominator = self.operands
            poles = [root for root in np.roots(denominator) if np.polyval(numerator, root) != 0]
        elif self.kind == "add":
            poles = [pole for term in self.operands for pole in term.poles]
        return [pole / self.inner for pole in poles]

    def __repr__(self) -> str:
        words = [f"FN {self.kind}"]
        if self.kind == "rational":
            words.append(" over ".join(f"[{', '.join(map(number, part))}]" for part in self.operands))
        elif self.operands:
            words.append(f"({', '.join(map(repr, self.operands))})")
        if (self.inner, self.outer) != (1, 1):
            words.append(f"scaled by {number(self.inner)} and {number(self.outer)}")
        return " ".join(words)


def _phi(index: int, z: np.ndarray) -> np.ndarray:
    """φₖ(z) = Σⱼ zʲ/(j + k)!. The recurrence from φ₀ = exp cancels near 0, where the series serves."""
    recurrence = np.exp(z)
    for k in range(index):
        recurrence = (recurrence - 1 / math.factorial(k)) / z
    series = np.polyval([1 / math.factorial(index + j) for j in reversed(range(_PHI_TERMS))], z)
    return np.where(np.abs(z) < index, series, recurrence)

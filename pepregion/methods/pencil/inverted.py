"""A pencil's shift-and-invert operator."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...matrices import tall
from ...problem.factored import Direct
from ...problem.pencil import Pencil

# Solves are refined until their relative error is below this.
_ACCURATE = 1e-3
# With this error, a step of refinement gains too little.
_HOPELESS = 0.2
# The first shift lies this part of the typical μ below 0: rigid motions then leave the solves five digits.
_BELOW_ZERO = 1e-11
# Modes this much nearer to 0 than the shift are taken for rigid motions.
_RIGID = 1e-2
# Others that are nearer than the shift look alike from there. It is then brought in by the first of these that works.
_CLOSER = (1e-3, 1e-2, 1e-1, 1)
# Eigenvalues that nobody has asked for are worth passing over from this number on.
_MANY = 16
# Products with S that draw random vectors to the lowest eigenvalues.
_SMOOTHINGS = 2


@dataclass(eq=False)
class Inverted:
    """S = (K − shift · M)⁻¹M, whose eigenvalues are θ = 1/(μ − shift). Close it after use."""

    pencil: Pencil
    shift: float
    factored: Direct
    # A random vector after a product with S.
    start: np.ndarray
    # The relative error of a solve, after its refinements.
    error: float = 0.0
    refinements: int = 0
    # Whether some μ are far nearer to 0 than the shift.
    is_free: bool = False

    @classmethod
    def at(cls, pencil: Pencil, shift: float, may_refine: bool = True) -> Inverted | None:
        """None if K − shift · M is singular, or so nearly that solves cannot be made accurate."""
        factored = Direct.at(pencil.evaluator, -shift)
        if factored is None:
            return None
        operator = cls(pencil, shift, factored, pencil.random(0, 1))
        b = pencil.mass @ operator.start
        x = operator.solve(b)
        operator.start = x
        # The residual's own rounding is about that of the factors, so double precision measures the error.
        residual = b - pencil.stiffness @ x + shift * (pencil.mass @ x)
        contraction = float(pencil.lengths(operator.solve(residual))[0] / pencil.lengths(x)[0])
        allowed = _HOPELESS if may_refine else _ACCURATE
        if not contraction <= allowed:
            factored.close()
            return None
        operator.error = contraction
        while operator.error > _ACCURATE:
            operator.error *= contraction
            operator.refinements += 1
        return operator

    def solve(self, b: np.ndarray) -> np.ndarray:
        x = self._solve_once(b)
        for _ in range(self.refinements):
            residual = b - self.pencil.stiffness.precise_product(x) + self.shift * (self.pencil.mass @ x)
            x += self._solve_once(residual)
        return x

    def _solve_once(self, b: np.ndarray) -> np.ndarray:
        x = self.factored.solve(b)
        if self.pencil.is_real:
            return x.real
        return x

    def __matmul__(self, x: np.ndarray) -> np.ndarray:
        return self.solve(self.pencil.mass @ x)

    def close(self) -> None:
        self.factored.close()


def has_many_below(operator: Inverted, mu: float) -> bool:
    """Whether the Ritz values of a few smooth vectors show that. It is advice, and may overlook them."""
    pencil = operator.pencil
    block = pencil.random(6, _MANY)
    for _ in range(_SMOOTHINGS):
        block, _ = tall.qr(pencil.team, (operator @ block) / pencil.units[:, None])
        block *= pencil.units[:, None]
    form = pencil.inner(block, pencil.stiffness @ block - mu * (pencil.mass @ block))
    return np.count_nonzero(np.linalg.eigvalsh(form) < 0) == _MANY


def inverted_below_zero(pencil: Pencil) -> Inverted | None:
    """For the lowest modes of a clamped or a free structure. None if some motion has neither stiffness nor mass."""
    shift = -_BELOW_ZERO * pencil.typical
    # The second is for an eigenvalue that happens to lie at the first.
    operator = Inverted.at(pencil, shift, may_refine=False) or Inverted.at(pencil, 3 * shift, may_refine=False)
    if operator is None:
        return None
    x = operator @ (operator.start / pencil.lengths(operator.start))
    lowest = pencil.dots(x, pencil.stiffness @ x)[0] / pencil.dots(x, pencil.mass @ x)[0]
    nearness = abs(lowest / shift)
    operator.is_free = bool(nearness <= _RIGID)
    if not _RIGID < nearness < 1:
        return operator
    operator.close()
    for factor in _CLOSER:
        closer = Inverted.at(pencil, factor * operator.shift)
        if closer is not None:
            return closer
    return None

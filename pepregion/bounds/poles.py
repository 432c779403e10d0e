"""Where to reverse a polynomial whose leading coefficient is singular, and why no point may serve."""

from __future__ import annotations

import numpy as np

from ..bases import Basis
from ..errors import InputError
from ..matrices.matrix import Matrix
from ..matrices.scaling import typical_modulus
from .artefacts import decoupled

# Multiples of the typical modulus. Stable structures have no eigenvalue on the positive axis.
_NEAR = (0.9371, 0.613 + 0.829j, -5.17 + 4.31j, 0.0213 - 0.0177j)
# Stiff springs hide the soft ones until the masses outweigh their rounding; constraints do the same the other way.
_FAR = tuple(_NEAR[1] * 2.0 ** (sign * bits) for bits in (7, 14, 21, 28, 42) for sign in (1, -1))
# An entry this much above the others in a row leaves them fewer than four digits in a sum.
_PENALTY = 1e12


def poles(matrices: list[Matrix], basis: Basis) -> list[np.ndarray]:
    """The points to try first, and those to try if all of these fail."""
    ones = np.ones(len(matrices[0].layout.rows))
    coupled = ~decoupled(matrices)
    # The constants in rows left by boundary conditions say nothing of the problem's scale.
    if matrices[0].team.any(not coupled.all()):
        matrices = [matrix.scaled(ones * coupled, ones) for matrix in matrices]
    modulus = typical_modulus(matrices, basis.taylor_majorant())
    return [modulus * np.array(multiples) for multiples in (_NEAR, _FAR)]


def refusal(matrices: list[Matrix], tried: np.ndarray) -> InputError:
    """The error for a polynomial that is singular to working precision at all the points `tried`."""
    team = matrices[0].team
    ones = np.ones(len(matrices[0].layout.rows))
    rows = np.array([matrix.moduli @ ones for matrix in matrices])
    columns = np.array([matrix.moduli.column_sums(ones) for matrix in matrices])
    for line, sums in (("row", rows), ("column", columns)):
        first = team.smallest(np.flatnonzero(~sums.any(axis=0)) + float(matrices[0].layout.rows.start))
        if first < np.inf:
            return InputError(
                f"the polynomial is singular: {line} {int(first)} is zero in every coefficient (counting from 0), "
                "so its determinant vanishes identically and every z is an eigenvalue"
            )
    cause = "redundant constraints, or a motion that has neither stiffness nor mass"
    for k, sums in enumerate(rows):
        spread = team.largest(sums) / team.smallest(sums[sums > 0])
        if spread > _PENALTY:
            cause = f"penalty springs or a mix of units, as the rows of A{k} differ in size by a factor of {spread:.0e}"
            break
    return InputError(
        f"P(z) is singular to working precision at all {len(tried)} points tried, from |z| = {min(abs(tried)):.2g} to "
        f"{max(abs(tried)):.2g}: either its determinant vanishes identically, so that every z is an eigenvalue, or it "
        f"is too ill conditioned for double precision; the likely cause is {cause}"
    )

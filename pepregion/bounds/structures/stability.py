"""Re z ≤ 0, although K and M are Hermitian only up to rounding.

With k and m the forms of their Hermitian parts, and η and μ those of the rests, an eigenpair has
Re z · (m + k/|z|²) = −Re(c + η/z + μz). So it is enough that C + C* outweighs the rests for all |z| that occur.
"""

from __future__ import annotations

import numpy as np

from ...factors import inertia
from ...factors.inertia import diagonal_matrix
from ...matrices.matrix import Matrix
from ..numerical_range import is_dissipative
from .damping import Model
from .form import Form, Unprovable
from .ovals import ovals


def require_stable(form: Form, model: Model, largest: float) -> None:
    """`largest` is a proven bound on |z|, or infinite."""
    if model.lowest < 0:
        raise Unprovable("the stiffness is semidefinite only up to rounding, which may make a rigid motion unstable")
    stiffness, damping, mass = form.coefficients
    team, layout = form.mass.team, form.mass.layout
    rests = [(float(1 / _smallest(model)), stiffness.beside_real), (largest, mass.beside_real)]
    terms = [(-factor, diagonal_matrix(layout, rest)) for factor, rest in rests if team.any(rest.any())]
    if not terms:
        if not is_dissipative(form.matrices[1], use_inertia=False) and not _is_semidefinite(damping.real, []):
            raise Unprovable("the Hermitian part of the damping A1 is not semidefinite beyond rounding")
    elif not _is_semidefinite(damping.real, terms):
        raise Unprovable(
            "the stiffness and the mass are not exactly Hermitian, and the damping does not outweigh that in every "
            "motion; if it is rounding, pass (A + A*)/2"
        )


def _is_semidefinite(damping: Matrix | None, terms: list[inertia.Term]) -> bool:
    if damping is None or not all(np.isfinite(factor) for factor, _ in terms):
        return False
    return inertia.is_semidefinite([(1, damping), *terms])


def _smallest(model: Model) -> np.float64:
    """The radius of a disk about 0 that the ovals miss."""
    radii = np.sqrt(model.lowest) * 0.5 ** np.arange(1, 64)
    missed = ~ovals(model, [(model.lowest, np.inf)]).meets(np.zeros(len(radii), complex), radii)
    return radii[missed].max(initial=0)

"""Re z ≤ 0, although K and M are Hermitian only up to rounding.

With k and m the forms of their Hermitian parts, and η and μ those of the rests, an eigenpair has
Re z · (m + k/|z|²) = −Re(c + η/z + μz). So it is enough that C + C* outweighs the rests. The hole bounds 1/|z|, and
the equation itself bounds |z|m by the other two terms.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...factors import inertia
from ...factors.inertia import diagonal_matrix
from ..numerical_range import is_dissipative
from .damping import Model
from .form import Form, Unprovable
from .ovals import ovals


def require_stable(form: Form, model: Model) -> None:
    if model.lowest < 0:
        raise Unprovable("the stiffness is semidefinite only up to rounding, which may make a rigid motion unstable")
    for row in model.artefacts[0]:
        if row.imag.any() or row.real.min() < 0 < row.real.max():
            raise Unprovable("the constants in a decoupled row differ in sign, and may give an unstable artefact")
    if form.mass_skew or form.mass.team.any(form.coefficients[0].beside_real.any()):
        if not _outweighs_rests(form, _smallest(model)):
            raise Unprovable(
                "the stiffness and the mass are not exactly Hermitian, and the damping does not outweigh that in "
                "every motion; if it is rounding, pass (A + A*)/2"
            )
    elif not _dissipates(form):
        raise Unprovable("the Hermitian part of the damping A1 is not semidefinite beyond rounding")


def _dissipates(form: Form) -> bool:
    if is_dissipative(form.matrices[1], use_inertia=False):
        return True
    real = form.coefficients[1].real
    return real is not None and inertia.is_semidefinite([(1, real)])


def _outweighs_rests(form: Form, hole: float) -> bool:
    stiffness, damping, _ = form.coefficients
    if damping.real is None or hole == 0 or form.mass_skew >= 0.25:
        return False
    # |zμ| ≤ share · (|x*Cx| + |x*Kx| / |z|); the factor 2 stands for 1/(1 − mass_skew) and the rounding here.
    share = 2 * form.mass_skew
    rests = diagonal_matrix(form.mass.layout, 2 * stiffness.beside_real / hole + share * damping.beside_real)
    return inertia.is_semidefinite([(1 - share, damping.real), (-share / hole, form.stiffness), (-1, rests)])


def _smallest(model: Model) -> float:
    """The radius of a disk about 0 that the structure's own ovals miss."""
    radii = np.sqrt(model.lowest) * 0.5 ** np.arange(1, 64)
    alone = replace(model, artefacts=(model.artefacts[0][:0], model.artefacts[1][:0]))
    missed = ~ovals(alone, [(model.lowest, np.inf)]).meets(np.zeros(len(radii), complex), radii)
    return float(radii[missed].max(initial=0))

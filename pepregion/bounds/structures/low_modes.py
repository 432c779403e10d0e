"""The bounds that `below` adds, and a note for each that cannot be proven."""

from __future__ import annotations

from contextlib import ExitStack

import numpy as np

from ...bases import Basis
from ...factors import inertia
from ...geometry.shapes import HalfPlane, Reversed, Rings, Shape
from ...matrices.matrix import Matrix
from ..bound import Bound, Part
from ..intersection import ASKED
from ..survey import Survey
from .damping import model_of
from .energy import Energy
from .form import Unprovable, recognise
from .gap import first_gap
from .ovals import ovals
from .stability import require_stable
from .strip import strip


def low_modes(matrices: list[Matrix], basis: Basis, radius: float, known: Survey) -> tuple[list[Bound], list[str]]:
    """In the variable of the `known` bounds."""

    def charted(shape: Shape) -> Shape:
        return shape if known.pole is None else Reversed(shape, known.pole)

    def bound(name: str, shape: Shape, parts: tuple[Part, ...] = ()) -> Bound:
        return Bound(name, (charted(shape),), components=parts, pole=known.pole)

    bounds = []
    notes = []
    label = f"below={radius:g}"
    with ExitStack() as factors:
        try:
            if not inertia.can_count(matrices[0].team):
                raise Unprovable("on several ranks it needs SuperLU_DIST in a complex PETSc, or MUMPS in a real one")
            form = recognise(matrices, basis, radius)
            energy = Energy(form, radius, factors)
            model = model_of(form, energy)
        except Unprovable as reason:
            return [], [f"{label} adds nothing: {reason}"]
        bounds.append(bound("strip", strip(model)))
        try:
            gap = first_gap(energy, model, radius)
        except Unprovable as reason:
            bounds.append(bound("ovals", ovals(model, [(model.lowest, np.inf)])))
            notes.append(f"{label} gives no count: {reason}")
        else:
            sides = [((0, gap.inner), gap.count), ((gap.outer, np.inf), 2 * energy.layout.size - gap.count)]
            parts = tuple(Part(charted(Rings(np.array([ring]))), count) for ring, count in sides)
            populated = Rings(np.array([ring for ring, count in sides if count]))
            bounds += [bound("ovals", gap.ovals), bound(ASKED, populated, parts)]
    if form.turn == 1 and all(other.name != "half-plane" for other in known.bounds):
        try:
            require_stable(form, model)
        except Unprovable as reason:
            notes.append(f"{label} does not prove stability: {reason}")
        else:
            bounds.append(Bound("half-plane", (HalfPlane(0.0),)))
    return bounds, notes

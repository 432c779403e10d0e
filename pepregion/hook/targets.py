"""The PEP's target: next to what is wanted but off the eigenvalues, since from one SLEPc returns false values."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..errors import SolverError
from ..problem.evaluator import Evaluator
from ..problem.factored import Factored
from ..region import Component
from ..text import number
from ..verify.shifts import GUESSED_REACH, opened_near
from .trials import Trial

_OF_THE_SPACING = 0.23


@dataclass(frozen=True)
class Aim:
    """A target, the modulus expected of the eigenvalues there, and the options that MUMPS needs for it."""

    target: complex
    modulus: float
    mumps_options: dict[str, str] = field(default_factory=dict)
    is_off_an_eigenvalue: bool = False


def untried(evaluator: Evaluator, target: complex) -> Aim:
    return Aim(target, max(abs(target), evaluator.smallest))


def exactly_at(trial: Trial, target: complex) -> Aim | None:
    """None if the target is an eigenvalue."""
    distance = trial.distance_at(target)
    return _aim(trial, target, distance) if distance else None


def next_to(trial: Trial, point: complex, may_be_complex: bool) -> Aim:
    """The point itself, unless eigenvalues are so near it that they would drown the others in rounding."""
    evaluator = trial.evaluator

    def open_at(shift: complex) -> tuple[Factored, float] | None:
        distance = trial.distance_at(shift)
        return (trial.factored, distance) if distance and trial.factored else None

    near = opened_near(evaluator, open_at, point, not may_be_complex or evaluator.is_real and not point.imag)
    if near is None:
        raise _singular_around(point)
    return replace(_aim(trial, near.factored.shift, near.reach), is_off_an_eigenvalue=near.factored.shift != point)


def _aim(trial: Trial, target: complex, distance: float) -> Aim:
    """The linearization holds powers of z / modulus up to the degree less one, so the guess shrinks with the degree."""
    evaluator = trial.evaluator
    reach = distance * GUESSED_REACH ** (1 / max(evaluator.degree - 1, 1)) if distance < np.inf else evaluator.modulus
    return Aim(complex(target), max(abs(target), reach), trial.mumps_options)


def off_center(evaluator: Evaluator, part: Component, center: complex, may_be_complex: bool) -> complex:
    """Symmetry often makes the centre an eigenvalue, so this is a part of the eigenvalues' spacing away."""
    extent = evaluator.modulus
    if part.box:
        # A few outliers, such as the modes of penalty springs, stretch the box but do not thin the others out.
        extent = min(part.box.hull.radius, abs(part.center) + evaluator.modulus)
    spacing = max(extent / part.count, 1e-5 * abs(part.center))
    direction = np.exp(0.9j) if may_be_complex else 1
    return complex(center + _OF_THE_SPACING * spacing * direction)


def within(trial: Trial, part: Component, center: complex, may_be_complex: bool) -> Aim:
    """The component's own place says better than the nearest eigenvalue what modulus to expect."""
    aim = next_to(trial, off_center(trial.evaluator, part, center, may_be_complex), may_be_complex)
    return replace(aim, modulus=untried(trial.evaluator, aim.target).modulus)


def _singular_around(point: complex) -> SolverError:
    return SolverError(f"P(z) is singular to working precision at every shift tried near {number(point)}")

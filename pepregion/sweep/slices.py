"""One slice of the spectrum: a solve near a shift, with its results measured, polished and sorted out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..problem.evaluator import Evaluator, is_blind
from ..slepc.krylov import nearest_pairs
from ..verify.pairs import Pairs, nearest
from ..verify.truth import is_adrift, may_be_infinite

_KRYLOV_TOLERANCE = 1e-12
_RESTARTS = 4
# Relative to a value's size: a smaller Newton step than this is not worth a factorization.
_ACCURATE = 3e-11
_AT_ROUNDING = 2e-14
# Up to this size a factorization costs next to nothing.
_ALWAYS_POLISH = 500


@dataclass(frozen=True)
class Slice:
    """Find `nev` eigenvalues near `shift`; they are expected within about `reach`. `depth` counts second tries."""

    shift: complex
    nev: int
    reach: float
    depth: int = 0


@dataclass(frozen=True, eq=False)
class Harvest:
    """True pairs, all of them within `radius` of `shift` as far as the solver knows, and rough places of others."""

    shift: complex
    radius: float
    pairs: Pairs
    hints: np.ndarray


@dataclass(frozen=True)
class Standards:
    tol: float
    keep_vectors: bool
    # With infinite eigenvalues about, rounding makes some of them finite and huge.
    distrust_far: bool


def krylov_slice(evaluator: Evaluator, task: Slice, standards: Standards, seed: int) -> Harvest:
    """A shift on an eigenvalue, or one that cannot be factored, is moved."""
    for attempt, offset in enumerate((0, 0.03, 0.1, 0.3, 1, 3)):
        shift = task.shift + offset * task.reach * np.exp(1j * (1.1 + 2.4 * attempt + seed))
        if not evaluator.is_clear_at(shift):
            continue
        values, vectors = nearest_pairs(
            evaluator, shift, task.nev, min(_KRYLOV_TOLERANCE, standards.tol), _RESTARTS, seed
        )
        distances = np.abs(values - shift)
        if len(values) > 1 and distances[0] < 1e-5 * distances[1] and attempt < 2:
            task = Slice(shift, task.nev, distances[1], task.depth)
        elif len(values):
            near = distances < (10 * (abs(shift) + evaluator.modulus) if standards.distrust_far else np.inf)
            return harvested(evaluator, shift, values[near], vectors[:, near], standards)
        else:
            rough = nearest_pairs(evaluator, shift, 1, 0.03, _RESTARTS, seed)[0]
            return Harvest(shift, 0.0, _nothing(evaluator, standards), rough[:1])
    return Harvest(task.shift, 0.0, _nothing(evaluator, standards), np.empty(0, complex))


def _nothing(evaluator: Evaluator, standards: Standards) -> Pairs:
    return Pairs.none(evaluator.layout.size * standards.keep_vectors)


def harvested(
    evaluator: Evaluator, shift: complex, values: np.ndarray, vectors: np.ndarray, standards: Standards
) -> Harvest:
    """From a solver's pairs, nearest the shift first."""
    values, vectors, errors = polished(evaluator, values, vectors, standards.tol)
    if standards.distrust_far:
        finite = ~(may_be_infinite(evaluator, values) & (errors <= standards.tol))
        finite[~finite] = [not is_adrift(z, evaluator.probe(z).distance) for z in values[~finite]]
        values, vectors, errors = values[finite], vectors[:, finite], errors[finite]
    good = errors <= standards.tol
    trusted = len(values) if good.all() else int(np.argmin(good))
    radius = float(np.abs(values[:trusted] - shift).max(initial=0))
    pairs = Pairs.of(evaluator, values[good], errors[good], vectors[:, good], standards.keep_vectors)
    return Harvest(shift, radius, pairs, values[~good])


def polished(
    evaluator: Evaluator, values: np.ndarray, vectors: np.ndarray, tol: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Values, vectors and backward errors after Newton steps where they help. No value may move onto another."""
    values, vectors = values.copy(), vectors.copy()
    errors, distances = evaluator.residuals(values, vectors)
    scales = evaluator.scale_at(values)
    leeways = np.maximum(0.48 * nearest(values, values, 2)[0][:, 1], 1e-7 * scales)
    needed = (errors > tol) | (distances > 100 * _ACCURATE * scales) & (errors > _AT_ROUNDING) | is_blind(errors)
    # How far the worst ones move tells the condition number, and so whether the next is worth a factorization.
    condition = np.inf if evaluator.layout.size <= _ALWAYS_POLISH else 0.0
    for rank, k in enumerate(np.argsort(-errors, kind="stable")):
        if needed[k] or errors[k] > _AT_ROUNDING and (condition or 30 * (rank == 0)) * errors[k] > _ACCURATE:
            z, vector, error = _newton(evaluator, values[k], vectors[:, k], leeways[k])
            if is_blind(errors[k]) and error == np.inf:
                errors[k] = error
            elif error < max(errors[k], _AT_ROUNDING):
                condition = max(condition, abs(z - values[k]) / scales[k] / max(errors[k], _AT_ROUNDING))
                values[k], vectors[:, k], errors[k] = z, vector, error
    return values, vectors, errors


def _newton(
    evaluator: Evaluator, first: complex, vector: np.ndarray, leeway: float
) -> tuple[complex, np.ndarray, float]:
    z, error, step, scale = first, np.inf, np.complex128(np.inf), float(evaluator.scale_at(first))
    for _ in range(4):
        if not (evaluator.factor_at(z) or evaluator.factor_at(z := z + 1e-14 * scale)):
            break
        with np.errstate(all="ignore"):
            direction = evaluator.newton_direction(z, vector)
            step = np.complex128(evaluator.team.dot(vector, vector)) / evaluator.team.dot(vector, direction)
            vector = direction / evaluator.team.largest(np.abs(direction))
        is_allowed = abs(z - step - first) <= leeway
        z = complex(z - step) if is_allowed else z
        error = evaluator.residuals(np.array([z]), vector[:, None])[0][0]
        if not is_allowed or error == np.inf or error < _AT_ROUNDING and abs(step) < 1e-7 * scale:
            break
    # Where the backward error is blind, only Newton's convergence vouches for the value.
    return z, vector, np.inf if is_blind(np.array(error)) and not abs(step) < 1e-5 * scale else error

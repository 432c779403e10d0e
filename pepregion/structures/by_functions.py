"""The modes of a split form in a band."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..geometry.fan import UpperFan
from ..matrices.matrix import Matrix, align, combine
from ..output import PathLike
from ..problem.evaluator import Evaluator
from ..problem.fingerprint import fingerprint
from ..problem.functions import Functions
from ..sweep.archive import Archive
from ..sweep.job import Job, Manner
from ..sweep.one_shift import not_located
from ..sweep.singularities import singularities
from ..verify.duals import Duals, repeated
from ..verify.enclosures import Enclosures
from .account import Table, with_plain_window
from .mode_lists import made_real
from .mode_shapes import forms, independent, normalised
from .request import Request
from .rigid_body import Verdict, rigid_motions
from .rounding import Rounding


def upper_window(request: Request) -> UpperFan:
    return UpperFan(0, request.high, request.low, request.wedges)


def mass_of(matrices: list[Matrix], functions: Functions) -> Matrix | None:
    """The terms that grow like z²."""
    used = np.flatnonzero(inertias := functions.inertias())
    return combine(inertias[used], align([matrices[k] for k in used])) if len(used) else None


def _rigid(
    matrices: list[Matrix], functions: Functions, mass: Matrix, found: Enclosures, high: float, digits: int | None
) -> Verdict:
    """Of all that is `found` up to `high`, in ascending order. The stiffness is the terms as weighted at each value."""
    vectors, moduli = np.ascontiguousarray(found.vectors.T), np.abs(found.values)
    terms = np.abs(functions.values(found.values)) * [forms(matrix.moduli, np.abs(vectors)) for matrix in matrices]
    sizes, is_zero = terms.sum(axis=0) / np.abs(forms(mass, vectors)), moduli <= found.bounds
    rounding = Rounding.of(matrices[np.argmax(terms[:, 0])], digits)
    totals = np.ceil(np.cumsum(np.where(is_zero, 0.5, 1)))
    return rigid_motions(moduli**2, is_zero * moduli**2, sizes, totals, rounding, high, False, high**2)


def table_by_functions(
    matrices: list[Matrix],
    functions: Functions,
    request: Request,
    manner: Manner,
    checkpoint: PathLike | None,
    digits: int | None,
) -> Table:
    layout, whole = matrices[0].layout, Evaluator.equilibrated(matrices, functions)
    if not request.wedges and (names := singularities(functions, upper_window(request), layout.team).names):
        raise InputError(f"in the band, {names[0]}, and overdamped modes crowd there; leave them out by max_damping")
    archive = Archive(checkpoint, layout, fingerprint(matrices, functions)) if checkpoint else None
    if archive:
        archive.require_these_matrices()
    with closing(Job(whole, not_located(whole), manner, True, archive)) as job:
        found, report = job.find(None, None, upper_window(request))
        found = found[np.argsort(np.abs(found.values), kind="stable")]
        mass, is_zero = mass_of(matrices, functions), np.abs(found.values) <= found.bounds
        if mass is not None and len(found) and not request.low:
            verdict = _rigid(matrices, functions, mass, found, request.high, digits)
            is_zero[: verdict.count] = True
            report = replace(report, notes=(*report.notes, *filter(None, [verdict.note])))
        mass = mass or Matrix.identity(layout)
        # A rigid motion has one zero or two.
        rigid = independent(mass, found.vectors[is_zero].T) if is_zero.any() else found.vectors[is_zero].T
        others, zeros = found[~is_zero], np.zeros(rigid.shape[1])
        values, bounds = made_real(others.values, others.bounds)
        reach = (np.abs(found.values) + found.bounds)[is_zero].max(initial=0)
        values, bounds = np.r_[zeros, values], np.r_[zeros + reach, bounds]
        labels = repeated(values, bounds)
        lefts = job.lefts(values, labels) if manner.lefts else None
    vectors, shapes = np.hstack([rigid, others.vectors.T]), np.zeros((len(layout.rows), len(values)), complex)
    for k, shape in normalised(mass, vectors, np.arange(len(values)), labels):
        shapes[:, k] = shape
    terms = functions.values(values), functions.slopes(values)
    duals = Duals.of(matrices, values, labels, terms, (shapes, shapes[:, :0]), lefts) if manner.lefts else None
    report = replace(with_plain_window(report, request), window=None)
    return Table(values, bounds, np.zeros(len(values), int), shapes, report, duals)

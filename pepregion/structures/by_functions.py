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
from .account import Table, with_plain_window
from .mode_lists import made_real
from .mode_shapes import independent, normalised
from .request import Request


def upper_window(request: Request) -> UpperFan:
    return UpperFan(0, request.high, request.low, request.wedges)


def mass_of(matrices: list[Matrix], functions: Functions) -> Matrix | None:
    """The terms that grow like z²."""
    used = np.flatnonzero(inertias := functions.inertias())
    return combine(inertias[used], align([matrices[k] for k in used])) if len(used) else None


def table_by_functions(
    matrices: list[Matrix], functions: Functions, request: Request, manner: Manner, checkpoint: PathLike | None
) -> Table:
    layout, whole = matrices[0].layout, Evaluator.equilibrated(matrices, functions)
    if not request.wedges and (names := singularities(functions, upper_window(request), layout.team).names):
        raise InputError(f"in the band, {names[0]}, and overdamped modes crowd there; leave them out by max_damping")
    archive = Archive(checkpoint, layout, fingerprint(matrices, functions)) if checkpoint else None
    if archive:
        archive.require_these_matrices()
    with closing(Job(whole, not_located(whole), manner, True, archive)) as job:
        found, report = job.find(None, None, upper_window(request))
        mass = mass_of(matrices, functions) or Matrix.identity(layout)
        # A rigid motion has one zero or two.
        is_zero = np.abs(found.values) <= found.bounds
        rigid = independent(mass, found.vectors[is_zero].T) if is_zero.any() else found.vectors[is_zero].T
        others, zeros = found[~is_zero], np.zeros(rigid.shape[1])
        others = others[np.argsort(np.abs(others.values), kind="stable")]
        values, bounds = made_real(others.values, others.bounds)
        values, bounds = np.r_[zeros, values], np.r_[zeros + 2 * found.bounds[is_zero].max(initial=0), bounds]
        labels = repeated(values, bounds)
        lefts = job.lefts(values, labels) if manner.lefts else None
    vectors, shapes = np.hstack([rigid, others.vectors.T]), np.zeros((len(layout.rows), len(values)), complex)
    for k, shape in normalised(mass, vectors, np.arange(len(values)), labels):
        shapes[:, k] = shape
    terms = functions.values(values), functions._slopes(values)
    duals = Duals.of(matrices, values, labels, terms, (shapes, shapes[:, :0]), lefts) if manner.lefts else None
    report = replace(with_plain_window(report, request), window=None)
    return Table(values, bounds, np.zeros(len(values), int), shapes, report, duals)

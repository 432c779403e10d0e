"""Small problems by dense LAPACK on a companion pencil: the fallback where there is no SLEPc."""

from __future__ import annotations

import numpy as np
import scipy.linalg

from ..problem.evaluator import Evaluator
from ..verify.census import Census
from .slices import Harvest, Standards, harvested
from .sweep import Sweep

DENSE_LIMIT = 4000


def dense_sweep(sweep: Sweep) -> Census:
    """One scaling of z resolves some twelve orders of magnitude; a wider spectrum gets further ones."""
    whole = sweep.pool.whole
    for unit in whole.modulus * np.array([1, 1e8, 1e-8]):
        (harvest,) = sweep.pool.map(lambda evaluator, unit: _harvest(evaluator, unit, sweep.standards), [unit])
        sweep.found.merge(harvest.pairs, 0j)
        census = sweep.run(may_solve=False)
        if census.expected == sweep.counted or sweep.goal.expected == sweep.counted:
            break
    return census


def _harvest(evaluator: Evaluator, unit: float, standards: Standards) -> Harvest:
    """All finite eigenpairs. The evaluator's team is one rank."""
    size, degree = evaluator.layout.size, evaluator.degree
    mix = evaluator.basis._taylor() * unit ** np.arange(degree + 1)[:, None]
    given = np.array([matrix.own.toarray() for matrix in evaluator.matrices])
    blocks = np.tensordot(mix.real if evaluator.is_real else mix, given, 1)
    blocks /= np.abs(blocks).sum(axis=(0, 2))[:, None]
    columns = np.abs(blocks).sum(axis=(0, 1))
    blocks /= columns
    left = np.eye(degree * size, k=size, dtype=blocks.dtype)
    left[-size:] = -np.hstack(list(blocks[:-1]))
    if np.linalg.cond(blocks[-1], 1).real < 1e3:
        left[-size:] = np.linalg.solve(blocks[-1], left[-size:])
        values, stacked = scipy.linalg.eig(left, overwrite_a=True)
    else:
        values, stacked = scipy.linalg.eig(left, scipy.linalg.block_diag(np.eye((degree - 1) * size), blocks[-1]))
    order = np.argsort(np.abs(values))[: np.sum(np.abs(values) < (1e13 if standards.distrust_far else np.inf))]
    # The block (x, μx, …) is most accurate at its larger end.
    vectors = np.where(np.abs(values[order]) > 1, stacked[-size:, order], stacked[:size, order]).astype(complex)
    return harvested(evaluator, 0j, unit * values[order], vectors / columns[:, None], standards)

"""A small problem's first slice by ARPACK, whose real arithmetic and short steps take half of SLEPc's time there.

It only proposes eigenpairs. They are bounded and certified like any others, and SLEPc's slices do what is left.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import ArpackError, ArpackNoConvergence, LinearOperator, eigs

from ..factors.factor import users_solver
from ..matrices.matrix import csr
from ..problem.evaluator import Evaluator
from ..problem.shift_invert import ShiftInvert
from ..slepc.options import taken_options
from ..sweep.goals import Goal
from ..sweep.shifts import Slice, opened
from ..sweep.slices import Harvest, Pairs
from ..sweep.sweep import Sweep

# With more entries, the sparse solves outweigh the rest of a step.
_SMALL = 200_000
_TOLERANCE = 1e-12
_RESTARTS = 8


def solve_first_slice(sweep: Sweep, goal: Goal) -> None:
    """Nothing is done if the problem is large or shared, or if an option is meant for SLEPc."""
    whole = sweep.pool.whole
    if whole.team.size > 1 or whole.stored > _SMALL or taken_options() or users_solver():
        return
    sweep.aim_at(goal)

    def work(evaluator: Evaluator, task: Slice, number: int) -> Harvest:
        operator = opened(evaluator, task, number)
        right = operator and _nearest_pairs(operator, task.nev)
        if not (operator and right):
            if operator:
                operator.factored.close()
            return sweep.slicer(evaluator, task, number).run()
        left = None if evaluator.is_symmetric else _nearest_pairs(operator.transposed, task.nev)
        moved = replace(task, shift=operator.shift, reach=operator.reach)
        return sweep.slicer(evaluator, moved, number).run(right, operator.factored, left)

    if seeds := [seed for seed in goal.seeds(sweep.ledger) if _basis_size(seed.nev) < whole.dimension]:
        sweep.solve(seeds[:1], work)


def _basis_size(nev: int) -> int:
    return 2 * nev + 12


def _nearest_pairs(operator: ShiftInvert, nev: int) -> Pairs | None:
    """By the companion form of P(shift + reach · μ), inverted. None if ARPACK finds nothing."""
    evaluator, shift, units, size = operator.evaluator, operator.shift, operator.units, len(operator.units)
    is_real = evaluator.is_real and not shift.imag
    taylor = evaluator.basis._taylor(shift) * operator.reach ** np.arange(evaluator.degree + 1)[:, None]
    blocks = [matrix.own for matrix in evaluator.matrices]
    blocks = [csr(block.data * units[block.indices], block.indices, block.indptr, size) for block in blocks]
    terms = [[w * block for w, block in zip(row, blocks) if w] for row in (taylor.real if is_real else taylor)[1:]]
    first_row = scipy.sparse.hstack([sum(parts[1:], parts[0]) for parts in terms], "csr")

    def inverted(vector: np.ndarray) -> np.ndarray:
        head = operator.factored.solve(first_row @ vector)
        return np.concatenate([(head.real if is_real else head) / -units, vector[:-size]])

    companion = LinearOperator((evaluator.dimension,) * 2, inverted, dtype=float if is_real else complex)
    start = evaluator.layout.noise(1, evaluator.degree).ravel().astype(companion.dtype)
    try:
        thetas, vectors = eigs(companion, nev, v0=start, ncv=_basis_size(nev), maxiter=_RESTARTS, tol=_TOLERANCE)
    except ArpackNoConvergence as partial:
        thetas, vectors = partial.eigenvalues, partial.eigenvectors
    except ArpackError:
        return None
    if is_real:
        is_single = ~np.isin(thetas.conj(), thetas)
        thetas, vectors = np.r_[thetas, thetas[is_single].conj()], np.c_[vectors, vectors[:, is_single].conj()]
    offsets = operator.reach / thetas
    order = np.argsort(np.abs(offsets))[: np.sum(np.isfinite(offsets))]
    return (shift + offsets[order], units[:, None] * vectors[:size, order]) if len(order) else None

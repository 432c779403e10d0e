"""Pursuing a goal by slices, and by dense LAPACK where the problem is tiny or the slices stall."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import SolverError
from ..factors.factor import users_solver
from ..parallel import runtime
from ..problem.evaluator import Evaluator
from ..region import Region
from ..slepc.krylov import WHOLE_SPACE
from ..slepc.options import taken_options
from ..text import number
from ..verify.report import describe
from .goals import Components, Goal, InWindow
from .ledger import covers
from .shifts import Slice
from .sweep import CHEAP_DENSE, DENSE_LIMIT, Sweep

# A backward error below this may be out of reach however well conditioned the problem is.
_ATTAINABLE = 1e-14
# With so few rows, the eigenvalues are many only by a high degree, which makes each Krylov step slow.
_FEW_ROWS = 32
# Where dense LAPACK can take over, slices may find nothing for about as long as it would run: one slice for so many
# eigenvalues, and at least a few.
_EIGENVALUES_PER_IDLE_SLICE = 150
_LEAST_PATIENCE = 6
_WORTH_A_TRY = 1000


def is_tiny(size: int, degree: int) -> bool:
    """Whether dense LAPACK beats slices by far, and no option asks for SLEPc or for one of PETSc's solvers."""
    is_small = size * degree <= (CHEAP_DENSE if size <= _FEW_ROWS else WHOLE_SPACE)
    return is_small and not taken_options() and users_solver() is None


def checking_solver(whole: Evaluator) -> str:
    """For calls that promise no method, and also work without SLEPc."""
    if whole.dimension <= CHEAP_DENSE and users_solver() is None:
        return "dense"
    return "slepc" if runtime.has_slepc() and runtime.start() else "arnoldi"


def pursue(sweep: Sweep, region: Region | None, goal: Goal, may_go_dense: bool, notes: list[str]) -> bool:
    """Whether the goal was met."""
    dimension = sweep.pool.whole.dimension
    patience = max(_LEAST_PATIENCE, dimension // _EIGENVALUES_PER_IDLE_SLICE)
    if sweep.standards.solver != "dense":
        may_go_dense = may_go_dense and region is not None and dimension <= DENSE_LIMIT
        # A window has winding numbers to turn to, which cost less than all of a large spectrum.
        is_impatient = may_go_dense and (dimension <= CHEAP_DENSE or isinstance(goal, Components))
        is_met = sweep.run(goal, patience) if is_impatient else sweep.run(goal)
        # What rounding has defeated, it would defeat again; only a cheap dense solve is worth a try then.
        if is_met or not may_go_dense or sweep.is_defeated and dimension > _WORTH_A_TRY:
            return is_met
        notes.append(f"the slices stalled with {goal.counted} found, so dense LAPACK took over")
        sweep.standards = replace(sweep.standards, solver="dense")
    if not sweep.dense_slices and region is not None:
        # A dense solve gives the whole spectrum, whatever was asked for.
        everything = goal if isinstance(goal, Components) and goal.is_whole else Components(sweep.pool, region)
        sweep.aim_at(everything)
        sweep.solve([_central_slice(sweep)])
        is_met = sweep.run(everything) if dimension <= CHEAP_DENSE else sweep.run(everything, patience)
        sweep.ledger.whole = everything.census if is_met else None
        if everything is goal:
            return is_met
    return sweep.run(goal)


def _central_slice(sweep: Sweep) -> Slice:
    """Off the axes; but on the positive one for a real problem, whose Schur form is then four times cheaper."""
    whole = sweep.pool.whole
    shift = 0.37 * whole.modulus * (1 if whole.is_real else np.exp(0.4j))
    return Slice(complex(shift), whole.dimension, whole.modulus)


def obstacle(sweep: Sweep) -> str:
    """Why the goal was not met."""
    ledger, census = sweep.ledger, sweep.goal.census
    rough = np.array(sweep.too_rough, complex)
    rough = rough[~covers(ledger.cleared(), rough)]
    if len(rough) and sweep.standards.tol < _ATTAINABLE:
        return (
            f"the search gave up: missing eigenvalues near {_listed(list(rough))} could not be brought "
            f"to a backward error of {sweep.standards.tol:g}"
        )
    if census.hidden is not None:
        where = f"at a modulus of about {census.hidden:.1e}, where the determinant shows a further finite eigenvalue"
    elif len(rough) or sweep.defeated_at:
        where = f"near {_listed(list(rough) or [task.shift for task in sweep.defeated_at])}"
    else:
        return f"the search gave up after {sweep.slices} slices and {len(ledger.found)} eigenvalues"
    return f"the search gave up: {_ill_conditioned(where)}"


def require_a_count(sweep: Sweep, goal: InWindow, is_met: bool) -> None:
    """Where rounding forbids any answer on a window, an error is plainer than a list that means nothing."""
    if len(blurs := goal.blurs()):
        cause = _ill_conditioned(f"near {_listed(list(blurs))}")
    elif not is_met and goal.census.expected is None and (sweep.defeated_at or goal.only_counts):
        cause = obstacle(sweep)
    else:
        return
    raise SolverError(f"the eigenvalues in {describe(goal.window)} cannot be counted: {cause}")


def _ill_conditioned(where: str) -> str:
    return (
        f"P(z) is too ill conditioned for double precision {where}. Likely causes are penalty springs or other "
        "entries that swamp their neighbours, a very fine mesh of beams or shells, and constraints that are mixed "
        "into all coordinates"
    )


def _listed(points: list[complex]) -> str:
    return ", ".join(list(dict.fromkeys(number(z, 4) for z in sorted(points, key=abs)))[:3])

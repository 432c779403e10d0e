"""Pursuing a goal by slices; by a winding number or dense LAPACK where they stall; and saying why not."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import SolverError
from ..factors.factor import users_solver
from ..parallel import runtime
from ..problem.evaluator import Evaluator
from ..problem.probing import clearance_at
from ..region import Region
from ..slepc.krylov import WHOLE_SPACE
from ..slepc.options import taken_options
from ..text import number
from ..verify.error_bounds import RESOLVABLE
from ..verify.report import describe
from .goals import Components, Goal, InWindow
from .ledger import covers
from .sweep import CHEAP_DENSE, DENSE_LIMIT, PATIENCE, Sweep
from .tasks import Slice

# With so few rows, the eigenvalues are many only by a high degree, which makes each Krylov step slow.
_FEW_ROWS = 32
# After so many slices in vain, dense LAPACK or a winding number may be the cheaper way.
_FIRST_PATIENCE = 16


def is_tiny(size: int, degree: int) -> bool:
    """Whether dense LAPACK beats slices by far, and no option asks for SLEPc or for one of PETSc's solvers."""
    is_small = size * degree <= (CHEAP_DENSE if size <= _FEW_ROWS else WHOLE_SPACE)
    return is_small and not taken_options() and users_solver() is None


def checking_solver(whole: Evaluator) -> str:
    """For calls that promise no method, and also work without SLEPc."""
    if whole.degree * whole.layout.size <= CHEAP_DENSE and users_solver() is None:
        return "dense"
    return "slepc" if runtime.has_slepc() and runtime.start() else "arnoldi"


def pursue(sweep: Sweep, region: Region | None, goal: Goal, may_go_dense: bool, notes: list[str]) -> bool:
    """Whether the goal was met."""
    if sweep.has_one_way:
        return sweep.run(goal)
    dimension = sweep.pool.whole.dimension
    if sweep.standards.solver != "dense":
        may_go_dense = may_go_dense and region is not None and dimension <= DENSE_LIMIT
        # A window has winding numbers to turn to, which cost less than all of a large spectrum.
        is_impatient = may_go_dense and (dimension <= CHEAP_DENSE or isinstance(goal, Components))
        is_met = sweep.run(goal, _FIRST_PATIENCE) if is_impatient else by_slices(sweep, goal)
        if is_met or not may_go_dense:
            return is_met
        notes.append(f"the slices stalled with {goal.counted} found, so dense LAPACK took over")
        sweep.standards = replace(sweep.standards, solver="dense")
    if not sweep.dense_slices and region is not None:
        # A dense solve gives the whole spectrum, whatever was asked for.
        everything = goal if isinstance(goal, Components) and goal.is_whole else Components(sweep.pool, region)
        sweep.aim_at(everything)
        sweep.solve([_central_slice(sweep)])
        is_met = sweep.run(everything, PATIENCE if dimension <= CHEAP_DENSE else _FIRST_PATIENCE)
        sweep.ledger.whole = everything.census if is_met else None
        if everything is goal:
            return is_met
    return by_slices(sweep, goal)


def by_slices(sweep: Sweep, goal: Goal) -> bool:
    """Each time the sweep gives up, a winding number may spend as much again, and the sweep's patience doubles."""
    if sweep.has_one_way:
        return sweep.run(goal)
    patience, before = _FIRST_PATIENCE // (1 + goal.only_counts), -1
    while patience <= PATIENCE or goal.only_counts and goal.counted > before:
        before = goal.counted
        if sweep.run(goal, patience):
            return True
        while not (is_met := goal.counts_otherwise(sweep.ledger, sweep.slices + patience)):
            if not (tasks := goal.further(sweep.ledger)):
                break
            sweep.solve(tasks)
        if is_met:
            return True
        patience *= 2
    return False


def _central_slice(sweep: Sweep) -> Slice:
    """Off the axes; but on the positive one for a real problem, whose Schur form is then four times cheaper."""
    whole = sweep.pool.whole
    shift = 0.37 * whole.modulus * (1 if whole.is_real else np.exp(0.4j))
    return Slice(complex(shift), whole.dimension, whole.modulus)


def obstacle(sweep: Sweep) -> str:
    """Why the goal was not met. Conditioning is blamed only where P is measured to be that near to singular."""
    ledger, census, rough = sweep.ledger, sweep.goal.census, np.array(sweep.too_rough, complex)
    if sweep.widen:
        where = f"; values near {_listed(list(rough))} stay too rough without a factorization" if len(rough) else ""
        return (
            f'the iterative search gave up with {len(ledger.found)} eigenvalues{where}; method="auto" may get further'
        )
    if census.hidden is not None:
        where = f"at a modulus of about {census.hidden:.1e}, where the determinant shows a further finite eigenvalue"
        return f"the search gave up: {_ill_conditioned(where)}"
    rough = rough[~covers(ledger.cleared(), rough)].tolist()
    places = sorted(rough or [task.shift for task in sweep.defeated_at], key=abs)[:3]
    # A value with a true bound would have left P well clear of singular at this distance.
    whole = sweep.pool.whole
    beside = [z + 1e-3j * (abs(z) or whole.smallest) for z in places]
    if blurred := [z for z, point in zip(places, beside) if clearance_at(whole, point) < 100 * RESOLVABLE]:
        return f"the search gave up: {_ill_conditioned(f'near {_listed(blurred)}')}"
    if rough:
        return (
            f"the search gave up: missing eigenvalues near {_listed(rough)} could not be brought "
            f"to a backward error of {sweep.standards.tol:g} with a bound of 0.1%"
        )
    where = f"; no disk could be cleared near {_listed(places)}" if places else ""
    return f"the search gave up after {sweep.slices} slices and {len(ledger.found)} eigenvalues{where}"


def require_a_count(sweep: Sweep, goal: InWindow, is_met: bool) -> None:
    """Where rounding forbids any answer on a window, an error is plainer than a list that means nothing."""
    if goal.singular and not goal.only_counts:
        return
    if goal.singular:
        cause = "; ".join(goal.singular)
    elif len(blurs := goal.blurs()):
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

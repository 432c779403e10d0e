"""The aluminium block of examples/large_modes.py without a factorization, beside SLEPc's unchecked solvers."""

from __future__ import annotations

import runpy
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

import pepregion

from .jobs import Job, best_in_turns, measure, show
from .peers import slepc_solver

BLOCKS = {
    "8": (18, 12, 10),
    "20": (25, 17, 14),
    "57": (36, 24, 20),
    "100": (44, 30, 24),
    "250": (60, 40, 32),
    "1000": (96, 65, 52),
}
_LARGEST_FACTORED = 100
_MODES, _TOLERANCE = 20, 1e-8
# Below a free block's modes, and far from its first elastic one; in rad/s.
_OFF_RIGID = 2000.0
_EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "large_modes.py"


def _block(size: str, is_free: bool) -> tuple[Any, Any, np.ndarray]:
    """K has the rigid motions as its near-null space."""
    from petsc4py import PETSc

    stiffness, mass, coordinates = runpy.run_path(str(_EXAMPLE))["block"](BLOCKS[size], not is_free)
    points = stiffness.createVecRight()
    points.array_w[:] = coordinates.ravel()
    stiffness.setNearNullSpace(PETSc.NullSpace().createRigidBody(points))
    return stiffness, mass, coordinates


def _lifted(stiffness: Any, mass: Any) -> Any:
    lifted = stiffness.copy()
    lifted.axpy(_OFF_RIGID**2, mass, stiffness.Structure.SUBSET)
    lifted.setNearNullSpace(stiffness.getNearNullSpace())
    return lifted


def _complete(problem: list[Any], lowest: int, method: str) -> dict[str, float]:
    def work() -> None:
        report = pepregion.modes(problem, lowest, method=method, shapes="local").report
        assert report.verdict == "complete", report

    return measure(work)


def work_modes(size: str, is_free: bool, lowest: int, method: str) -> dict[str, float]:
    return _complete(list(_block(size, is_free)[:2]), lowest, method)


def work_davidson(size: str, is_free: bool, lowest: int) -> dict[str, float]:
    """Exactly so many modes, to SLEPc's relative residual of 1e-6."""
    from petsc4py import PETSc
    from slepc4py import SLEPc

    stiffness, mass, _ = _block(size, is_free)
    options = {"eps_type": "gd", "eps_nev": lowest, "eps_tol": 1e-6, "eps_smallest_real": None}
    for name, value in (options | {"st_type": "precond", "st_pc_type": "gamg"}).items():
        PETSc.Options()[name] = value

    def work() -> None:
        # A relative residual means nothing at 0, so a free block is shifted.
        definite = _lifted(stiffness, mass) if is_free else stiffness
        eps = SLEPc.EPS().create()
        eps.setOperators(definite, mass)
        eps.setProblemType(SLEPc.EPS.ProblemType.GHEP)
        eps.setFromOptions()
        eps.getST().setPreconditionerMat(definite)
        eps.solve()
        assert eps.getConverged() >= lowest
        for k, vector in enumerate([mass.createVecRight() for _ in range(lowest)]):
            eps.getEigenpair(k, vector)

    return measure(work)


def _compare(what: str, ours: dict[str, float], peer: dict[str, float]) -> None:
    show(f"  time over {what}", ours["time"], peer["time"])
    show(f"  extra memory over {what}", ours["memory"], peer["memory"], "MiB")


def _unknowns(size: str, is_free: bool = False) -> int:
    along, *across = BLOCKS[size]
    return 3 * (along + is_free) * int(np.prod(np.add(across, 1)))


def iterative(options: Namespace) -> None:
    for size in options.blocks or ("8", "20", "57", "250"):
        case = size, options.free, options.lowest
        jobs = [Job(work_modes, *case, "iterative"), Job(work_davidson, *case)]
        jobs += [Job(work_modes, *case, "auto")] * (int(size) <= _LARGEST_FACTORED)
        ours, *others = best_in_turns(options.turns or 2, *jobs)
        print(f"block, m = {_unknowns(size, options.free):,}: {options.lowest} modes by the iterative method")
        for what, peer in zip(("Davidson", "the direct path"), others):
            _compare(what, ours, peer)


def growth(options: Namespace) -> None:
    first, *sizes = options.blocks or ("100", "250", "1000")
    works = (work_modes, (False, _MODES, "iterative")), (work_davidson, (False, _MODES))
    jobs = [Job(work, first, *case, ranks=ranks) for ranks in (1, 2) for work, case in works]
    ours_one, peer_one, ours, peer = best_in_turns(options.turns or 1, *jobs)
    print(f"block, m = {_unknowns(first):,}, on two ranks")
    _compare("Davidson", ours, peer)
    show("  gain from the second rank", ours_one["time"] / ours["time"], peer_one["time"] / peer["time"], "")
    for size in sizes:
        larger = Job(work_modes, size, False, _MODES, "iterative", ranks=2).run()
        factor = _unknowns(size) / _unknowns(first)
        print(f"block, m = {_unknowns(size):,}, on two ranks: over the first size's figures times {factor:.3g}")
        show("  time", larger["time"], factor * ours["time"])
        show("  extra memory", larger["memory"], factor * ours["memory"], "MiB")


def _with_damper(size: str, is_free: bool) -> list[Any]:
    """On the last fifth of the block."""
    stiffness, mass, coordinates = _block(size, is_free)
    damping, is_damped = mass.copy(), mass.createVecRight()
    is_damped.array_w[:] = np.sqrt(400) * (coordinates[:, 0] > 0.48).repeat(3)
    damping.diagonalScale(is_damped, is_damped)
    return [stiffness, damping, mass]


def work_damped(size: str, is_free: bool) -> dict[str, float]:
    return _complete(_with_damper(size, is_free), _MODES, "iterative")


def work_toar(size: str, is_free: bool) -> dict[str, float]:
    mats = _with_damper(size, is_free)
    inner = {
        "st_ksp_type": "cg",
        "st_pc_type": "gamg",
        "st_ksp_rtol": _TOLERANCE,
        "st_ksp_norm_type": "unpreconditioned",
    }
    outer = {"pep_nev": 2 * _MODES, "pep_tol": _TOLERANCE, "pep_scale": "scalar", "pep_target": _OFF_RIGID * is_free}

    def work() -> None:
        pep = slepc_solver(mats, {"st_type": "sinvert"} | inner | outer)
        pep.getST().setPreconditionerMat(_lifted(mats[0], mats[2]) if is_free else mats[0])
        pep.solve()
        assert pep.getConverged() >= 2 * _MODES

    return measure(work)


def damped(options: Namespace) -> None:
    for size in options.blocks or ("57",):
        ours, peer = best_in_turns(options.turns or 1, *(Job(w, size, options.free) for w in (work_damped, work_toar)))
        print(f"block with a damper, m = {_unknowns(size, options.free):,}: {_MODES} modes by the iterative method")
        _compare("TOAR with the same inner solver", ours, peer)

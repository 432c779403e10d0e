"""Trying a linear solver that the options have chosen, at the point where the hook would use it."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np

from ..bases import Basis
from ..errors import InputError
from ..matrices.matrix import Matrix, align, combine
from ..matrices.petsc_matrices import create_aij
from ..parallel import runtime
from ..parallel.team import Layout
from ..text import number
from .routes import Case
from .script import SLEPC_TOLERANCE

# These are built from objects that only the script's calls can give.
_NEEDS_CALLS = ("bddc", "composite", "fieldsplit", "ksp", "mat", "mg", "python", "shell")
_OUTPUT = "ksp_monitor* ksp_view* ksp_converged_* pc_view*"
_AS_THE_HOOK_DOES = {"ksp_type": ("preonly",), "pc_type": ("lu", "cholesky"), "pc_factor_mat_solver_type": ("mumps",)}
# The solves may have this many times the eigensolver's tolerance for their backward error.
_LENIENCE = 100
_STEPS = 8


def rehearse(case: Case, matrices: Sequence[Matrix], basis: Basis, point: complex, ours: dict[str, str]) -> None:
    """A solver that served the script's own shift may fail at ours. `ours` are the options that the hook would add."""
    script = case.script
    linear = case.linear
    output = script.given(" ".join(linear + pattern for pattern in _OUTPUT.split()))
    given = [name for name in script.given(f"{linear}ksp_* {linear}pc_*") if name not in output]
    unusual = [name for name in given if script.text(name) not in _AS_THE_HOOK_DOES.get(name.removeprefix(linear), ())]
    if not unusual or case.type == "jd" or script.text(linear + "pc_type") in _NEEDS_CALLS:
        return
    additions = {script.full_name(name): value for name, value in ours.items() if name.startswith(linear)}
    hidden = dict.fromkeys(map(script.full_name, output))
    with runtime.temporary_options(additions), runtime.forced_options(hidden):
        failure = _failure(case, matrices, basis.values(point))
    if failure:
        raise InputError(
            f"configure cannot work with {script.spelled(unusual)}: at z = {number(point)} {failure}; "
            "that point may also be an eigenvalue, which only a factorization can move off"
        )


def _failure(case: Case, matrices: Sequence[Matrix], weights: np.ndarray) -> str | None:
    layout = matrices[0].layout
    *aligned, _ = align([*matrices, Matrix.identity(layout)])
    with ExitStack() as cleanup:
        mat = create_aij(layout, combine(weights, aligned).rows())
        cleanup.callback(mat.destroy)
        ksp = runtime.start()[0].KSP().create(mat.getComm())
        cleanup.callback(ksp.destroy)
        ksp.setOptionsPrefix(case.script.prefix_of(case.linear))
        ksp.setOperators(mat)
        ksp.setTolerances(rtol=SLEPC_TOLERANCE)
        try:
            ksp.setFromOptions()
            backward_error = _worst_of_some_solves(ksp, mat, layout, cleanup)
        except (RuntimeError, SystemError) as error:
            if (message := runtime.petsc_message(error)) is None:
                raise
            return message
        if ksp.getConvergedReason() < 0:
            return f"the linear solver fails, with KSP's reason {ksp.getConvergedReason()}"
    if backward_error <= _LENIENCE * (case.script.tolerance or SLEPC_TOLERANCE):
        return None
    return f"the linear solver leaves a backward error of {backward_error:.0e}"


def _worst_of_some_solves(ksp: Any, mat: Any, layout: Layout, cleanup: ExitStack) -> float:
    """The right-hand sides are those of Arnoldi's method, as in the solve. It ends at the first that diverges."""
    largest = runtime.start()[0].NormType.INFINITY
    residual, first = mat.createVecs()
    cleanup.callback(residual.destroy)
    cleanup.callback(first.destroy)
    first.array_w[:] = layout.noise(1)
    basis = [first]
    worst = 0.0
    for _ in range(min(_STEPS, layout.size)):
        basis[-1].normalize()
        solution = first.duplicate()
        cleanup.callback(solution.destroy)
        ksp.solve(basis[-1], solution)
        if ksp.getConvergedReason() < 0:
            break
        mat.mult(solution, residual)
        residual.axpy(-1, basis[-1])
        worst = max(worst, residual.norm(largest) / (mat.norm(largest) * solution.norm(largest) or 1))
        for vector in basis:
            solution.axpy(-solution.dot(vector), vector)
        basis.append(solution)
    return worst

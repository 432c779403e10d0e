"""Which of the user's SLEPc options the slices take."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext

from ..parallel import runtime

# The solver sees a shifted problem as shell matrices, so these cannot mean what they were meant to.
_OF_THE_SWEEP = (
    "type", "target", "largest", "smallest", "which", "all", "interval", "nev", "basis", "scale", "refine", "extract",
    "conv", "hermitian", "hyperbolic", "gyroscopic", "general", "gen_", "pos_gen", "non_hermitian", "balance",
    "harmonic", "two_sided", "true_residual", "purify", "stoar", "qarnoldi", "jd", "linear", "ciss", "threshold",
    "view_values", "view_vectors", "view_mat", "error_absolute", "error_relative", "error_backward",
)  # fmt: skip
_OF_THE_FACTORIZATION = ("st_pc_factor_", "st_mat_")
_AS_WE_DO = {"st_type": ("sinvert",), "st_ksp_type": ("preonly",), "st_pc_type": ("lu", "cholesky")}


def ignored_options() -> list[str]:
    def is_ignored(name: str, value: str | None) -> bool:
        if name.startswith(("pep_", "eps_")):
            return name[4:].startswith(_OF_THE_SWEEP) and not name[4:].startswith("converged_reason")
        is_as_asked = value in _AS_WE_DO.get(name, ())
        return name.startswith(("st_", "rg_")) and not (name.startswith(_OF_THE_FACTORIZATION) or is_as_asked)

    return [name for name, value in runtime.given_options().items() if is_ignored(name, value)]


def taken_options() -> list[str]:
    ignored = ignored_options()
    return [name for name in runtime.given_options() if name.startswith(("pep_", "eps_")) and name not in ignored]


def hidden_options() -> dict[str, str | None]:
    """For `runtime.forced_options`, while one of our solvers reads its own."""
    return {name: None for name in ignored_options() if not name.startswith("st_")}


def without_users_solver_options() -> AbstractContextManager[None]:
    """For a check or a count: those options are meant for the user's own solver, and some write its files."""
    names = [name for name in runtime.given_options() if name.startswith(("pep_", "eps_", "rg_"))]
    return runtime.forced_options(dict.fromkeys(names)) if names else nullcontext()

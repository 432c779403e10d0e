"""Every setting that a script can have made on a PEP, EPS or NEP, and what the hook does about it.

What a call has set is honoured, or replaced. An option is honoured, or refused by name; it is never replaced, since a
later `setFromOptions` would bring it back. The rows follow SLEPc's own `SetFromOptions` and `SetUp` routines.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ..parallel import runtime
from . import resets
from .routes import Case, Route

NONE = Route.NONE
POINT = Route.POINT
FILTER = Route.FILTER
SLICING = Route.SLICING
CONTOUR = Route.CONTOUR
SHIFTED = POINT | FILTER | SLICING
EXHAUSTIVE = FILTER | SLICING | CONTOUR
ALL = POINT | EXHAUSTIVE


@dataclass(frozen=True)
class Setting:
    """Wherever a row says nothing, the setting is honoured.

    In patterns and `defaults`, {kind} stands for pep, eps or nep, and {linear} for the linear solver's prefix.
    """

    name: str
    options: str = ""
    kinds: str = "pep eps nep"
    # Where a call's value is replaced: by the hook's own option, else by one of the `defaults`, or through `reset`.
    replaced: Route = NONE
    defaults: tuple[str, ...] = ()
    reset: Callable[[Case], None] | None = None
    # Where the option is refused and `why`; and where it takes over, so that the script's whole set-up stays.
    refused: Route = NONE
    why: str = ""
    takes_over: Route = NONE
    # Neither happens to an option that `fits`. Both happen to a call that is `binding`.
    fits: Callable[[Case], bool] = lambda case: False
    binding: Callable[[Case], bool] = lambda case: False
    # The hook's own options that give way to this one, besides that of the same name.
    displaces: str = ""


def _is_structured(case: Case) -> bool:
    solver = case.script.solver
    return hasattr(solver, "isStructured") and bool(solver.isStructured())


def _is_two_sided(case: Case) -> bool:
    return bool(case.script.solver.getTwoSided())


def _has_selected(case: Case) -> bool:
    solver = case.script.solver
    return solver.getAttr("__arbitrary__") is not None and bool(solver.getConvergedReason())


def _orthogonalization_fits(case: Case) -> bool:
    has_tensor_basis = case.type in ("toar", "stoar", "nleigs")
    return case.script.text("bv_orthog_type") != "mgs" or not (has_tensor_basis and runtime.is_complex())


def _scaling_is_sound(case: Case) -> bool:
    if case.script.text("pep_scale") in ("", "none"):
        return True
    if case.script.balances:
        return case.may_balance
    return not case.transforms


def _shift_is_the_target(case: Case) -> bool:
    return case.route is not SLICING and case.script.scalar("st_shift") == case.script.target


def _transformation_fits(case: Case) -> bool:
    return case.script.text("st_type") == ("precond" if case.type == "jd" else "sinvert")


def _transform_fits(case: Case) -> bool:
    if case.type in ("qarnoldi", "stoar"):
        return case.script.is_on("st_transform")
    return not case.script.is_on("st_transform") or case.script.solver.getBasis() == case.script.solver.Basis.MONOMIAL


def _mode_fits(case: Case) -> bool:
    mode = case.script.text("st_matmode")
    if case.route is CONTOUR:
        return mode != "inplace"
    return mode == "copy" or mode == "shell" and case.keeps_linear_solver


def _halves_suffice(case: Case) -> bool:
    """Cholesky reads one triangle. A complex shift leaves a Hermitian problem without that symmetry."""
    return case.is_symmetric or case.script.text(case.linear + "pc_type") not in ("cholesky", "icc")


def _gives_inertia(case: Case) -> bool:
    ours = {"st_ksp_type": "preonly", "st_pc_type": "cholesky", "st_pc_factor_mat_solver_type": "mumps"}
    return all(case.script.text(name) in ("", value) for name, value in ours.items())


_SEEKS_OTHERS = "it asks for other eigenvalues"
_NO_TARGET = "a contour has no target"

SETTINGS = (
    # The problem
    Setting("the problem type", "{kind}_general {kind}_*hermitian pep_hyperbolic pep_gyroscopic nep_rational"),
    Setting(
        "a structured problem type", "eps_bse eps_hamiltonian eps_lrep", "eps",
        binding=_is_structured, takes_over=POINT, refused=EXHAUSTIVE, why="its solver takes no window",
    ),
    Setting(
        "the basis", "pep_basis", "pep",
        refused=CONTOUR, why="SLEPc's contour solver knows only powers; set the basis by setBasis()",
        fits=lambda case: case.script.text("pep_basis") == "monomial",
    ),
    # The solver
    Setting("an earlier set-up or solve, the BV and the DS", replaced=ALL, reset=resets.earlier_solves),
    Setting(
        "the solver's type, unless it is a PEP's that can be aimed at a point", "{kind}_type",
        replaced=ALL, reset=resets.inner_settings,
        takes_over=POINT, refused=EXHAUSTIVE, why="that solver cannot be sized for a window",
        fits=lambda case: case.script.type == case.type,
    ),
    Setting(
        "an end of the spectrum, or an order of the script's own", "{kind}_largest_* {kind}_smallest_* *_which_user",
        replaced=ALL, takes_over=POINT, refused=EXHAUSTIVE, why=_SEEKS_OTHERS,
    ),
    Setting(
        "a PEP's order along one axis", "pep_target_real pep_target_imaginary", "pep",
        replaced=ALL, displaces="pep_target_magnitude", refused=EXHAUSTIVE, why=_SEEKS_OTHERS,
    ),
    Setting(
        "the order along one axis", "{kind}_target_real {kind}_target_imaginary", "eps nep",
        replaced=ALL, takes_over=POINT, refused=EXHAUSTIVE, why=_SEEKS_OTHERS,
    ),
    Setting(
        "the target", "{kind}_target {kind}_target_magnitude",
        replaced=ALL, refused=SLICING | CONTOUR, why=_NO_TARGET,
    ),
    Setting("all eigenvalues", "{kind}_all", replaced=ALL, takes_over=POINT, refused=FILTER, why=_SEEKS_OTHERS),
    Setting("the interval", "{kind}_interval", replaced=ALL, takes_over=POINT, refused=EXHAUSTIVE, why=_SEEKS_OTHERS),
    Setting(
        "a threshold", "eps_threshold_* eps_stop_threshold", "eps",
        replaced=ALL, takes_over=POINT, refused=EXHAUSTIVE, why=_SEEKS_OTHERS,
    ),
    Setting(
        "the selection by a function", kinds="eps", replaced=ALL, reset=resets.selection,
        binding=_has_selected, refused=POINT | FILTER, why="once it has solved with one, SLEPc cannot do without",
    ),
    Setting(
        "the number of eigenvalues", "{kind}_nev",
        replaced=EXHAUSTIVE, refused=FILTER, why="the window's count says how many there are",
    ),
    # `require_room` refuses sizes that are too small for a window.
    Setting(
        "the size of the basis", "{kind}_ncv {kind}_mpd",
        replaced=ALL, reset=resets.sizes, displaces="{kind}_ncv {kind}_mpd",
    ),
    Setting("the tolerance and the most iterations", "{kind}_tol {kind}_max_it", replaced=ALL, reset=resets.tolerances),
    Setting(
        "the convergence test", "{kind}_conv_*",
        replaced=ALL, defaults=("{kind}_conv_rel",), displaces="{kind}_conv_*",
    ),
    # On the route POINT, a function of the script's own stays.
    Setting(
        "the stopping test", "{kind}_stop_user",
        replaced=ALL, defaults=("{kind}_stop_basic",), displaces="{kind}_stop_basic",
        refused=EXHAUSTIVE, why="the window's count says when to stop",
    ),
    Setting("the initial space", replaced=EXHAUSTIVE, reset=resets.initial_space),
    Setting("the deflation space", kinds="eps", replaced=EXHAUSTIVE, reset=resets.deflation_space),
    Setting(
        "the scaling", "pep_scale", "pep",
        replaced=ALL, defaults=("pep_scale none",), displaces="pep_scale_its pep_scale_lambda",
        refused=ALL, why="with this solver and these options SLEPc would scale wrongly", fits=_scaling_is_sound,
    ),
    Setting("the extraction of vectors", "pep_extract", "pep", replaced=POINT | FILTER),
    Setting(
        "harmonic or refined extraction", "eps_harmonic* eps_refined*", "eps",
        replaced=ALL, defaults=("eps_ritz",),
        takes_over=POINT, refused=EXHAUSTIVE, why="SLEPc has it neither for shift-and-invert nor for a contour",
    ),
    Setting(
        "the balancing", "eps_balance", "eps",
        replaced=ALL, defaults=("eps_balance none",), refused=ALL, why="SLEPc balances before it has factored",
        fits=lambda case: case.script.text("eps_balance") == "none",
    ),
    Setting(
        "left eigenvectors", "eps_two_sided", "eps",
        binding=_is_two_sided, refused=SLICING | CONTOUR, why="SLEPc's contour solver has none",
    ),
    Setting(
        "left eigenvectors", "nep_two_sided", "nep",
        binding=_is_two_sided, refused=EXHAUSTIVE, why="pepregion.solve(nep, window=..., left=True) gives them",
    ),
    Setting("true residuals and purification", "eps_true_residual eps_purify", "eps"),
    # `require_refinable` also refuses it for too many eigenvalues.
    Setting(
        "the refinement", "{kind}_refine",
        refused=ALL, why="it solves at the eigenvalues themselves, where an iterative solver fails",
        fits=lambda case: case.script.text("{kind}_refine") != "multiple" or not case.keeps_linear_solver,
    ),
    Setting("the refinement's scheme and linear solver", "{kind}_refine_*"),
    Setting("restarts and locking", "{kind}_*_restart {kind}_*_locking"),
    Setting(
        "the shifts of rational Krylov", "nep_nleigs_rk_shifts", "nep",
        replaced=ALL, refused=FILTER, why="the basis is sized for one shift",
    ),
    Setting("the interpolation", "nep_nleigs_interpolation_*", "nep", replaced=ALL),
    # `ciss_options` fits the basis to the sizes in the options, and refuses those that are too small.
    Setting("the contour's sizes, quadrature and extraction", "{kind}_ciss_*", replaced=ALL),
    Setting("monitors and viewers", "{kind}_monitor* {kind}_view* {kind}_error_* {kind}_converged_reason"),
    Setting(
        "the orthogonalization", "bv_orthog_type",
        replaced=ALL, defaults=("bv_orthog_type cgs",),
        refused=ALL, why="in this solver it drops the imaginary parts of products", fits=_orthogonalization_fits,
    ),
    Setting("all other options of the BV and the DS", "bv_* ds_*"),
    # RG. `require_filter_in_reach` refuses one that the target misses.
    Setting(
        "the RG, with its scale and its complement flag", "rg_*",
        replaced=ALL, reset=resets.rg, refused=ALL, why="it is a second window",
        fits=lambda case: case.request.keeps_rg and case.route is not SLICING,
    ),
    # ST
    Setting(
        "the spectral transformation", "st_type", "pep eps",
        replaced=ALL, takes_over=POINT, refused=FILTER | SLICING, why="a window needs shift-and-invert",
        fits=_transformation_fits,
    ),
    # `resets.move_target` keeps a call's shift at the target.
    Setting(
        "the shift", "st_shift", "pep eps",
        replaced=SHIFTED, refused=SHIFTED, why="it must be the target", fits=_shift_is_the_target,
    ),
    Setting(
        "transformed matrices", "st_transform", "pep",
        replaced=ALL, defaults=("st_transform 0",),
        refused=ALL, why="this solver or this basis cannot have it so", fits=_transform_fits,
    ),
    Setting(
        "the storage of the shifted matrix", "st_matmode", "pep eps",
        replaced=ALL, defaults=("st_matmode copy",),
        refused=ALL, why="a factorization needs a copy of its own", fits=_mode_fits,
    ),
    Setting(
        "the promise about the matrices' patterns", "st_matstructure", "pep eps",
        replaced=ALL, defaults=("st_matstructure different",), refused=ALL, why="the matrices do not keep it",
        fits=lambda case: case.script.text("st_matstructure") in case.promises,
    ),
    # KSP and PC. An iterative -st_pc_type keeps all of these as the script's calls have left them.
    Setting("the preconditioner's matrix, whole or split", replaced=ALL),
    # `rehearse` refuses options with which the solves at the target fail.
    Setting(
        "the linear solver, with its guess, side and norm", "st_ksp_type st_pc_type st_pc_factor_mat_solver_type",
        "pep eps", replaced=ALL, reset=resets.linear_solver,
        refused=SLICING, why="slicing needs MUMPS's Cholesky", fits=_gives_inertia,
    ),
    Setting(
        "the scaling of the linear systems", "st_ksp_diagonal_scale", "pep eps",
        replaced=SHIFTED, defaults=("st_ksp_diagonal_scale 0",), refused=SHIFTED, why="it changes the matrices",
        fits=lambda case: not case.script.is_on("st_ksp_diagonal_scale"),
    ),
    Setting(
        "a preconditioner that reads one triangle", "{linear}pc_type",
        refused=ALL, why="the matrices are not symmetric", fits=_halves_suffice,
    ),
    Setting("all else of the linear solver, and of MUMPS", "{linear}ksp_* {linear}pc_* {linear}mat_*", replaced=ALL),
)  # fmt: skip

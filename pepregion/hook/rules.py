"""Applying the table of settings to one case."""

from __future__ import annotations

from collections.abc import Iterator

from ..errors import InputError
from ..problem.solvers import matrices_of
from ..slepc.rg import scalar_option
from ..text import number
from .routes import Case, Route
from .settings import ITERATIVE_KSP, TIGHT_TOLERANCE
from .table import SETTINGS, Setting


def _rows(case: Case) -> Iterator[Setting]:
    return (setting for setting in SETTINGS if case.script.kind in setting.kinds)


def _filled(text: str, case: Case) -> str:
    return text.format(kind=case.script.kind, linear=case.linear)


def _in_the_way(setting: Setting, case: Case) -> str | None:
    """The setting as the script has spelled it, unless it has not been made or does no harm."""
    script = case.script
    if given := script.given(_filled(setting.options, case)):
        return None if setting.fits(case) else script.spelled(given)
    if setting.binding(case):
        return f"the solver's setting for {setting.name}"
    return None


def taken_over_by(case: Case) -> str | None:
    """A setting with which the script says by itself what it solves for."""
    for setting in _rows(case):
        if case.route & setting.takes_over and (spelled := _in_the_way(setting, case)):
            return spelled
    return None


def objection(case: Case) -> str | None:
    """Why the route cannot be taken."""
    for setting in _rows(case):
        if case.route & setting.refused and (spelled := _in_the_way(setting, case)):
            return f"configure cannot work with {spelled}: {setting.why}"
    return None


def require_room(case: Case, ours: dict[str, str]) -> None:
    """A smaller basis than the count asks for would leave a part of the window out."""
    script = case.script
    if case.route not in (Route.FILTER, Route.CONTOUR):
        return
    needed = int(ours[f"{script.kind}_ncv"])
    for name in script.given("{kind}_ncv {kind}_mpd"):
        if (script.integer(name) or 0) < needed:
            raise InputError(f"configure cannot work with {script.spelled([name])}: the count asks for {needed}")


def require_refinable(case: Case, ours: dict[str, str]) -> None:
    script = case.script
    if script.text("pep_refine") != "multiple":
        return
    size = matrices_of(script.solver)[0].getSize()[0]
    if int(ours.get("pep_nev", 0)) >= size:
        raise InputError(
            f"configure cannot work with {script.spelled(['pep_refine'])}: it takes fewer eigenvalues than unknowns"
        )


def require_filter_in_reach(case: Case, target: complex) -> None:
    """From a target far outside the options' RG, the solver would converge nothing."""
    rg = case.script.state["filter"]
    given = case.script.given("rg_*")
    if case.route is not Route.POINT or not given or rg is None or case.script.target is not None:
        return
    if not rg.contains(target) and (case.request.near is None or rg.is_finite):
        raise InputError(
            f"configure cannot work with {case.script.spelled(given)}: the target {number(target)} lies outside"
        )


def reset_calls(case: Case) -> None:
    for setting in _rows(case):
        if case.route & setting.replaced and setting.reset:
            setting.reset(case)


def fitted_options(case: Case, ours: dict[str, str]) -> dict[str, str]:
    """With the defaults that replace the script's calls, and without those that would work against its options."""
    script = case.script
    options = _defaults(case) | ours
    if f"{script.kind}_conv_norm" in options:
        del options[f"{script.kind}_conv_rel"]
    unwanted = [setting.displaces for setting in _rows(case) if script.given(_filled(setting.options, case))]
    unwanted += _unwanted_by_the_solver(case)
    patterns = _filled(" ".join(unwanted), case)
    options = {name: value for name, value in options.items() if not script.matches(name, patterns)}
    if script.iterates(case.linear) and options.get(case.linear + "ksp_type") == "preonly":
        options |= {case.linear + name: value for name, value in ITERATIVE_KSP.items()}
    if script.given("pep_target_real pep_target_imaginary") and script.tolerance is None:
        # Such values may lie far from the target, where SLEPc's estimate of their error is too low.
        options[f"{script.kind}_tol"] = scalar_option(TIGHT_TOLERANCE)
    ncv = script.integer("{kind}_ncv")
    if case.route is Route.POINT and ncv:
        nev = f"{script.kind}_nev"
        options[nev] = str(max(1, min(int(options[nev]), ncv // 2)))
    return options


def _defaults(case: Case) -> dict[str, str]:
    options = {}
    for setting in _rows(case):
        for default in setting.defaults if case.route & setting.replaced else ():
            name, _, value = _filled(default, case).partition(" ")
            options[name] = value
    return options


def _unwanted_by_the_solver(case: Case) -> list[str]:
    """The hook's options are made for TOAR with MUMPS. These do not suit what the script has instead."""
    script = case.script
    unwanted = []
    if case.route is Route.POINT and case.type in ("stoar", "qarnoldi", "linear", "jd"):
        unwanted.append("pep_type pep_extract")
    if case.type in ("stoar", "qarnoldi"):
        unwanted.append("st_transform")
    if case.type == "jd":
        unwanted.append("st_* pep_scale pep_scale_its pep_scale_lambda pep_ncv pep_mpd")
    if case.keeps_linear_solver:
        unwanted.append("{linear}pc_* {linear}mat_* st_matmode")
    if script.text(case.linear + "pc_factor_mat_solver_type") not in ("", "mumps"):
        unwanted.append("{linear}mat_mumps*")
    if case.route is Route.POINT and script.solver.getStoppingTest() is not None:
        unwanted.append("{kind}_stop_basic")
    if script.tolerance is not None:
        unwanted.append("{kind}_tol")
    has_own_target = case.route is Route.POINT and script.target is not None
    if case.request.keeps_rg or has_own_target or not case.may_filter:
        unwanted.append("rg_*")
    return unwanted

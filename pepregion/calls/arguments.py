"""Checks of the arguments that several public calls share. PETSc options override them."""

from __future__ import annotations

import cmath
from collections.abc import Sequence
from numbers import Complex, Integral, Real
from typing import Any

from ..errors import InputError
from ..geometry.windows import Window
from ..parallel import runtime
from ..problem.fingerprint import fingerprint
from ..problem.polynomial import Polynomial
from ..region import Region
from ..slepc.rg import window_of
from ..wrapping import unwrap
from .preamble import require_agreement


def checked_tolerance(tol: Any, default: float) -> float:
    tol = runtime.option("tol", tol, float)
    if tol is not None and not (isinstance(tol, Real) and 0 < float(tol) < 1):
        raise InputError(f"tol must be a number between 0 and 1, not {tol!r}")
    return float(tol or default)


def checked_integer(name: str, value: Any, least: int, prefix: str = "") -> int | None:
    value = runtime.option(name, value, int, prefix)
    if value is not None and not (isinstance(value, Integral) and int(value) >= least):
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return None if value is None else int(value)


def checked_point(near: Any, prefix: str = "") -> complex | None:
    near = runtime.option("near", near, lambda text: complex(text.lower().replace("i", "j")), prefix)
    if near is not None and not (isinstance(near, Complex) and cmath.isfinite(near)):
        raise InputError(f"near must be a finite number, real or complex, not {near!r}")
    return None if near is None else complex(near)


def checked_method(method: Any, choices: Sequence[str], prefix: str = "") -> str:
    method = runtime.option("method", method, str, prefix)
    if method not in choices:
        raise InputError(f"method must be one of {', '.join(choices)}, not {method!r}")
    return str(method)


def wants_progress(progress: bool) -> bool:
    return bool(runtime.option("progress", progress, lambda text: text.lower() not in ("0", "false", "no")))


def checked_window(window: Any) -> Window:
    window = unwrap(window)
    if runtime.is_slepcs(window, "RG"):
        window = window_of(window)
    if not isinstance(window, Window):
        raise InputError(f"a window is a Disk, a Box or a SLEPc.RG, not {type(window).__name__}")
    if window.is_finite and window.hull.radius == 0:
        raise InputError(f"the window {window} is a single point")
    return window


def optional_window(window: Any) -> Window | None:
    if window is None:
        return None
    return checked_window(window)


def require_true_false_or_local(name: str, value: Any) -> None:
    if isinstance(value, str) and value != "local":
        raise InputError(f'{name} must be True, False or "local", not {value!r}')


def checked_region(region: Any, polynomial: Polynomial) -> Region | None:
    """Collective."""
    team = polynomial.layout.team
    with team.together():
        region = _region_of_that_shape(unwrap(region), polynomial)
    require_agreement(team, region=None if region is None else bool(region.fingerprint))
    if region is not None and region.fingerprint:
        with polynomial.open() as matrices:
            if fingerprint(matrices, polynomial.basis) != region.fingerprint:
                raise InputError("the stored region is that of other matrices; locate these anew")
    return region


def _region_of_that_shape(region: Any, polynomial: Polynomial) -> Region | None:
    if region is None:
        return None
    if not polynomial.basis.is_polynomial:
        if isinstance(region, Region) and not region.is_located:
            return None
        raise InputError("only a polynomial has a region")
    if not isinstance(region, Region):
        raise InputError(f"region must be a Region, not {type(region).__name__}")
    if (region.size, region.degree) != (polynomial.size, polynomial.degree):
        raise InputError(
            f"the region is that of a problem of size {region.size} and degree {region.degree}, "
            f"not {polynomial.size} and {polynomial.degree}"
        )
    return region

"""The problem that a command line names: a gallery example, or files."""

from __future__ import annotations

import argparse
import inspect
from typing import Any

from .. import gallery
from ..errors import InputError
from ..parallel import runtime
from ..parallel.team import Layout, Team
from ..problem.polynomial import Polynomial
from ..readers.matrices import Coefficient, read_coefficients
from .parser import complex_number

_OTHER_NAMES = {"ell": "l", "n": "m"}


def read_problem(arguments: argparse.Namespace, team: Team) -> tuple[Polynomial, list[str]]:
    """The polynomial, and where each coefficient came from."""
    if bool(arguments.files) == bool(arguments.example):
        raise InputError("name either the coefficient files, in ascending degree, or an --example")
    if arguments.example:
        rows = _example(arguments.example, team).coefficients
        return Polynomial.from_rows(rows, team.comm, arguments.basis), [arguments.example] * len(rows)
    with team.together():
        names = arguments.variables and [name.strip() for name in arguments.variables.split(",")]
        coefficients = read_coefficients(arguments.files, lambda size: Layout.even(team, size).rows, names or None)
        _require_fit(coefficients)
    return Polynomial.from_rows([item.rows for item in coefficients], team.comm, arguments.basis), [
        item.source for item in coefficients
    ]


def _require_fit(coefficients: list[Coefficient]) -> None:
    first, is_real_build = coefficients[0], runtime.has_slepc() and not runtime.is_complex()
    if len(coefficients) == 1:
        raise InputError(f"a matrix polynomial needs at least two coefficients, and there is only {first.source}")
    for item in coefficients:
        if item.shape[0] != item.shape[1]:
            raise InputError("{} is not square: it is {} x {}".format(item.source, *item.shape))
        if item.shape != first.shape:
            raise InputError(
                "the sizes differ: {} is {} x {}, but {} is {} x {}".format(
                    first.source, *first.shape, item.source, *item.shape
                )
            )
        if is_real_build and item.rows.data.imag.any():
            raise InputError(f"{item.source} has complex entries, but this PETSc is built with real scalars")


def _example(text: str, team: Team) -> Polynomial:
    name, _, settings = text.partition(":")
    if name not in gallery.__all__:
        raise InputError(f"there is no example {name!r}; choose from {', '.join(gallery.__all__)}")
    make = getattr(gallery, name)
    known = [parameter for parameter in inspect.signature(make).parameters if parameter != "comm"]
    values: dict[str, Any] = {}
    for setting in filter(None, settings.split(",")):
        key, _, value = (part.strip() for part in setting.partition("="))
        key = _OTHER_NAMES.get(key, key)
        if key not in known:
            raise InputError(f"the example {name} has no parameter {key!r}; it has {', '.join(known)}")
        z = complex_number(value)
        values[key] = z if z.imag else int(z.real) if key == known[0] and z.real.is_integer() else z.real
    return make(**values, comm=team.comm)

"""The problem that a command line names: a gallery example, or files."""

from __future__ import annotations

import argparse
import inspect
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import scipy.sparse

from .. import gallery
from ..errors import InputError
from ..matrices.labels import RowLabels
from ..matrices.matrix import Matrix
from ..matrices.motions import motions_of
from ..parallel import runtime
from ..parallel.team import Layout, Team
from ..problem.polynomial import Polynomial
from ..readers.coordinates import read_coordinates
from ..readers.matrices import Coefficient, read_coefficients
from ..readers.triangles import completed
from ..structures.rounding import digits_of
from .names import warn_of_order
from .parser import complex_number

_OTHER_NAMES = {"ell": "l", "n": "m"}


@dataclass(frozen=True)
class Matrices:
    """Square matrices of one size, in one numbering."""

    rows: list[scipy.sparse.csr_matrix]  # each rank's own, as `Polynomial.from_rows` takes them
    sources: list[str]  # where each came from, for the user
    labels: RowLabels | None = None  # of all rows, on every rank
    digits: int | None = None  # that the file shows of the stiffness, if they are fewer than a double's
    is_from_calculix: bool = False


def read_matrices(
    files: Sequence[str], team: Team, *, roles: Sequence[str] | None = None, variables: Sequence[str] | None = None
) -> Matrices:
    """The matrices that arguments like FILE, FILE:NAME and FILE:symmetric name. Collective.

    With `roles`, one of "K", "C", "G" and "M" for each argument, each gives exactly one matrix: of a file that holds
    several, the one whose name fits its role.
    """
    with team.together():
        coefficients = read_coefficients(files, lambda size: Layout.even(team, size).rows, variables, roles)
        _require_fit(coefficients)
    layout = Layout.even(team, coefficients[0].shape[0])
    coefficients = [completed(item, layout) for item in coefficients]
    first = coefficients[0]
    digits = digits_of(Matrix.from_rows(layout, first.rows)) if roles and first.is_text else None
    rows = [item.rows for item in coefficients]
    sources = [item.source for item in coefficients]
    return Matrices(rows, sources, first.labels, digits, first.is_from_calculix)


def read_problem(arguments: argparse.Namespace, team: Team) -> tuple[Polynomial, list[str], RowLabels | None]:
    """The polynomial, where each coefficient came from, and the labels of the rows."""
    if bool(arguments.files) == bool(arguments.example):
        raise InputError("name either the coefficient files, in ascending degree, or an --example")
    if arguments.example:
        rows = _example(arguments.example, team).coefficients
        matrices = Matrices(rows, [arguments.example] * len(rows))
    else:
        names = arguments.variables and [name.strip() for name in arguments.variables.split(",")]
        matrices = read_matrices(arguments.files, team, variables=names or None)
        if len(matrices.rows) == 1:
            only = matrices.sources[0]
            raise InputError(f"a matrix polynomial needs at least two coefficients, and there is only {only}")
        if arguments.basis == "power":
            warn_of_order(matrices.sources)
    return polynomial_of(matrices, arguments, team, arguments.basis), matrices.sources, matrices.labels


def polynomial_of(matrices: Matrices, arguments: argparse.Namespace, team: Team, basis: str = "power") -> Polynomial:
    """With what the files and the flags say of the nodes."""
    problem = Polynomial.from_rows(matrices.rows, team.comm, basis)
    width = arguments.block_size
    problem.labels = matrices.labels
    if width is not None and width < 1:
        raise InputError(f"--block-size must be at least 1, not {width}")
    if width or arguments.coordinates:
        with team.together():
            points = read_coordinates(arguments.coordinates, problem.size) if arguments.coordinates else None
        problem.motions = motions_of(None, problem.layout, width, points)
    return problem


def _require_fit(coefficients: list[Coefficient]) -> None:
    first = coefficients[0]
    is_real_build = runtime.has_slepc() and not runtime.is_complex()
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

"""A problem whose coefficients depend on z through any scalar functions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry.windows import Window
from ..parallel import runtime
from ..wrapping import unwrap
from . import solvers
from .fn import as_function
from .functions import Functions
from .polynomial import Polynomial, as_polynomial


class _Terms(Polynomial):
    """The matrices of a split form, which has no degree to limit their number."""

    _MOST_TERMS = np.inf


class SplitForm:
    """The problem T(z) = Σₖ functions[k](z) matrices[k]."""

    def __init__(self, matrices: Any, functions: Sequence[Callable[[np.ndarray], Any]], comm: Any = None) -> None:
        if isinstance(matrices, list | tuple) and len(matrices) < 2:
            raise InputError(f"a SplitForm needs at least two terms, got {len(matrices)}")
        self.terms = matrices if isinstance(matrices, Polynomial) else _Terms(matrices, comm=comm)
        with self.terms.layout.team.together():
            if not (isinstance(functions, list | tuple) and all(map(_is_function, functions))):
                raise InputError("functions must be a list of functions of z, such as lambda z: z**2 or a SLEPc.FN")
            if len(functions) != len(self.terms.coefficients):
                raise InputError(f"there are {len(self.terms.coefficients)} matrices, but {len(functions)} functions")
        self.functions = tuple(functions)


def _is_function(item: object) -> bool:
    return callable(item) or runtime.is_slepcs(item, "FN")


def is_split_form(problem: object) -> bool:
    return isinstance(unwrap(problem), SplitForm) or runtime.is_slepcs(problem, "NEP")


def as_problem(problem: Any, window: Window | None) -> Polynomial:
    """A split form has its `Functions` for a basis."""
    problem = unwrap(problem)
    if not is_split_form(problem):
        return as_polynomial(problem)
    if not isinstance(problem, SplitForm):
        problem = SplitForm(*solvers.terms_of(problem))
    if window is None or not window.is_finite:
        raise InputError(
            "a NEP or a SplitForm needs a finite window, or for modes a band and max_damping: the whole spectrum, its "
            "components and the eigenvalues near a point are known only of a polynomial"
        )
    terms = copy(problem.terms)
    functions = [as_function(function) for function in problem.functions]
    terms.basis = Functions.about(functions, window, terms.layout.team)
    return terms

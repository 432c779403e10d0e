"""A problem whose coefficients depend on z through any scalar functions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry.windows import Window
from ..parallel import runtime
from . import solvers
from .fn import as_function
from .functions import Functions
from .polynomial import Polynomial, as_polynomial


class SplitForm:
    """The problem T(z) = Σₖ functions[k](z) matrices[k].

    Making one is collective.

    Parameters
    ----------
    matrices : list of matrices, or Polynomial
        As for a `Polynomial`; or one, as from `Polynomial.from_rows`.
    functions : list of callable or SLEPc.FN
        One for each matrix. It takes an array of complex numbers, in the window and around it, and returns an array
        like it or one number. It gives the same on all ranks, and must be analytic where eigenvalues are sought.
    comm : MPI communicator, optional
        As for a `Polynomial`.

    Raises
    ------
    InputError
        If there are fewer than two terms, or not one function for each matrix.

    Examples
    --------
    >>> from pepregion import Delay, Disk, solve
    >>> problem = SplitForm([np.eye(1), np.eye(1)], [lambda z: z, Delay(1)])
    >>> solve(problem, window=Disk(1j, 1)).eigenvalues.round(6)
    array([-0.318132+1.337236j])
    """

    def __init__(self, matrices: Any, functions: Sequence[Callable[[np.ndarray], Any]], comm: Any = None) -> None:
        if isinstance(matrices, list | tuple) and len(matrices) < 2:
            raise InputError(f"a SplitForm needs at least two terms, got {len(matrices)}")
        self._terms = matrices if isinstance(matrices, Polynomial) else Polynomial(matrices, comm=comm)
        with self._terms._layout.team.together():
            if not (isinstance(functions, list | tuple) and all(map(_is_function, functions))):
                raise InputError("functions must be a list of functions of z, such as lambda z: z**2 or a SLEPc.FN")
            if len(functions) != len(self.matrices):
                raise InputError(f"there are {len(self.matrices)} matrices, but {len(functions)} functions")
        self.functions = tuple(functions)

    @property
    def matrices(self) -> list[Any]:
        return self._terms.coefficients

    @property
    def size(self) -> int:
        return self._terms.size

    def __repr__(self) -> str:
        return f"SplitForm(size={self.size}, terms={len(self.functions)})"


def _is_function(item: object) -> bool:
    return callable(item) or runtime.is_slepcs(item, "FN")


def is_split_form(problem: object) -> bool:
    return isinstance(problem, SplitForm) or runtime.is_slepcs(problem, "NEP")


def as_problem(problem: Any, window: Window | None) -> Polynomial:
    """A split form has its `Functions` for a basis."""
    if not is_split_form(problem):
        return as_polynomial(problem)
    if not isinstance(problem, SplitForm):
        problem = SplitForm(*solvers.terms_of(problem))
    if window is None or not window._is_finite:
        raise InputError(
            "a NEP or a SplitForm needs a finite window, or for modes a band and max_damping: the whole spectrum, its "
            "components and the eigenvalues near a point are known only of a polynomial"
        )
    terms = copy(problem._terms)
    functions = [as_function(function) for function in problem.functions]
    terms.basis = Functions.about(functions, window, terms._layout.team)
    return terms

"""`count`: the number of eigenvalues in a window."""

from __future__ import annotations

import warnings
from contextlib import closing
from typing import Any

import numpy as np

from ..errors import SetupError
from ..geometry.windows import Window
from ..problem.evaluator import Evaluator
from ..problem.split_form import as_problem
from ..region import Region
from ..slepc.options import without_users_solver_options
from ..sweep.counter import WindowCounter
from ..text import plural
from ..verify.census import THEOREM, Census
from ..verify.judging import on_edge
from .arguments import checked_window
from .guard import guarded
from .locating import region_of
from .open_windows import closed


def count(problem: Any, window: Window) -> int:
    """Count the eigenvalues in a window.

    Collective.

    Parameters
    ----------
    problem : list of matrices, Polynomial, SplitForm or SLEPc solver
        The coefficients in ascending degree, as PETSc, SciPy or NumPy matrices. A `SplitForm` or a NEP needs a window.
    window : Disk, Box or SLEPc.RG
        An eigenvalue on its edge counts as inside, with a warning.

    Returns
    -------
    int
        Their number, with multiplicity.

    Raises
    ------
    InputError
        If the problem or the window is not valid.
    SolverError
        If rounding, or a pole or a cut in the window, forbids a count.

    Examples
    --------
    >>> from pepregion import Disk
    >>> count([np.diag([-1.0, -4.0]), np.zeros((2, 2)), np.eye(2)], Disk(1.5, 1))
    2
    """
    return census_of(problem, window).expected or 0


def census_of(problem: Any, window: Window) -> Census:
    """The count, with what it rests on."""
    polynomial = as_problem(problem, window := checked_window(window))
    with guarded(polynomial.layout.team), without_users_solver_options(), polynomial.open() as matrices:
        try:
            region = region_of(matrices, polynomial.basis, None if window.is_finite else "default")
        except SetupError:
            if not window.is_finite:
                raise
            # Several ranks without a parallel solver can count, though they cannot always locate.
            region = None
        window = closed(window, region, matrices)[0] if region else window
        if region is not None and _holds_all(window, region):
            return Census(region.size * region.degree, THEOREM)
        whole = Evaluator.equilibrated(matrices, polynomial.basis)
        with closing(WindowCounter(whole, region)) as counter:
            census = counter.census(window)
    found = counter.known
    if touching := int(np.sum(on_edge(window, found.values, found.bounds))):
        warnings.warn(f"{plural(touching, 'eigenvalue')} on the window's edge, counted as inside", stacklevel=3)
    horizon = census.horizon
    if horizon is not None and window.farthest(np.array(0j)) > horizon:
        warnings.warn(
            f"the window's edge lies beyond |z| = {horizon:.1e}, where eigenvalues cannot be told from infinite ones; "
            "none is counted there",
            stacklevel=3,
        )
    return census


def _holds_all(window: Window, region: Region) -> bool:
    return region.proven and bool(window.distance(np.array(0j)) < -region.radius)

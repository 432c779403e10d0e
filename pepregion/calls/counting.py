"""`count`: the number of eigenvalues in a window."""

from __future__ import annotations

import warnings
from contextlib import closing
from typing import Any

import numpy as np

from ..bases import Basis
from ..errors import SetupError
from ..geometry.windows import Window
from ..matrices.matrix import Matrix
from ..problem.evaluator import Evaluator
from ..problem.split_form import as_problem
from ..region import Region
from ..search.counter import WindowCounter
from ..slepc.options import without_users_solver_options
from ..text import plural
from ..verify.counts import THEOREM, Count
from ..verify.enclosures import Enclosures
from ..verify.judging import on_edge
from .arguments import checked_window
from .locating import quick_region, region_of
from .open_windows import closed
from .preamble import opened, require_agreement, team_of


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
    return count_with_evidence(problem, window).expected or 0


def count_with_evidence(problem: Any, window: Window) -> Count:
    team = team_of(problem)
    with team.together():
        window = checked_window(window)
    require_agreement(team, window=window)
    polynomial = as_problem(problem, window)
    with opened(polynomial) as matrices, without_users_solver_options():
        region = _region_if_possible(matrices, polynomial.basis, window)
        window, _ = closed(window, region, matrices)
        if region is not None and _holds_all(window, region):
            return Count(region.size * region.degree, THEOREM)
        evaluator = Evaluator.equilibrated(matrices, polynomial.basis)
        with closing(WindowCounter(evaluator, region)) as counter:
            counted = counter.count(window)
    _warn_of_the_edge(window, counter.found, counted.horizon)
    return counted


def _region_if_possible(matrices: list[Matrix], basis: Basis, window: Window) -> Region | None:
    if not window.is_finite:
        return region_of(matrices, basis)
    try:
        return quick_region(matrices, basis)
    except SetupError:
        # Several ranks without a parallel solver can count, though they cannot always locate.
        return None


def _holds_all(window: Window, region: Region) -> bool:
    return region.proven and bool(window.distance(np.array(0j)) < -region.radius)


def _warn_of_the_edge(window: Window, found: Enclosures, horizon: float | None) -> None:
    touching = np.count_nonzero(on_edge(window, found.values, found.bounds))
    if touching:
        warnings.warn(f"{plural(touching, 'eigenvalue')} on the window's edge, counted as inside", stacklevel=4)
    if horizon is not None and window.farthest(np.array(0j)) > horizon:
        warnings.warn(
            f"the window's edge lies beyond |z| = {horizon:.1e}, where eigenvalues cannot be told from infinite ones; "
            "none is counted there",
            stacklevel=4,
        )

"""`solve`: locate, search and cross-check in one call."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..geometry.windows import Window
from ..matrices import tall
from ..matrices.matrix import Matrix
from ..output import PathLike
from ..parallel.team import Layout
from ..problem.functions import Functions
from ..problem.polynomial import Polynomial
from ..problem.split_form import as_problem
from ..region import Region
from ..results.spectrum import Spectrum
from ..search.known import Eigenpairs, Known
from ..search.loop import Search
from ..search.options import Options
from ..search.problem import Problem
from ..search.table import begins_dense, is_tiny
from ..verify.duals import Duals, Terms, repeated
from ..verify.enclosures import Enclosures
from .arguments import checked_region, require_true_false_or_local
from .locating import region_of
from .open_windows import closed
from .options import (
    checked_options,
    preconditioning_for,
    require_dense_to_fit,
    require_method_to_suit,
    require_room,
    shared_options,
    start_for,
)
from .preamble import Remarks, opened, require_agreement, team_of
from .selection import Selection, checked_selection


def solve(
    problem: Any,
    nev: int | None = None,
    window: Window | None = None,
    method: str = "auto",
    tol: float | None = None,
    vectors: bool | str = False,
    *,
    near: complex | None = None,
    region: Any = None,
    group_size: int | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = False,
    left: bool = False,
) -> Spectrum:
    """Find every eigenvalue, the nearest to a point, or all in a window, and check that none is missing.

    Collective.

    Parameters
    ----------
    problem : list of matrices, Polynomial, SplitForm or SLEPc solver
        The coefficients in ascending degree, as PETSc, SciPy or NumPy matrices. A `SplitForm` or a NEP needs a window.
    nev : int, optional
        With `near`, the number nearest that point, and any that tie with the last. Alone, this many from each
        component.
    window : Disk, Box or SLEPc.RG, optional
        Every eigenvalue in it. With `nev` and `near`, the nearest among those; all of them and a note, if they are
        fewer.
    method : {"auto", "krylov", "contour", "dense", "iterative"}
        "auto" is SLEPc's Krylov solver, but dense LAPACK for a tiny problem, where there is no SLEPc, and where slices
        stall. "contour" needs complex scalars. "iterative" factors nothing, and needs `near`.
    tol : float, optional
        The largest backward error: by default 1e-11, but 1e-8 for the iterative method.
    vectors : bool or "local"
        True gives the eigenvectors whole on every rank. With "local" each rank gets its own rows, and none ever holds
        a whole one.
    near : complex, optional
        A point. It needs `nev`.
    region : Region, optional
        An earlier region of the same matrices, to save locating.
    group_size : int, optional
        So many ranks share each solve, and the groups take shifts side by side. By default, one rank for each two
        million stored entries.
    checkpoint : path, optional
        Finished slices are saved to this file, and taken from it if it exists.
    progress : bool
        Show on standard error how many have been found.
    left : bool
        Also find the left eigenvectors.

    Returns
    -------
    Spectrum
        The eigenvalues with their error bounds, and a report with the verdict.

    Raises
    ------
    InputError
        If the problem or an argument is not valid.
    SetupError
        If the installed PETSc or the machine's memory cannot do it.
    SolverError
        If SLEPc or a direct solver fails, or rounding forbids a window's count.

    Examples
    --------
    >>> import numpy as np
    >>> spectrum = solve([np.diag([-1.0, -4.0]), np.zeros((2, 2)), np.eye(2)], nev=2, near=1.2)
    >>> spectrum.eigenvalues.real.round(9), spectrum.report.verdict
    (array([1., 2.]), 'complete')
    """
    start_for(method)
    selection, options, notes = _checked(problem, nev, near, window, method, tol, vectors, left, checkpoint, progress)
    polynomial = as_problem(problem, selection.window)
    options = _with_limits(options, polynomial, selection, vectors)
    preconditioning = preconditioning_for(options, polynomial, selection.near)

    with opened(polynomial) as matrices:
        region = checked_region(region, polynomial)
        if region is None and preconditioning is None:
            region = _region_for(selection, options, polynomial, matrices)
        selection, notes_on_window = _with_finite_window(selection, region, matrices)
        remarks = Remarks.on(polynomial, matrices, notes + notes_on_window)
        # The search lets go of the given matrices, and left vectors are scaled by them.
        coefficients = list(matrices) if left else []

        posed = Problem(matrices, polynomial.basis, region, preconditioning, group_size)
        with closing(Search(posed, options)) as search:
            found = selection.answer(search)
            right = found.pairs.unit_vectors(posed.team)
            duals = _duals(search, coefficients, found.pairs.found, right) if left else None

        return Spectrum(
            eigenvalues=found.pairs.found.values,
            backward_errors=found.pairs.found.errors,
            vectors=as_asked(right, vectors, posed.layout),
            report=remarks.added_to(found.report),
            method=search.method.name,
            settings=_settings(selection, search),
            left_vectors=_left_vectors(duals, right, vectors),
            _inner=duals,
        )


def _checked(
    problem: Any,
    nev: Any,
    near: Any,
    window: Any,
    method: Any,
    tol: Any,
    vectors: Any,
    left: Any,
    checkpoint: Any,
    progress: bool,
) -> tuple[Selection, Options, list[str]]:
    """With notes on the options."""
    team = team_of(problem)
    with team.together():
        selection = checked_selection(nev, near, window)
        require_true_false_or_local("vectors", vectors)
        options, notes = checked_options(method, tol, checkpoint, progress)
        options = replace(options, keeps_vectors=bool(vectors or left), keeps_left_vectors=bool(left))
    require_agreement(team, **vars(selection), **shared_options(options), vectors=vectors, left=bool(left))
    return selection, options, notes


def _with_limits(options: Options, polynomial: Polynomial, selection: Selection, vectors: bool | str) -> Options:
    """Refuses what does not suit this problem, and adds the limit on the request's size.

    A window's size is known only as the search goes on, so the options carry that limit along.
    """
    dimension = polynomial.size * polynomial.degree
    require_dense_to_fit(options, dimension)
    require_method_to_suit(options, polynomial, selection)
    require = partial(require_room, polynomial.layout, vectors or options.keeps_vectors)
    if selection.window is None or selection.nev is not None:
        require(min(selection.nev or dimension, dimension))
    return replace(options, require_room=require)


def _region_for(selection: Selection, options: Options, polynomial: Polynomial, matrices: list[Matrix]) -> Region:
    """The cheapest bounds, unless the request rests on the region."""
    size = polynomial.size
    degree = polynomial.degree
    # The default region of a tiny problem would cost many times its solve.
    is_trivial = selection.is_whole_spectrum and is_tiny(size, degree) and begins_dense(options.method, size, degree)
    effort = None if selection.is_local or is_trivial else "default"
    return region_of(matrices, polynomial.basis, effort)


def _with_finite_window(
    selection: Selection, region: Region | None, matrices: list[Matrix]
) -> tuple[Selection, list[str]]:
    """The region cuts off a window's infinite sides, unless only the nearest in it are sought. With a note on that."""
    if selection.window is None or selection.near is not None:
        return selection, []
    window, notes = closed(selection.window, region, matrices)
    return replace(selection, window=window), notes


def as_asked(columns: np.ndarray, wish: bool | str, layout: Layout) -> np.ndarray | None:
    """From the own rows: the same for "local", all rows for True, and nothing for False."""
    if not wish:
        return None
    if wish == "local":
        return columns
    return layout.whole(columns)


def _left_vectors(duals: Duals | None, right: np.ndarray, vectors: bool | str) -> np.ndarray | None:
    if duals is None:
        return None
    columns = duals.left_vectors(right)
    if not vectors:
        # There are no right vectors for them to be dual to.
        columns = columns / tall.column_norms(duals.layout.team, columns)
    return as_asked(columns, vectors or True, duals.layout)


def _duals(search: Search, coefficients: list[Matrix], listed: Enclosures, right: np.ndarray) -> Duals:
    hidden = _copies_left_out(search.known, listed)
    values = np.concatenate([listed.values, hidden.found.values])
    labels = repeated(values, np.concatenate([listed.bounds, hidden.found.bounds]))
    hidden_vectors = hidden.unit_vectors(search.problem.team)
    left = search.method.left_vectors(values, labels, search.options.tol)
    if search.method.has_conjugate_left_vectors:
        left = np.hstack([right, hidden_vectors]).conj()
    basis = search.problem.basis
    terms = Terms(coefficients, basis.values(values), basis.slopes(values))
    return Duals.of(terms, values, labels, right, hidden_vectors, left)


def _copies_left_out(known: Known, listed: Enclosures) -> Eigenpairs:
    """A request for so many may end among the copies of one eigenvalue, whose dual vectors need them all."""
    found = known.found
    labels = repeated(np.concatenate([listed.values, found.values]), np.concatenate([listed.bounds, found.bounds]))
    listed_labels, found_labels = np.split(labels, [len(listed)])
    listed_copies = np.bincount(listed_labels, minlength=len(labels))
    found_copies = np.bincount(found_labels, minlength=len(labels))
    is_cut = (listed_copies > 0) & (found_copies > listed_copies)
    is_listed = np.isin(found.values, listed.values) & np.isin(found.errors, listed.errors)
    return known.eigenpairs(np.flatnonzero(is_cut[found_labels] & ~is_listed))


def _settings(selection: Selection, search: Search) -> dict[str, object]:
    settings = selection.settings()
    settings["tol"] = search.options.tol
    settings["ranks"] = search.problem.team.size
    settings["group_size"] = search.method.pool.group_size
    settings["slices"] = search.known.slices
    if isinstance(search.problem.basis, Functions):
        settings["functions"] = search.problem.basis.descriptions
    return settings

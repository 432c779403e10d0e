"""`sensitivities`: how eigenvalues move with a parameter, from the vectors that a result holds."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np

from ..errors import InputError
from ..matrices.matrix import Matrix
from ..parallel.team import Layout
from ..problem.polynomial import Polynomial, as_polynomial
from ..results.modes import Modes
from ..results.spectrum import Spectrum
from ..text import number, plural
from ..verify.duals import Duals
from ..wrapping import unwrap
from .preamble import guarded, require_agreement, team_of


def sensitivities(result: Spectrum | Modes, derivatives: Sequence[Any] | Polynomial) -> np.ndarray:
    """Differentiate the eigenvalues of a result by a parameter p.

    Collective. Nothing is factored.

    Parameters
    ----------
    result : Spectrum or Modes
        Of ``solve(vectors=True, left=True)``, or of `modes` with shapes. One from `load` will not do, nor one that was
        pickled on several ranks.
    derivatives : list of matrices, or Polynomial
        Those of the coefficients by p, in the problem's basis; None stands for zero. They are on the problem's ranks,
        or whole on each. For `modes` they are [dK, dC, dM] or [dK, dM], and its `rayleigh` and `loss_factor` apply to
        them.

    Returns
    -------
    numpy.ndarray
        dλ/dp for each eigenvalue. A repeated one gets the derivatives of its branches, in the order in which their
        moduli grow; they do not belong to single vectors. A defective one, such as an undamped rigid motion or a
        critically damped mode, has none, and gets NaN with a warning.

    Raises
    ------
    InputError
        If the result lacks its vectors, or the derivatives do not fit the problem.

    Examples
    --------
    >>> from pepregion import modes
    >>> sensitivities(modes([np.diag([4.0, 9.0]), np.eye(2)]), [np.eye(2), None]).imag.round(4)
    array([0.25  , 0.1667])
    """
    duals, vectors = _vectors_of(result)
    is_structure = isinstance(result, Modes) and "functions" not in result.settings
    layout = duals.layout
    team = layout.team
    with team.together():
        items, places = _checked_derivatives(unwrap(derivatives), len(duals.weights), is_structure)
    require_agreement(team, derivatives=(places, team_of(items).size))
    if len(vectors) == layout.size:
        vectors = vectors[layout.rows.start : layout.rows.stop]
    with guarded(team), ExitStack() as loans:
        # Derivatives that are whole on each rank may be bad on one alone.
        with team.together():
            given = as_polynomial(items)
            _require_fit(layout, given)
            matrices = loans.enter_context(given.open())
        terms: list[Matrix | None] = [None] * len(duals.weights)
        for place, matrix in zip(places, matrices):
            terms[place] = _laid_out(matrix, layout)
        slopes = duals.slopes(terms, vectors)
    defective = result.eigenvalues[np.isnan(slopes)]
    if len(defective):
        warnings.warn(
            f"{plural(len(defective), 'value')}, first {number(defective[0])}, belong to defective eigenvalues, as "
            "undamped rigid motions and critically damped modes do; these have no derivative, and get NaN",
            stacklevel=2,
        )
    return slopes


def _vectors_of(result: Any) -> tuple[Duals, np.ndarray]:
    if isinstance(result, Modes):
        duals = unwrap(result).duals
        vectors = result.shapes
        needed = "modes(shapes=True)"
    elif isinstance(result, Spectrum):
        duals = unwrap(result)
        vectors = result.vectors
        needed = "solve(vectors=True, left=True)"
    else:
        raise InputError(f"sensitivities takes the result of solve or modes, not {type(result).__name__}")
    if duals is None or vectors is None:
        raise InputError(f"sensitivities needs the result of {needed}, from this run and not from a file")
    return duals, vectors


def _checked_derivatives(derivatives: Any, count: int, is_structure: bool) -> tuple[Polynomial | list[Any], list[int]]:
    """Those that are not None, and their places among the terms."""
    if not isinstance(derivatives, Polynomial | list | tuple):
        raise InputError(f"derivatives must be a list of matrices, not {type(derivatives).__name__}")
    items = derivatives.coefficients if isinstance(derivatives, Polynomial) else list(derivatives)
    if len(items) == count:
        all_places = list(range(count))
    elif is_structure and len(items) == 2:
        all_places = [0, 2]
    else:
        raise InputError(f"the problem has {count} coefficients, but there are {len(items)} derivatives")
    places = [place for place, item in zip(all_places, items) if item is not None]
    if isinstance(derivatives, Polynomial):
        return derivatives, places
    if not places:
        raise InputError("all derivatives are None")
    matrices = [item for item in items if item is not None]
    if len(matrices) == 1:
        # A polynomial has at least two coefficients.
        matrices *= 2
    return matrices, places


def _require_fit(layout: Layout, derivatives: Polynomial) -> None:
    if derivatives.size != layout.size:
        raise InputError(f"the derivatives have size {derivatives.size}, but the problem has {layout.size}")
    if derivatives.layout.team.size not in (1, layout.team.size):
        raise InputError("the derivatives must be on the ranks of the problem, or whole on each")


def _laid_out(matrix: Matrix, layout: Layout) -> Matrix:
    if np.array_equal(matrix.layout.starts, layout.starts):
        return matrix
    if matrix.team.size == 1:
        return Matrix.from_rows(layout, matrix.rows()[layout.rows.start : layout.rows.stop])
    return Matrix.assembled(layout, *matrix.entries())

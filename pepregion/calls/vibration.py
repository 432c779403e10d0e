"""`modes`: a structure's lowest modes, or those in a band of frequencies."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry.fan import Wedge
from ..matrices.matrix import Matrix
from ..output import PathLike
from ..parallel import runtime
from ..problem.damping import Proportional
from ..problem.functions import Functions
from ..problem.polynomial import Polynomial, as_polynomial, is_eps, pencil_of_eps
from ..problem.split_form import as_problem, is_split_form
from ..results.modes import ModeDetails, Modes, Participation
from ..structures.model import Model
from ..structures.participation import COMPLEX_SHAPES, are_complex, checked_directions, participation
from ..structures.request import ModeRequest
from ..structures.split_form import SplitStructure, upper_window
from ..structures.structure import Structure
from ..structures.table import Means, Table, table_of
from ..verify.judging import with_notes
from .arguments import checked_integer, require_true_false_or_local
from .locating import quick_region
from .options import checked_options, preconditioning_for, require_dense_to_fit, require_room, shared_options, start_for
from .preamble import opened, require_agreement, team_of
from .solving import as_asked

_DEFAULT_LOWEST = 10
# Squares of frequencies must not overflow.
_LARGEST = 1e60


def modes(
    problem: Any,
    lowest: int | None = None,
    band: Sequence[float] | None = None,
    *,
    rayleigh: Sequence[float] | None = None,
    loss_factor: float = 0.0,
    shapes: bool | str = True,
    tol: float | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = False,
    digits: int | None = None,
    max_damping: float | None = None,
    group_size: int | None = None,
    method: str = "auto",
    coordinates: Any = None,
    directions: Any = None,
) -> Modes:
    """Find the lowest modes of a structure, or all in a band, and check that none is missing.

    Collective. A mode is a motion x e^(zt) with (K + zC + z²M)x = 0.

    Parameters
    ----------
    problem : list of matrices, Polynomial, SplitForm or SLEPc solver
        [K, C, M] or [K, M]; an EPS stands for Kx = ω²Mx. They need not be symmetric, real or definite, and M may be
        singular. A `SplitForm` or a NEP needs a `band`, and a `max_damping` that leaves its poles and cuts out.
    lowest : int, optional
        So many modes of the least |z|, or all if there are fewer; 10 by default. Boundary rows do not count.
    band : pair of float, optional
        Instead, every mode with a frequency in this range, in Hz. One whose error bound reaches the edge is included.
    rayleigh : pair of float, optional
        (α, β) adds αM + βK to C. Alone it gives the damping ratio (α/ω + βω)/2.
    loss_factor : float
        η makes the stiffness (1 + iη)K, for a damping ratio of about η/2, in a real PETSc too. β multiplies the given
        K.
    shapes : bool or "local"
        True gives them whole on every rank, and "local" each rank's own rows.
    tol : float, optional
        The largest backward error, as for `solve`.
    checkpoint : path, optional
        Finished slices are saved to this file, and taken from it if it exists.
    progress : bool
        Show on standard error how many have been found.
    digits : int, optional
        The significant digits that K was exported with, for telling rigid-body modes. 17 says that K is exact.
    max_damping : float, optional
        Only modes with a damping ratio up to this are sought, listed and counted. 0 asks for the unstable, undamped and
        rigid ones.
    group_size : int, optional
        So many ranks share each solve, as for `solve`.
    method : {"auto", "iterative"}
        "iterative" factors nothing.
    coordinates : array_like, optional
        A row for each node, all or each rank's own. They help the iterative method's multigrid.
    directions : array_like, optional
        Rigid motions as columns, all rows or each rank's own, for participation factors and effective masses.

    Returns
    -------
    Modes

    Raises
    ------
    InputError
        If the problem or an argument is not valid.
    SetupError
        If the installed PETSc or the machine's memory cannot do it.
    SolverError
        If SLEPc or a linear solver fails.

    Examples
    --------
    >>> found = modes([np.diag([400.0, 900.0]), np.eye(2)], rayleigh=(2, 0))
    >>> found.frequencies.round(3), found.damping_ratios.round(3), found.report.verdict
    (array([3.183, 4.775]), array([0.05 , 0.033]), 'complete')
    """
    start_for("auto")
    team = team_of(problem)
    with team.together():
        lowest, band = checked_range(lowest, band)
        request = checked_request(lowest, band, max_damping)
        added = checked_damping(rayleigh, loss_factor)
        digits = checked_integer("digits", digits, 1)
        _require_plain_arguments(shapes, method)
        options, notes = checked_options(method, tol, checkpoint, progress)
    require_agreement(team, lowest=lowest, band=band, max_damping=request.wedges, rayleigh=(added.alpha, added.beta))
    require_agreement(team, loss_factor=added.eta, digits=digits, shapes=shapes, **shared_options(options))
    require_agreement(team, directions=directions is None, coordinates=coordinates is None)

    given = _checked_problem(problem, request, added, method)
    require_dense_to_fit(options, 2 * given.size)
    require = partial(require_room, given.layout, shapes or "local")
    require(2 * min(lowest or 0, given.size))
    options = replace(options, keeps_left_vectors=bool(shapes), require_room=require)
    if directions is not None:
        directions = checked_directions(directions, given.layout)

    with opened(given) as matrices:
        model = _model_of(given, matrices, request, added, digits, needs_mass=directions is not None)
        means = Means(options, quick_region, preconditioning_for(options, given, 0j, coordinates), group_size)
        table = table_of(model, request, means, with_shapes=bool(shapes) or directions is not None)
        masses = None
        if directions is not None:
            masses = _participation(model, table, directions, notes)
        columns = None if table.shapes is None else as_asked(table.shapes, shapes, given.layout)

    settings: dict[str, object] = {
        "lowest": lowest,
        "band": None if band is None else list(band),
        "rayleigh": [added.alpha, added.beta],
        "loss_factor": added.eta,
        "ranks": given.layout.team.size,
        "digits": digits,
        "method": method,
        "max_damping": None if max_damping is None else float(max_damping),
    }
    if isinstance(given.basis, Functions):
        settings["functions"] = given.basis.descriptions
    report = with_notes(table.report, *notes)
    details = ModeDetails(masses, table.duals, table.is_near_zero)
    return Modes(table.values, table.bounds, table.boundary_rows, columns, given.size, report, settings, details)


def _require_plain_arguments(shapes: Any, method: Any) -> None:
    require_true_false_or_local("shapes", shapes)
    if any(runtime.option(name, None, str) is not None for name in ("nev", "near")):
        raise InputError("the options -pepregion_nev and -pepregion_near do not go with modes; use lowest")
    if method not in ("auto", "iterative"):
        raise InputError(f'method must be "auto" or "iterative", not {method!r}')


def _model_of(
    given: Polynomial,
    matrices: list[Matrix],
    request: ModeRequest,
    added: Proportional,
    digits: int | None,
    needs_mass: bool,
) -> Model:
    if not isinstance(given.basis, Functions):
        structure = Structure.of(matrices, added, digits, given.labels)
        # A misfit is bounded only in the modes that are found, so it could make one grow that a wedge leaves out.
        return replace(structure, allows_misfit=not request.wedges)
    model = SplitStructure(matrices, given.basis, digits)
    if needs_mass and not model.has_mass:
        raise InputError("directions need a mass: a term whose function is z**2")
    model.require_regular_band(request)
    return model


def _participation(model: Model, table: Table, directions: np.ndarray, notes: list[str]) -> Participation:
    """It adds to the `notes`."""
    assert table.shapes is not None
    mass = model.given[-1] if isinstance(model, Structure) else model.mass
    # The mass of a boundary row is none of the structure's.
    directions[model.is_boundary] = 0
    if are_complex(mass, table.shapes):
        notes.append(COMPLEX_SHAPES)
    return participation(mass, table.values, table.shapes, directions)


def _checked_problem(problem: Any, request: ModeRequest, added: Proportional, method: str) -> Polynomial:
    if not is_split_form(problem):
        return _checked_structure(problem)
    if request.lowest:
        raise InputError("the modes of a SplitForm need a band: the lowest so many are known only of a polynomial")
    if added.alpha or added.beta or added.eta or method != "auto":
        raise InputError(
            "rayleigh, loss_factor and method do not go with a SplitForm; put all damping into its functions"
        )
    return as_problem(problem, upper_window(request))


def _checked_structure(problem: Any) -> Polynomial:
    if isinstance(problem, list | tuple) and len(problem) == 3 and problem[1] is None:
        problem = problem[::2]
    # A structure's EPS is K x = ω²M x.
    given = pencil_of_eps(problem, sign=1) if is_eps(problem) else as_polynomial(problem)
    if given.degree > 2:
        raise InputError(
            f"modes takes [K, C, M] or [K, M], not {given.degree + 1} matrices; for a higher degree use solve"
        )
    if given.basis.name != "power":
        raise InputError(f'modes takes K + zC + z^2 M, not the {given.basis.name} basis; use in_basis("power")')
    return given


def checked_damping(rayleigh: Any, loss_factor: Any) -> Proportional:
    if rayleigh is None:
        rayleigh = (0.0, 0.0)
    alpha, beta = _checked_pair("rayleigh", rayleigh, "(alpha, beta)")
    if not _is_number(loss_factor):
        raise InputError(f"loss_factor must be a real number, not {loss_factor!r}")
    return Proportional(alpha, beta, float(loss_factor))


def checked_request(lowest: int | None, band: tuple[float, float] | None, max_damping: Any) -> ModeRequest:
    if max_damping is not None and not (_is_number(max_damping) and 0 <= max_damping <= 1):
        raise InputError(f"max_damping must be a damping ratio from 0 to 1, not {max_damping!r}")
    request = ModeRequest(lowest)
    if max_damping is not None and max_damping < 1:
        request = replace(request, wedges=(Wedge(float(max_damping)),))
    if band is not None:
        request = replace(request, low=2 * np.pi * band[0], high=2 * np.pi * band[1])
    return request


def checked_range(lowest: Any, band: Any) -> tuple[int | None, tuple[float, float] | None]:
    if band is None:
        if lowest is None:
            return _DEFAULT_LOWEST, None
        if isinstance(lowest, bool) or not (isinstance(lowest, Integral) and int(lowest) >= 1):
            raise InputError(f"lowest must be a whole number of at least 1, not {lowest!r}")
        return int(lowest), None
    if lowest is not None:
        raise InputError("ask for the lowest modes or for a band, not both")
    low, high = _checked_pair("band", band, "(low, high) in Hz")
    if not 0 <= low < high:
        raise InputError(f"a band needs 0 <= low < high, not {low:g} to {high:g} Hz")
    return None, (low, high)


def _checked_pair(name: str, pair: Any, form: str) -> tuple[float, float]:
    items = pair.tolist() if isinstance(pair, np.ndarray) else pair
    if not (isinstance(items, list | tuple) and len(items) == 2 and all(map(_is_number, items))):
        raise InputError(f"{name} must be two finite real numbers, {form}, not {pair!r}")
    return float(items[0]), float(items[1])


def _is_number(item: Any) -> bool:
    return isinstance(item, Real) and not isinstance(item, bool) and -_LARGEST < item < _LARGEST  # type: ignore[operator]

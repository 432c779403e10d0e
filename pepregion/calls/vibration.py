"""`modes`: a structure's lowest modes, or those in a band of frequencies."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry.fan import Wedge
from ..output import PathLike
from ..parallel import runtime
from ..pencil.damping import Proportional
from ..problem.functions import Functions
from ..problem.polynomial import Polynomial, as_polynomial, is_eps, pencil_of_eps
from ..problem.split_form import as_problem, is_split_form
from ..results.modes import ModeDetails, Modes
from ..structures.account import Accountant
from ..structures.by_functions import mass_of, table_by_functions, upper_window
from ..structures.participation import COMPLEX_SHAPES, are_complex, checked_directions, participation
from ..structures.request import Request
from ..structures.structure import Structure
from .arguments import checked_integer
from .guard import guarded
from .locating import quick_region
from .manner import checked_manner, require_room, start_for
from .solving import tolerance_for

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
    lowest, limits = checked_range(lowest, band)
    request, added = checked_request(lowest, limits, max_damping), checked_damping(rayleigh, loss_factor)
    digits = checked_integer("digits", digits, 1)
    if isinstance(shapes, str) and shapes != "local":
        raise InputError(f'shapes must be True, False or "local", not {shapes!r}')
    if any(runtime.option(name, None, str) is not None for name in ("nev", "near")):
        raise InputError("the options -pepregion_nev and -pepregion_near do not go with modes; use lowest")
    given = (
        _checked_split_form(problem, request, added, method) if is_split_form(problem) else _checked_structure(problem)
    )
    layout = given.layout
    if method not in ("auto", "iterative"):
        raise InputError(f'method must be "auto" or "iterative", not {method!r}')
    manner, notes = checked_manner(method, 2 * given.size, tolerance_for(method, tol), group_size, progress)
    require_room(layout, 2 * min(lowest or 0, given.size), shapes or "local")
    manner, masses = replace(manner, lefts=bool(shapes)), None
    directions = None if directions is None else checked_directions(directions, layout)

    with guarded(layout.team), given.open() as matrices:
        path = runtime.option("checkpoint", checkpoint, str)
        if isinstance(given.basis, Functions):
            if (mass := mass_of(matrices, given.basis)) is None and directions is not None:
                raise InputError("directions need a mass: a term whose function is z**2")
            table = table_by_functions(matrices, given.basis, request, manner, path, digits)
        else:
            structure = Structure.of(matrices, added, digits, given.labels)
            if manner.method == "iterative":
                manner = replace(manner, motions=given.motions_with(coordinates)[structure.is_kept])
            accountant, mass = Accountant(structure, manner, path, quick_region), structure.given[-1]
            table = accountant.table(request, bool(shapes) or directions is not None)
            if directions is not None:
                # The mass of a boundary row is none of the structure's.
                directions[structure.is_boundary] = 0
        if directions is not None:
            assert mass is not None and table.shapes is not None
            masses = participation(mass, table.values, table.shapes, directions)
            notes += [COMPLEX_SHAPES] * are_complex(mass, table.shapes)
        columns = table.shapes if shapes else None
        columns = columns if columns is None or shapes == "local" else layout.whole(columns)
    settings: dict[str, object] = {
        "lowest": lowest,
        "band": limits and list(limits),
        "rayleigh": [added.alpha, added.beta],
        "loss_factor": added.eta,
        "ranks": layout.team.size,
        "digits": digits,
        "method": method,
        "max_damping": None if max_damping is None else float(max_damping),
    }
    settings |= {"functions": given.basis.descriptions} if isinstance(given.basis, Functions) else {}
    report = replace(table.report, notes=(*table.report.notes, *notes))
    return Modes(
        table.values,
        table.bounds,
        table.boundary_rows,
        columns,
        layout.size,
        report,
        settings,
        ModeDetails(masses, table.duals),
    )


def _checked_split_form(problem: Any, request: Request, added: Proportional, method: str) -> Polynomial:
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
    alpha, beta = (0.0, 0.0) if rayleigh is None else _checked_pair("rayleigh", rayleigh, "(alpha, beta)")
    if not _is_number(loss_factor):
        raise InputError(f"loss_factor must be a real number, not {loss_factor!r}")
    return Proportional(alpha, beta, float(loss_factor))


def checked_request(lowest: int | None, band: tuple[float, float] | None, max_damping: Any) -> Request:
    if max_damping is not None and not (_is_number(max_damping) and 0 <= max_damping <= 1):
        raise InputError(f"max_damping must be a damping ratio from 0 to 1, not {max_damping!r}")
    request = Request(lowest, wedges=() if max_damping in (None, 1) else (Wedge(float(max_damping)),))
    return replace(request, low=2 * np.pi * band[0], high=2 * np.pi * band[1]) if band else request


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

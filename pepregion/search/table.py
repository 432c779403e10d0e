"""The only place that chooses among the methods."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ..factors.factor import users_solver
from ..geometry.windows import Box
from ..methods.contours import Contours
from ..methods.dense import CHEAP_DENSE, DENSE_LIMIT, Dense
from ..methods.edge.iterative import IterativeEdge
from ..methods.edge.method import Edges
from ..methods.edge.polynomials import EdgesAtPlaces, PolynomialEdges
from ..methods.krylov import BriefKrylov, FrugalKrylov, Krylov
from ..methods.pencil.buckling import BucklingSlices
from ..methods.pencil.iterative import IterativePencil
from ..methods.pencil.method import PencilSlices
from ..slepc.krylov import WHOLE_SPACE
from ..slepc.options import taken_options
from ..verify.error_bounds import RESOLVABLE
from .archive import SLICE_FORMATS
from .method import Method
from .options import CHEAPEST, Options
from .problem import Problem
from .requests.components import Components
from .requests.in_window import InWindow
from .requests.nearest import Nearest
from .requests.request import Request

# With so few rows, the eigenvalues are many only by a high degree, which makes each Krylov step slow.
_FEW_ROWS = 32
# With fewer rows, a basis for the edge of a window is not small beside the problem.
_WORTH_A_BASIS = 1000


@dataclass(frozen=True)
class Case:
    """All that a choice may depend on. `stored_format` is that of the checkpoint to go on from, or 0."""

    problem: Problem
    request: Request
    options: Options
    stored_format: int


def is_tiny(size: int, degree: int) -> bool:
    """Whether dense LAPACK beats slices by far, and no option asks for SLEPc or for one of PETSc's solvers."""
    most = CHEAP_DENSE if size <= _FEW_ROWS else WHOLE_SPACE
    return size * degree <= most and not taken_options() and users_solver() is None


def is_small(size: int, degree: int) -> bool:
    """Whether dense LAPACK costs no more than a slice, and no option asks for one of PETSc's solvers."""
    return size * degree <= CHEAP_DENSE and users_solver() is None


def begins_dense(method: str, size: int, degree: int) -> bool:
    if method == "auto":
        return is_tiny(size, degree)
    if method == CHEAPEST:
        return is_small(size, degree)
    return method == "dense"


def _begins_dense(case: Case) -> bool:
    return begins_dense(case.options.method, case.problem.layout.size, case.problem.basis.degree)


def _is_factored_polynomial(case: Case) -> bool:
    return case.problem.may_factor and case.problem.basis.is_polynomial


def _is_pencil(case: Case) -> bool:
    """On a pencil's methods, a checkpoint of slices would be lost, and so would options for SLEPc's PEP."""
    if case.stored_format in SLICE_FORMATS:
        return False
    if case.problem.basis.degree > 1 and any(name.startswith("pep_") for name in taken_options()):
        return False
    return case.problem.pencil(case.options.tol) is not None


def _iterative_pencil(case: Case) -> bool:
    preconditioning = case.problem.preconditioning
    if preconditioning is None or preconditioning.is_known_dominant or not _is_pencil(case):
        return False
    damped = case.problem.pencil(case.options.tol)
    return damped is not None and damped.pencil.is_real


def _iterative_edge(case: Case) -> bool:
    return not case.problem.may_factor and not _iterative_pencil(case)


def _split_form(case: Case) -> bool:
    return not case.problem.basis.is_polynomial


def _pencil_slices(case: Case) -> bool:
    if not _is_factored_polynomial(case) or case.problem.basis.degree != 2:
        return False
    if case.problem.is_structure:
        return _is_pencil(case)
    if case.options.method == CHEAPEST or _begins_dense(case):
        return False
    return case.request.is_nearest_zero and _is_pencil(case)


def _buckling_slices(case: Case) -> bool:
    if not _is_factored_polynomial(case) or case.options.method == CHEAPEST or _begins_dense(case):
        return False
    if not isinstance(case.request, Nearest) or case.request.ray is None:
        return False
    return case.stored_format in (0, BucklingSlices.KNOWN.FORMAT) and case.problem.buckling is not None


def _contours(case: Case) -> bool:
    return case.options.method == "contour"


def _has_reachable_tolerance(case: Case) -> bool:
    """Where the pencil's backward errors are rounding, no other method would do better."""
    return case.options.tol >= RESOLVABLE or not _pencil_slices(case)


def _takes_krylov(case: Case) -> bool:
    if not _has_reachable_tolerance(case):
        return False
    return _is_factored_polynomial(case) and not _contours(case) and not _begins_dense(case)


def _may_end_dense(case: Case) -> bool:
    if case.options.method not in ("auto", CHEAPEST) or not _has_reachable_tolerance(case):
        return False
    return case.problem.dimension <= DENSE_LIMIT and case.problem.region.is_located


def _brief_krylov(case: Case) -> bool:
    """A window has winding numbers to turn to, which cost less than all of a large spectrum."""
    if not _takes_krylov(case) or not _may_end_dense(case):
        return False
    return case.problem.dimension <= CHEAP_DENSE or isinstance(case.request, Components)


def _krylov(case: Case) -> bool:
    return _takes_krylov(case) and not _brief_krylov(case)


def _window_of_a_large_polynomial(case: Case) -> bool:
    if case.options.method not in ("auto", CHEAPEST) or case.problem.layout.size < _WORTH_A_BASIS:
        return False
    return isinstance(case.request, InWindow) and case.request.has_fixed_window and _krylov(case)


def _is_half_plane(case: Case) -> bool:
    """Whether the window is a box that cuts the region with one side only. A disk over it would take in much else."""
    assert isinstance(case.request, InWindow)
    window = case.request.window
    boxes = [part.box for part in case.problem.region.components if part.box is not None]
    if type(window) is not Box or len(boxes) < len(case.problem.region.components):
        return False
    cuts = [
        window.re_min > min(box.re_min for box in boxes),
        window.re_max < max(box.re_max for box in boxes),
        window.im_min > min(box.im_min for box in boxes),
        window.im_max < max(box.im_max for box in boxes),
    ]
    return cuts.count(True) == 1


def _frugal_krylov(case: Case) -> bool:
    return _window_of_a_large_polynomial(case) and not _is_half_plane(case)


def _counted_by_winding(case: Case) -> bool:
    return _is_factored_polynomial(case) and len(case.request.places_of_the_missing()) > 0


def _dense(case: Case) -> bool:
    return _is_factored_polynomial(case) and (_begins_dense(case) or _may_end_dense(case))


# Each method with its condition. Of those that apply, each next one takes over if the one before gives up.
TABLE: list[tuple[type[Method], Callable[[Case], bool]]] = [
    (IterativePencil, _iterative_pencil),
    (IterativeEdge, _iterative_edge),
    (Edges, _split_form),
    (PencilSlices, _pencil_slices),
    (BucklingSlices, _buckling_slices),
    (Contours, _contours),
    (BriefKrylov, _brief_krylov),
    (FrugalKrylov, _frugal_krylov),
    (PolynomialEdges, _window_of_a_large_polynomial),
    (Krylov, _krylov),
    (EdgesAtPlaces, _counted_by_winding),
    (Dense, _dense),
]


def choose(case: Case) -> Iterator[type[Method]]:
    """One at a time, since a later condition may take work that an earlier method spares."""
    for method, applies in TABLE:
        if applies(case):
            yield method

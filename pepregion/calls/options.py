"""From a call's arguments to the options of its search, and refusing what cannot be done."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from ..errors import InputError, SetupError
from ..methods.dense import DENSE_LIMIT
from ..parallel import runtime
from ..parallel.team import Layout
from ..problem.polynomial import Polynomial
from ..search.options import Options
from ..search.problem import Preconditioning
from ..slepc.options import ignored_options
from .arguments import checked_method, checked_tolerance, wants_progress
from .selection import Selection

DEFAULT_TOLERANCE = 1e-11
# Residuals enter the error bounds by their square or with small factors, and each digit takes as long as the first.
ITERATIVE_TOLERANCE = 1e-8
_METHODS = ("auto", "krylov", "contour", "dense", "iterative")
_OF_THE_PRECONDITIONER = ("st_ksp_", "st_pc_", "st_mg_", "st_sub_")
_MOST_EIGENVALUES = 100_000
_BYTES_PER_EIGENVALUE = 256
_GIB = 2**30


class TooLarge(SetupError, InputError):
    """The request is past a limit: the machine's fault or the caller's, as one likes."""


def start_for(method: Any) -> None:
    """Before the arguments are checked, since PETSc's options override them."""
    if method != "dense" and runtime.has_slepc():
        runtime.start()


def checked_options(method: Any, tol: Any, checkpoint: Any, progress: bool) -> tuple[Options, list[str]]:
    """With notes on them."""
    method = checked_method(method, _METHODS)
    tol = checked_tolerance(tol, ITERATIVE_TOLERANCE if method == "iterative" else DEFAULT_TOLERANCE)
    notes = []
    if method == "auto" and not runtime.has_slepc():
        method = "dense"
        notes.append(f"no SLEPc was found, so dense LAPACK did the solve; {runtime.HOW_TO_GET_SLEPC}")
    _require_means_for(method)
    notes += _notes_on_ignored_options(method)
    checkpoint = runtime.option("checkpoint", checkpoint, str)
    if checkpoint and not isinstance(checkpoint, str | os.PathLike):
        raise InputError(f"checkpoint must be a path, not {checkpoint!r}")
    return Options(tol, method, progress=wants_progress(progress), checkpoint=checkpoint), notes


def shared_options(options: Options) -> dict[str, object]:
    """Those that all ranks must have alike. Only the first rank writes and shows anything."""
    return {"method": options.method, "tol": options.tol, "checkpoint": bool(options.checkpoint)}


def require_dense_to_fit(options: Options, dimension: int) -> None:
    if options.method == "dense" and dimension > DENSE_LIMIT:
        remedy = 'use method="krylov"' if runtime.has_slepc() else runtime.HOW_TO_GET_SLEPC
        raise SetupError(
            f"the dense solver takes up to {DENSE_LIMIT} eigenvalues, and this problem has {dimension}; {remedy}"
        )


def _require_means_for(method: str) -> None:
    if method == "dense":
        return
    runtime.start()
    if method == "contour" and not runtime.is_complex():
        raise SetupError(
            'the contour method needs a PETSc with complex scalars; method="krylov" works in this real build'
        )


def _notes_on_ignored_options(method: str) -> list[str]:
    ignored = ignored_options()
    if method == "iterative":
        ignored = [name for name in ignored if not name.startswith(_OF_THE_PRECONDITIONER)]
    if not ignored:
        return []
    first, *others = sorted(ignored, key=lambda name: (name != "pep_target", name))
    also = f", as are -{', -'.join(others)}" if others else ""
    return [f"-{first} is ignored{also}: solve sets SLEPc's solver up itself, at shifts of its own"]


def require_method_to_suit(options: Options, polynomial: Polynomial, selection: Selection) -> None:
    if options.method == "contour" and selection.near is not None:
        raise InputError('a contour needs a window or a component; for near use method="krylov"')
    if options.method == "contour" and not polynomial.basis.is_polynomial:
        raise InputError('the contour method needs a polynomial; for a SplitForm use method="auto"')
    if options.method == "iterative" and selection.near is None:
        raise InputError('method="iterative" needs near and nev: it works outwards from one point')


def preconditioning_for(
    options: Options, polynomial: Polynomial, point: complex | None, coordinates: Any = None
) -> Preconditioning | None:
    """None if P may be factored."""
    if options.method != "iterative":
        return None
    return Preconditioning(polynomial.motions_with(coordinates), point or 0j)


def require_room(layout: Layout, vectors: bool | str, count: int) -> None:
    """Every rank keeps a record of every eigenvalue, and holds it twice while it grows."""
    rows = 0
    if vectors == "local":
        rows = int(np.diff(layout.starts).max())
    elif vectors:
        rows = layout.size
    needed = 2 * count * (_BYTES_PER_EIGENVALUE + np.dtype(complex).itemsize * rows)
    memory = min(layout.team.gather(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")))
    remedy = "ask for a smaller window (--window) or band, or for fewer (nev, --nev, lowest)"
    if needed > memory / 2:
        what = "eigenvalues and their vectors" if vectors else "eigenvalues"
        raise TooLarge(
            f"{count} {what} need {needed / _GIB:.0f} GiB of memory a rank, of {memory / _GIB:.0f} GiB; {remedy}"
        )
    most = runtime.option("max_eigenvalues", _MOST_EIGENVALUES, int)
    if count > most:
        raise TooLarge(
            f"the request is for {count} eigenvalues or more, too many for the memory and time of one run "
            f"(-pepregion_max_eigenvalues is {most}); {remedy}"
        )

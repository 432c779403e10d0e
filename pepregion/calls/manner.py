"""Choosing how a request is solved, and refusing one that cannot be."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from ..errors import InputError, SetupError
from ..parallel import runtime
from ..parallel.team import Layout
from ..slepc.options import ignored_options
from ..sweep.job import Manner
from ..sweep.sweep import DENSE_LIMIT
from .arguments import checked_method, wants_progress

_MOST_EIGENVALUES = 100_000
_BYTES_PER_EIGENVALUE = 256


class TooLarge(SetupError, InputError):
    """The request is past a limit: the machine's fault or the caller's, as one likes."""


def start_for(method: Any) -> None:
    """Before the arguments are checked, since PETSc's options override them."""
    if method != "dense" and runtime.has_slepc():
        runtime.start()


def checked_manner(
    method: Any, total: int, tol: float, group_size: int | None, progress: bool
) -> tuple[Manner, list[str]]:
    """With notes on it, for a problem of `total` eigenvalues."""
    method = asked = checked_method(method, ("auto", "krylov", "contour", "dense", "iterative"))
    notes = []
    if asked == "auto":
        method = "krylov" if runtime.has_slepc() else "dense"
        if method == "dense":
            notes.append(f"no SLEPc was found, so dense LAPACK did the solve; {runtime.HOW_TO_GET_SLEPC}")
    if method == "iterative":
        runtime.start()
    taken = ("st_ksp_", "st_pc_", "st_mg_", "st_sub_") if method == "iterative" else ()
    ignored = [name for name in ignored_options() if not name.startswith(taken)]
    if ignored := sorted(ignored, key=lambda name: (name != "pep_target", name)):
        others = f", as are -{', -'.join(ignored[1:])}" if ignored[1:] else ""
        notes.append(f"-{ignored[0]} is ignored{others}: solve sets SLEPc's solver up itself, at shifts of its own")
    if method == "dense" and total > DENSE_LIMIT:
        remedy = 'use method="krylov"' if runtime.has_slepc() else runtime.HOW_TO_GET_SLEPC
        raise SetupError(
            f"the dense solver takes up to {DENSE_LIMIT} eigenvalues, and this problem has {total}; {remedy}"
        )
    if method != "dense" and not runtime.is_complex() and method == "contour":
        raise SetupError(
            'the contour method needs a PETSc with complex scalars; method="krylov" works in this real build'
        )
    return Manner(tol, method, asked == "auto", group_size, wants_progress(progress)), notes


def require_room(layout: Layout, count: int, vectors: bool | str) -> None:
    """Every rank keeps a record of every eigenvalue, and holds it twice while it grows."""
    rows = np.diff(layout.starts).max() if vectors == "local" else layout.size * bool(vectors)
    needed = 2 * count * (_BYTES_PER_EIGENVALUE + 16 * int(rows))
    memory = -layout.team.max(-os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    remedy = "ask for a window (--window) or a band, or for fewer (nev, --nev, lowest)"
    if needed > memory / 2:
        what = "eigenvalues and their vectors" if vectors else "eigenvalues"
        raise TooLarge(
            f"{count} {what} need {needed / 2**30:.0f} GiB of memory a rank, of {memory / 2**30:.0f} GiB; {remedy}"
        )
    if count > (most := runtime.option("max_eigenvalues", _MOST_EIGENVALUES, int)):
        raise TooLarge(
            f"the request is for {count} eigenvalues, too many for the memory and time of one run "
            f"(-pepregion_max_eigenvalues is {most}); {remedy}"
        )

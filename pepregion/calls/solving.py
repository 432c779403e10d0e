"""`solve`: locate, sweep and cross-check in one call."""

from __future__ import annotations

import os
from contextlib import closing
from typing import Any

import numpy as np

from ..bounds.artefacts import artefact_eigenvalues
from ..errors import InputError, SetupError
from ..geometry.windows import Window, checked_window
from ..output import PathLike
from ..parallel import runtime
from ..problem.evaluator import Evaluator
from ..problem.fingerprint import fingerprint
from ..problem.polynomial import Polynomial, as_polynomial
from ..problem.pool import Pool, choose_group_size
from ..region import Region
from ..results.spectrum import Spectrum
from ..slepc.options import ignored_options
from ..sweep.around import Around
from ..sweep.checkpoint import Checkpoint
from ..sweep.contour import contour_sweep
from ..sweep.goals import Components, Goal, InWindow, Nearest
from ..sweep.methods import is_tiny, obstacle, pursue, require_a_count
from ..sweep.progress import Progress
from ..sweep.slices import Standards
from ..sweep.sweep import DENSE_LIMIT, Sweep
from ..text import plural
from ..verify.boundary_rows import with_boundary_rows_marked
from ..verify.enclosures import Enclosures, with_exact_conjugates
from ..verify.judging import accuracy_notes, judge
from .arguments import checked_integer, checked_method, checked_point, checked_region, checked_tolerance, wants_progress
from .guard import guarded
from .locating import region_of

DEFAULT_TOLERANCE = 1e-11
_MOST_EIGENVALUES = 100_000
_BYTES_PER_EIGENVALUE = 256


def solve(
    problem: Any,
    nev: int | None = None,
    window: Window | None = None,
    method: str = "auto",
    tol: float | None = None,
    vectors: bool | str = False,
    *,
    near: complex | None = None,
    region: Region | None = None,
    group_size: int | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = False,
) -> Spectrum:
    """Every eigenvalue, or the `nev` that are `near` a point, or all in a `window`; checked complete. Collective.

    `nev` alone asks for that many from each component. `method` is "krylov" or "contour" (SLEPc), "dense" (LAPACK),
    or "auto". `tol` bounds the backward errors (default 1e-11). With `vectors="local"` each rank gets only its own
    rows. Groups of `group_size` ranks take shifts side by side. Finished slices are saved to the file `checkpoint`,
    and taken from it if it exists.

    >>> spectrum = solve([np.diag([-1.0, -4.0]), np.zeros((2, 2)), np.eye(2)], nev=2, near=1.2)
    >>> spectrum.eigenvalues.real.round(9), spectrum.report.verdict
    (array([1., 2.]), 'complete')
    """
    polynomial = as_polynomial(problem)
    if method != "dense" and runtime.has_slepc():
        runtime.start()
    nev, near, tol = checked_integer("nev", nev, 1), checked_point(near), checked_tolerance(tol, DEFAULT_TOLERANCE)
    window = None if window is None else checked_window(window)
    require_one_request(nev, near, window)
    if isinstance(vectors, str) and vectors != "local":
        raise InputError(f'vectors must be True, False or "local", not {vectors!r}')
    asked = checked_method(method, ("auto", "krylov", "contour", "dense"))
    method, notes = _chosen_method(asked, polynomial, near)
    if not (nev or window):
        _require_room(polynomial, vectors)
    checkpoint = runtime.option("checkpoint", checkpoint, str)
    progress = wants_progress(progress)

    layout, tiny = polynomial._layout, is_tiny(polynomial.size, polynomial.degree)
    solver = "dense" if method == "dense" or asked == "auto" and tiny else "slepc"
    # The default region of a tiny problem would cost many times its solve.
    effort = None if window or near is not None or tiny and solver == "dense" and not nev else "default"
    with guarded(layout.team), polynomial._open() as matrices:
        store = Checkpoint(checkpoint, layout, fingerprint(matrices, polynomial.basis)) if checkpoint else None
        region = checked_region(region, polynomial) or region_of(matrices, polynomial.basis, effort)
        artefacts = artefact_eigenvalues(matrices, polynomial.basis)
        whole = Evaluator.equilibrated(matrices, polynomial.basis)
        del matrices[:]
        group_size = 1 if solver == "dense" else choose_group_size(whole, group_size)
        with closing(Pool(whole, group_size)) as pool, closing(Progress(progress and layout.team.rank == 0)) as meter:

            def on_progress(sweep: Sweep) -> None:
                meter.show(sweep.goal.counted, sweep.goal.census.expected, sweep.slices)
                if store:
                    store.save(sweep)

            sweep = Sweep(pool, Standards(tol, bool(vectors), solver), on_progress)
            goal = _goal(pool, region, nev, near, window)
            if store:
                _resume(sweep, store, goal, region, notes)
            is_met = _run(sweep, goal, region, method, asked == "auto", notes)
            if store:
                store.save(sweep, force=True)

        found = _in_order(sweep, goal, region, near)
        if window and isinstance(goal, InWindow):
            require_a_count(sweep, goal, is_met)
        if not is_met:
            notes.append(obstacle(sweep))
        notes += [*sweep.failures, *accuracy_notes(found.values, found.bounds)]
        if is_met and near is not None and len(found) < (nev or 0):
            notes.append(f"the problem has only {plural(len(found), 'finite eigenvalue')}")
        report = judge(region, goal.window if isinstance(goal, InWindow) else None, found, goal.census, notes=notes)
        report = with_boundary_rows_marked(report, *artefacts)
        columns = None if not vectors else found.vectors.T if vectors == "local" else layout.whole(found.vectors.T)
    settings: dict[str, object] = {
        "nev": nev,
        "near": None if near is None else [near.real, near.imag],
        "tol": tol,
        "ranks": layout.team.size,
        "group_size": group_size,
        "slices": sweep.slices,
    }
    return Spectrum(found.values, found.errors, columns, report, "dense" if sweep.dense_slices else method, settings)


def require_one_request(nev: int | None, near: complex | None, window: Window | None) -> None:
    if window and (nev or near is not None):
        raise InputError(f"ask for {'nev' if nev else 'near'} or for a window, not both")
    if near is not None and not nev:
        raise InputError("near needs nev, the number of eigenvalues nearest that point")


def _goal(pool: Pool, region: Region, nev: int | None, near: complex | None, window: Window | None) -> Goal:
    if nev and near is not None:
        return Nearest(pool, region, near, nev)
    return InWindow(pool, region, window) if window else Components(pool, region, nev)


def _resume(sweep: Sweep, store: Checkpoint, goal: Goal, region: Region, notes: list[str]) -> None:
    if resumed := store.restore(sweep):
        notes.append(f"resumed with {plural(resumed, 'eigenvalue')} from the checkpoint")
    sweep.aim_at(goal)
    wanted = store.unbounded[goal.is_wanted(store.unbounded, store.unbounded)]
    if len(wanted):
        notes.append("the checkpoint is of a format without error bounds, so its values were solved for once more")
        if sweep.standards.solver != "dense":
            sweep.run(Around(sweep.pool, region, wanted, np.zeros(len(wanted))))


def _run(sweep: Sweep, goal: Goal, region: Region, method: str, may_go_dense: bool, notes: list[str]) -> bool:
    if method != "contour":
        return pursue(sweep, region, goal, may_go_dense, notes)
    sweep.aim_at(goal)
    contour_sweep(sweep, region, goal.window if isinstance(goal, InWindow) else None)
    contours, found = sweep.slices, goal.counted
    is_met = sweep.run(goal)
    if goal.counted > found:
        notes.append(f"Krylov slices found {goal.counted - found} that {plural(contours, 'contour')} had left")
    return is_met


def _in_order(sweep: Sweep, goal: Goal, region: Region, near: complex | None) -> Enclosures:
    """Nearest first, or by component and modulus. Single precision lets the upper of two conjugates lead."""
    found = sweep.ledger.found[goal.select(sweep.ledger.found)]
    found = with_exact_conjugates(found) if sweep.ledger.mirrored else found
    z = found.values
    if near is not None:
        return found[np.lexsort((z.real, -z.imag, np.abs(z - near)))]
    return found[np.lexsort((z.real, -z.imag.astype(np.float32), np.abs(z).astype(np.float32), region._labels(z)))]


def _chosen_method(method: str, polynomial: Polynomial, near: complex | None) -> tuple[str, list[str]]:
    notes = []
    if method == "auto":
        method = "krylov" if runtime.has_slepc() else "dense"
        if method == "dense":
            notes.append(f"no SLEPc was found, so dense LAPACK did the solve; {runtime.HOW_TO_GET_SLEPC}")
    if ignored := sorted(ignored_options(), key=lambda name: (name != "pep_target", name)):
        others = f", as are -{', -'.join(ignored[1:])}" if ignored[1:] else ""
        notes.append(f"-{ignored[0]} is ignored{others}: solve sets SLEPc's solver up itself, at shifts of its own")
    if method == "contour" and near is not None:
        raise InputError('a contour needs a window or a component; for near use method="krylov"')
    total = polynomial.size * polynomial.degree
    if method == "dense" and total > DENSE_LIMIT:
        remedy = 'use method="krylov"' if runtime.has_slepc() else runtime.HOW_TO_GET_SLEPC
        raise SetupError(
            f"the dense solver takes up to {DENSE_LIMIT} eigenvalues, and this problem has {total}; {remedy}"
        )
    if method != "dense" and not runtime.is_complex() and method == "contour":
        raise SetupError(
            'the contour method needs a PETSc with complex scalars; method="krylov" works in this real build'
        )
    return method, notes


def _require_room(polynomial: Polynomial, vectors: bool | str) -> None:
    """Every rank keeps a record of every eigenvalue, and holds it twice while it grows."""
    total = polynomial.size * polynomial.degree
    rows = np.diff(polynomial._layout.starts).max() if vectors == "local" else polynomial.size * bool(vectors)
    needed = 2 * total * (_BYTES_PER_EIGENVALUE + 16 * int(rows))
    memory = -polynomial._layout.team.max(-os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    remedy = "ask for a window (--window) or for some from each component (nev, --nev)"
    if needed > memory / 2:
        what = "eigenvalues and their vectors" if vectors else "eigenvalues"
        raise SetupError(
            f"all {total} {what} need {needed / 2**30:.0f} GiB of memory a rank, of {memory / 2**30:.0f} GiB; {remedy}"
        )
    if total > (most := runtime.option("max_eigenvalues", _MOST_EIGENVALUES, int)):
        raise SetupError(
            f"the whole spectrum has {total} eigenvalues, too many for the memory and time of one run "
            f"(-pepregion_max_eigenvalues is {most}); {remedy}"
        )

"""`solve`: locate, sweep and cross-check in one call."""

from __future__ import annotations

import os
from contextlib import closing
from typing import Any

import numpy as np

from ..errors import InputError, SetupError
from ..geometry.windows import Window, checked_window
from ..output import PathLike
from ..parallel import runtime
from ..problem.evaluator import SKETCH, Evaluator
from ..problem.fingerprint import fingerprint
from ..problem.polynomial import Polynomial, as_polynomial
from ..problem.pool import Pool, choose_group_size
from ..region import Region
from ..results.spectrum import Spectrum
from ..sweep.checkpoint import Checkpoint
from ..sweep.contour import contour_sweep
from ..sweep.dense import DENSE_LIMIT, dense_sweep
from ..sweep.eigenspaces import fill_eigenspaces
from ..sweep.found import with_exact_conjugates
from ..sweep.goals import Components, Goal, InWindow
from ..sweep.progress import Progress
from ..sweep.slices import Standards
from ..sweep.sweep import Sweep
from ..text import number, plural
from ..verify.census import Census
from ..verify.judging import judge
from .arguments import checked_integer, checked_method, checked_region, checked_tolerance
from .locating import region_of

_DEFAULT_TOLERANCE = 1e-11
_MOST_EIGENVALUES = 100_000


def solve(
    problem: Any,
    nev: int | None = None,
    window: Window | None = None,
    method: str = "auto",
    tol: float | None = None,
    vectors: bool = False,
    *,
    region: Region | None = None,
    group_size: int | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = False,
) -> Spectrum:
    """Every eigenvalue, or `nev` from each component, or every one in a `window`; cross-checked. Collective.

    `method` is "krylov" or "contour" (SLEPc), "dense" (LAPACK), or "auto": Krylov if there is a SLEPc, else dense.
    `tol` bounds the backward errors (default 1e-11). Groups of `group_size` ranks take shifts side by side.
    Finished slices are saved to the file `checkpoint`, and taken from it if it exists.

    >>> spectrum = solve([np.diag([-1.0, -4.0]), np.zeros((2, 2)), np.eye(2)])
    >>> np.sort(spectrum.eigenvalues.real).round(9), spectrum.report.verdict
    (array([-2., -1.,  1.,  2.]), 'complete')
    """
    polynomial = as_polynomial(problem)
    if method != "dense" and runtime.has_slepc():
        runtime.start()
    nev, tol = checked_integer("nev", nev, 1), checked_tolerance(tol, _DEFAULT_TOLERANCE)
    window = None if window is None else checked_window(window)
    if nev and window:
        raise InputError("ask for nev or for a window, not both")
    method, notes = _chosen_method(method, polynomial)
    if not (nev or window):
        _require_room(polynomial, vectors)
    checkpoint = runtime.option("checkpoint", checkpoint, str)
    progress = runtime.option("progress", progress, lambda text: text.lower() not in ("0", "false", "no"))

    with polynomial._open() as matrices:
        store = (
            Checkpoint(checkpoint, matrices[0].team, fingerprint(matrices, polynomial.basis)) if checkpoint else None
        )
        region = checked_region(region, polynomial) or region_of(
            matrices, polynomial.basis, None if window else "default"
        )
        whole = Evaluator.equilibrated(matrices, polynomial.basis)
    goal: Goal = InWindow(window) if window else Components(region, nev, whole.modulus)
    group_size = 1 if method == "dense" else choose_group_size(whole, group_size)
    with closing(Pool(whole, group_size)) as pool, closing(Progress(progress and whole.team.rank == 0)) as meter:

        def on_progress(sweep: Sweep) -> None:
            meter.show(sweep.counted, goal.expected, sweep.slices)
            if store:
                store.save(sweep)

        sweep = Sweep(pool, goal, Standards(tol, bool(vectors), region.radius == np.inf), on_progress)
        if store and (resumed := store.restore(sweep)):
            notes.append(f"resumed with {plural(resumed, 'eigenvalue')} from the checkpoint")
        census = _run(sweep, method, region, window, notes)
        if store:
            store.save(sweep, force=True)

        pairs = sweep.found.pairs[goal.select(sweep.found.pairs.values)]
        pairs = with_exact_conjugates(pairs, whole) if whole.is_real else pairs
        if vectors:
            fill_eigenspaces(pool, pairs, sweep.found.clusters, tol)
        z = pairs.values
        pairs = pairs[np.lexsort((z.real, -z.imag.astype(np.float32), np.abs(z).astype(np.float32), region._labels(z)))]
        with runtime.phase("Check"):
            report = judge(pool, region, window, pairs, sweep.found.clusters, census, notes=notes)
    settings: dict[str, object] = {
        "nev": nev,
        "tol": tol,
        "ranks": whole.team.size,
        "group_size": group_size,
        "slices": sweep.slices,
    }
    return Spectrum(pairs.values, pairs.errors, pairs.vectors.T if vectors else None, report, method, settings)


def _run(sweep: Sweep, method: str, region: Region, window: Window | None, notes: list[str]) -> Census:
    if method == "dense":
        return dense_sweep(sweep)
    if method == "contour":
        contour_sweep(sweep, region, window)
    contours = sweep.slices
    census = sweep.run()
    if method == "contour" and sweep.slices > contours:
        notes.append(
            f"{plural(sweep.slices - contours, 'Krylov slice')} looked for what {plural(contours, 'contour')} had left"
        )
    if sweep.last_seen:
        places = ", ".join(map(number, sweep.last_seen))
        notes.append(f"the search gave up; the determinant points to missing eigenvalues near {places}")
    return census


def _chosen_method(method: str, polynomial: Polynomial) -> tuple[str, list[str]]:
    method, notes = checked_method(method, ("auto", "krylov", "contour", "dense")), []
    if method == "auto":
        method = "krylov" if runtime.has_slepc() else "dense"
        notes = [f"no SLEPc was found, so dense LAPACK did the solve; {runtime.HOW_TO_GET_SLEPC}"] * (method == "dense")
    if ignored := [name for name in ("pep_target", "rg_type") if name in runtime.given_options()]:
        notes.append(f"-{ignored[0]} is ignored, since solve places its own shifts; ask for a window instead")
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


def _require_room(polynomial: Polynomial, vectors: bool) -> None:
    """Every rank keeps a record of every eigenvalue, and holds it twice while it grows."""
    total = polynomial.size * polynomial.degree
    needed = 2 * 16 * total * (SKETCH + 2 + polynomial.size * bool(vectors))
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

#!/usr/bin/env python
"""Soundness, tightness and completeness on a folder of problems.

    scripts/run mpiexec -n 2 python scripts/corpus.py FOLDER [--effort tight] [--solve] [--hook]

Each NAME.mat holds A0 … An. NAME.eig.txt, if it is there, lists the finite eigenvalues as two columns.
The exit status is 1 if an eigenvalue is outside a region, a count is off, a "complete" is false, or a PEP that
the hook set up returns a false value without a warning.
"""

from __future__ import annotations

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

import pepregion
from pepregion.parallel.runtime import start, world
from pepregion.readers.eigenvalues import read_eigenvalues
from pepregion.readers.matrices import read_coefficients

# References of multiple and ill-conditioned eigenvalues have few correct digits.
MATCH = 1e-4
# The references are LAPACK's, and taken to be this accurate, relative to each value and to the largest.
REFERENCE_ERROR, REFERENCE_FLOOR = 1e-10, 1e-14
HOOK_REQUESTS = {"component 0": {}, "near 0": {"near": 0, "nev": 10}}


def is_sound(region: pepregion.Region, values: np.ndarray) -> bool:
    infinite = region.size * region.degree - len(values)
    counts = [part.contains(values).sum() + infinite * (not part.bounded) == part.count for part in region.components]
    return bool(region.contains(values).all() and np.abs(values).max() <= region.radius and all(counts))


def mismatch(found: np.ndarray, values: np.ndarray) -> float:
    """The largest relative distance in the best pairing; values near 0 are measured against the typical one."""
    if len(found) > len(values):
        return np.inf
    distances = np.abs(np.subtract.outer(found, values)) / np.maximum(
        np.abs(values), 0.1 * np.abs(values).mean() ** 0.5
    )
    return float(distances[linear_sum_assignment(distances)].max(initial=0))


def beyond_bounds(spectrum: pepregion.Spectrum, values: np.ndarray) -> int:
    """How many references pair off with no value within its error bound. An ill-conditioned one may be at fault."""
    own_errors = REFERENCE_ERROR * np.abs(values) + REFERENCE_FLOOR * np.abs(values).max()
    is_far = np.abs(np.subtract.outer(spectrum.eigenvalues, values)) > np.add.outer(spectrum.error_bounds, own_errors)
    return len(values) - int(np.sum(~is_far[linear_sum_assignment(is_far)]))


def hook_outcome(problem: pepregion.Polynomial, values: np.ndarray | None, request: dict) -> tuple[str, bool]:
    """What the PEP returned, and whether that is a failure. `check` decides where the references do not agree."""
    PETSc, SLEPc = start()
    pep = SLEPc.PEP().create()
    try:
        mats = problem.to_petsc()
        pep.setOperators(mats)
        for mat in mats:
            mat.destroy()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            pepregion.configure(pep, **request)
    except pepregion.Error:
        pep.destroy()
        return "refused", False
    is_warned = any("false values" in str(warning.message) for warning in caught)
    remark = ", warned" if is_warned else ""
    try:
        pep.solve()
    except (PETSc.Error, SystemError):
        pep.incRef()  # destroying it would fail too
        return f"SLEPc FAILED{remark}", not is_warned
    found = np.array([pep.getEigenpair(k) for k in range(pep.getConverged())], complex)
    is_true = not len(found) or values is not None and mismatch(found, values) < MATCH
    if not is_true:
        report = pepregion.check(pep)
        is_true = report.verdict != "wrong" and report.found == len(found)
    pep.destroy()
    return f"{len(found)} {'true' if is_true else 'with FALSE ones'}{remark}", not (is_true or is_warned)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--effort", default="default")
    parser.add_argument("--solve", action="store_true", help="also solve each problem that has references")
    parser.add_argument("--method", default="auto", help="that of solve")
    parser.add_argument("--hook", action="store_true", help="also judge what a PEP returns after the hook")
    parser.add_argument("--only", default="*", metavar="PATTERN", help="the problems whose names match")
    arguments, team = parser.parse_args(), world()
    ratios, matched, tried, failures = [], 0, 0, 0

    def say(line: str) -> None:
        if team.rank == 0:
            print(line, flush=True)

    for path in sorted(arguments.folder.glob(f"{arguments.only}.mat")):
        started = time.perf_counter()
        try:
            problem = pepregion.Polynomial([item.rows for item in read_coefficients([path])], comm=team.comm)
            region = pepregion.locate(problem, arguments.effort)
        except pepregion.Error as error:
            say(f"{path.stem:20} refused: {error}")
            continue
        line = f"{path.stem:20} {'proven' if region.proven else 'NOT PROVEN'} {len(region.components):3} components"
        values = None
        if (reference := path.with_suffix(".eig.txt")).exists():
            values = read_eigenvalues(reference)[0]
            sound, ratio = is_sound(region, values), region.radius / np.abs(values).max()
            ratios += [ratio] * bool(np.isfinite(ratio))
            tried, failures = tried + 1, failures + (not sound)
            line += f"  {'sound' if sound else 'UNSOUND'}  radius ratio {ratio:6.3f}"
            if arguments.solve:
                spectrum = pepregion.solve(problem, method=arguments.method, region=region)
                distance, is_complete = mismatch(spectrum.eigenvalues, values), spectrum.report.verdict == "complete"
                distance = distance if len(spectrum.eigenvalues) == len(values) else np.inf
                matched += is_complete and distance < MATCH
                failures += is_complete and distance >= MATCH
                line += f"  {spectrum.report.verdict}, off by {distance:.0e}"
                line += f", backward error {spectrum.backward_errors.max(initial=0):.0e}"
                line += f", {beyond_bounds(spectrum, values)} references beyond the error bounds"
        for name, request in HOOK_REQUESTS.items() if arguments.hook else ():
            outcome, is_failure = hook_outcome(problem, values, request)
            failures += is_failure
            line += f"  {name}: {outcome}"
        say(f"{line}  {time.perf_counter() - started:.1f} s")
    if ratios:
        say(f"radius ratio on {len(ratios)} problems: median {np.median(ratios):.3f}, worst {max(ratios):.3f}")
    say(
        f"{tried} problems with references, {failures} failures"
        + f", {matched} complete and matching" * arguments.solve
    )
    return int(failures > 0)


if __name__ == "__main__":
    raise SystemExit(main())

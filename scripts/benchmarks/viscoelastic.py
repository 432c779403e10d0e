"""The steel bar with a viscoelastic part, beside SLEPc's unchecked NLEIGS. It needs a complex build."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

import pepregion

from .jobs import Job, best_in_turns, measure, show
from .modes import stored_bars

_LAWS = {
    3: pepregion.Prony([0.1] * 3, [1e-3, 1e-4, 1e-5], long_term=0),
    10: pepregion.Prony([0.03] * 10, np.logspace(-7, 2, 10), long_term=0),
}
# Terms, and bands in rad/s. The low one passes close to poles. All their modes lie in the box.
_CASES = (3, (45_000.0, 72_000.0)), (3, (300.0, 45_000.0)), (10, (300.0, 45_000.0))
_MAX_DAMPING = 0.1


def _box(band: tuple[float, float]) -> pepregion.Box:
    return pepregion.Box(-_MAX_DAMPING * band[1], 0, *band)


def _matrices(folder: str) -> list[Any]:
    """K, V and M, with V the stiffness of the third at the clamp."""
    matrices = [scipy.sparse.load_npz(Path(folder, f"{name}.npz")) for name in ("A0", "root", "A2")]
    return pepregion.Polynomial(matrices).to_petsc()


def work_ours(folder: str, terms: int, band: tuple[float, float], request: str) -> dict[str, float]:
    form, found = pepregion.SplitForm(_matrices(folder), [lambda z: 1, _LAWS[terms], lambda z: z**2]), []

    def work() -> None:
        if request == "modes":
            result: Any = pepregion.modes(form, band=np.array(band) / (2 * np.pi), max_damping=_MAX_DAMPING)
        else:
            result = pepregion.solve(form, window=_box(band), vectors=True)
        assert result.report.verdict == "complete", result
        found.append(len(result.eigenvalues))

    return measure(work) | {"found": found[0]}


def work_nleigs(folder: str, terms: int, band: tuple[float, float], nev: int) -> dict[str, float]:
    """It is told how many there are, and finds the poles of the rational function by itself."""
    from petsc4py import PETSc
    from slepc4py import SLEPc

    mats, law, box, found = _matrices(folder), _LAWS[terms], _box(band), []
    denominator = np.poly(-1 / np.array(law.times))
    numerator = sum(g * np.r_[np.polydiv(denominator, [1, 1 / t])[0], 0] for g, t in zip(law.moduli, law.times))
    for name, value in {"pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}.items():
        PETSc.Options()[f"nep_nleigs_{name}"] = value

    def rational(top: Any, bottom: Any = (1,)) -> Any:
        function = SLEPc.FN().create()
        function.setType("rational")
        function.setRationalNumerator(top)
        function.setRationalDenominator(bottom)
        return function

    def work() -> None:
        nep = SLEPc.NEP().create()
        functions = [rational([1]), rational(numerator, denominator), rational([1, 0, 0])]
        nep.setSplitOperator(mats, functions, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
        nep.setType("nleigs")
        nep.getRG().setType("interval")
        nep.getRG().setIntervalEndpoints(*vars(box).values())
        nep.setTarget(complex(box.re_min + box.re_max, box.im_min + box.im_max) / 2)
        nep.setDimensions(nev)
        nep.setTolerances(1e-11, 30)
        nep.setFromOptions()
        nep.solve()
        vectors = [mats[0].createVecRight() for _ in range(nep.getConverged())]
        found.append(int(np.sum(box.contains([nep.getEigenpair(k, x) for k, x in enumerate(vectors)]))))

    return measure(work) | {"found": found[0]}


def viscoelastic(options: Namespace) -> None:
    turns, requests = options.turns or 3, ("box", "modes")
    for label, folder in stored_bars(options):
        for terms, band in _CASES:
            results = best_in_turns(turns, *(Job(work_ours, folder, terms, band, request) for request in requests))
            (peer,) = best_in_turns(turns, Job(work_nleigs, folder, terms, band, results[0]["found"]))
            print(f"{label}, {terms} Prony terms, {band[0]:g} to {band[1]:g} rad/s: NLEIGS found {peer['found']}")
            for request, ours in zip(requests, results):
                show(f"  {request}, {ours['found']} found: time", ours["time"], peer["time"])
                show(f"  {request}: extra memory", ours["memory"], peer["memory"], "MiB")

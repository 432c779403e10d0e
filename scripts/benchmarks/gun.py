"""NLEVP's radio-frequency gun cavity, beside SLEPc's unchecked NLEIGS. It needs a complex build."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import numpy as np
import scipy.io

import pepregion

from .jobs import Job, best_in_turns, measure, show

_CUT_OFFS = (0.0, 108.8774**2)
_WINDOW = pepregion.Disk(62_500, 50_000)


def _matrices(path: str) -> list[Any]:
    variables = scipy.io.loadmat(path)
    return pepregion.Polynomial([variables[name] for name in ("K", "M", "W1", "W2")]).to_petsc()


def work_ours(path: str) -> dict[str, float]:
    ports = [lambda z, cut_off=cut_off: 1j * np.sqrt(z - cut_off) for cut_off in _CUT_OFFS]
    form = pepregion.SplitForm(_matrices(path), [lambda z: 1, lambda z: -z, *ports])
    found = []

    def work() -> None:
        spectrum = pepregion.solve(form, window=_WINDOW, vectors=True)
        assert spectrum.report.verdict == "complete", spectrum
        found.append(len(spectrum.eigenvalues))

    return measure(work) | {"found": found[0]}


def _polynomial(coefficients: list[float]) -> Any:
    from slepc4py import SLEPc

    function = SLEPc.FN().create()
    function.setType("rational")
    function.setRationalNumerator(coefficients)
    return function


def _port(cut_off: float) -> Any:
    from slepc4py import SLEPc

    root = SLEPc.FN().create()
    root.setType("sqrt")
    root.setScale(1, 1j)
    function = SLEPc.FN().create()
    function.setType("combine")
    function.setCombineChildren(SLEPc.FN.CombineType.COMPOSE, _polynomial([1, -cut_off]), root)
    return function


def work_nleigs(path: str, nev: int) -> dict[str, float]:
    """It is told how many there are, and finds the singularities by itself."""
    from petsc4py import PETSc
    from slepc4py import SLEPc

    mats = _matrices(path)
    found = []
    for name, value in {"pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}.items():
        PETSc.Options()[f"nep_nleigs_{name}"] = value

    def work() -> None:
        nep = SLEPc.NEP().create()
        functions = [_polynomial([1]), _polynomial([-1, 0]), *map(_port, _CUT_OFFS)]
        nep.setSplitOperator(mats, functions, PETSc.Mat.Structure.DIFFERENT_NONZERO_PATTERN)
        nep.setType("nleigs")
        nep.getRG().setType("ellipse")
        nep.getRG().setEllipseParameters(_WINDOW.center, _WINDOW.radius, 1)
        nep.setTarget(_WINDOW.center)
        nep.setDimensions(nev)
        nep.setTolerances(1e-11, 30)
        nep.setFromOptions()
        nep.solve()
        vectors = [mats[0].createVecRight() for _ in range(nep.getConverged())]
        found.append(int(np.sum(_WINDOW.contains([nep.getEigenpair(k, x) for k, x in enumerate(vectors)]))))

    return measure(work) | {"found": found[0]}


def gun(options: Namespace) -> None:
    turns = options.turns or 3
    (ours,) = best_in_turns(turns, Job(work_ours, str(options.gun)))
    (peer,) = best_in_turns(turns, Job(work_nleigs, str(options.gun), ours["found"]))
    print(f"gun: {ours['found']} eigenvalues, of which NLEIGS found {peer['found']}")
    show("  time", ours["time"], peer["time"])
    show("  extra memory", ours["memory"], peer["memory"], "MiB")

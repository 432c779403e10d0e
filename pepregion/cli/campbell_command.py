"""`pepregion modes --gyroscopic G --speeds FIRST:LAST:COUNT`."""

from __future__ import annotations

import argparse
import warnings
from dataclasses import replace
from itertools import groupby

import numpy as np

from ..calls.locating import quick_region
from ..calls.preamble import guarded
from ..calls.tracking import checked_tracking, follow
from ..calls.vibration import checked_damping, checked_range, checked_request
from ..errors import InputError
from ..matrices.matrix import Matrix
from ..parallel import runtime
from ..parallel.team import Team
from ..problem.polynomial import Polynomial
from ..results.branches import WHIRLS, Branches, upper_half
from ..search.options import Options
from ..structures.campbell import RigidBranches, unseen_critical_speeds
from ..structures.structure import Structure
from ..structures.table import Means
from ..text import plural, printable, table
from .modes_command import ModesJob
from .parser import SPEED_UNITS

# Files keep this much of a matrix's skew symmetry.
_SKEW = 1e-5
# In parts of the speeds' range: no model is known better, and each further digit takes solves.
_SPEED_TOLERANCE = 1e-7
_MOST_COLUMNS = 10


class CampbellJob(ModesJob):
    def __init__(self, arguments: argparse.Namespace, team: Team) -> None:
        if arguments.gyroscopic is None or arguments.speeds is None:
            raise InputError("a Campbell diagram needs both --gyroscopic G and --speeds FIRST:LAST:COUNT")
        for flag in ("shapes", "mesh", "viscoelastic", "prony", "checkpoint", "loss_factor", "max_damping"):
            if getattr(arguments, flag) or getattr(arguments, flag) == 0 and flag == "max_damping":
                raise InputError(f"--{flag.replace('_', '-')} does not go with --speeds")
        if arguments.method == "iterative":
            raise InputError("--method iterative does not go with --speeds")
        if not np.isfinite(arguments.rayleigh or 0).all():
            raise InputError("--rayleigh takes two finite numbers")
        self.lowest, self.band = checked_range(arguments.lowest, arguments.band)
        self.unit = arguments.speed_unit or "rad/s"
        super().__init__(arguments, team)

    def run(self) -> int:
        arguments = self.arguments
        unit = SPEED_UNITS[self.unit]
        first, last, count = self.arguments.speeds
        given = Polynomial.from_rows(self.matrices.rows, self.team.comm)
        self._say(f"Rotor of {plural(given.size, 'unknown')}, on {plural(self.team.size, 'rank')}", *self._inputs())
        self._say(f"  speeds in {self.unit}; the damping matrix is C + W G, with the speed W in rad/s")
        asked = checked_request(self.lowest, self.band, None)
        nev, near, window = (2 * self.lowest, 0, None) if self.lowest else (None, None, asked.window)
        request = checked_tracking(nev, near, window, "auto", arguments.tol)
        with guarded(self.team), given.open() as matrices:
            self._warn_unless_skew(matrices[-2])
            structure = Structure.of(
                matrices, checked_damping(arguments.rayleigh, 0), self.digits, self.matrices.labels
            )
            options = Options(request.tol, "auto" if runtime.has_slepc() else "dense")
            rigid = RigidBranches.of(structure, Means(options, quick_region))
            *without_spin, G, M = structure.matrices
            K, C, M, G = (matrix.rows() for matrix in (*structure.coefficients([*without_spin, M]), G))
            notes = [*structure.notes(), *rigid.notes()]
        found = follow(
            lambda speed: Polynomial.from_rows([K, C + unit * speed * G, M], self.team.comm),
            {speed: speed for speed in np.linspace(first, last, count).tolist()},
            replace(request, sieve=rigid.sieve),
            parameter_tol=_SPEED_TOLERANCE * abs(last - first) or None,
            synchronous=unit,
            group_size=arguments.group_size,
            progress=not arguments.quiet,
        )
        notes += unseen_critical_speeds(found, asked, unit, K.shape[1])
        stated = {"lowest": self.lowest, "band": self.band and list(self.band), "rayleigh": arguments.rayleigh}
        settings = {**found.settings, **stated, "speed_unit": self.unit}
        found = replace(upper_half(found), window=None, notes=(*notes, *found.notes), settings=settings)
        lines = self._table(found)
        found = found if asked.low else rigid.added_to(found)
        with self._on_first_rank() as is_first:
            if is_first:
                self._write(found)
        self._say(*lines, found)
        self._report_failures()
        return int(found.verdict != "complete")

    def _warn_unless_skew(self, G: Matrix) -> None:
        x = 2 + G.layout.noise(0)
        if G.is_real and self.team.largest(np.abs(G @ x + G.column_sums(x))) > _SKEW * self.team.largest(G.moduli @ x):
            source = printable(self.sources["gyroscopic"])
            warnings.warn(
                f"{source} is not skew-symmetric, as a gyroscopic matrix is; it is taken as it is", stacklevel=1
            )

    def _table(self, found: Branches) -> list[str]:
        frequencies = found.damped_frequencies[:, :_MOST_COLUMNS]
        marks = np.where(found.unstable, "*", "")
        rows = [
            [f"{speed:g}", *("-" if np.isnan(f) else f"{f:.6g}{mark}" for f, mark in zip(row, own))]
            for speed, row, own in zip(found.parameters, frequencies, marks)
        ]
        header = [self.unit, *map(str, range(frequencies.shape[1]))]
        lines = ["Damped frequencies in Hz of the first branches; * is unstable", *table(header, rows)]
        summary = [
            (
                f"branch {j}",
                " then ".join(WHIRLS[sense] for sense, _ in groupby(whirls[whirls != 0])) or "-",
                _span(decay),
            )
            for j, (whirls, decay) in enumerate(zip(found.whirls.T[:_MOST_COLUMNS], found.log_decrements.T))
        ]
        return [*lines, *table(("", "whirl", "logarithmic decrement"), summary)]


def _span(decrements: np.ndarray) -> str:
    known = decrements[~np.isnan(decrements)].round(6) + 0
    return f"{known.min():.4g} to {known.max():.4g}" if len(known) else "-"

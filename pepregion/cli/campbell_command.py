"""`pepregion modes --gyroscopic G --speeds FIRST:LAST:COUNT`."""

from __future__ import annotations

import argparse
import warnings
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix

from ..bounds.artefacts import decoupled
from ..calls.tracking import track
from ..calls.vibration import checked_request
from ..errors import InputError
from ..geometry.ring import Ring
from ..geometry.windows import Disk
from ..matrices.matrix import Matrix, align, combine
from ..parallel.team import Team
from ..problem.polynomial import Polynomial
from ..results.branches import Branches, upper_half
from ..structures.structure import restricted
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
        for flag in ("shapes", "checkpoint", "loss_factor"):
            if getattr(arguments, flag):
                raise InputError(f"--{flag.replace('_', '-')} does not go with --speeds")
        if not np.isfinite(arguments.rayleigh or 0).all():
            raise InputError("--rayleigh takes two finite numbers")
        self.lowest, self.band = checked_request(arguments.lowest, arguments.band)
        self.unit, self.notes = arguments.speed_unit or "rad/s", list[str]()
        super().__init__(arguments, team)

    def run(self) -> int:
        arguments, unit, (first, last, count) = self.arguments, SPEED_UNITS[self.unit], self.arguments.speeds
        given = Polynomial.from_rows(self.matrices.rows, self.team.comm)
        self._say(f"Rotor of {plural(given.size, 'unknown')}, on {plural(self.team.size, 'rank')}", *self._inputs())
        self._say(f"  speeds in {self.unit}; the damping matrix is C + W G, with the speed W in rad/s")
        K, C, G, M = self._rows(given)
        window = None
        if self.band:
            low, high = (2 * np.pi * frequency for frequency in self.band)
            window = Ring(0, high, low) if low else Disk(0, high)
        found = track(
            lambda speed: Polynomial.from_rows([K, C + unit * speed * G, M], self.team.comm),
            np.linspace(first, last, count),
            2 * self.lowest if self.lowest else None,
            window,
            tol=arguments.tol,
            near=None if window else 0,
            parameter_tol=_SPEED_TOLERANCE * abs(last - first) or None,
            synchronous=unit,
            progress=not arguments.quiet,
        )
        request = {"lowest": self.lowest, "band": self.band and list(self.band), "rayleigh": arguments.rayleigh}
        settings = {**found.settings, **request, "speed_unit": self.unit}
        found = replace(upper_half(found), window=None, notes=(*self.notes, *found.notes), settings=settings)
        with self._on_first_rank() as is_first:
            if is_first:
                self._write(found)
        self._say(*self._table(found), found)
        self._report_failures()
        return int(found.verdict != "complete")

    def _rows(self, given: Polynomial) -> list[csr_matrix]:
        """The own rows of K, C, G and M."""
        with given._open() as opened, np.errstate(all="ignore"):
            matrices = dict(zip(self.files, opened))
            K, G, M = (matrices[name] for name in ("stiffness", "gyroscopic", "mass"))
            self._warn_unless_skew(G)
            alpha, beta = self.arguments.rayleigh or (0, 0)
            C = combine([beta, "damping" in matrices, alpha], align([K, matrices.get("damping", K), M]))
            # Other decoupled rows may be modes of their own, as a disk's translations are.
            is_boundary = decoupled([K, C, G, M]) & (K.diagonal == M.diagonal) & (K.diagonal != 0)
            if count := int(self.team.sum(np.count_nonzero(is_boundary))):
                self.notes.append(f"set aside: {plural(count, 'boundary row')}, with only a diagonal, equal in K and M")
            return list(restricted([K, C, G, M], ~is_boundary).coefficients)

    def _warn_unless_skew(self, G: Matrix) -> None:
        x = 2 + G.layout.noise(0)
        if G.is_real and self.team.largest(np.abs(G @ x + G.column_sums(x))) > _SKEW * self.team.largest(G.moduli @ x):
            source = printable(self.sources["gyroscopic"])
            warnings.warn(
                f"{source} is not skew-symmetric, as a gyroscopic matrix is; it is taken as it is", stacklevel=1
            )

    def _table(self, found: Branches) -> list[str]:
        frequencies, marks = found.damped_frequencies[:, :_MOST_COLUMNS], np.where(found.unstable, "*", "")
        rows = [
            [f"{speed:g}", *("-" if np.isnan(f) else f"{f:.6g}{mark}" for f, mark in zip(row, own))]
            for speed, row, own in zip(found.parameters, frequencies, marks)
        ]
        header = [self.unit, *map(str, range(frequencies.shape[1]))]
        return ["Damped frequencies in Hz of the first branches; * is unstable", *table(header, rows)]

"""`pepregion modes`."""

from __future__ import annotations

import argparse
import os
import warnings

from ..calls.vibration import modes
from ..parallel import runtime
from ..parallel.team import Team
from ..pictures.plotting import plot
from ..readers.file_arguments import split_argument
from ..results import storing
from ..results.branches import Branches
from ..results.modes import Modes
from ..text import plural, printable
from .console import Console
from .names import role_by_name
from .problems import polynomial_of, read_matrices

# The flags that name matrices, in ascending degree of z, with the roles that the readers know them by.
_ROLES = {"stiffness": "K", "damping": "C", "gyroscopic": "G", "mass": "M"}


class ModesJob(Console):
    def __init__(self, arguments: argparse.Namespace, team: Team) -> None:
        super().__init__(arguments, team)
        self.files = {name: getattr(arguments, name) for name in _ROLES if getattr(arguments, name) is not None}
        with self._on_first_rank() as is_first:
            if is_first:
                self._require_paths([split_argument(name)[0] for name in self.files.values()], arguments.shapes)
        self.matrices = read_matrices(list(self.files.values()), team, roles=[_ROLES[name] for name in self.files])
        self.digits = self.matrices.digits if arguments.digits is None else arguments.digits
        self.sources = dict(zip(self.files, self.matrices.sources))
        for name, source in self.sources.items():
            if (role := role_by_name(source)) not in (name, None):
                warnings.warn(f"{source} is taken as the {name} matrix, but its name suggests {role}", stacklevel=1)

    def run(self) -> int:
        arguments = self.arguments
        problem = polynomial_of(self.matrices, arguments, self.team)
        self._say(f"Model of {plural(problem.size, 'unknown')}, on {plural(self.team.size, 'rank')}", *self._inputs())
        found = modes(
            problem,
            arguments.lowest,
            arguments.band,
            rayleigh=arguments.rayleigh,
            loss_factor=arguments.loss_factor,
            shapes=bool(arguments.shapes),
            tol=arguments.tol,
            checkpoint=arguments.checkpoint,
            progress=not arguments.quiet,
            digits=self.digits,
            max_damping=arguments.max_damping,
            group_size=arguments.group_size,
            method=arguments.method,
        )
        with self._on_first_rank() as is_first:
            if is_first:
                self._write(found)
        self._say(found)
        self._report_failures()
        return int(found.report.verdict != "complete")

    def _inputs(self) -> list[str]:
        arguments = self.arguments
        lines = [f"  {name}: {printable(source)}" for name, source in self.sources.items()]
        if self.digits:
            lines.append(f"  the stiffness has {self.digits} significant digits")
        if arguments.rayleigh:
            lines.append("  Rayleigh damping: {:g} M + {:g} K".format(*arguments.rayleigh))
        if arguments.loss_factor:
            lines.append(f"  loss factor: {arguments.loss_factor:g}")
        if not (arguments.damping or arguments.rayleigh or arguments.loss_factor):
            lines.append("  damping: none was given")
        return lines

    def _write(self, found: Modes | Branches) -> None:
        arguments = self.arguments
        if arguments.json:
            settings = {**found.settings, **self.sources, "petsc_options": runtime.given_options()}
            with self._output():
                storing.save_json({**storing.document(found), "settings": settings}, arguments.json)
        if arguments.csv:
            with self._output():
                storing.save_csv(found, arguments.csv)
        if arguments.shapes:
            with self._output():
                storing.save_vectors(found, arguments.shapes, self.matrices.labels)
        if arguments.plot:
            with self._output():
                plot(found, arguments.plot, ", ".join(dict.fromkeys(map(os.path.basename, self.files.values()))))

"""`pepregion modes`."""

from __future__ import annotations

import argparse
import os
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from ..calls.vibration import checked_damping, modes
from ..errors import InputError
from ..matrices.motions import Motions, rigid_motions
from ..parallel import runtime
from ..parallel.team import Team
from ..pictures.plotting import plot
from ..problem.polynomial import Polynomial
from ..problem.split_form import SplitForm
from ..readers.file_arguments import split_argument
from ..readers.incompatible_modes import has_incompatible_modes
from ..readers.mesh import read_mesh
from ..readers.mesh_fit import fitted_points, rigid_motions_on
from ..readers.prony import read_prony
from ..results import storing
from ..results.branches import Branches
from ..results.mesh_files import Mesh, rehearse_vtu, write_vtu
from ..results.modes import Modes
from ..text import plural, printable
from ..wrapping import unwrap
from .console import Console, is_vtu
from .names import role_by_name
from .problems import polynomial_of, read_matrices

# The flags that name matrices, in ascending degree of z, with the roles that the readers know them by.
_ROLES = {"stiffness": "K", "damping": "C", "gyroscopic": "G", "viscoelastic": "K", "mass": "M"}
_DIRECTIONS = ("x", "y", "z", "rx", "ry", "rz")


class ModesJob(Console):
    def __init__(self, arguments: argparse.Namespace, team: Team) -> None:
        super().__init__(arguments, team)
        self.files = {name: getattr(arguments, name) for name in _ROLES if getattr(arguments, name) is not None}
        with self._on_first_rank() as is_first:
            if is_first:
                self._require_paths(
                    [arguments.mesh, arguments.prony, *(split_argument(name)[0] for name in self.files.values())],
                    arguments.shapes,
                )
        if (arguments.viscoelastic is None) != (arguments.prony is None):
            raise InputError("--viscoelastic and --prony go together")
        with team.together():
            self._prony = read_prony(arguments.prony) if arguments.prony else None
        self._is_vtu = is_vtu(arguments.shapes)
        if self._is_vtu and not arguments.mesh:
            raise InputError("shapes in a .vtu file need --mesh")
        self.matrices = read_matrices(list(self.files.values()), team, roles=[_ROLES[name] for name in self.files])
        self.digits = self.matrices.digits if arguments.digits is None else arguments.digits
        self.sources = dict(zip(self.files, self.matrices.sources))
        for name, source in self.sources.items():
            if (role := role_by_name(source)) not in (name, None) and name != "viscoelastic":
                warnings.warn(f"{source} is taken as the {name} matrix, but its name suggests {role}", stacklevel=1)
        self._mesh = self._read_mesh(arguments.mesh) if arguments.mesh else None

    def run(self) -> int:
        arguments = self.arguments
        problem = polynomial_of(self.matrices, arguments, self.team)
        self._say(f"Model of {plural(problem.size, 'unknown')}, on {plural(self.team.size, 'rank')}", *self._inputs())
        directions = self._directions(problem)
        found = modes(
            SplitForm(problem, self._functions()) if self._prony else problem,
            arguments.lowest,
            arguments.band,
            rayleigh=None if self._prony else arguments.rayleigh,
            loss_factor=0 if self._prony else arguments.loss_factor,
            shapes=bool(arguments.shapes),
            tol=arguments.tol,
            checkpoint=arguments.checkpoint,
            progress=not arguments.quiet,
            digits=self.digits,
            max_damping=arguments.max_damping,
            group_size=arguments.group_size,
            method=arguments.method,
            directions=np.column_stack(list(directions.values())) if directions else None,
        )
        details = unwrap(found)
        if details.participation:
            named = replace(details.participation, names=tuple(directions))
            found = replace(found, _inner=replace(details, participation=named))
        with self._on_first_rank() as is_first:
            if is_first:
                self._write(found)
        self._say(found)
        if self._is_vtu and self._mesh and self._mesh.shape_notes:
            self._say(*map(printable, self._mesh.shape_notes))
        self._report_failures()
        return int(found.report.verdict != "complete")

    def _functions(self) -> list[Any]:
        added = checked_damping(self.arguments.rayleigh, self.arguments.loss_factor)

        def stiffness(z: np.ndarray) -> np.ndarray:
            return 1 + 1j * added.eta + added.beta * z

        def damping(z: np.ndarray) -> np.ndarray:
            return z

        def mass(z: np.ndarray) -> np.ndarray:
            return z * (z + added.alpha)

        functions = {"stiffness": stiffness, "damping": damping, "viscoelastic": self._prony, "mass": mass}
        return [functions[name] for name in self.files]

    def _read_mesh(self, path: str) -> Mesh:
        if self.matrices.labels is None:
            raise InputError("--mesh needs matrices with node labels, as from Abaqus, ANSYS, CalculiX or DMIG cards")
        with self.team.together():
            mesh = read_mesh(path, self.matrices.is_from_calculix)
        with self._on_first_rank() as is_first:
            if is_first and self._is_vtu:
                rehearse_vtu(mesh)
        for doubt in mesh.doubts:
            warnings.warn(f"{path}: {doubt}", stacklevel=1)
        return mesh

    def _directions(self, problem: Polynomial) -> dict[str, np.ndarray]:
        """The rigid motions of the labels and the mesh, with rotations about the origin. Multigrid gets them too."""
        labels = self.matrices.labels
        layout = problem.layout
        if labels is None:
            return {}
        own = slice(layout.rows.start, layout.rows.stop)
        if self._mesh:
            points = fitted_points(self._mesh, self.arguments.mesh, labels, layout, self.matrices.rows[0])
            problem.motions = Motions.of_labels(layout, labels, points)
            problem.motions.vectors[self._mesh.is_internal(labels.nodes[own])] = 0
            motions = rigid_motions_on(self._mesh, labels.nodes[own], labels.axes[own], points)
        elif self.matrices.is_from_calculix and has_incompatible_modes(self.matrices.rows[-1], layout):
            warnings.warn(
                "effective masses are left out: some rows seem to be the incompatible modes of CalculiX's C3D8I, S4 or "
                "B31, whose labels pass for translations; for C3D8I, --mesh tells them apart",
                stacklevel=1,
            )
            return {}
        else:
            motions = rigid_motions(labels.axes[own], np.zeros((len(layout.rows), 3)))[:, :3]
        return {name: motion for name, motion in zip(_DIRECTIONS, motions.T) if self.team.any(motion.any())}

    def _inputs(self) -> list[str]:
        arguments = self.arguments
        lines = [f"  {name}: {printable(source)}" for name, source in self.sources.items()]
        if self.digits:
            lines.append(f"  the stiffness has {self.digits} significant digits")
        if arguments.rayleigh:
            lines.append("  Rayleigh damping: {:g} M + {:g} K".format(*arguments.rayleigh))
        if arguments.loss_factor:
            lines.append(f"  loss factor: {arguments.loss_factor:g}")
        if not (arguments.damping or arguments.prony or arguments.rayleigh or arguments.loss_factor):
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
        if self._is_vtu:
            assert isinstance(found, Modes) and found.shapes is not None and self.matrices.labels and self._mesh
            with self._output():
                write_vtu(arguments.shapes, found.shapes, self.matrices.labels, self._mesh)
        elif arguments.shapes:
            with self._output():
                storing.save_vectors(found, arguments.shapes, self.matrices.labels)
        if arguments.plot:
            with self._output():
                plot(found, arguments.plot, ", ".join(dict.fromkeys(map(os.path.basename, self.files.values()))))

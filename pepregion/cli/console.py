"""What every command prints and writes by: one rank does it, and no output is lost."""

from __future__ import annotations

import argparse
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ..errors import InputError
from ..output import require_writable
from ..parallel.team import Team
from ..pictures.plotting import picture_format
from ..results.suffixes import other_format


class Console:
    def __init__(self, arguments: argparse.Namespace, team: Team) -> None:
        self.arguments = arguments
        self.team = team
        self.failures: list[str] = []

    @contextmanager
    def _output(self) -> Iterator[None]:
        """An output that fails is reported at the end, so that it costs neither the others nor the summary."""
        try:
            yield
        except InputError as error:
            self.failures.append(str(error))

    def _report_failures(self) -> None:
        with self.team.together():
            if self.failures:
                raise InputError("; ".join(self.failures))

    @contextmanager
    def _on_first_rank(self) -> Iterator[bool]:
        with self.team.together():
            yield self.team.rank == 0

    def _say(self, *items: object) -> None:
        if self.team.rank == 0 and not self.arguments.quiet:
            print(*items, sep="\n", flush=True)

    def _require_paths(self, inputs: Sequence[str | None], vectors: str | None) -> None:
        """Before any work, so that no result is lost to a path, and no input to a result."""
        arguments = self.arguments
        taken = {os.path.realpath(path) for path in (*inputs, arguments.coordinates) if path}
        for path in (arguments.json, arguments.plot, arguments.csv, vectors, arguments.checkpoint):
            if path is not None:
                if os.path.realpath(path) in taken and not path.startswith("/dev/"):
                    raise InputError(
                        f"{path} is named twice, and writing it would overwrite an input or another result"
                    )
                taken.add(os.path.realpath(path))
                require_writable(path)
        if arguments.plot:
            picture_format(arguments.plot)
        _warn_of_suffix(arguments.json, "JSON")
        _warn_of_suffix(arguments.csv, "CSV")
        if arguments.command != "modes" or not is_vtu(vectors):
            _warn_of_suffix(vectors, "PETSc binary")


def is_vtu(path: str | None) -> bool:
    return (path or "").lower().endswith(".vtu")


def _warn_of_suffix(path: str | None, written: str) -> None:
    if path and (named := other_format(path)):
        warnings.warn(f"{path} will hold {written}, although {named}", stacklevel=1)

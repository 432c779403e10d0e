"""What each command does."""

from __future__ import annotations

import argparse
import os
import warnings
from dataclasses import replace
from typing import Any

from ..calls.arguments import checked_region
from ..calls.checking import check
from ..calls.counting import count_with_evidence
from ..calls.locating import locate
from ..calls.solving import solve
from ..errors import InputError
from ..output import atomically, require_writable
from ..parallel import runtime
from ..parallel.team import Team
from ..pictures.plotting import plot
from ..problem.fingerprint import fingerprint
from ..public.region import Region, public_region
from ..readers.eigenvalues import read_eigenvalues
from ..readers.file_arguments import split_argument
from ..readers.vectors import read_vectors
from ..results import exports, storing
from ..results.branches import Branches
from ..results.modes import Modes
from ..results.records import window_record
from ..results.spectrum import Spectrum
from ..text import plural, printable
from ..verify.report import describe
from ..wrapping import unwrap
from .console import Console
from .options_command import first_name, planned_options
from .problems import read_problem


class Job(Console):
    def __init__(self, arguments: argparse.Namespace, team: Team) -> None:
        super().__init__(arguments, team)
        with self._on_first_rank() as is_first:
            if is_first:
                self._require_outputs()
        self.problem, self.sources, self.labels = read_problem(arguments, team)

    def run(self) -> int:
        problem = self.problem
        names = [
            f"A{k} * z^{k}" if problem.basis.name == "power" else f"A{k} * q{k}(z)" for k in range(problem.degree + 1)
        ]
        ranks = plural(self.team.size, "rank")
        self._say(f"Problem of size {problem.size} and degree {problem.degree}, {problem.basis.name} basis, on {ranks}")
        lines = (
            [f"example {self.arguments.example}"]
            if self.arguments.example
            else map("{}: {}".format, names, self.sources)
        )
        self._say(*(f"  {printable(line)}" for line in lines))
        status = int(getattr(self, f"_{self.arguments.command}")())
        self._report_failures()
        return status

    def _require_outputs(self) -> None:
        arguments = self.arguments
        vectors_out = arguments.vectors if arguments.command == "solve" else None
        inputs = [*(split_argument(name)[0] for name in arguments.files), arguments.eigenvalues, arguments.region]
        self._require_paths([*inputs, None if vectors_out else arguments.vectors], vectors_out)
        if arguments.command == "options":
            try:
                os.makedirs(arguments.output, exist_ok=True)
            except OSError as error:
                raise InputError(f"cannot make the directory {arguments.output}: {error.strerror}") from None
            require_writable(os.path.join(arguments.output, f"{first_name(arguments)}.opts"))

    def _given_region(self) -> Region | None:
        """The one that --region, --effort or --below asks for."""
        effort = self.arguments.effort
        below = self.arguments.below
        if not self.arguments.region:
            return locate(self.problem, effort or "default", below=below) if effort or below is not None else None
        if below is not None:
            raise InputError("--region takes a finished region; give --below to the command that makes it")
        with self.team.together():
            stored = storing.load(self.arguments.region)
        if isinstance(stored, Modes | Branches):
            kind = type(stored).__name__.lower()
            raise InputError(f"{self.arguments.region} holds {kind}; --region takes the --json of locate or solve")
        region = stored if isinstance(stored, Region) else stored.region
        checked_region(region, self.problem)
        return region

    def _write(self, result: storing.Result | None, **content: Any) -> None:
        arguments = self.arguments
        if arguments.json and result is not None:
            content = {**storing.document(result), **content}
            with self.problem.open() as matrices:
                content["region"]["fingerprint"] = fingerprint(matrices, self.problem.basis)
        with self._on_first_rank() as is_first:
            if is_first and arguments.json:
                settings = {**content.get("settings", {}), "basis": arguments.basis, "coefficients": self.sources}
                settings["petsc_options"] = runtime.given_options()
                with self._output():
                    storing.save_json({**content, "settings": settings}, arguments.json)
            if is_first and result is not None:
                if arguments.csv:
                    with self._output():
                        storing.save_csv(result, arguments.csv)
                if arguments.vectors and isinstance(result, Spectrum):
                    with self._output():
                        storing.save_vectors(result, arguments.vectors, self.labels)
                if arguments.plot:
                    title = arguments.example or ", ".join(map(os.path.basename, arguments.files))
                    with self._output():
                        plot(result, arguments.plot, title)

    def _locate(self) -> int:
        region = self._given_region() or locate(self.problem)
        self._say(region)
        self._write(region)
        return 0

    def _solve(self) -> int:
        arguments = self.arguments
        spectrum = solve(
            self.problem,
            arguments.nev,
            arguments.window,
            arguments.method,
            arguments.tol,
            bool(arguments.vectors),
            region=self._given_region(),
            near=arguments.near,
            group_size=arguments.group_size,
            checkpoint=arguments.checkpoint,
            progress=not arguments.quiet,
        )
        self._write(spectrum)
        report = spectrum.report
        nev = spectrum.settings["nev"]
        self._say(replace(spectrum.region, notes=()), spectrum)
        if isinstance(nev, int) and report.window is None and report.verdict == "partial":
            return any(
                tally.found < min(nev, nev if tally.expected is None else tally.expected) for tally in report.components
            )
        return report.verdict != "complete"

    def _check(self) -> int:
        arguments = self.arguments
        with self.team.together():
            values, rounding = read_eigenvalues(arguments.eigenvalues)
            vectors = read_vectors(arguments.vectors, len(values)) if arguments.vectors else None
        report = check(
            self.problem,
            values,
            vectors,
            arguments.window,
            tol=arguments.tol,
            region=self._given_region(),
            rounding=rounding,
            near=arguments.near,
            method=arguments.method,
        )
        self._write(report, settings={"tol": arguments.tol, "eigenvalues": arguments.eigenvalues})
        self._say(replace(report.region, notes=()), report)
        return report.verdict != "complete"

    def _count(self) -> int:
        window = self.arguments.window
        counted = count_with_evidence(self.problem, window)
        number = counted.expected or 0
        self._write(None, kind="count", count=number, window=window_record(window), evidence=counted.evidence)
        self._say(
            f"Count: {plural(number, 'eigenvalue')} in {describe(window)}", f"  the count rests on {counted.evidence}"
        )
        return 0

    def _options(self) -> int:
        arguments = self.arguments
        region, plans = planned_options(arguments, self.problem, unwrap(self._given_region()))
        paths = {name: os.path.normpath(os.path.join(arguments.output, f"{name}.opts")) for name in plans}
        with self._on_first_rank() as is_first:
            for name, (options, purpose) in plans.items() if is_first else ():
                comments = [*(f"A{d}: {source}" for d, source in enumerate(self.sources)), purpose]
                with atomically(paths[name]) as stream:
                    exports.write_options(stream, options, arguments.prefix, comments)
        stale = os.path.join(arguments.output, f"component-{len(region.components)}.opts")
        if "component-0" in plans and os.path.exists(stale):
            warnings.warn(
                f"{stale} is left from another problem, and belongs to no component of this one", stacklevel=1
            )
        self._write(public_region(region), options_files=list(paths.values()))
        first, *others = map(printable, paths.values())
        self._say(
            region,
            f"Wrote {first}{f' to {others[-1]}' if others else ''}; pass one to a SLEPc program with -options_file",
        )
        return 0

"""The `pepregion` command. Under mpiexec every rank runs it, and rank 0 prints and writes."""

from __future__ import annotations

import sys
import traceback
import warnings
from collections.abc import Sequence

from .._version import __version__
from ..errors import Error, SolverError
from ..parallel import runtime
from ..parallel.team import Team
from ..text import printable
from .campbell_command import CampbellJob
from .commands import Job
from .modes_command import ModesJob
from .parser import parse, split_petsc_options
from .unused_options import unused_options

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 done as asked, 1 the cross-check failed or fell short, 2 bad input or set-up."""
    own, petsc_options = split_petsc_options(sys.argv[1:] if argv is None else argv)
    team = Team()

    def complain(kind: str, message: object) -> None:
        if team.rank == 0:
            print(f"pepregion: {kind}: {printable(str(message))}", file=sys.stderr, flush=True)

    try:
        team = runtime.world()
        arguments = parse(own, quiet=team.rank > 0)
        if arguments is None:
            return 0
        if runtime.has_slepc():
            runtime.start(["pepregion", *petsc_options])
        elif petsc_options:
            complain("warning", f"there is no PETSc to take {' '.join(petsc_options)}")
        if arguments.version:
            if team.rank == 0:
                print("\n".join([f"pepregion {__version__}", *runtime.describe()]))
            return 0
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: complain("warning", message)
            job = ModesJob if arguments.command == "modes" else Job
            if job is ModesJob and (arguments.gyroscopic is not None or arguments.speeds or arguments.speed_unit):
                job = CampbellJob
            status = job(arguments, team).run()
        for option in unused_options(petsc_options, team) if runtime.has_slepc() else ():
            complain("warning", f"nothing used the PETSc option {option}; pepregion's own flags have two dashes")
        return status
    except Error as error:
        complain("error", error)
        # Once one rank has left, mpiexec may end the others before they have printed.
        team.any(True)
        return 1 if isinstance(error, SolverError) else 2
    except KeyboardInterrupt:
        status = 130
    except BrokenPipeError:
        status = 1
    except OSError as error:
        print(f"pepregion: error: {printable(str(error))}", file=sys.stderr)
        status = 2
    except Exception as error:
        if message := runtime.petsc_message(error):
            print(f"pepregion: error: {message}", file=sys.stderr)
        else:
            traceback.print_exc()
        status = 2
    # This may have happened on one rank alone, and the others would wait for it forever.
    if team.size > 1:
        team.comm.Abort(status)
    return status

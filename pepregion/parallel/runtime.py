"""Finding and starting PETSc, SLEPc and MPI, only when a call needs them."""

from __future__ import annotations

import importlib.util
import os
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import numpy as np
import scipy

from ..errors import WITHOUT_FACTORS, InputError, SetupError, SolverError
from .team import Team

T = TypeVar("T")

# For each option that the hook has left in PETSc's database, the number of PEPs that need it.
held: Counter[str] = Counter()

HOW_TO_GET_SLEPC = (
    "to get SLEPc, load your site's slepc4py, install Debian's python3-slepc4py-complex, "
    "or install pepregion with the extra [prebuilt] or [prebuilt-real] (Linux x86_64, Python 3.12 or newer)"
)
_OUT_OF_MEMORY = 55
_LAUNCHER_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE")


@cache
def has_slepc() -> bool:
    return all(importlib.util.find_spec(name) for name in ("mpi4py", "petsc4py", "slepc4py"))


def start(arguments: list[str] | None = None) -> tuple[Any, Any]:
    """The modules PETSc and SLEPc, initialized with `arguments` unless they are running already."""
    try:
        import mpi4py.MPI  # noqa: F401  (the prebuilt wheel finds its MPI library through it)
        import petsc4py

        if arguments is not None:
            petsc4py.init(arguments)
        from petsc4py import PETSc
        from slepc4py import SLEPc
    except ImportError as error:
        raise SetupError(f"this needs SLEPc, which does not load ({error}); {HOW_TO_GET_SLEPC}") from None
    except RuntimeError as error:
        raise SetupError(f"PETSc does not start with the options {' '.join(arguments or [])!r}: {error}") from None
    if np.dtype(PETSc.RealType) != np.float64:
        raise SetupError(f"PETSc is built with {np.dtype(PETSc.RealType)} numbers; pepregion needs double precision")
    return PETSc, SLEPc


def running_petsc() -> Any:
    """The module PETSc if the program has loaded it, else None."""
    return sys.modules.get("petsc4py.PETSc")


def is_slepcs(item: object, *classes: str) -> bool:
    """Whether it is of one of these classes of slepc4py, which is not loaded for the question."""
    SLEPc = sys.modules.get("slepc4py.SLEPc")
    return SLEPc is not None and isinstance(item, tuple(getattr(SLEPc, name) for name in classes))


@cache
def is_complex() -> bool:
    return bool(np.issubdtype(start()[0].ScalarType, np.complexfloating))


def has_package(name: str) -> bool:
    return has_slepc() and bool(start()[0].Sys.hasExternalPackage(name))


def petsc_comm(team: Team) -> Any:
    PETSc = start()[0]
    return PETSc.COMM_SELF if team.comm is None else PETSc.Comm(team.comm)


def world() -> Team:
    """All ranks of this run, after making sure that the launcher and the MPI library agree on them."""
    team = Team()
    if importlib.util.find_spec("mpi4py"):
        try:
            from mpi4py import MPI
        except (ImportError, RuntimeError) as error:
            raise SetupError(f"mpi4py is installed but does not load: {' '.join(str(error).split())}") from None
        team = Team(MPI.COMM_WORLD)
    launched = max(int(text) if (text := os.environ.get(name, "")).isdigit() else 1 for name in _LAUNCHER_SIZES)
    if launched > 1 and team.size == 1:
        cause = "mpi4py is not installed" if team.comm is None else "this mpiexec is not that of mpi4py's MPI library"
        raise SetupError(f"mpiexec started {launched} separate copies of rank 0: {cause} (see pepregion --version)")
    return team


def option(name: str, value: Any, parse: Callable[[str], T], prefix: str = "") -> Any:
    """-<prefix>pepregion_<name> from PETSc's options database, else the same without the prefix, else `value`."""
    PETSc = running_petsc()
    for key in (f"{prefix}pepregion_{name}", f"pepregion_{name}") if PETSc else ():
        if PETSc.Options().hasName(key):
            text = PETSc.Options().getString(key, "")
            try:
                return parse(text)
            except ValueError:
                raise InputError(f"the option -{key} cannot be {text!r}") from None
    return value


@contextmanager
def temporary_options(settings: dict[str, str]) -> Iterator[None]:
    """Put into the options database those of `settings` that it lacks, and take them out again."""
    database = start()[0].Options()
    added = [name for name in settings if not database.hasName(name)]
    for name in added:
        database.setValue(name, settings[name] or None)
    try:
        yield
    finally:
        for name in added:
            database.delValue(name)


@contextmanager
def forced_options(settings: Mapping[str, str | None]) -> Iterator[None]:
    """Put `settings` in the place of the user's options for a while; None hides one."""
    database = start()[0].Options()
    users = {name: database.getString(name, "") for name in settings if database.hasName(name)}
    for name, value in settings.items():
        if value is None:
            database.delValue(name)
        else:
            database.setValue(name, value or None)
    try:
        yield
    finally:
        for name in settings:
            database.delValue(name)
        for name, value in users.items():
            database.setValue(name, value or None)
            database.hasName(name)  # it was used before, and stays so


@contextmanager
def blaming(what: str) -> Iterator[None]:
    """Raise an error inside PETSc as a `SolverError` that names the step."""
    try:
        yield
    except (RuntimeError, SystemError) as error:
        if message := petsc_message(error):
            if petsc_error(error).ierr == _OUT_OF_MEMORY:
                raise SetupError(f"{what} ran out of memory; use more ranks, or {WITHOUT_FACTORS}") from None
            raise SolverError(f"{what} failed: {message.removeprefix('PETSc failed: ')}") from None
        raise


@contextmanager
def phase(name: str) -> Iterator[None]:
    """Show the enclosed work as Pepregion<name> in -log_view."""
    PETSc = running_petsc()
    if PETSc is None:
        yield
        return
    with PETSc.Log.Event(f"Pepregion{name}"):
        yield


def given_options() -> dict[str, str | None]:
    """Those of the user."""
    PETSc = running_petsc()
    return {name: value for name, value in PETSc.Options().getAll().items() if not held[name]} if PETSc else {}


def petsc_error(error: BaseException) -> Any:
    """The `PETSc.Error` that it is, or that some builds of petsc4py wrap in a `SystemError`; else None."""
    PETSc = running_petsc()
    cause = error.__cause__ if isinstance(error, SystemError) else error
    return cause if PETSc is not None and isinstance(cause, PETSc.Error) else None


def petsc_message(error: BaseException) -> str | None:
    """The cause on one line, if the error is PETSc's."""
    if (cause := petsc_error(error)) is None:
        return None
    lines = [re.sub(r"^\[\d+\] ", "", line) for line in str(cause).splitlines() if "() at " not in line]
    return f"PETSc failed: {'; '.join(lines)}"


def versions() -> dict[str, str]:
    """Of what is loaded; nothing is started for it."""
    found = {"Python": sys.version.split()[0], "NumPy": np.__version__, "SciPy": scipy.__version__}
    if PETSc := running_petsc():
        scalars = "complex" if np.issubdtype(PETSc.ScalarType, np.complexfloating) else "real"
        found["PETSc"] = (
            "{}.{}.{}".format(*PETSc.Sys.getVersion())
            + f" ({scalars}, {np.dtype(PETSc.IntType).itemsize * 8}-bit indices)"
        )
    if SLEPc := sys.modules.get("slepc4py.SLEPc"):
        found["SLEPc"] = "{}.{}.{}".format(*SLEPc.Sys.getVersion())
    if MPI := sys.modules.get("mpi4py.MPI"):
        name, version = MPI.get_vendor()
        found["MPI"] = "{} {}.{}.{}".format(name, *version)
    return found


def describe() -> list[str]:
    lines = [f"{name} {version}" for name, version in versions().items()]
    if not has_slepc():
        return [*lines, f"no SLEPc: {HOW_TO_GET_SLEPC}"]
    solvers = [shown for name, shown in (("mumps", "MUMPS"), ("superlu_dist", "SuperLU_DIST")) if has_package(name)]
    return [*lines, f"parallel direct solvers: {', '.join(solvers) or 'none'}"]

"""The exceptions. A collective call raises the same one on every rank."""

import inspect
import os
import warnings

WITHOUT_FACTORS = 'method="iterative" (--method iterative), which needs no factorization'


class Error(Exception):
    """Base of everything pepregion raises."""


class InputError(Error, ValueError):
    """The problem, a file or an argument is not valid."""


class SetupError(Error, RuntimeError):
    """The installed PETSc, SLEPc or MPI, or the machine, cannot do what was asked."""


class SolverError(Error, RuntimeError):
    """A numerical step failed, and retrying did not help."""


def warn(message: str) -> None:
    """From the line of the user's program that has called pepregion."""
    package = os.path.dirname(__file__) + os.sep
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame = frame.f_back
        level += 1
    warnings.warn(message, stacklevel=level)

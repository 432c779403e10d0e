"""The exceptions. A collective call raises the same one on every rank."""

WITHOUT_FACTORS = 'method="iterative" (--method iterative), which needs no factorization'


class Error(Exception):
    """Base of everything pepregion raises."""


class InputError(Error, ValueError):
    """The problem, a file or an argument is not valid."""


class SetupError(Error, RuntimeError):
    """The installed PETSc, SLEPc or MPI, or the machine, cannot do what was asked."""


class SolverError(Error, RuntimeError):
    """A numerical step failed, and retrying did not help."""

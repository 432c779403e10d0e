"""Proven regions for the eigenvalues of matrix polynomials, SLEPc solvers set up from them, and cross-checks.

Importing the package starts neither MPI nor PETSc.
"""

from . import gallery
from ._version import __version__
from .calls.checking import check
from .calls.counting import count
from .calls.hook import configure
from .calls.locating import locate
from .calls.sensitivity import sensitivities
from .calls.solving import solve
from .calls.tracking import track
from .calls.vibration import modes
from .errors import Error, InputError, SetupError, SolverError
from .laws import Delay, FractionalZener, Prony
from .pictures.plotting import plot
from .public.basis import Basis
from .public.problems import Polynomial, SplitForm
from .public.region import Component, Region
from .public.windows import Box, Disk
from .results.branches import Branches
from .results.modes import Modes
from .results.spectrum import Spectrum
from .results.storing import load, save
from .verify.report import Report

__all__ = [
    "Basis",
    "Box",
    "Branches",
    "Component",
    "Delay",
    "Disk",
    "Error",
    "FractionalZener",
    "InputError",
    "Modes",
    "Polynomial",
    "Prony",
    "Region",
    "Report",
    "SetupError",
    "SolverError",
    "Spectrum",
    "SplitForm",
    "__version__",
    "check",
    "configure",
    "count",
    "gallery",
    "load",
    "locate",
    "modes",
    "plot",
    "save",
    "sensitivities",
    "solve",
    "track",
]

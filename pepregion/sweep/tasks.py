"""What a slice is asked for, and what it gives."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..verify.enclosures import Enclosures

# Small slices are cheapest per eigenvalue where factors are sparse: orthogonalization grows as their square.
LEAST_SIZE = 32

# Values, and their vectors as columns.
Pairs = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Slice:
    """Find `nev` eigenvalues near `shift`, expected within about `reach` (0: unknown); `aim` would be far enough.

    With no `nev`, the disk is expected to be empty. With an `aim` of 0, only the nearest eigenvalue is wanted.
    """

    shift: complex
    nev: int
    reach: float
    certify: bool = True
    aim: float = np.inf
    # Beyond this, the eigenvalues are none of the user's problem.
    limit: float = np.inf
    # So many eigenvalues seem to lie within the aim. With none, SLEPc starts only once the certificate has met some.
    expected: int | None = None


@dataclass(frozen=True)
class Standards:
    """`solver` is "slepc", "dense", or "arnoldi": the certificate's own iteration, which needs no PETSc.

    If `is_content`, values are not polished beyond what rounding the entries does to them.
    """

    tol: float
    keep_vectors: bool
    solver: str
    is_content: bool = False
    keep_lefts: bool = False


@dataclass(frozen=True, eq=False)
class Harvest:
    """`found` are the eigenvalues that were not known. `seen` are all that the solver met within `radius`.

    If the disk is certified, it holds `count` eigenvalues. `rough` values have no true bound, and `hints` are the rough
    places of further ones. `height` is log |det P(shift)|, and `size` is the cheapest for slices like this one.
    `reach` is the one that the slice worked with. `lefts` are columns for those found, if they are kept.
    """

    shift: complex
    found: Enclosures
    radius: float = 0.0
    count: int | None = None
    seen: np.ndarray = field(default_factory=lambda: np.empty(0, complex))
    rough: Enclosures = field(default_factory=Enclosures.none)
    hints: np.ndarray = field(default_factory=lambda: np.empty(0, complex))
    is_limited_by_rounding: bool = True
    failure: str | None = None
    height: float = np.nan
    size: int = LEAST_SIZE
    reach: float = 0.0
    lefts: np.ndarray | None = None

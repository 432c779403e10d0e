"""What a script has set on its solver, by calls and by options."""

from __future__ import annotations

from fnmatch import fnmatchcase
from typing import Any

from ..parallel import runtime
from ..problem.solvers import has_read_options, kind_of
from .record import record_of, scripts_state

SLEPC_TOLERANCE = 1e-8
_DIRECT = ("lu", "cholesky")
_OF_THE_LINEAR_SOLVER = ("ksp_", "pc_", "mat_")
_FALSE = ("0", "false", "no", "off")
# The options that declare a problem Hermitian, and the names of their types in slepc4py.
_HERMITIAN_TYPES = {
    "pep_hyperbolic": "HYPERBOLIC",
    "eps_hermitian": "HEP",
    "eps_gen_hermitian": "GHEP",
    "eps_gen_indefinite": "GHIEP",
}
_OTHER_TYPES = "*_general pep_hermitian pep_gyroscopic eps_*non_hermitian"


class Script:
    """Options go by the names that they have without any prefix, such as pep_tol or st_ksp_type.

    A script may give the ST, the KSP and the RG prefixes of their own. In a pattern, {kind} stands for pep, eps or nep.
    """

    def __init__(self, solver: Any) -> None:
        self.solver = solver
        self.kind = kind_of(solver)
        self.prefix = solver.getOptionsPrefix() or ""
        self.has_read_options = has_read_options(solver)
        self.was_configured = record_of(solver) is not None
        self._prefixes = self._read_prefixes()
        self._database = runtime.start()[0].Options()
        self._given = self._read_names()
        if self.given("rg_*"):
            solver.getRG().setFromOptions()
        self.state = scripts_state(solver)
        self.type: str = self.text("{kind}_type") or self.state["type"]

    def _read_prefixes(self) -> dict[str, str]:
        """For each way that a name can begin, what PETSc's database has in its place. The first that fits counts."""
        prefixes = {}
        if self.kind != "nep":
            st = self.solver.getST()
            of_ksp = st.getKSP().getOptionsPrefix() or ""
            prefixes = {f"st_{start}": of_ksp + start for start in _OF_THE_LINEAR_SOLVER}
            prefixes["st_"] = (st.getOptionsPrefix() or "") + "st_"
        prefixes["rg_"] = (self.solver.getRG().getOptionsPrefix() or "") + "rg_"
        return prefixes | {start: self.prefix + start for start in (f"{self.kind}_", "bv_", "ds_")}

    def _read_names(self) -> list[str]:
        names = []
        for full in map(str.lower, runtime.given_options()):
            for start, prefixed in self._prefixes.items():
                name = start + full.removeprefix(prefixed.lower())
                if self.full_name(name).lower() == full and name not in names:
                    names.append(name)
        return names

    def full_name(self, name: str) -> str:
        """As PETSc's database has it."""
        start = next(start for start in self._prefixes if name.startswith(start))
        return self._prefixes[start] + name.removeprefix(start)

    def prefix_of(self, linear: str) -> str:
        """The options prefix of the KSP whose options begin with `linear`."""
        return self.full_name(linear + "ksp_").removesuffix("ksp_")

    def matches(self, name: str, patterns: str) -> bool:
        return any(fnmatchcase(name, pattern) for pattern in patterns.format(kind=self.kind).split())

    def given(self, patterns: str) -> list[str]:
        """The user's options that match one of the patterns."""
        return [name for name in self._given if self.matches(name, patterns)]

    def text(self, name: str) -> str:
        """The value of an option; empty if it has none or is not given."""
        for given in self.given(name):
            return str(self._database.getString(self.full_name(given), "")).lower()
        return ""

    def is_on(self, name: str) -> bool:
        return bool(self.given(name)) and self.text(name) not in _FALSE

    def integer(self, name: str) -> int | None:
        for given in self.given(name):
            return int(self._database.getInt(self.full_name(given)))
        return None

    def scalar(self, name: str) -> complex | None:
        for given in self.given(name):
            return complex(self._database.getScalar(self.full_name(given)))
        return None

    def spelled(self, names: list[str]) -> str:
        """As on a command line."""
        return ", ".join(f"-{self.full_name(name)} {self.text(name)}".rstrip() for name in names)

    @property
    def nev(self) -> int | None:
        """None unless a call has asked for more than SLEPc's one."""
        return self.state["nev"] if self.state["nev"] > 1 else None

    @property
    def target(self) -> complex | None:
        """That of the options. A shift stands for it, since the two must agree."""
        target = self.scalar("{kind}_target")
        return self.scalar("st_shift") if target is None else target

    @property
    def tolerance(self) -> float | None:
        """None unless the script has one of its own."""
        if (given := self.scalar("{kind}_tol")) is not None:
            return given.real
        return self.state["tol"] if 0 < self.state["tol"] != SLEPC_TOLERANCE else None

    @property
    def slices(self) -> bool:
        return bool(self.given("{kind}_interval")) or self.state["interval"] is not None

    @property
    def hermitian_type(self) -> str | None:
        """The declared problem type, if it is one of `_HERMITIAN_TYPES`."""
        for option, name in _HERMITIAN_TYPES.items():
            if self.is_on(option):
                return name
        if self.given(_OTHER_TYPES):
            return None
        declared = self.solver.getProblemType()
        for name in _HERMITIAN_TYPES.values():
            if declared == getattr(self.solver.ProblemType, name, None):
                return name
        return None

    @property
    def has_real_spectrum(self) -> bool:
        """As declared."""
        return self.hermitian_type not in (None, "GHIEP")

    @property
    def balances(self) -> bool:
        """Whether the options ask a PEP to scale rows and columns."""
        return self.text("pep_scale") in ("diagonal", "both")

    def iterates(self, linear: str) -> bool:
        """Whether the options give the linear solver with this prefix a preconditioner that is no factorization."""
        return self.text(linear + "pc_type") not in ("", *_DIRECT)

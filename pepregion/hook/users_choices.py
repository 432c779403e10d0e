"""What the user has chosen for a PEP, and how the hook's options give way to it."""

from __future__ import annotations

from typing import Any

from ..parallel import runtime
from .settings import ITERATIVE_KSP
from .trials import THRESHOLD_OPTION, WORKSPACE_OPTION

_WHICH = [f"pep_{end}_{part}" for end in ("largest", "smallest") for part in ("magnitude", "real", "imaginary")]
_SLEPC_TOLERANCE = 1e-8
_DIRECT = ("lu", "cholesky")
_TARGETS = ["pep_target_real", "pep_target_imaginary", "pep_all"]


class Choices:
    """From PETSc's options under the PEP's prefix, and from the PEP. An empty name means that none was chosen."""

    def __init__(self, pep: Any) -> None:
        self.prefix = pep.getOptionsPrefix() or ""
        self.database = database = runtime.start()[0].Options(self.prefix or None)
        self.kind = database.getString("pep_type", pep.getType() or "")
        self.preconditioner = database.getString("st_pc_type", "")
        self.package = database.getString("st_pc_factor_mat_solver_type", "")
        self.target = complex(database.getScalar("pep_target")) if database.hasName("pep_target") else None
        self.has_tolerance = database.hasName("pep_tol") or 0 < pep.getTolerances()[0] != _SLEPC_TOLERANCE
        self.slices_interval = database.hasName("pep_interval") or (
            self.kind == "stoar" and pep.getWhichEigenpairs() == pep.Which.ALL
        )
        self.factors_at_target = (
            self.preconditioner in ("", *_DIRECT)
            and self.kind != "jd"
            and database.getString("st_type", "sinvert") == "sinvert"
            and not any(map(database.hasName, _WHICH))
        )
        # With transformed matrices, which Q-Arnoldi always has, any scaling gives false values; STOAR's own is sound.
        transforms = database.getBool("st_transform", bool(pep.getST().getTransform()))
        self.forbids_scaling = self.kind == "qarnoldi" or transforms and self.kind != "stoar"
        # SLEPc's diagonal scaling crashes on the promise of one pattern, and only TOAR applies it throughout.
        has_one_pattern = pep.getST().getMatStructure() == runtime.start()[0].Mat.Structure.SAME_NONZERO_PATTERN
        structure = database.getString("st_matstructure", "same" if has_one_pattern else "")
        self.allows_balancing = (
            structure.lower() != "same" and not transforms and self.kind in ("", "toar", "linear", "ciss")
        )
        self.mumps_options = [
            name
            for name in (THRESHOLD_OPTION, WORKSPACE_OPTION)
            if database.hasName(f"st_{name}") and not runtime.held[f"{self.prefix}st_{name}"]
        ]

    def without_conflicts(self, ours: dict[str, str]) -> dict[str, str]:
        """A user's option replaces ours of the same name; drop also those of ours that would work against it."""
        options, database, kind = dict(ours), self.database, self.kind

        def drop(*beginnings: str) -> None:
            for name in [name for name in options if name.startswith(beginnings)]:
                del options[name]

        is_krylov = "st_type" in options
        if is_krylov and kind not in ("", "toar", "ciss"):
            drop("pep_type", "pep_extract")
        if is_krylov and kind == "jd":
            drop("st_", "pep_scale", "pep_ncv", "pep_mpd")
        if any(map(database.hasName, _WHICH)):
            drop("pep_target", "pep_all", "st_type", "rg_")
        if any(map(database.hasName, _TARGETS)):
            drop("pep_target_magnitude")
        takes_no_filter = is_krylov and (self.target is not None or kind == "stoar")
        if takes_no_filter or any(map(database.hasName, ("rg_type", "rg_interval_endpoints"))):
            drop("rg_")
        if self.has_tolerance:
            drop("pep_tol")
        if database.hasName("pep_scale") or self.forbids_scaling:
            drop("pep_scale")
        if database.hasName("pep_ncv") or database.hasName("pep_mpd"):
            drop("pep_ncv", "pep_mpd")
            if is_krylov and database.hasName("pep_ncv"):
                options["pep_nev"] = str(max(1, min(int(options["pep_nev"]), database.getInt("pep_ncv") // 2)))
        for solver in ("st_", "pep_ciss_"):
            if database.getString(solver + "pc_type", "lu") not in _DIRECT:
                drop(solver + "pc_", solver + "mat_")
                if options.get(solver + "ksp_type") == "preonly":
                    options |= {solver + name: value for name, value in ITERATIVE_KSP.items()}
        if self.package not in ("", "mumps"):
            drop("st_mat_mumps")
        return {self.prefix + name: value for name, value in options.items()}


class HeldOptions:
    """MUMPS reads its options only when it factors, so they stay in the database for as long as this object lives.

    PEPs with one prefix share them, and get the largest value: more workspace and stricter pivoting do no harm.
    """

    def __init__(self, options: dict[str, str]) -> None:
        self._petsc = runtime.start()[0]
        database = self._petsc.Options()
        self._names = [name for name in options if runtime.held[name] or not database.hasName(name)]
        for name in self._names:
            database.setValue(name, max(options[name], database.getString(name, "0"), key=float))
        self._holders = runtime.held
        self._holders.update(self._names)

    def __del__(self) -> None:
        self._holders.subtract(self._names)
        for name in self._names:
            if not self._holders[name] and not self._petsc.Sys.isFinalized():
                self._petsc.Options().delValue(name)

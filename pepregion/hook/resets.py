"""Taking back what calls have set, where no option can."""

from __future__ import annotations

from typing import Any

from ..parallel import runtime
from ..problem.solvers import kind_of, matrices_of, set_matrices
from .routes import Case, Route

# A change of type frees all that belonged to the last. An EPS that was once of a preconditioned or a contour type
# also goes on treating its values so, until one such as "subspace" ends that.
_SPARE_TYPES = {"pep": "toar", "eps": "subspace", "nep": "rii"}


def earlier_solves(case: Case) -> None:
    """With them go the basis vectors and the preconditioner's matrices. The projected problem would keep its form."""
    solver = case.script.solver
    if case.keeps_linear_solver and case.linear == "st_":
        return
    if not solver.getConvergedReason():
        # Some types crash when they are reset before they have been set up.
        inner_settings(case)
    if case.script.kind == "nep":
        terms = solver.getSplitOperator()
        solver.reset()
        solver.setSplitOperator(*terms)
    else:
        mats = matrices_of(solver)
        solver.reset()
        solver.getST().setPreconditionerMat(None)
        set_matrices(solver, mats)
    _renew(solver, solver.getDS(), solver.setDS)


def _renew(solver: Any, old: Any, install: Any) -> None:
    new = type(old)().create(solver.getComm())
    new.setOptionsPrefix(old.getOptionsPrefix())
    install(new)
    new.destroy()


def inner_settings(case: Case) -> None:
    """A PEP that is aimed at a point as it is keeps its own."""
    script = case.script
    if script.kind == "pep" and case.route is Route.POINT:
        script.solver.setType(case.type)
    else:
        script.solver.setType(_SPARE_TYPES[script.kind])


def sizes(case: Case) -> None:
    decide = runtime.start()[0].DECIDE
    case.script.solver.setDimensions(1, decide, decide)


def tolerances(case: Case) -> None:
    """The script's, in the place of an earlier hook's."""
    # SLEPc takes back the negative numbers by which it marks those that were not set.
    case.script.solver.setTolerances(case.script.state["tol"], case.script.state["max_it"])


def selection(case: Case) -> None:
    case.script.solver.setArbitrarySelection(None)


def deflation_space(case: Case) -> None:
    case.script.solver.setDeflationSpace([])


def initial_space(case: Case) -> None:
    case.script.solver.setInitialSpace([])


def rg(case: Case) -> None:
    """By a new one, since the script may use its own as a window. That also ends a complement and a scale."""
    solver = case.script.solver
    old = solver.getRG()
    is_untouched = (old.getType() is None or old.isTrivial()) and not old.getComplement() and old.getScale() == 1
    if not (is_untouched or case.request.keeps_rg):
        _renew(solver, old, solver.setRG)


def linear_solver(case: Case) -> None:
    """The objects stay, so that the script can still reach them."""
    if case.keeps_linear_solver or case.linear != "st_":
        return
    PETSc = runtime.start()[0]
    ksp = case.script.solver.getST().getKSP()
    ksp.setType("preonly")
    ksp.setInitialGuessNonzero(False)
    ksp.setInitialGuessKnoll(False)
    ksp.setNormType(PETSc.KSP.NormType.DEFAULT)
    ksp.setPCSide(PETSc.PC.Side.LEFT)
    ksp.pc.setReusePreconditioner(False)
    ksp.pc.setType("none")


def move_target(solver: Any, target: complex) -> None:
    """The ST follows the target unless a call has ever set its shift. Then the two must be kept alike."""
    scalar = target if runtime.is_complex() else target.real
    solver.setTarget(scalar)
    if kind_of(solver) != "nep" and not _shift_follows(solver, scalar):
        solver.getST().setShift(scalar)


def _shift_follows(solver: Any, target: complex) -> bool:
    """SLEPc has no call that tells. Without its transform, an ST is set up at no cost, and then shows its shift."""
    st = solver.getST()
    if st.getShift() == target:
        return True
    if st.getType() != "sinvert":
        return False
    transforms = st.getTransform()
    st.setTransform(False)
    if kind_of(solver) == "pep" and not st.getMatrices():
        st.setMatrices(matrices_of(solver))
    st.setUp()
    follows = st.getShift() == target
    # Each change of the flag makes it set up anew.
    st.setTransform(True)
    st.setTransform(transforms)
    return bool(follows)


def forget_factorization(solver: Any) -> None:
    """A new target alone does not make SLEPc set up again, and MUMPS reads its options only once for its factors."""
    mats = matrices_of(solver)
    solver.getST().reset()
    if kind_of(solver) == "eps":
        solver.setOperators(*mats)
    solver.setDimensions(*solver.getDimensions())

"""Small problems for SLEPc's three solvers, each with eigenvalues from LAPACK or a closed form."""

from dataclasses import dataclass, field

import numpy as np
import oracle
import scipy.linalg
import scipy.sparse as sp
from mpi4py import MPI
from scipy.special import lambertw
from slepc4py import SLEPc

from pepregion import Polynomial

SIZE = 36


@dataclass
class Problem:
    """`functions` make a NEP's FN objects. `exact` are all eigenvalues, or of a delay all within 40 of 0."""

    kind: str
    matrices: list
    exact: np.ndarray
    functions: list = field(default_factory=list)
    is_symmetric: bool = True

    def mats(self, matrices=None):
        matrices = matrices or self.matrices
        mats = Polynomial([*matrices, matrices[0]], comm=MPI.COMM_WORLD).to_petsc()
        mats.pop().destroy()
        return mats

    def solver(self, own, mats=None):
        """`own` takes the objects that are to be destroyed."""
        mats = own(mats or self.mats())
        solver = own(getattr(SLEPc, self.kind.upper())().create())
        if self.kind == "pep":
            solver.setOperators(mats)
        elif self.kind == "eps":
            solver.setOperators(*mats)
        else:
            solver.setSplitOperator(mats, own([make() for make in self.functions]), mats[0].Structure.DIFFERENT)
        return solver


def values_of(solver):
    return np.array([solver.getEigenpair(k) for k in range(solver.getConverged())], complex)


def fn(kind, inner=1.0, outer=1.0):
    function = SLEPc.FN().create()
    function.setType(kind)
    function.setScale(inner, outer)
    return function


def rational(numerator, denominator=None):
    function = fn("rational")
    function.setRationalNumerator(numerator)
    if denominator:
        function.setRationalDenominator(denominator)
    return function


def _ramp(low, high, size):
    return sp.diags(np.linspace(low, high, size))


def _drift(size):
    return sp.diags([-1.0, 1.0], [-1, 1], (size, size))


def _polynomial(matrices, is_symmetric=True):
    return Problem("pep", matrices, oracle.eigenvalues(matrices), is_symmetric=is_symmetric)


def damped(size=SIZE):
    return _polynomial([oracle.chain(size, 2.2), _ramp(0.05, 0.4, size), _ramp(1, 3, size)])


def spinning(size=SIZE):
    return _polynomial([oracle.chain(size, 2.5), 0.3 * _drift(size) + _ramp(0.1, 0.3, size), _ramp(1, 2, size)], False)


def overdamped(size=SIZE):
    return Problem("pep", oracle.spring(size, 10, 5), oracle.spring_eigenvalues(size, 10, 5))


def cubic(size=SIZE):
    return _polynomial([oracle.chain(size, 3.0), _ramp(1, 2, size), _ramp(0.2, 0.5, size), sp.identity(size)])


def laplacian(size=SIZE):
    return Problem("eps", [oracle.chain(size)], 2 - 2 * np.cos(np.pi * np.arange(1, size + 1) / (size + 1)) + 0j)


def pencil(size=SIZE):
    stiffness, mass = oracle.chain(size, 2.1), _ramp(1, 3, size)
    return Problem("eps", [stiffness, mass], scipy.linalg.eigvalsh(stiffness.toarray(), mass.toarray()) + 0j)


def convected(size=SIZE):
    operator = _drift(size) + _ramp(1, 1.3, size) + 0.05 * oracle.chain(size)
    return Problem("eps", [operator], scipy.linalg.eigvals(operator.toarray()), is_symmetric=False)


def delayed(size=SIZE):
    """−z − A − 2e^(−z): for each eigenvalue a of A, z = W(−2eᵃ) − a on every branch of Lambert's W."""
    rates = laplacian(size).exact.real
    exact = np.concatenate([lambertw(-2 * np.exp(rates), branch) - rates for branch in range(-8, 8)])
    functions = [lambda: rational([-1.0, 0.0]), lambda: rational([-1.0]), lambda: fn("exp", -1.0, -2.0)]
    return Problem("nep", [sp.identity(size), oracle.chain(size), sp.identity(size)], exact, functions)


def loaded_string(size=SIZE):
    """A − zB + z/(z − 1) eeᵀ, which one more unknown makes linear."""
    tip = sp.diags(np.eye(size)[-1])
    stiffness = size * (oracle.chain(size) - tip)
    mass = (sp.diags([1.0, 4.0, 1.0], [-1, 0, 1], (size, size)) - 2 * tip) / (6 * size)
    end = np.eye(size)[:, -1:]
    linear = np.block([[(stiffness + tip).toarray(), -end], [-end.T, np.ones((1, 1))]])
    exact = scipy.linalg.eigvalsh(linear, scipy.linalg.block_diag(mass.toarray(), 1.0))
    functions = [lambda: rational([1.0]), lambda: rational([-1.0, 0.0]), lambda: rational([1.0, 0.0], [1.0, -1.0])]
    return Problem("nep", [stiffness, mass, tip], exact + 0j, functions)

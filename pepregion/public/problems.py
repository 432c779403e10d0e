"""The two kinds of problem that users can make."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..problem import polynomial as inner
from ..problem import split_form
from ..wrapping import Wrapper, unwrap
from .basis import Basis, public_basis


class Polynomial(Wrapper[inner.Polynomial]):
    """The problem P(z) = Σₖ coefficients[k] qₖ(z).

    Making one, and every method, is collective.

    Parameters
    ----------
    coefficients : list of matrices
        In ascending degree, from 1 to 32: all PETSc's, or SciPy's and NumPy's.
    basis : str or Basis
        The qₖ, or a name that `Basis.named` takes.
    comm : MPI communicator, optional
        Ranks that all pass the same SciPy or NumPy matrices, and share them out. Without it, those belong to the
        calling rank alone.

    Attributes
    ----------
    size, degree : int
        The number of unknowns, and the highest k.

    Raises
    ------
    InputError
        If the coefficients are not assembled square matrices of one size, or do not fit the basis.

    Examples
    --------
    >>> Polynomial([np.eye(2), np.zeros((2, 2)), np.eye(2)], basis="chebyshev")
    Polynomial(size=2, degree=2, basis='chebyshev')
    """

    def __init__(self, coefficients: Sequence[Any], basis: str | Basis = "power", comm: Any = None) -> None:
        self._wrap(inner.Polynomial(coefficients, unwrap(basis), comm), basis)

    def _wrap(self, polynomial: inner.Polynomial, basis: str | Basis) -> None:
        self._inner = polynomial
        self.coefficients = polynomial.coefficients
        self.basis = basis if isinstance(basis, Basis) else public_basis(polynomial.basis)

    @classmethod
    def _of(cls, polynomial: inner.Polynomial, basis: str | Basis) -> Polynomial:
        wrapper = cls.__new__(cls)
        Polynomial._wrap(wrapper, polynomial, basis)
        return wrapper

    @classmethod
    def from_rows(cls, rows: Sequence[Any], comm: Any, basis: str | Basis = "power") -> Polynomial:
        """Make a problem from each rank's own rows.

        Parameters
        ----------
        rows : list of matrices
            For each coefficient, this rank's rows with global column numbers. The ranks follow in order.
        comm : MPI communicator
            The ranks that hold the rows.
        basis : str or Basis
            As for `Polynomial`.

        Returns
        -------
        Polynomial

        Raises
        ------
        InputError
            If the rows do not add up to square matrices of one size.

        Examples
        --------
        >>> Polynomial.from_rows([np.eye(3), np.eye(3)], None).size
        3
        """
        return cls._of(inner.Polynomial.from_rows(rows, comm, unwrap(basis)), basis)

    @property
    def degree(self) -> int:
        return self._inner.degree

    @property
    def size(self) -> int:
        return self._inner.size

    def __repr__(self) -> str:
        return f"Polynomial(size={self.size}, degree={self.degree}, basis={self.basis.name!r})"

    def in_basis(self, basis: str | Basis) -> Polynomial:
        """The same polynomial with its coefficients in another basis, distributed alike.

        Parameters
        ----------
        basis : str or Basis
            The new one.

        Returns
        -------
        Polynomial

        Examples
        --------
        >>> Polynomial([[[-1.0]], [[0.0]], [[2.0]]]).in_basis("chebyshev").coefficients[2].toarray().real.round(9)
        array([[1.]])
        """
        return self._of(self._inner.in_basis(unwrap(basis)), basis)

    def reversed(self, shift: complex = 0) -> Polynomial:
        """The polynomial wⁿ P(shift + 1/w), in the power basis.

        Parameters
        ----------
        shift : complex
            The point that goes to infinity.

        Returns
        -------
        Polynomial

        Examples
        --------
        >>> Polynomial([[[2.0]], [[3.0]]]).reversed().coefficients[0].toarray()
        array([[3.]])
        """
        return self._of(self._inner.reversed(shift), "power")

    def to_petsc(self) -> list[Any]:
        """Make AIJ matrices in the power basis, ready for ``PEP.setOperators``.

        Returns
        -------
        list of PETSc.Mat
            New ones, which the caller destroys.

        Raises
        ------
        SetupError
            If there is no PETSc, or the matrices are complex and it is real.

        Examples
        --------
        >>> [mat.getSize() for mat in Polynomial([np.eye(2), np.eye(2)]).to_petsc()]
        [(2, 2), (2, 2)]
        """
        return self._inner.to_petsc()


class SplitForm(Wrapper[split_form.SplitForm]):
    """The problem T(z) = Σₖ functions[k](z) matrices[k].

    Making one is collective.

    Parameters
    ----------
    matrices : list of matrices, or Polynomial
        As for a `Polynomial`; or one, as from `Polynomial.from_rows`.
    functions : list of callable or SLEPc.FN
        One for each matrix. It takes an array of complex numbers, in the window and around it, and returns an array
        like it or one number. It gives the same on all ranks, and must be analytic where eigenvalues are sought.
    comm : MPI communicator, optional
        As for a `Polynomial`.

    Attributes
    ----------
    size : int
        The number of unknowns.

    Raises
    ------
    InputError
        If there are fewer than two terms, or not one function for each matrix.

    Examples
    --------
    >>> from pepregion import Delay, Disk, solve
    >>> problem = SplitForm([np.eye(1), np.eye(1)], [lambda z: z, Delay(1)])
    >>> solve(problem, window=Disk(1j, 1)).eigenvalues.round(6)
    array([-0.318132+1.337236j])
    """

    def __init__(self, matrices: Any, functions: Sequence[Callable[[np.ndarray], Any]], comm: Any = None) -> None:
        self._inner = split_form.SplitForm(unwrap(matrices), functions, comm)

    @property
    def functions(self) -> tuple[Callable[[np.ndarray], Any], ...]:
        return self._inner.functions

    @functions.setter
    def functions(self, functions: Sequence[Callable[[np.ndarray], Any]]) -> None:
        self._inner = split_form.SplitForm(self._inner.terms, functions)

    @property
    def matrices(self) -> list[Any]:
        return self._inner.terms.coefficients

    @property
    def size(self) -> int:
        return self._inner.terms.size

    def __repr__(self) -> str:
        return f"SplitForm(size={self.size}, terms={len(self.functions)})"

"""A validated problem: the coefficients, their basis, and the ranks that hold them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
import scipy.sparse

from ..bases import Basis
from ..errors import InputError
from ..matrices import petsc_matrices
from ..matrices.labels import RowLabels
from ..matrices.matrix import Matrix, align, combine
from ..matrices.motions import Motions, motions_of
from ..parallel import runtime
from ..parallel.team import Layout, Team
from . import solvers

MAX_DEGREE = 32


class Polynomial:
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

    # What each row stands for, if a file has said so.
    _labels: RowLabels | None = None
    # And what the command line has said of the nodes.
    _motions: Motions | None = None

    def __init__(self, coefficients: Sequence[Any], basis: str | Basis = "power", comm: Any = None) -> None:
        self.coefficients = _listed(coefficients)
        self.basis = _basis(basis, self.degree)
        self._matrices: list[Matrix] | None = None
        if any(map(petsc_matrices.is_mat, self.coefficients)):
            self._layout = _petsc_layout(self.coefficients)
            return
        team = Team(comm)
        with team.together():
            whole = [_as_csr(item, k) for k, item in enumerate(self.coefficients)]
            _require_one_square_shape([item.shape for item in whole])
        self._layout = _agreed_layout(Layout.even(team, whole[0].shape[0]), whole[0].shape[0])
        rows = self._layout.rows
        self._adopt(whole if team.size == 1 else [item[rows.start : rows.stop] for item in whole])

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
        polynomial, team = cls.__new__(cls), Team(comm)
        with team.together():
            blocks = polynomial.coefficients = [_as_csr(item, k) for k, item in enumerate(_listed(rows))]
            polynomial.basis = _basis(basis, polynomial.degree)
            if len({block.shape[0] for block in blocks}) > 1:
                raise InputError("a rank must pass the same rows of every coefficient")
        layout = Layout.of_counts(team, blocks[0].shape[0])
        with team.together():
            _require_one_square_shape([(layout.size, block.shape[1]) for block in blocks])
        polynomial._layout = layout
        polynomial._adopt(blocks)
        return polynomial

    def _adopt(self, blocks: list[scipy.sparse.csr_matrix]) -> None:
        kinds = [complex if self._layout.team.any(np.iscomplexobj(block)) else float for block in blocks]
        self._matrices = [Matrix.from_rows(self._layout, b.astype(kind, copy=False)) for b, kind in zip(blocks, kinds)]

    @property
    def degree(self) -> int:
        return len(self.coefficients) - 1

    @property
    def size(self) -> int:
        return self._layout.size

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
        target = _basis(basis, self.degree)
        return self._mixed(target._from_powers()[0] @ self.basis._taylor() / target.leading[:, None], target)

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
        return self._mixed(self.basis._taylor(shift)[::-1], "power")

    def _mixed(self, mix: np.ndarray, basis: str | Basis) -> Polynomial:
        with self._open() as matrices:
            aligned = align(matrices)
            rows = [combine(weights, aligned).narrowed().rows().copy() for weights in mix]
        return Polynomial.from_rows(rows, self._layout.team.comm, basis)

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
        if self.basis.name != "power":
            mix = self.basis._taylor()
            return self._mixed(mix.real if self.basis._is_real else mix, "power").to_petsc()
        with self._open() as matrices:
            return petsc_matrices.to_petsc(matrices)

    def _motions_with(self, coordinates: Any = None) -> Motions:
        if coordinates is None and self._motions is not None:
            return self._motions
        if coordinates is None and self._labels is not None:
            return Motions.of_labels(self._layout, self._labels)
        return motions_of(self.coefficients[0], self._layout, None, coordinates)

    @contextmanager
    def _open(self) -> Iterator[list[Matrix]]:
        """The coefficients as they are now. PETSc's arrays are on loan until the block ends."""
        with ExitStack() as loans:
            if self._matrices is None:
                _petsc_layout(self.coefficients)
                matrices = [self._read(mat, loans) for mat in self.coefficients]
            else:
                matrices = [Matrix(matrix.own, matrix.far, matrix.halo) for matrix in self._matrices]
            for k, matrix in enumerate(matrices):
                if not matrix.team.all(all(np.isfinite(b.data.max(initial=0)) for b in matrix.moduli.blocks)):
                    raise InputError(f"coefficient A{k} has an entry that is NaN or Inf")
            yield matrices

    def _read(self, mat: Any, loans: ExitStack) -> Matrix:
        starts = mat.getOwnershipRanges().astype(np.int64)
        if np.array_equal(starts, self._layout.starts):
            return petsc_matrices.read(mat, self._layout, loans)
        matrix = petsc_matrices.read(mat, Layout(self._layout.team, starts), loans)
        return Matrix.assembled(self._layout, *matrix.entries())


def is_pep(item: object) -> bool:
    return runtime.is_slepcs(item, "PEP")


def is_eps(item: object) -> bool:
    return runtime.is_slepcs(item, "EPS")


def pencil_of_eps(eps: Any, sign: int = -1) -> Polynomial:
    """A + sign·zB."""
    mats = solvers.matrices_of(eps)
    given = Polynomial([mats[0], mats[-1]])
    with given._open() as (constant, slope):
        if len(mats) == 1:
            slope = Matrix.identity(given._layout)
        rows = [constant.narrowed().rows().copy(), sign * slope.narrowed().rows()]
    polynomial = Polynomial.from_rows(rows, given._layout.team.comm)
    polynomial._motions = given._motions_with()
    return polynomial


def as_polynomial(problem: Any) -> Polynomial:
    if isinstance(problem, Polynomial):
        return problem
    if hasattr(problem, "functions") or runtime.is_slepcs(problem, "NEP"):
        raise InputError(
            "this needs a polynomial; solve, count, check and track take a SplitForm or a NEP in a window, "
            "modes in a band"
        )
    if is_eps(problem):
        return pencil_of_eps(problem)
    if is_pep(problem):
        return Polynomial(solvers.matrices_of(problem), solvers.basis_of(problem))
    return Polynomial(problem)


def _listed(coefficients: Any) -> list[Any]:
    one_matrix = petsc_matrices.is_mat(coefficients) or getattr(coefficients, "ndim", None) == 2
    if one_matrix or isinstance(coefficients, str | bytes | dict) or not hasattr(coefficients, "__iter__"):
        raise InputError(
            f"a problem is a list of matrices, a SLEPc solver or a Polynomial, not {type(coefficients).__name__}"
        )
    items = list(coefficients)
    if len(items) < 2:
        raise InputError(f"a matrix polynomial needs at least two coefficients, got {len(items)}")
    if len(items) > MAX_DEGREE + 1:
        raise InputError(f"the degree is {len(items) - 1}; the limit is {MAX_DEGREE}")
    return items


def _basis(basis: str | Basis, degree: int) -> Basis:
    if isinstance(basis, str):
        return Basis.named(basis, degree)
    if not isinstance(basis, Basis):
        raise InputError(f"a basis is a name or a Basis, not {type(basis).__name__}")
    if basis.degree != degree:
        raise InputError(f"the basis has degree {basis.degree}, but there are {degree + 1} coefficients")
    return basis


def _as_csr(item: Any, k: int) -> scipy.sparse.csr_matrix:
    if item is None or isinstance(item, int | float):
        raise InputError(f"coefficient A{k} is {item}, not a matrix; for a missing term pass a matrix of zeros")
    if not scipy.sparse.issparse(item):
        try:
            item = np.asarray(item)
        except ValueError:
            raise InputError(f"coefficient A{k} has rows of different lengths") from None
    if item.dtype.kind not in "biufc":
        raise InputError(f"coefficient A{k} is not a matrix of numbers")
    if item.ndim != 2:
        raise InputError(f"coefficient A{k} must be a matrix, but has shape {item.shape}")
    matrix = scipy.sparse.csr_matrix(item.astype(complex if item.dtype.kind == "c" else float, copy=False))
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    return matrix


def _require_one_square_shape(shapes: list[tuple[int, int]]) -> None:
    for k, (rows, columns) in enumerate(shapes):
        if rows != columns:
            raise InputError(f"coefficient A{k} is not square: it is {rows} x {columns}")
        if rows != shapes[0][0]:
            raise InputError(
                f"the coefficients differ in size: A0 is {shapes[0][0]} x {shapes[0][0]}, A{k} is {rows} x {rows}"
            )
    if shapes[0][0] == 0:
        raise InputError("the coefficients have size 0 x 0")


def _agreed_layout(layout: Layout, size: int) -> Layout:
    if len(set(layout.team.gather(size))) > 1:
        raise InputError("the ranks passed matrices of different sizes; for own rows use Polynomial.from_rows")
    return layout


def _petsc_layout(mats: list[Any]) -> Layout:
    for k, mat in enumerate(mats):
        if not petsc_matrices.is_mat(mat):
            raise InputError(f"coefficient A{k} is a {type(mat).__name__}, but others are PETSc matrices; use one kind")
        if not mat.handle:
            raise InputError(f"coefficient A{k} has been destroyed, or was never created")
    team = Team(mats[0].getComm())
    with team.together():
        for k, mat in enumerate(mats):
            if mat.getComm() != mats[0].getComm():
                raise InputError(f"coefficients A0 and A{k} live on different communicators")
            petsc_matrices.require_readable(mat, f"coefficient A{k}")
        _require_one_square_shape([mat.getSize() for mat in mats])
    return Layout(team, mats[0].getOwnershipRanges().astype(np.int64))

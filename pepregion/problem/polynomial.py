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
from ..wrapping import unwrap
from . import solvers

MAX_DEGREE = 32


class Polynomial:
    """The problem P(z) = Σₖ coefficients[k] qₖ(z)."""

    # What each row stands for, if a file has said so.
    labels: RowLabels | None = None
    # And what the command line has said of the nodes.
    motions: Motions | None = None
    _MOST_TERMS: float = MAX_DEGREE + 1

    def __init__(self, coefficients: Sequence[Any], basis: str | Basis = "power", comm: Any = None) -> None:
        self.coefficients = _listed(coefficients, self._MOST_TERMS)
        self._matrices: list[Matrix] | None = None
        if any(map(petsc_matrices.is_mat, self.coefficients)):
            self.layout = _petsc_layout(self.coefficients)
            with self.layout.team.together():
                self.basis = _basis(basis, self.degree)
            return
        team = Team(comm)
        with team.together():
            self.basis = _basis(basis, self.degree)
            whole = [_as_csr(item, k) for k, item in enumerate(self.coefficients)]
            _require_one_square_shape([item.shape for item in whole])
        self.layout = _agreed_layout(Layout.even(team, whole[0].shape[0]), whole[0].shape[0])
        rows = self.layout.rows
        self._adopt(whole if team.size == 1 else [item[rows.start : rows.stop] for item in whole])

    @classmethod
    def from_rows(cls, rows: Sequence[Any], comm: Any, basis: str | Basis = "power") -> Polynomial:
        """Make a problem from each rank's own rows."""
        polynomial = cls.__new__(cls)
        team = Team(comm)
        with team.together():
            blocks = polynomial.coefficients = [
                _as_csr(item, k) for k, item in enumerate(_listed(rows, cls._MOST_TERMS))
            ]
            polynomial.basis = _basis(basis, polynomial.degree)
            if len({block.shape[0] for block in blocks}) > 1:
                raise InputError("a rank must pass the same rows of every coefficient")
        layout = Layout.of_counts(team, blocks[0].shape[0])
        with team.together():
            _require_one_square_shape([(layout.size, block.shape[1]) for block in blocks])
        polynomial.layout = layout
        Polynomial._adopt(polynomial, blocks)
        return polynomial

    def _adopt(self, blocks: list[scipy.sparse.csr_matrix]) -> None:
        kinds = [complex if self.layout.team.any(np.iscomplexobj(block)) else float for block in blocks]
        self._matrices = [Matrix.from_rows(self.layout, b.astype(kind, copy=False)) for b, kind in zip(blocks, kinds)]

    @property
    def degree(self) -> int:
        return len(self.coefficients) - 1

    @property
    def size(self) -> int:
        return self.layout.size

    def in_basis(self, basis: str | Basis) -> Polynomial:
        """The same polynomial with its coefficients in another basis, distributed alike."""
        with self.layout.team.together():
            target = _basis(basis, self.degree)
        return self._mixed(target.from_powers()[0] @ self.basis.taylor() / target.leading[:, None], target)

    def reversed(self, shift: complex = 0) -> Polynomial:
        """The polynomial wⁿ P(shift + 1/w), in the power basis."""
        with self.layout.team.together():
            mix = self.basis.taylor(shift)[::-1]
        return self._mixed(mix, "power")

    def _mixed(self, mix: np.ndarray, basis: str | Basis) -> Polynomial:
        with self.open() as matrices:
            aligned = align(matrices)
            rows = [combine(weights, aligned).narrowed().rows().copy() for weights in mix]
        return Polynomial.from_rows(rows, self.layout.team.comm, basis)

    def to_petsc(self) -> list[Any]:
        """Make AIJ matrices in the power basis, ready for ``PEP.setOperators``."""
        if self.basis.name != "power":
            mix = self.basis.taylor()
            return self._mixed(mix.real if self.basis.is_real else mix, "power").to_petsc()
        with self.open() as matrices:
            return petsc_matrices.to_petsc(matrices)

    def motions_with(self, coordinates: Any = None) -> Motions:
        if coordinates is None and self.motions is not None:
            return self.motions
        if coordinates is None and self.labels is not None:
            return Motions.of_labels(self.layout, self.labels)
        return motions_of(self.coefficients[0], self.layout, None, coordinates)

    @contextmanager
    def open(self) -> Iterator[list[Matrix]]:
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
        if np.array_equal(starts, self.layout.starts):
            return petsc_matrices.read(mat, self.layout, loans)
        matrix = petsc_matrices.read(mat, Layout(self.layout.team, starts), loans)
        return Matrix.assembled(self.layout, *matrix.entries())


def is_pep(item: object) -> bool:
    return runtime.is_slepcs(item, "PEP")


def is_eps(item: object) -> bool:
    return runtime.is_slepcs(item, "EPS")


def pencil_of_eps(eps: Any, sign: int = -1) -> Polynomial:
    """A + sign·zB."""
    mats = solvers.matrices_of(eps)
    given = Polynomial([mats[0], mats[-1]])
    with given.open() as (constant, slope):
        if len(mats) == 1:
            slope = Matrix.identity(given.layout)
        rows = [constant.narrowed().rows().copy(), sign * slope.narrowed().rows()]
    polynomial = Polynomial.from_rows(rows, given.layout.team.comm)
    polynomial.motions = given.motions_with()
    return polynomial


def as_polynomial(problem: Any) -> Polynomial:
    problem = unwrap(problem)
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


def _listed(coefficients: Any, most: float) -> list[Any]:
    one_matrix = petsc_matrices.is_mat(coefficients) or getattr(coefficients, "ndim", None) == 2
    if one_matrix or isinstance(coefficients, str | bytes | dict) or not hasattr(coefficients, "__iter__"):
        raise InputError(
            f"a problem is a list of matrices, a SLEPc solver or a Polynomial, not {type(coefficients).__name__}"
        )
    items = list(coefficients)
    if len(items) < 2:
        raise InputError(f"a matrix polynomial needs at least two coefficients, got {len(items)}")
    if len(items) > most:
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

"""Reading the coefficients of a matrix polynomial from files, whose format is told from their content."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import IO

import numpy as np
import scipy.sparse

from ..errors import InputError
from ..matrices.labels import RowLabels
from . import harwell_boeing, matlab_v5, matlab_v73, matrix_market, nastran, numpy_files, petsc_binary, table_layouts
from .file_arguments import WORDS, Statement, sort_words, split_argument
from .freefem import is_freefem, read_freefem
from .listings import Listing, Sourced, Stored, numbered, owns_all
from .numbering import common_labels, placed
from .row_blocks import OwnRows, RowBlock, zero_block
from .streams import blaming, decoded, opened, peek
from .table_layouts import Survey
from .tables import Table, open_table
from .unread_formats import why_unread
from .variables import Request, Variable, read_variables

# Up to this dimension a matrix costs too little memory to need entries that justify its size.
_ALWAYS_AFFORDABLE = 10**6
# Enough to get past the comments above a format's signature.
_SIGNATURE_BYTES = 1 << 16


@dataclass(frozen=True)
class Coefficient:
    """One coefficient matrix, of which only the caller's own rows are held."""

    source: str  # "K.mtx", "model.mat:K" or "all.petsc[1]"
    shape: tuple[int, int]  # of the whole matrix
    rows: scipy.sparse.csr_matrix  # global column indices, sorted and unique; float64 or complex128
    labels: RowLabels | None = None  # of all rows, and the same for every coefficient
    symmetry: str | None = None  # as the user stated it; "symmetric" is left to `triangles.completed`
    is_text: bool = False  # so that the digits of its entries are those of a format
    is_from_calculix: bool = False


@dataclass(frozen=True)
class _Named:
    """The content of a file whose matrices have names."""

    found: Mapping[str, Variable]
    is_nastran: bool = False


@dataclass
class _Found:
    source: str
    matrix: Stored | Survey
    stated: Statement
    is_text: bool


def read_coefficients(
    paths: Sequence[str | os.PathLike[str]],
    own_rows: Callable[[int], range] = range,
    variables: Sequence[str] | None = None,
    roles: Sequence[str] | None = None,
) -> list[Coefficient]:
    """Read the matrices in `paths`, in ascending degree, keeping the rows `own_rows(height)` of each.

    `variables` names the variables to take from each file that has some; so does a path like "model.mat:K".
    With `roles`, each path gives one matrix: that of its role, "K", "C", "G" or "M".
    Not collective: a fault in another rank's rows may raise InputError on that rank alone.
    """

    def rows_to_read(height: int) -> range:
        """A single row may be a diagonal, of which every rank needs a part."""
        return range(1) if height == 1 else own_rows(height)

    found = _read_files([os.fspath(path) for path in paths], rows_to_read, variables, roles)
    matrices = _with_tables_settled(found)
    labels = common_labels({item.source: matrix for item, matrix in zip(found, matrices)})
    blocks = [placed(item.source, matrix, labels, rows_to_read) for item, matrix in zip(found, matrices)]
    size = _square_size(blocks)
    entries = sum(block.entries for block in blocks)
    coefficients = []
    for item, matrix, block in zip(found, matrices, blocks):
        with blaming(item.source):
            _require_affordable(block.shape, entries)
            block, remark = _spelled_out(block, size, own_rows)
            rows = _checked_rows(block, own_rows)
        symmetry = None if isinstance(matrix, Listing) and matrix.is_mirrored else item.stated.symmetry
        is_from_calculix = isinstance(item.matrix, Survey) and item.matrix.is_from_calculix
        source = item.source + remark
        coefficients.append(Coefficient(source, block.shape, rows, labels, symmetry, item.is_text, is_from_calculix))
    return coefficients


def _read_files(
    arguments: list[str], own_rows: OwnRows, variables: Sequence[str] | None, roles: Sequence[str] | None
) -> list[_Found]:
    found: list[_Found] = []
    variables_used = False
    for index, argument in enumerate(arguments):
        path, words = split_argument(argument)
        request = Request(path, roles[index] if roles else None, len(arguments) == 1)
        with opened(path) as stream, ExitStack() as reading:
            is_text = "\0" not in decoded(peek(stream, _SIGNATURE_BYTES))
            content = reading.enter_context(_content(path, stream, own_rows))
            names, stated = sort_words(words, list(content.found) if isinstance(content, _Named) else [])
            if names and not isinstance(content, _Named):
                raise InputError(f"has no named variables, so ':{','.join(names)}' does not apply; it takes {WORDS}")
            if isinstance(content, Table):
                found.append(_Found(path, table_layouts.survey(content, stated, owns_all(own_rows)), stated, True))
                continue
            if stated.is_about_a_table:
                raise InputError("is no plain table, and states its own layout, base and size")
            if isinstance(content, _Named):
                variables_used |= not names
                content = read_variables(content.found, names or variables, request, own_rows, content.is_nastran)
            if roles and len(content) > 1:
                raise InputError(f"gives {len(content)} matrices where one is wanted")
            found += [_Found(path + suffix, matrix, stated, is_text) for suffix, matrix in content]
    if variables and not variables_used:
        raise InputError(
            f"{', '.join(arguments)}: --variables needs a .mat, .npz or Nastran file with variables to choose from"
        )
    return found


@contextmanager
def _content(path: str, stream: IO[bytes], own_rows: OwnRows) -> Iterator[Sourced | _Named | Table]:
    start = peek(stream, _SIGNATURE_BYTES)
    text = decoded(start)
    if petsc_binary.is_petsc_binary(start):
        yield numbered(petsc_binary.read_petsc_binary(stream, own_rows))
    elif numpy_files.is_npy(start):
        yield numbered(numpy_files.dense_matrices(partial(numpy_files.read_npy, stream), own_rows))
    elif numpy_files.is_npz(start):
        with numpy_files.npz_arrays(stream) as (arrays, shapes):
            if numpy_files.is_sparse_npz(arrays):
                yield numbered([numpy_files.read_sparse_npz(arrays, own_rows)])
            else:
                load = partial(numpy_files.dense_matrices, own_rows=own_rows)
                yield _Named({name: Variable(partial(load, arrays[name]), shape=shapes[name]) for name in arrays})
    elif matlab_v5.is_matlab_v5(start):
        yield _Named(matlab_v5.matlab_v5_variables(stream, own_rows))
    elif matlab_v73.is_matlab_v73(start):
        with matlab_v73.matlab_v73_variables(stream, own_rows) as found:
            yield _Named(found)
    elif nastran.is_binary_op4(start) or nastran.is_text_op4(text):
        with nastran.op4_variables(stream, own_rows) as found:
            yield _Named(found, is_nastran=True)
    elif cause := why_unread(start, text):
        raise InputError(cause)
    elif matrix_market.is_matrix_market(text):
        yield numbered([matrix_market.read_matrix_market(stream, own_rows)])
    elif is_freefem(text):
        yield numbered([read_freefem(stream, own_rows)])
    elif harwell_boeing.is_harwell_boeing(text):
        yield numbered([harwell_boeing.read_harwell_boeing(path)])
    elif nastran.is_bulk_data(text):
        yield _Named(nastran.dmig_variables(path, own_rows), is_nastran=True)
    elif "\0" not in text and (table := open_table(path)):
        yield table
    else:
        raise InputError(
            "is not a Matrix Market file, a table of numbers or another format that pepregion --help lists"
        )


def _with_tables_settled(found: list[_Found]) -> list[Stored]:
    surveys = [item.matrix for item in found if isinstance(item.matrix, Survey)]
    size = _square_size([item.matrix for item in found if not isinstance(item.matrix, Survey)])
    listings = iter(table_layouts.listings(surveys, size))
    return [next(listings) if isinstance(item.matrix, Survey) else item.matrix for item in found]


def _square_size(matrices: Sequence[Stored]) -> int | None:
    return max((matrix.shape[0] for matrix in matrices if 1 < matrix.shape[0] == matrix.shape[1]), default=None)


def _require_affordable(shape: tuple[int, int], entries_of_all: int) -> None:
    if max(shape) > max(entries_of_all, _ALWAYS_AFFORDABLE):
        raise InputError(
            f"the size is {shape[0]} x {shape[1]} but all coefficients together hold "
            f"{entries_of_all} entries, so the determinant would be identically zero"
        )


def _spelled_out(block: RowBlock, size: int | None, own_rows: OwnRows) -> tuple[RowBlock, str]:
    """Beside square matrices, 0 stands for a zero matrix and a vector for a diagonal one. Also, a remark on it."""
    if size is not None and block.shape == (1, 1):
        if block.rows.count_nonzero():
            raise InputError(f"is one number beside {size} x {size} matrices; only 0 stands for a whole matrix")
        return zero_block((size, size), own_rows), ""
    if size is not None and block.shape in ((size, 1), (1, size)):
        own = own_rows(size)
        diagonal = block.rows.toarray().ravel()
        if block.shape[0] == 1:
            diagonal = diagonal[own.start : own.stop]
        places = np.arange(len(own))
        rows = scipy.sparse.coo_matrix((diagonal, (places, places + own.start)), shape=(len(own), size))
        return RowBlock((size, size), size, rows), " (a vector, taken as the diagonal)"
    if block.shape[0] == 1:
        return RowBlock(block.shape, block.entries, block.rows.tocsr()[: len(own_rows(1))]), ""
    return block, ""


def _checked_rows(block: RowBlock, own_rows: OwnRows) -> scipy.sparse.csr_matrix:
    rows = block.rows.tocsr()
    rows.sum_duplicates()
    finite = np.isfinite(rows.data)
    if not finite.all():
        place = finite.argmin()
        row = own_rows(block.shape[0]).start + np.searchsorted(rows.indptr, place, side="right")
        raise InputError(f"NaN or Inf in row {row}, column {rows.indices[place] + 1} (counting from 1)")
    return rows

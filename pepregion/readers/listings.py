"""Matrices that text files list entry by entry. They pass in chunks, so that a rank holds only its own rows."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from ..errors import InputError
from ..matrices.labels import RowLabels
from .row_blocks import MAX_DIMENSION, OwnRows, RowBlock

# Rows and columns, counted from 0, and values.
Triplets = tuple[np.ndarray, np.ndarray, np.ndarray]

MIRRORS: dict[str, np.ufunc] = {"symmetric": np.positive, "skew-symmetric": np.negative, "hermitian": np.conj}
# A computed Hermitian matrix has rounding errors in the imaginary part of its diagonal.
_DIAGONAL_ROUNDING = 1e-12


@dataclass(frozen=True)
class Listing:
    """A matrix that is yet to be read, since the numbers of its rows may depend on the other files."""

    shape: tuple[int, int]
    chunks: Callable[[], Iterator[Triplets]]
    is_mirrored: bool = False
    labels: RowLabels | None = None
    has_own_order: bool = True  # false if the file has labels in place of row numbers


Stored = RowBlock | Listing
# Matrices in ascending degree, each with what its source adds to the file's name: "", "[1]" or ":K".
Sourced = list[tuple[str, Stored]]


def numbered(matrices: Iterable[Stored]) -> Sourced:
    listed = list(matrices)
    return [(f"[{index}]" if len(listed) > 1 else "", matrix) for index, matrix in enumerate(listed)]


def owns_all(own_rows: OwnRows) -> bool:
    """If so, a reader that needs two passes may as well keep what it saw in the first."""
    return len(own_rows(MAX_DIMENSION)) == MAX_DIMENSION


def collect(shape: tuple[int, int], chunks: Iterable[Triplets], own_rows: OwnRows, dtype: type = float) -> RowBlock:
    own = own_rows(shape[0])
    entries = 0
    kept: list[Triplets] = [(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0, dtype))]
    for rows, columns, values in chunks:
        entries += len(values)
        if len(own) < shape[0]:
            mine = (rows >= own.start) & (rows < own.stop)
            rows = rows[mine] - own.start
            columns = columns[mine]
            values = values[mine]
        kept.append((rows, columns, values))
    rows, columns, values = map(np.concatenate, zip(*kept))
    del kept
    return RowBlock(shape, entries, scipy.sparse.coo_matrix((values, (rows, columns)), shape=(len(own), shape[1])))


def mirrored(chunks: Iterable[Triplets], symmetry: str) -> Iterator[Triplets]:
    """The stored triplets and those that the symmetry implies."""
    for rows, columns, values in chunks:
        yield rows, columns, values
        images = MIRRORS[symmetry](values)
        off_diagonal = rows != columns
        diagonal = values[~off_diagonal]
        wrong = abs(images[~off_diagonal] - diagonal) > _DIAGONAL_ROUNDING * abs(diagonal)
        if wrong.any():
            raise InputError(f"is declared {symmetry} but has {diagonal[wrong][0]} on the diagonal")
        yield columns[off_diagonal], rows[off_diagonal], images[off_diagonal]


def with_symmetry(chunks: Iterator[Triplets], symmetry: str) -> Iterator[Triplets]:
    """The whole matrix of a file that declares its symmetry. Either triangle may be the stored one."""
    return chunks if symmetry == "general" else mirrored(_one_triangle(chunks, symmetry), symmetry)


def _one_triangle(chunks: Iterator[Triplets], symmetry: str) -> Iterator[Triplets]:
    below = above = False
    for rows, columns, values in chunks:
        below = below or bool((rows > columns).any())
        above = above or bool((rows < columns).any())
        if below and above:
            raise InputError(f"is declared {symmetry} but has entries in both triangles; keep one, or say 'general'")
        yield rows, columns, values


def with_keys(keys: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The sorted `keys` and those of a chunk. np.union1d would sort them all again for every chunk."""
    seen = np.unique(np.concatenate([rows, columns]))
    places = np.searchsorted(keys, seen)
    is_new = places == np.searchsorted(keys, seen, side="right")
    return np.insert(keys, places[is_new], seen[is_new])


class PairWatch:
    """Whether a listing has entries (i, j) and (j, i), judged by its first few off the diagonal.

    Labels have no order that all programs share, so the side of the diagonal does not tell a triangle from a whole.
    """

    _SAMPLES = 16

    def __init__(self) -> None:
        self.has_pair = False
        self._samples: list[tuple[int, int]] = []

    def see(self, rows: np.ndarray, columns: np.ndarray) -> None:
        fresh = np.flatnonzero(rows != columns)[: self._SAMPLES - len(self._samples)]
        self._samples += zip(rows[fresh], columns[fresh])
        self.has_pair = self.has_pair or any(((rows == j) & (columns == i)).any() for i, j in self._samples)

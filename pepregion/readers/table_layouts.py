"""What a table without a format of its own means: a dense matrix, triplets, or Abaqus's labelled entries.

A first pass surveys each table. The layout, base and size then follow from all files together, or are asked for.
"""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..matrices.labels import RowLabels
from .file_arguments import Statement
from .label_files import calculix_labels
from .listings import Listing, PairWatch, Triplets, mirrored, with_keys
from .row_blocks import MAX_DIMENSION, as_complex, checked_shape
from .streams import blaming
from .tables import Table

_ABAQUS_SPELLING = re.compile(r"\s*-?\d+,\d+, +-?\d+,\d+, +\S+")
# Abaqus's degrees of freedom are numbered below this, so that node and direction fit in one integer.
_DIRECTIONS = 1000


class Survey:
    """What one pass shows of a table, without holding it unless `keep`."""

    def __init__(self, table: Table, stated: Statement, keep: bool) -> None:
        self.table = table
        self.stated = stated
        self.width = len(table.columns)
        self.sparse_layout = {3: "triplets", 4: "triplets", 5: "abaqus"}.get(self.width)
        self.lines = 0
        self.lowest = MAX_DIMENSION
        self.highest = 0
        self.below = self.above = False
        self.pairs = PairWatch()
        self.keys = np.empty(0, np.int64)
        self.objection = "" if self.sparse_layout else f"has {self.width} columns"
        self.labels: RowLabels | None = None
        self._kept: list[np.ndarray] = []
        for chunk in table.chunks():
            if not self.lines:
                self.top = chunk[: self.width].copy()
            self.lines += len(chunk)
            self.objection = self.objection or self._objection(chunk)
            if not self.objection:
                self._see(*self._entries(chunk))
            if keep:
                self._kept.append(chunk)

    def _objection(self, chunk: np.ndarray) -> str:
        """Why the chunk does not list entries, if it does not."""
        indices = chunk[:, :4] if self.sparse_layout == "abaqus" else chunk[:, :2]
        valid = (indices == np.floor(indices.real)) & (abs(indices) <= MAX_DIMENSION)
        if self.sparse_layout == "abaqus":
            valid[:, 1::2] &= (indices[:, 1::2].real >= 0) & (indices[:, 1::2].real < _DIRECTIONS)
        else:
            valid &= indices.real >= 0
        return "" if valid.all() else f"has {indices[~valid][0]:g} where an index belongs"

    def _entries(self, chunk: np.ndarray) -> Triplets:
        """With the indices as the file has them; Abaqus's as keys."""
        if self.sparse_layout == "abaqus":
            indices = chunk[:, :4].real.astype(np.int64)
            rows, columns = (indices[:, ::2] * _DIRECTIONS + indices[:, 1::2]).T
        else:
            rows, columns = chunk[:, :2].real.T.astype(np.int64)
        return rows, columns, as_complex(chunk[:, 2], chunk[:, 3].real) if self.width == 4 else chunk[:, -1].copy()

    def _see(self, rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> None:
        self.lowest = min(self.lowest, int(rows.min()), int(columns.min()))
        self.highest = max(self.highest, int(rows.max()), int(columns.max()))
        # Abaqus's internal nodes are negative, and have no known place in its order.
        ordered = (values != 0) & (rows >= 0) & (columns >= 0)
        self.below |= bool((ordered & (rows > columns)).any())
        self.above |= bool((ordered & (rows < columns)).any())
        if self.sparse_layout == "abaqus":
            self.keys = with_keys(self.keys, rows, columns)
            self.pairs.see(rows[values != 0], columns[values != 0])

    def _chunks(self) -> Iterator[np.ndarray]:
        return iter(self._kept) if self._kept else self.table.chunks()

    def dense_entries(self) -> Iterator[Triplets]:
        first = 0
        for chunk in self._chunks():
            rows, columns = np.nonzero(chunk)
            yield first + rows, columns, chunk[rows, columns]
            first += len(chunk)

    def sparse_entries(self, base: int = 0) -> Iterator[Triplets]:
        for rows, columns, values in map(self._entries, self._chunks()):
            if self.sparse_layout == "abaqus":
                yield np.searchsorted(self.keys, rows), np.searchsorted(self.keys, columns), values
            else:
                yield rows - base, columns - base, values

    @property
    def is_spelled_as_entries(self) -> bool:
        """Indices as integers and every value as a float, which no program that writes a dense table does."""
        return all(
            all(re.fullmatch(r"-?\d+", cell) for cell in row[:-1]) and re.search("[.,eEdD]", row[-1])
            for row in self.table.first_cells
        )

    @property
    def is_from_calculix(self) -> bool:
        """Its files look like any triplets, but for their names and the .dof file beside them."""
        suffix = Path(self.table.path.lower().removesuffix(".gz")).suffix
        return self.width == 3 and (suffix in (".sti", ".mas") or self.labels is not None)


def survey(table: Table, stated: Statement, keep: bool) -> Survey:
    seen = Survey(table, stated, keep)
    if seen.width == 3 and not seen.objection and stated.layout != "dense":
        seen.labels = calculix_labels(table.path)
    return seen


def listings(surveys: Sequence[Survey], size: int | None) -> list[Listing]:
    """`size` is that of the matrices in other formats, if there are any."""
    layouts = _layouts(surveys)
    made: dict[Survey, Listing] = {}
    for seen, layout in zip(surveys, layouts):
        with blaming(seen.table.path):
            if layout != "triplets" and (seen.stated.base is not None or seen.stated.size):
                raise InputError(f"is read as {layout}, and only triplets take a base or a size")
            if layout == "dense":
                made[seen] = Listing((seen.lines, seen.width), seen.dense_entries)
            elif layout == "abaqus":
                made[seen] = _abaqus_listing(seen)
    triplets = [seen for seen in surveys if seen not in made]
    sizes = [size or 0, *(max(listing.shape) for listing in made.values())]
    sizes += [seen.stated.size or len(seen.labels or ()) for seen in triplets]
    known_size = max(sizes) if max(sizes) > 1 else None
    bases = _bases(triplets, known_size)
    common_size = known_size or max((seen.highest + 1 - base for seen, base in zip(triplets, bases)), default=0)
    for seen, base in zip(triplets, bases):
        with blaming(seen.table.path):
            made[seen] = _triplet_listing(seen, base, seen.stated.size or common_size)
    return [made[seen] for seen in surveys]


def _layouts(surveys: Sequence[Survey]) -> list[str]:
    evident = []
    for seen in surveys:
        with blaming(seen.table.path):
            evident.append(_evident_layout(seen))
    others = {layout for seen, layout in zip(surveys, evident) if layout and seen.width > 1}
    return [layout or _layout_like(others, seen) for seen, layout in zip(surveys, evident)]


def _evident_layout(seen: Survey) -> str | None:
    """None for a small table that is valid both as a dense matrix and as a list of entries."""
    could_be_dense = seen.lines in (1, seen.width) or seen.width == 1
    layout = seen.stated.layout
    if layout is None and (seen.table.names_triplets or seen.stated.base is not None or seen.stated.size):
        layout = "triplets"
    if layout == "dense" or layout is None and could_be_dense and seen.objection:
        return "dense"
    if layout is None and seen.width not in (3, 5):
        if could_be_dense:
            return "dense"
        advice = "; if they are row, column, real and imaginary part, add :triplets" if seen.width == 4 else ""
        raise InputError(f"is not square: it has {seen.lines} lines of {seen.width} numbers{advice}")
    if seen.objection or layout not in (None, seen.sparse_layout):
        reason = seen.objection or f"has {seen.width} columns"
        raise InputError(
            f"cannot be read as {layout}: it {reason}"
            if layout
            else f"is neither square ({seen.lines} lines of {seen.width} numbers) nor a list of entries: it {reason}"
        )
    if layout or not could_be_dense or seen.is_from_calculix or _ABAQUS_SPELLING.fullmatch(seen.table.opening):
        return seen.sparse_layout
    return None


def _layout_like(others: set[str], seen: Survey) -> str:
    """The layout of the other tables, if this one's own look agrees."""
    if seen.is_spelled_as_entries:
        if others == {seen.sparse_layout}:
            return next(iter(others))
    elif others == {"dense"} and np.array_equal(seen.top, seen.top.T):
        return "dense"
    path = seen.table.path
    with blaming(path):
        raise InputError(
            f"may be a dense {seen.lines} x {seen.width} matrix or a list of entries, one a line; "
            f"write {path}:dense or {path}:{seen.sparse_layout}"
        )


def _bases(triplets: Sequence[Survey], size: int | None) -> list[int]:
    def evident(seen: Survey) -> int | None:
        if seen.stated.base is not None:
            return seen.stated.base
        if seen.is_from_calculix:
            return 1
        if seen.lowest == 0:
            return 0
        return 1 if seen.highest == size else None

    bases = [evident(seen) for seen in triplets]
    others = set(bases) - {None}
    if not others and size is None:
        # Counted from 0, the first row would be empty in every matrix.
        others = {1}
    # A file that reaches beyond those that count from 0 may well count from 1.
    reach = size or max((seen.highest + 1 for seen, base in zip(triplets, bases) if base == 0), default=0)
    for seen, base in zip(triplets, bases):
        if base is None and (len(others) != 1 or others == {0} and seen.highest >= reach):
            path = seen.table.path
            with blaming(path):
                raise InputError(f"its indices may count from 0 or from 1; write {path}:base=0 or {path}:base=1")
    return [int(others == {1}) if base is None else base for base in bases]


def _triplet_listing(seen: Survey, base: int, size: int) -> Listing:
    path = seen.table.path
    if seen.lowest < base:
        raise InputError("has the index 0, so it does not count from 1")
    if seen.highest - base >= size:
        raise InputError(f"has the index {seen.highest}, counted from {base}, but the size is {size}")
    if seen.labels is not None and len(seen.labels) != size:
        raise InputError(f"the size is {size}, but the .dof file beside it names {len(seen.labels)} rows")
    row, column = seen.top[0, :2]
    if not seen.stated.layout and row == column == seen.highest and seen.table.first_cells[0][2] == str(seen.lines - 1):
        raise InputError(
            f"its first line may be the size and the number of entries; delete it if so, else write {path}:triplets"
        )
    shape = checked_shape((size, size))
    if seen.below != seen.above and seen.stated.symmetry is None:
        if not seen.is_from_calculix:
            raise _unstated_symmetry(path, f"has entries only {'below' if seen.below else 'above'} the diagonal")
        return Listing(shape, lambda: mirrored(seen.sparse_entries(base), "symmetric"), True, seen.labels)
    return Listing(shape, lambda: seen.sparse_entries(base), False, seen.labels)


def _abaqus_listing(seen: Survey) -> Listing:
    """Abaqus lists one triangle of a symmetric matrix, and all of any other."""
    labels = RowLabels(seen.keys // _DIRECTIONS, (seen.keys % _DIRECTIONS).astype("U3"))
    shape = (len(labels), len(labels))
    if seen.pairs.has_pair or seen.stated.symmetry == "general":
        return Listing(shape, seen.sparse_entries, False, labels, has_own_order=False)
    if seen.below and seen.above and seen.stated.symmetry is None:
        raise _unstated_symmetry(seen.table.path, "has entries on both sides of the diagonal, but not in pairs")
    return Listing(shape, lambda: mirrored(seen.sparse_entries(), "symmetric"), True, labels, has_own_order=False)


def _unstated_symmetry(path: str, finding: str) -> InputError:
    return InputError(
        f"{finding}; write {path}:symmetric if they are half of a symmetric matrix, or {path}:general if they are all"
    )

"""Nastran's OUTPUT4 files, through pyyeti, which is an extra; and its DMIG cards."""

import os
import re
import shutil
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import IO, Any

import numpy as np

from ..errors import InputError, SetupError
from ..matrices.labels import RowLabels
from .bulk_cards import Field, bulk_cards
from .bulk_lines import BulkLines
from .listings import Listing, PairWatch, Stored, Triplets, mirrored, owns_all, with_keys
from .nastran_grids import GRID_CARDS, warn_of_local_axes
from .row_blocks import OwnRows, checked_shape, from_triplets
from .streams import CHUNK, as_text, library_reading, peek
from .text_lines import line_chunks
from .variables import Variable

_OP4_HEADER = re.compile(r"(\s*\n)?(([ \d]{7}\d[ \d-]{7}\d)|([ \d]{15}\d[ \d-]{15}\d))( {6}[ \d]\d){2} *[A-Za-z]")
# The length of the first record, which is the header, with integers of 32 or 64 bits.
_OP4_RECORDS = [(length, length.to_bytes(4, order)) for length in (24, 48) for order in ("little", "big")]  # type: ignore[arg-type]
_DECK_LINE = re.compile(
    r"^DMIG?[*, \t]|^[ \t]*(CEND[ \t]*$|BEGIN +(BULK|SUPER)\b|INCLUDE[ \t]*(['\"]|\S+\.\w+[ \t]*$))",
    re.IGNORECASE | re.MULTILINE,
)
_BULK_DATA = re.compile(r"\s*(\$|BEGIN +(BULK|SUPER)|GRID[*, ]|SPOINT[*, ]|CORD2[RCS][*, ])", re.IGNORECASE)
_FACTOR = re.compile(r"PARAM[*, ]+(WTMASS|C[KMB][123])\b(.*)")
_ONE = re.compile(r"[, ]*1\.?0*([, ]+0*\.?0*)?[, ]*")
_SYMMETRIC_FORM = 6
_FORMS_WITH_LABELLED_COLUMNS = (1, 2, 6)
# A grid point's components are 1 to 6, and a scalar point's is 0.
_COMPONENTS = 10


def _pyyeti() -> Any:
    try:
        # Importing it changes how NumPy prints.
        with warnings.catch_warnings(), np.printoptions():
            warnings.simplefilter("ignore")
            from pyyeti import nastran
    except ImportError as error:
        raise SetupError(
            f"reading an OP4 file needs pyyeti ({error}); install pepregion with the extra [nastran]"
        ) from None
    return nastran


def is_binary_op4(start: bytes) -> bool:
    return any(start[:4] == mark == start[4 + length : 8 + length] for length, mark in _OP4_RECORDS)


def is_text_op4(start: str) -> bool:
    return _OP4_HEADER.match(start) is not None


@contextmanager
def op4_variables(stream: IO[bytes], own_rows: OwnRows) -> Iterator[dict[str, Variable]]:
    op4 = _pyyeti().op4

    def load(name: str) -> list[Stored]:
        with _reading("OP4 file"):
            matrices = op4.load(copy, namelist=name, into="list", sparse=True)[1]
        if len(matrices) > 1:
            raise InputError(f"the file holds {len(matrices)} matrices of this name; export one")
        matrix = matrices[0]
        return [from_triplets(checked_shape(matrix.shape), matrix.row, matrix.col, matrix.data, own_rows)]

    # pyyeti opens files by name, and takes a blank line for the end.
    with tempfile.TemporaryDirectory() as folder:
        copy = os.path.join(folder, "plain.op4")
        with open(copy, "wb") as plain:
            if is_binary_op4(peek(stream, 64)):
                shutil.copyfileobj(stream, plain)
            else:
                with as_text(stream) as text:
                    for _, chunk in line_chunks(text):
                        lines = [line.rstrip() for line in chunk.upper().split("\n") if line.strip()]
                        plain.write("".join(f"{line}\n" for line in lines).encode())
        with _reading("OP4 file"):
            names, shapes = op4.dir(copy, verbose=False)[:2]
        yield {name.upper(): Variable(partial(load, name), shape=shape) for name, shape in zip(names, shapes)}


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    with library_reading(kind), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.filterwarnings("error", "Premature end")
        yield


def is_bulk_data(start: str) -> bool:
    return bool(_DECK_LINE.search(start) or _BULK_DATA.match(start))


@dataclass
class _Dmig:
    """What a first pass shows of one matrix. Its rows and columns are keys, made of grid point and component."""

    form: int
    is_complex: bool
    is_polar: bool
    keys: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    pairs: PairWatch = field(default_factory=PairWatch)
    kept: list[Triplets] = field(default_factory=list)


def dmig_variables(path: str, own_rows: OwnRows) -> dict[str, Variable]:
    """pyyeti's reader builds dense matrices, and drops the fields of some valid cards."""
    matrices: dict[str, _Dmig] = {}
    others: Counter[str] = Counter()
    for name, (rows, columns, values) in _dmig_entries(path, matrices, others=others):
        matrix = matrices[name]
        matrix.keys = with_keys(matrix.keys, rows, columns)
        matrix.pairs.see(rows, columns)
        if owns_all(own_rows):
            matrix.kept.append((rows, columns, values))
    if not matrices:
        raise InputError(
            "is Nastran bulk data without DMIG cards; export the matrices as OP4 or DMIG, not as DMI cards"
        )
    if others.keys() & GRID_CARDS:
        warn_of_local_axes(path)
    if "PARAM" in others:
        _warn_of_factors(path)

    def load(name: str) -> list[Stored]:
        matrix = matrices[name]
        is_symmetric = matrix.form == _SYMMETRIC_FORM
        if matrix.form not in _FORMS_WITH_LABELLED_COLUMNS:
            raise InputError(f"has the form {matrix.form}, so it is no square matrix")
        if not len(matrix.keys):
            raise InputError("has a header card and no entries")
        if is_symmetric and matrix.pairs.has_pair:
            raise InputError("is declared symmetric (form 6) but has entries in both triangles")

        def chunks() -> Iterator[Triplets]:
            stored = matrix.kept or (entries for _, entries in _dmig_entries(path, {}, name))
            local = ((*np.searchsorted(matrix.keys, [rows, columns]), values) for rows, columns, values in stored)
            return mirrored(local, "symmetric") if is_symmetric else local

        labels = RowLabels(matrix.keys // _COMPONENTS, (matrix.keys % _COMPONENTS).astype("U1"))
        return [Listing((len(labels), len(labels)), chunks, is_symmetric, labels, has_own_order=False)]

    square = {name: matrix.keys for name, matrix in matrices.items() if matrix.form in _FORMS_WITH_LABELLED_COLUMNS}
    size = len(np.unique(np.concatenate([[], *square.values()])))
    return {name: Variable(partial(load, name), shape=(size, size) if name in square else None) for name in matrices}


def _warn_of_factors(path: str) -> None:
    """A deck does not say whether its DMIG cards include the factors by which Nastran scales matrices."""
    for line in BulkLines(path):
        factor = _FACTOR.match(line.text)
        if factor and not _ONE.fullmatch(factor[2]):
            cause = line.fault(f"PARAM {factor[1]} is not applied; the matrices are taken as their cards have them")
            warnings.warn(f"{path}: {cause}", stacklevel=1)


def _dmig_entries(
    path: str, matrices: dict[str, _Dmig], only: str = "", others: Counter[str] | None = None
) -> Iterator[tuple[str, Triplets]]:
    """The entries of each matrix in each batch of cards. Header cards go into `matrices`; `others` are counted."""
    columns: dict[str, list[list[Field]]] = {}
    fields = 0
    for card in _dmig_cards(path, others):
        name = str(card[0])
        if only and name != only:
            continue
        if card[1] == 0:
            if name in matrices:
                raise InputError(f"holds two matrices named {name}; export one")
            matrices[name] = _header(name, card)
        elif name not in matrices:
            raise InputError(f"the DMIG header card of {name} must come before its entries")
        elif matrices[name].form in _FORMS_WITH_LABELLED_COLUMNS:
            columns.setdefault(name, []).append(card)
            fields += len(card)
        if fields > CHUNK // 8:
            yield from ((name, _triplets(name, cards, matrices[name])) for name, cards in columns.items())
            columns = {}
            fields = 0
    yield from ((name, _triplets(name, cards, matrices[name])) for name, cards in columns.items())


def _dmig_cards(path: str, others: Counter[str] | None) -> Iterator[list[Field]]:
    first = None
    for card in bulk_cards(path, {"DMIG"}, others):
        first = first or card
        card.require_section_of(first)
        yield card.fields


def _header(name: str, card: list[Field]) -> _Dmig:
    """The name, 0, the form, the types on input and output, whether it is polar, a blank, and the columns."""
    form, kind, _, is_polar, *_ = *card[2:], "", ""
    if not (isinstance(form, int) and kind in (1, 2, 3, 4)) or any(map(_is_text, card[4:8])) or any(card[8:]):
        raise InputError(f"the DMIG header card of {name} is damaged, or has further fields")
    return _Dmig(form, kind in (3, 4), bool(is_polar))


def _is_text(field: Field) -> bool:
    return isinstance(field, str) and field != ""


def _triplets(name: str, cards: list[list[Field]], matrix: _Dmig) -> Triplets:
    """A card is a column: the name, its point and component, a blank, then point, component and two parts a row."""
    rows = []
    columns = []
    parts = []
    for card in cards:
        if card[3] != "":
            raise InputError(f"{name} has {card[3]!r} in the field that stays blank, in the column of point {card[1]}")
        for point, component, first, second in zip(*(card[k::4] for k in range(4, 8))):
            if (point, component, first, second) == ("", "", "", ""):
                continue
            if isinstance(first, str) or second and (isinstance(second, str) or not matrix.is_complex):
                raise InputError(f"{name} has a damaged or missing value in the column of point {card[1]}")
            rows.append(_key(name, point, component))
            columns.append(_key(name, card[1], card[2]))
            parts.append((first, second or 0))
    real, other = np.array(parts, float).reshape(-1, 2).T
    values = real
    if matrix.is_complex:
        values = real * np.exp(1j * np.radians(other)) if matrix.is_polar else real + 1j * other
    return np.array(rows, np.int64), np.array(columns, np.int64), values


def _key(name: str, point: object, component: object) -> int:
    component = component or 0
    if not (isinstance(point, int) and 0 < point < 10**10 and isinstance(component, int) and 0 <= component <= 6):
        raise InputError(f"{name} has {point!r}, {component!r} where a point and its component belong")
    return point * _COMPONENTS + component

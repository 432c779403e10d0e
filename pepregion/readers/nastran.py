"""Nastran's OUTPUT4 files and DMIG cards, through pyyeti, which is an extra."""

import io
import os
import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import IO, Any

import numpy as np

from ..errors import InputError, SetupError
from ..matrices.labels import RowLabels
from .listings import Listing, PairWatch, Stored, Triplets, mirrored, owns_all, with_keys
from .row_blocks import OwnRows, checked_shape, from_triplets
from .streams import CHUNK, as_text, bad_line, content, library_reading, peek
from .text_lines import line_chunks
from .variables import Variable

_OP4_HEADER = re.compile(r"(\s*\n)?(([ \d]{7}\d[ \d-]{7}\d)|([ \d]{15}\d[ \d-]{15}\d))( {6}[ \d]\d){2} *[A-Za-z]")
# The length of the first record, which is the header, with integers of 32 or 64 bits.
_OP4_RECORDS = [(length, length.to_bytes(4, order)) for length in (24, 48) for order in ("little", "big")]  # type: ignore[arg-type]
_DMIG_CARD = re.compile(r"^DMIG[*, \t]", re.IGNORECASE | re.MULTILINE)
_BULK_DATA = re.compile(r"\s*(\$|BEGIN +(BULK|SUPER)|GRID[*, ]|SPOINT[*, ]|CORD2[RCS][*, ])", re.IGNORECASE)
_SYMMETRIC_FORM, _FORMS_WITH_LABELLED_COLUMNS = 6, (1, 2, 6)
# A grid point's components are 1 to 6, and a scalar point's is 0.
_COMPONENTS = 10


def _pyyeti(kind: str) -> Any:
    try:
        # Importing it changes how NumPy prints.
        with warnings.catch_warnings(), np.printoptions():
            warnings.simplefilter("ignore")
            from pyyeti import nastran
    except ImportError as error:
        raise SetupError(f"reading {kind} needs pyyeti ({error}); install pepregion with the extra [nastran]") from None
    return nastran


def is_binary_op4(start: bytes) -> bool:
    return any(start[:4] == mark == start[4 + length : 8 + length] for length, mark in _OP4_RECORDS)


def is_text_op4(start: str) -> bool:
    return _OP4_HEADER.match(start) is not None


@contextmanager
def op4_variables(stream: IO[bytes], own_rows: OwnRows) -> Iterator[dict[str, Variable]]:
    op4 = _pyyeti("a Nastran OP4 file").op4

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
    return bool(_DMIG_CARD.search(start) or _BULK_DATA.match(start))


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
    """pyyeti parses the cards, a batch at a time: its own rddmig builds dense matrices."""
    matrices: dict[str, _Dmig] = {}
    for name, (rows, columns, values) in _dmig_entries(path, matrices):
        matrix = matrices[name]
        matrix.keys = with_keys(matrix.keys, rows, columns)
        matrix.pairs.see(rows, columns)
        if owns_all(own_rows):
            matrix.kept.append((rows, columns, values))
    if not matrices:
        raise InputError("is Nastran bulk data without DMIG cards; export the matrices as DMIG or OP4")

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


def _dmig_entries(path: str, matrices: dict[str, _Dmig], only: str = "") -> Iterator[tuple[str, Triplets]]:
    """The entries of each matrix in each batch of cards. Header cards go into `matrices`."""
    read_cards = _pyyeti("Nastran DMIG cards").rdcards
    for batch in _card_batches(path):
        if only not in batch:
            continue
        columns: dict[str, list[list]] = {}
        with _reading("DMIG card"):
            for card in read_cards(io.StringIO(batch), "dmig", return_var="list", blank=""):
                name = str(card[0])
                if only and name != only:
                    continue
                if card[1] == 0:
                    if name in matrices:
                        raise InputError(f"holds two matrices named {name}; export one")
                    is_polar = len(card) > 5 and bool(card[5])
                    matrices[name] = _Dmig(int(card[2]), int(card[3]) > 2, is_polar)
                elif name not in matrices:
                    raise InputError(f"the DMIG header card of {name} must come before its entries")
                elif matrices[name].form in _FORMS_WITH_LABELLED_COLUMNS:
                    columns.setdefault(name, []).append(card)
            entries = {name: _triplets(name, cards, matrices[name]) for name, cards in columns.items()}
        yield from entries.items()


def _triplets(name: str, cards: list[list], matrix: _Dmig) -> Triplets:
    """A card is a column: the name, its point and component, a blank, then point, component and two parts a row."""
    rows, columns, parts = [], [], []
    for card in cards:
        fields = [*card[4:], "", "", ""]
        for point, component, first, second in zip(*(fields[k::4] for k in range(4))):
            if (point, component, first, second) == ("", "", "", ""):
                continue
            if isinstance(first, str) or second and (isinstance(second, str) or not matrix.is_complex):
                raise InputError(f"{name} has a damaged or missing value in the column of point {card[1]}")
            rows.append(_key(name, point, component))
            columns.append(_key(name, card[1], card[2]))
            parts.append((first, second or 0))
    first, second = np.array(parts, float).reshape(-1, 2).T
    values = first
    if matrix.is_complex:
        values = first * np.exp(1j * np.radians(second)) if matrix.is_polar else first + 1j * second
    return np.array(rows, np.int64), np.array(columns, np.int64), values


def _key(name: str, point: object, component: object) -> int:
    component = component or 0
    if not (isinstance(point, int) and 0 < point < 10**10 and isinstance(component, int) and 0 <= component <= 6):
        raise InputError(f"{name} has {point!r}, {component!r} where a point and its component belong")
    return point * _COMPONENTS + component


def _card_batches(path: str) -> Iterator[str]:
    """Whole DMIG cards and nothing else, since pyyeti silently ends a card at any line that it does not expect."""
    batch: list[str] = []
    size, continuations = 0, ""
    with content(path) as stream, as_text(stream) as text:
        for first_line, chunk in line_chunks(text):
            for number, whole_line in enumerate(chunk.upper().expandtabs().split("\n"), first_line):
                line = whole_line.partition("$")[0].rstrip()
                if not line:
                    continue
                if _DMIG_CARD.match(line):
                    if size > CHUNK:
                        yield "\n".join(batch)
                        batch, size = [], 0
                    continuations = "*" if "*" in line[:8] and "," not in line else " +,"
                elif _DMIG_CARD.match(line.lstrip()):
                    raise bad_line(number, line, "a card must start in the first column")
                elif line[0].isalpha():
                    continuations = ""
                elif continuations and line[0] not in continuations:
                    raise bad_line(number, line, "does not continue its DMIG card in the same field format")
                if continuations:
                    batch.append(line)
                    size += len(line)
    if batch:
        yield "\n".join(batch)

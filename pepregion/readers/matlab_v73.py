"""MATLAB files of version 7.3, which are HDF5 files with every array transposed."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any

import numpy as np

from ..errors import InputError
from .matlab_v5 import check_cell_shape
from .row_blocks import OwnRows, RowBlock, as_complex, checked_shape, from_columns, from_dense
from .streams import CHUNK, library_reading
from .variables import Variable

_NUMERIC = {"double", "single", "logical"} | {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}
_BEST_COMPRESSION = 1100  # Deflate cannot pass 1032 to 1.


def is_matlab_v73(start: bytes) -> bool:
    return start.startswith(b"MATLAB 7.3") or start[512:520] == b"\x89HDF\r\n\x1a\n"


@contextmanager
def matlab_v73_variables(stream: IO[bytes], own_rows: OwnRows) -> Iterator[dict[str, Variable]]:
    import h5py

    with library_reading("MATLAB 7.3 file"), h5py.File(stream, "r") as file:
        yield _variables(file, own_rows)


def _variables(group: Any, own_rows: OwnRows) -> dict[str, Variable]:
    import h5py

    found = {}
    for name in group:
        # Other kinds of link can lead to other files.
        if name[0] != "#" and isinstance(group.get(name, getlink=True), h5py.HardLink):
            node = group[name]
            is_struct = _matlab_class(node) == "struct" and isinstance(node, h5py.Group)
            fields = partial(_variables, node, own_rows) if is_struct else None
            load = partial(_read_matrices, node, own_rows)
            found[name] = Variable(load, _matlab_class(node) == "cell", _shape(node), fields)
    return found


def _shape(node: Any) -> tuple[int, ...] | None:
    if _matlab_class(node) not in _NUMERIC or _attribute(node, "MATLAB_empty"):
        return None
    height = _attribute(node, "MATLAB_sparse")
    return node.shape[::-1] if height is None else (height, node["jc"].size - 1)


def _attribute(node: Any, name: str) -> Any:
    """An attribute of fixed size, as MATLAB's are, or None. HDF5 can hang on a damaged one of variable size."""
    if name in node.attrs and node.attrs.get_id(name).dtype.kind in "Siu":
        return np.asarray(node.attrs[name]).item()
    return None


def _matlab_class(node: Any) -> str:
    return (_attribute(node, "MATLAB_class") or b"").decode()


def _read_matrices(node: Any, own_rows: OwnRows, in_cell: bool = False) -> list[RowBlock]:
    if _attribute(node, "MATLAB_empty"):
        raise InputError("a cell is empty" if in_cell else "is empty")
    if _matlab_class(node) == "cell" and not in_cell:
        check_cell_shape(list(node.shape[::-1]))
        return [_read_matrices(node.file[cell], own_rows, in_cell=True)[0] for cell in _read_dataset(node).ravel()]
    if _matlab_class(node) not in _NUMERIC:
        raise InputError("is not a numeric matrix or a cell array of them")
    height = _attribute(node, "MATLAB_sparse")
    if height is None:
        if in_cell:
            checked_shape(node.shape[::-1])
        return from_dense(_read_dataset(node).T, own_rows, stack_axis=-1)
    # A zero matrix has only its pointers.
    pointers, rows, values = (
        _read_dataset(node[name]).ravel() if name in node else np.empty(0) for name in ("jc", "ir", "data")
    )
    return [from_columns(checked_shape((height, len(pointers) - 1)), pointers, rows, values, own_rows)]


def _read_dataset(dataset: Any) -> np.ndarray:
    if dataset.external or dataset.is_virtual:
        raise InputError("keeps its data in another file")
    stored = min(dataset.id.get_storage_size(), dataset.file.id.get_filesize())
    declared = dataset.size * dataset.dtype.itemsize
    if declared > _BEST_COMPRESSION * stored + CHUNK or (declared and not stored):
        raise InputError(f"declares {declared} bytes of data and holds {stored}")
    array = dataset[()]
    return as_complex(array["real"], array["imag"]) if array.dtype.names else array

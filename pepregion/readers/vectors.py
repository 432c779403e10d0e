"""Reading eigenvectors in the formats that `solve` writes, told from the file's content."""

import re
import warnings
from typing import IO

import numpy as np

from ..errors import InputError
from ..results.vector_files import FORMAT
from . import matlab_v5, matlab_v73
from .numpy_files import is_npy, read_npy
from .petsc_binary import is_petsc_binary, read_petsc_vectors
from .row_blocks import RowBlock, as_complex, as_double
from .streams import CHUNK, as_text, library_reading, opened, peek
from .variables import Variable


def read_vectors(path: str, count: int) -> np.ndarray | None:
    """The vectors of `count` eigenvalues, as columns. An empty list has none, and its file may be empty."""
    if not count:
        return None
    with opened(path) as stream:
        start = peek(stream, 4096)
        if is_npy(start):
            vectors = as_double(read_npy(stream))
        elif is_petsc_binary(start):
            vectors = _from_petsc(read_petsc_vectors(stream), count)
        elif matlab_v5.is_matlab_v5(start):
            vectors = _from_variables(matlab_v5.matlab_v5_variables(stream, range))
        elif matlab_v73.is_matlab_v73(start):
            with matlab_v73.matlab_v73_variables(stream, range) as found:
                vectors = _from_variables(found)
        else:
            vectors = _from_csv(stream)
        if not np.isfinite(vectors).all():
            raise InputError("a vector has an entry that is NaN or Inf")
    return vectors


def _from_petsc(vectors: list[np.ndarray], count: int) -> np.ndarray:
    if len({len(vector) for vector in vectors}) > 1:
        raise InputError("the vectors differ in length")
    columns = np.array(vectors).T
    if len(vectors) == 2 * count and not np.iscomplexobj(columns):
        return as_complex(columns[:, ::2], columns[:, 1::2])
    return columns


def _from_variables(found: dict[str, Variable]) -> np.ndarray:
    if "vectors" not in found and len(found) != 1:
        raise InputError("has no variable 'vectors'; save them under that name, or alone")
    blocks = (found.get("vectors") or next(iter(found.values()))).load()
    if len(blocks) != 1 or not isinstance(blocks[0], RowBlock) or blocks[0].entries < max(blocks[0].shape):
        raise InputError("the vectors must be the columns of one matrix")
    return blocks[0].rows.toarray()


def _from_csv(stream: IO[bytes]) -> np.ndarray:
    with as_text(stream) as text:
        header = text.readline(CHUNK).strip().lower()
        separator = ";" if ";" in header else ","
        names = [name.strip('" ') for name in header.split(separator)]
        count = sum(re.fullmatch(r"real_\d+", name) is not None for name in names)
        wanted = [f"{part}_{k + 1}" for k in range(count) for part in ("real", "imag")] + ["format"]
        if not count or not set(wanted) <= set(names):
            raise InputError("is not .npy, .mat, PETSc binary, or CSV with the columns real_1, imag_1, ..., format")
        lines = (line.replace(",", ".") for line in text) if separator == ";" else text
        with library_reading("CSV file"), warnings.catch_warnings():
            warnings.simplefilter("error")  # about a table without rows
            columns = [names.index(name) for name in wanted]
            table = np.loadtxt(lines, delimiter=separator, usecols=columns, quotechar='"', ndmin=2)
    if table[0, -1] > FORMAT:
        raise InputError(f"has format {table[0, -1]:g}, and this pepregion reads format {FORMAT}; upgrade it")
    return as_complex(table[:, :-1:2], table[:, 1:-1:2])

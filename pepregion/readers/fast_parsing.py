"""Lines of a Matrix Market file through the compiled parser of SciPy 1.12 and newer.

That parser stops at the first character that is no part of a line's last number and skips the rest, so it takes 1,5
and 1.5D3 for 1 and 1.5. It is therefore trusted only with chunks in which that is shown not to happen.
"""

import io
import re
import warnings
from functools import lru_cache

import numpy as np
import scipy
import scipy.io

from .listings import Triplets

IS_AVAILABLE = np.lib.NumpyVersion(scipy.__version__) >= "1.12.0"
_DIGITS_TO_ZERO = bytes.maketrans(b"123456789", b"0" * 9)
_COMPLEX_LINE = re.compile(rb"[ \t]*(0+[ \t]+0+[ \t]+)?(-?(0+\.?0*|\.0+)([eE][+-]?0+)?([ \t]+|$)){2}")


def parse_entries(chunk: str, shape: tuple[int, int], is_sparse: bool, is_complex: bool) -> Triplets | None:
    """None if a line is not plainly valid. The indices are empty unless `is_sparse`."""
    if not IS_AVAILABLE or "\0" in chunk or not chunk.isascii():
        return None
    data = chunk.encode() if chunk.endswith("\n") else chunk.encode() + b"\n"
    characters = np.frombuffer(data, np.uint8)
    lines = np.count_nonzero(characters == ord("\n"))
    is_filled = characters > ord(" ")
    words = np.count_nonzero(is_filled[:-1] > is_filled[1:])
    if words != lines * (2 * is_sparse + 1 + is_complex):
        return None
    if not is_complex:
        # As an imaginary part, this is reached only if the whole of the value before it was read.
        data = data.replace(b"\n", b" inf\n")
    elif not all(map(_is_complex_line, set(data[:-1].translate(_DIGITS_TO_ZERO).split(b"\n")))):
        return None
    layout, sizes = ("coordinate", f"{shape[0]} {shape[1]} {lines}") if is_sparse else ("array", f"{lines} 1")
    header = f"%%MatrixMarket matrix {layout} complex general\n{sizes}\n"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about the type of sparse matrix that is returned
            matrix = scipy.io.mmread(io.BytesIO(header.encode() + data))
    except (ValueError, OverflowError, RuntimeError):
        return None
    values = matrix.data if is_sparse else matrix.ravel()
    if not is_complex:
        if not (values.imag == np.inf).all():
            return None
        values = values.real.copy()
    if not np.isfinite(values).all():
        return None
    return (matrix.row, matrix.col, values) if is_sparse else (np.empty(0, int), np.empty(0, int), values)


@lru_cache(1 << 14)
def _is_complex_line(outline: bytes) -> bool:
    return _COMPLEX_LINE.fullmatch(outline) is not None

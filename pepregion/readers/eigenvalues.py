"""Reading a list of eigenvalues, whose format is told from the file's content."""

import json
import os
import re
from functools import partial
from itertools import islice

import numpy as np

from ..errors import InputError
from .eigenvalue_text import parse_text
from .numpy_files import is_npy, read_npy
from .row_blocks import as_complex, as_double
from .streams import CHUNK, as_text, opened, peek, plain_characters

_MAX_CHUNKS = 64
_MAX_LINES = 1 << 21
_NEWEST_FORMAT = 2


def read_eigenvalues(path: str | os.PathLike[str]) -> tuple[np.ndarray, np.ndarray]:
    """The values, and for each a bound on how far printing moved it."""
    with opened(os.fspath(path)) as stream:
        if is_npy(peek(stream, 8)):
            values = _from_array(read_npy(stream))
            rounding = np.zeros(len(values))
        else:
            with as_text(stream) as text:
                chunks = iter(partial(text.read, CHUNK), "")
                values, rounding = _from_text("".join(islice(chunks, _MAX_CHUNKS + 1)))
        # Dividing a complex alpha by beta = 0 leaves NaN in one part of an infinite eigenvalue.
        values[np.isinf(values) & np.isnan(values)] = np.inf
        if np.isnan(values).any():
            raise InputError(f"eigenvalue {np.isnan(values).argmax() + 1} is NaN")
    return values, rounding


def _from_array(array: np.ndarray) -> np.ndarray:
    array = as_double(array)
    if array.ndim == 2 and array.shape[1] == 2 and array.dtype.kind == "f":
        return as_complex(array[:, 0], array[:, 1])
    if array.size and array.squeeze().ndim > 1:
        raise InputError(f"the shape is {array.shape}; expected a list of values, or two real columns")
    return array.astype(np.complex128).ravel()


def _from_text(text: str) -> tuple[np.ndarray, np.ndarray]:
    if len(text) > _MAX_CHUNKS * CHUNK:
        raise InputError(f"is longer than {_MAX_CHUNKS * CHUNK} characters; use .npy for so long a list")
    if text.count("\n") > _MAX_LINES:
        raise InputError(f"has more than {_MAX_LINES} lines; use .npy for so long a list")
    text = plain_characters(text)
    if "\0" in text:
        raise InputError("is a binary file but not .npy; expected JSON, text, CSV or .npy")
    # An opening bracket alone could be the rank in a line of PETSc's, like "[0]PETSC ERROR".
    if re.match(r"\s*(\{|\[\s*[\[\]])", text):
        values = _from_json(text)
        rounding = np.zeros(len(values))
    else:
        values, rounding = parse_text(text)
    return np.array(values, np.complex128), rounding


def _from_json(text: str) -> list[complex]:
    try:
        pairs = json.loads(text, parse_int=float)
    except (ValueError, RecursionError) as error:
        raise InputError(f"invalid or truncated JSON ({error})") from None
    if isinstance(pairs, dict):
        version = pairs.get("format")
        if isinstance(version, float) and version > _NEWEST_FORMAT:
            raise InputError(f"has format {version:g}, and this pepregion reads format {_NEWEST_FORMAT}; upgrade it")
        if "eigenvalues" not in pairs:
            raise InputError('has no "eigenvalues" key, like a region file; give the result of a solve')
        if not isinstance(version, float) or version not in range(1, _NEWEST_FORMAT + 1):
            raise InputError(f'"format" must be from 1 to {_NEWEST_FORMAT}')
        pairs = pairs["eigenvalues"]
    if not isinstance(pairs, list):
        raise InputError('"eigenvalues" is not a list')
    for number, pair in enumerate(pairs, 1):
        if not isinstance(pair, list) or [type(part) for part in pair] != [float, float]:
            raise InputError(f"eigenvalue {number} is not a pair of numbers [real, imaginary]")
    return [complex(*pair) for pair in pairs]

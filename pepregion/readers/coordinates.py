"""The coordinates of nodes, from a plain array."""

import warnings

import numpy as np

from ..errors import InputError
from .numpy_files import is_npy
from .streams import decoded, library_reading, opened, peek

_FIRST_BYTES = 4096


def read_coordinates(path: str) -> np.ndarray:
    """A row for each node. A .npy file is mapped, so that a rank holds only the rows that it uses."""
    with opened(path) as stream, library_reading("table of coordinates"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if is_npy(peek(stream, _FIRST_BYTES)):
            points = np.load(path, mmap_mode="r", allow_pickle=False)
        else:
            points = np.loadtxt(decoded(stream.read()).replace(",", " ").splitlines(), ndmin=2)
        if points.dtype.kind not in "iuf" or not points.size:
            raise InputError("holds no real coordinates")
        return points

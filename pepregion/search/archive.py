"""A checkpoint's file: small arrays that every rank has, and vectors whose rows are spread over the ranks."""

from __future__ import annotations

import os
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from ..errors import InputError
from ..output import PathLike, atomically, require_writable
from ..parallel.team import Layout

# The arrays of each format. The third is a pencil's, the fourth an iterative pencil's, and the others are of slices.
ENCLOSURES = ("values", "centers", "radii", "resolutions", "errors")
_OF_SLICES = (*ENCLOSURES, "disks", "leads", "unbounded", "slices", "has_vectors")
_ARRAYS = {
    1: ("values", "errors"),
    2: _OF_SLICES,
    3: ("values", "errors", "sizes", "doubts", "leaks", "radii", "intervals", "slices"),
    4: ("count",),
    5: (*_OF_SLICES, "sides", "domains"),
}
SLICE_FORMATS = (1, 2, 5)
# At most one part in this many of the run goes into saving.
_SAVING_SHARE = 20


class Archive:
    """Rank 0 reads and writes. `stored` are the arrays that the file had, in the format `version`; 0 without a file."""

    def __init__(self, path: PathLike, layout: Layout, fingerprint: str) -> None:
        self.path = path
        self._layout = layout
        self._team = layout.team
        self._fingerprint = fingerprint
        self._due = 0.0
        with self._team.together():
            content = self._read() if self._team.rank == 0 else None
        self.version, self.stored = self._team.broadcast(content)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
            raise InputError(f"{self.path} is not a pepregion checkpoint, or is damaged; it is left as it is") from None

    def _read(self) -> tuple[int, dict[str, np.ndarray]]:
        require_writable(self.path)
        if not os.path.exists(self.path):
            return 0, {}
        with self._reading(), np.load(self.path, allow_pickle=False) as archive:
            version = int(archive["pepregion_checkpoint"])
            stored = {}
            if version <= max(_ARRAYS):
                stored = {name: archive[name] for name in (*_ARRAYS[version], "fingerprint", "tol")}
            if stored and "samples" in archive:
                stored["samples"] = archive["samples"]
        if not stored:
            raise InputError(f"{self.path} is a checkpoint of format {version}; upgrade pepregion to read it")
        return version, stored

    def is_of(self, fingerprint: str) -> bool:
        return not self.version or str(self.stored["fingerprint"]) == fingerprint

    def forget_all_but_values(self) -> None:
        """They are then solved for once more, as those of format 1 are."""
        self.version = 1

    def require_these_matrices(self, has_same_functions: bool = True) -> None:
        if not (has_same_functions and self.is_of(self._fingerprint)):
            raise InputError(f"{self.path} is a checkpoint of other matrices or functions; name another file")

    def require_a_direct_solve(self) -> None:
        if self.version == 4:
            raise InputError(f'{self.path} is a checkpoint of method="iterative"; use that, or name another file')

    def require_tolerance(self, tol: float) -> None:
        if self.stored["errors"].max(initial=0) > tol:
            made = float(self.stored["tol"])
            raise InputError(f"{self.path} was made with tol={made:g}; ask for that, or name another file")

    def read_vectors(self, count: int, kind: type) -> np.ndarray:
        """The own rows of the columns. They pass through rank 0, one rank's at a time."""
        team = self._team
        own = np.empty(0)
        with ExitStack() as files:
            with team.together(), self._reading():
                if team.rank == 0:
                    stream = files.enter_context(files.enter_context(zipfile.ZipFile(self.path)).open("vectors.npy"))
                    npy.read_magic(stream)
                    npy.read_array_header_1_0(stream)
            for rank, rows in enumerate(np.diff(self._layout.starts)):
                parcels: list[np.ndarray | None] = [None] * team.size
                with team.together(), self._reading():
                    if team.rank == 0:
                        data = stream.read(np.dtype(kind).itemsize * rows * count)
                        parcels[rank] = np.frombuffer(data, kind).reshape(rows, count)
                received = team.exchange(parcels)[0]
                if rank == team.rank:
                    own = received
        return own.copy()

    def save(
        self, version: int, content: Callable[[], tuple[Mapping[str, Any], np.ndarray | None]], force: bool
    ) -> None:
        """The arrays, and the own rows of the vectors; unless the last saving is too recent."""
        team = self._team
        started = time.monotonic()
        if not team.broadcast(force or started >= self._due):
            return
        arrays, vectors = content()
        arrays = {"pepregion_checkpoint": version, "fingerprint": self._fingerprint, **arrays}
        pieces = iter(()) if vectors is None else self._pieces(vectors)
        with team.together():
            try:
                if team.rank == 0:
                    with atomically(self.path) as stream:
                        self._write(stream, arrays, vectors, pieces)
            finally:
                # The others send their rows whether or not the writing has failed.
                for _ in pieces:
                    pass
                self._due = started + _SAVING_SHARE * (time.monotonic() - started)

    def _pieces(self, vectors: np.ndarray) -> Iterator[np.ndarray]:
        """On rank 0, each rank's rows in turn."""
        team = self._team
        for rank in range(team.size):
            parcels: list[np.ndarray | None] = [None] * team.size
            if rank == team.rank:
                parcels[0] = vectors
            yield team.exchange(parcels)[rank]

    def _write(
        self, stream: IO[bytes], arrays: Mapping[str, Any], vectors: np.ndarray | None, pieces: Iterator[np.ndarray]
    ) -> None:
        with zipfile.ZipFile(stream, "w") as archive:
            for name, array in arrays.items():
                with archive.open(f"{name}.npy", "w") as member:
                    npy.write_array(member, np.asarray(array))
            if vectors is not None:
                shape = self._layout.size, vectors.shape[1]
                with archive.open("vectors.npy", "w", force_zip64=True) as member:
                    npy.write_array_header_1_0(
                        member, {"descr": vectors.dtype.str, "fortran_order": False, "shape": shape}
                    )
                    for piece in pieces:
                        member.write(piece.tobytes())

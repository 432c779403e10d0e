"""Saving a sweep's finished slices, and taking them up again on any number of ranks."""

from __future__ import annotations

import os
import time
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import IO

import numpy as np
from numpy.lib import format as npy

from ..errors import InputError
from ..output import PathLike, atomically, require_writable
from ..parallel.team import Layout
from ..verify.enclosures import Enclosures
from .frontier import Lead
from .ledger import covers
from .sweep import Sweep

FORMAT = 2
_ENCLOSURES = ("values", "centers", "radii", "resolutions", "errors")
_ARRAYS = {1: ("values", "errors"), 2: (*_ENCLOSURES, "disks", "leads", "unbounded", "slices", "has_vectors")}
# At most one part in this many of the run goes into saving.
_SAVING_SHARE = 20


class Checkpoint:
    """Rank 0 reads and writes. Eigenvalues are true whatever was asked, so a new request may reuse them.

    `unbounded` are values from a checkpoint of format 1, which has no error bounds.
    """

    def __init__(self, path: PathLike, layout: Layout, fingerprint: str) -> None:
        self._path, self._layout, self._team, self._fingerprint = path, layout, layout.team, fingerprint
        self._due, self._saved_slices = 0.0, 0
        self.unbounded = np.empty(0, complex)
        with self._team.together():
            stored = self._read() if self._team.rank == 0 else None
        self._stored = self._team.broadcast(stored)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
            raise InputError(
                f"{self._path} is not a pepregion checkpoint, or is damaged; it is left as it is"
            ) from None

    def _read(self) -> dict[str, np.ndarray] | None:
        require_writable(self._path)
        if not os.path.exists(self._path):
            return None
        with self._reading(), np.load(self._path, allow_pickle=False) as archive:
            version = int(archive["pepregion_checkpoint"])
            names = (*_ARRAYS[version], "fingerprint", "tol") if version <= FORMAT else ()
            stored = {name: archive[name] for name in names}
        if version > FORMAT:
            raise InputError(f"{self._path} is a checkpoint of format {version}; upgrade pepregion to read it")
        if str(stored["fingerprint"]) != self._fingerprint:
            raise InputError(f"{self._path} is a checkpoint of other matrices; name another file")
        return stored

    def restore(self, sweep: Sweep) -> int:
        """Returns the number of eigenvalues taken over."""
        stored, self._stored = self._stored, None
        if stored is None:
            return 0
        if "disks" not in stored:
            self.unbounded = stored["values"]
            return len(self.unbounded)
        if bool(stored["has_vectors"]) != sweep.standards.keep_vectors:
            had = "with" if stored["has_vectors"] else "without"
            raise InputError(
                f"{self._path} is a checkpoint of a run {had} eigenvectors; ask for the same, or name another file"
            )
        if stored["errors"].max(initial=0) > sweep.standards.tol:
            raise InputError(
                f"{self._path} was made with tol={float(stored['tol']):g}; ask for that, or name another file"
            )
        ledger, disks = sweep.ledger, stored["disks"]
        no_vectors = np.empty((len(stored["values"]), 0), complex)
        ledger.found = Enclosures(**{name: stored[name] for name in _ENCLOSURES}, vectors=no_vectors)
        if stored["has_vectors"]:
            ledger.found = replace(ledger.found, vectors=self._read_vectors(len(ledger.found)))
        ledger.centers, ledger.radii, ledger.counts = disks[:, 0], disks[:, 1].real, disks[:, 2].real.astype(int)
        sweep.frontier.leads = [
            Lead(point, way, reach.real, value, bool(sparse)) for point, way, reach, value, sparse in stored["leads"]
        ]
        self._saved_slices = sweep.slices = int(stored["slices"])
        self.unbounded = stored["unbounded"]
        return len(ledger.found) + len(self.unbounded)

    def _read_vectors(self, count: int) -> np.ndarray:
        """The own rows. They pass through rank 0, one rank's at a time."""
        team, own = self._team, np.empty(0)
        with ExitStack() as files:
            with team.together(), self._reading():
                if team.rank == 0:
                    stream = files.enter_context(files.enter_context(zipfile.ZipFile(self._path)).open("vectors.npy"))
                    npy.read_magic(stream)
                    npy.read_array_header_1_0(stream)
            for rank, rows in enumerate(np.diff(self._layout.starts)):
                parcels: list[np.ndarray | None] = [None] * team.size
                with team.together(), self._reading():
                    if team.rank == 0:
                        parcels[rank] = np.frombuffer(stream.read(16 * rows * count), complex).reshape(rows, count)
                received = team.exchange(parcels)[0]
                own = received if rank == team.rank else own
        return own.T.copy()

    def save(self, sweep: Sweep, force: bool = False) -> None:
        team, started = self._team, time.monotonic()
        if not team.broadcast(force or sweep.slices != self._saved_slices and started >= self._due):
            return
        pieces = self._pieces(sweep.ledger.found.vectors) if sweep.standards.keep_vectors else iter(())
        with team.together():
            try:
                if team.rank == 0:
                    with atomically(self._path) as stream:
                        self._write(stream, sweep, pieces)
            finally:
                # The others send their rows whether or not the writing has failed.
                for _ in pieces:
                    pass
        self._due, self._saved_slices = started + _SAVING_SHARE * (time.monotonic() - started), sweep.slices

    def _pieces(self, vectors: np.ndarray) -> Iterator[np.ndarray]:
        """On rank 0, each rank's rows in turn."""
        team = self._team
        for rank in range(team.size):
            yield team.exchange([vectors.T if rank == team.rank else None, *[None] * (team.size - 1)])[rank]

    def _write(self, stream: IO[bytes], sweep: Sweep, pieces: Iterator[np.ndarray]) -> None:
        ledger = sweep.ledger
        arrays = {
            "pepregion_checkpoint": FORMAT,
            "fingerprint": self._fingerprint,
            "disks": np.column_stack([ledger.centers, ledger.radii, ledger.counts]),
            "leads": np.array([tuple(vars(lead).values()) for lead in sweep.frontier.leads], complex),
            "unbounded": self.unbounded[~covers(ledger.visited(), self.unbounded)],
            "slices": sweep.slices,
            "tol": sweep.standards.tol,
            "has_vectors": sweep.standards.keep_vectors,
            **{name: getattr(ledger.found, name) for name in _ENCLOSURES},
        }
        with zipfile.ZipFile(stream, "w") as archive:
            for name, array in arrays.items():
                with archive.open(f"{name}.npy", "w") as member:
                    npy.write_array(member, np.asarray(array))
            if sweep.standards.keep_vectors:
                with archive.open("vectors.npy", "w", force_zip64=True) as member:
                    header = {"descr": "<c16", "fortran_order": False, "shape": (self._layout.size, len(ledger.found))}
                    npy.write_array_header_1_0(member, header)
                    for piece in pieces:
                        member.write(piece.tobytes())

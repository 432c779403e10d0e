"""Saving a sweep's finished slices, and taking them up again on any number of ranks."""

from __future__ import annotations

import os
import time
import zipfile
import zlib

import numpy as np

from ..errors import InputError
from ..output import PathLike, atomically, require_writable
from ..parallel.team import Team
from ..verify.multiplicity import Cluster
from ..verify.pairs import Pairs
from .frontier import Lead
from .sweep import Sweep

FORMAT = 1
_ARRAYS = ("values", "errors", "sketches", "vectors", "disks", "leads", "clusters", "slices", "tol")


class Checkpoint:
    """Rank 0 reads and writes. Eigenpairs are true whatever was asked, so a new request may reuse them."""

    def __init__(self, path: PathLike, team: Team, fingerprint: str) -> None:
        self._path, self._team, self._fingerprint = path, team, fingerprint
        self._due, self._saved_state = 0.0, (0, 0, 0)
        with team.together():
            stored = self._read() if team.rank == 0 else None
        self._stored = team.broadcast(stored)

    def _read(self) -> dict[str, np.ndarray] | None:
        require_writable(self._path)
        if not os.path.exists(self._path):
            return None
        try:
            with np.load(self._path, allow_pickle=False) as archive:
                version = int(archive["pepregion_checkpoint"])
                stored = {name: archive[name] for name in (*_ARRAYS, "fingerprint")} if version <= FORMAT else {}
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
            raise InputError(
                f"{self._path} is not a pepregion checkpoint, or is damaged; it is left as it is"
            ) from None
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
        pairs = Pairs(*(stored[name] for name in _ARRAYS[:4]))
        if bool(pairs.vectors.shape[1]) != sweep.standards.keep_vectors:
            had = "with" if pairs.vectors.shape[1] else "without"
            raise InputError(
                f"{self._path} is a checkpoint of a run {had} eigenvectors; ask for the same, or name another file"
            )
        if pairs.errors.max(initial=0) > sweep.standards.tol:
            raise InputError(
                f"{self._path} was made with tol={float(stored['tol']):g}; ask for that, or name another file"
            )
        sweep.found.pairs, sweep.slices = pairs, int(stored["slices"])
        sweep.found.clusters = [
            Cluster(center, radius.real, 0, size.real) for center, radius, size in stored["clusters"]
        ]
        sweep.frontier.centers, sweep.frontier.radii = stored["disks"][:, 0], stored["disks"][:, 1].real
        sweep.frontier.leads = [
            Lead(point, way, reach.real, value, bool(sparse)) for point, way, reach, value, sparse in stored["leads"]
        ]
        return len(pairs)

    def save(self, sweep: Sweep, force: bool = False) -> None:
        """At most a twentieth of the run goes into saving."""
        state = sweep.slices, len(sweep.found.pairs), len(sweep.found.clusters)
        with self._team.together():
            if self._team.rank == 0 and (force or state != self._saved_state and time.monotonic() >= self._due):
                started = time.monotonic()
                self._write(sweep)
                self._due, self._saved_state = started + 20 * (time.monotonic() - started), state

    def _write(self, sweep: Sweep) -> None:
        frontier = sweep.frontier
        with atomically(self._path) as stream:
            np.savez(
                stream,
                pepregion_checkpoint=FORMAT,
                fingerprint=self._fingerprint,
                disks=np.column_stack([frontier.centers, frontier.radii]),
                leads=np.array([tuple(vars(lead).values()) for lead in frontier.leads], complex),
                clusters=np.array(
                    [(c.center, c.radius, c.resolution) for c in sweep.found.clusters if c.deficit == 0], complex
                ),
                slices=sweep.slices,
                tol=sweep.standards.tol,
                **vars(sweep.found.pairs),
            )

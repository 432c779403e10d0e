"""Saving a sweep's finished slices, and taking them up again on any number of ranks."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..problem.functions import ANALYTIC, circles
from ..verify.enclosures import Enclosures
from .archive import ENCLOSURES, Archive
from .ledger import covers
from .places import STRAGGLER, STRIDE, Place
from .sweep import Sweep

FORMAT = 2
_SAMPLES = 4


class Checkpoint:
    """Eigenvalues are true whatever was asked, so a new request may reuse them.

    `unbounded` are values from a checkpoint of format 1, which has no error bounds.
    """

    def __init__(self, archive: Archive) -> None:
        self._archive, self._saved_slices = archive.for_a_direct_solve(), 0
        self.unbounded = np.empty(0, complex)

    def restore(self, sweep: Sweep) -> int:
        """Returns the number of eigenvalues taken over. A pencil's intervals are of no use to a sweep."""
        archive, stored = self._archive, self._archive.stored
        if archive.version == 1:
            self.unbounded = stored["values"]
        if archive.version != FORMAT:
            return len(self.unbounded)
        if bool(stored["has_vectors"]) != sweep.standards.keep_vectors:
            had = "with" if stored["has_vectors"] else "without"
            raise InputError(
                f"{archive.path} is a checkpoint of a run {had} eigenvectors; ask for the same, or name another file"
            )
        archive.require_tolerance(sweep.standards.tol)
        ledger, disks = sweep.ledger, stored["disks"]
        if (samples := _samples(sweep, disks[:, 0], disks[:, 1].real)) is not None:
            are_same = np.allclose(samples, stored.get("samples", np.inf), ANALYTIC, 0, equal_nan=True)
            archive.require_these_matrices(sweep.pool.team.all(are_same))
        no_vectors = np.empty((len(stored["values"]), 0), complex)
        ledger.found = Enclosures(**{name: stored[name] for name in ENCLOSURES}, vectors=no_vectors)
        if stored["has_vectors"]:
            ledger.found = replace(ledger.found, vectors=archive.read_vectors(len(ledger.found), complex).T)
        ledger.centers, ledger.radii, ledger.counts = disks[:, 0], disks[:, 1].real, disks[:, 2].real.astype(int)
        ledger.heights = np.full(len(disks), np.nan)
        sweep.queue.add(
            Place.along(STRAGGLER if is_sparse else STRIDE, point, value, way, reach.real, sweep.size)
            for point, way, reach, value, is_sparse in stored["leads"]
        )
        self._saved_slices = sweep.slices = int(stored["slices"])
        self.unbounded = stored["unbounded"]
        return len(ledger.found) + len(self.unbounded)

    def save(self, sweep: Sweep, force: bool = False) -> None:
        if force or sweep.slices != self._saved_slices:
            self._archive.save(FORMAT, lambda: self._content(sweep), force)

    def _content(self, sweep: Sweep) -> tuple[dict[str, Any], np.ndarray | None]:
        ledger, self._saved_slices = sweep.ledger, sweep.slices
        leads = [place for place in sweep.queue.places if place.direction]
        arrays = {
            "disks": np.column_stack([ledger.centers, ledger.radii, ledger.counts]),
            "leads": np.array(
                [(p.point, p.direction, p.task.reach, p.value, p.rank == STRAGGLER) for p in leads], complex
            ),
            "unbounded": self.unbounded[~covers(ledger.visited(), self.unbounded)],
            "slices": sweep.slices,
            "tol": sweep.standards.tol,
            "has_vectors": sweep.standards.keep_vectors,
            **{name: getattr(ledger.found, name) for name in ENCLOSURES},
        }
        if (samples := _samples(sweep, ledger.centers, ledger.radii)) is not None:
            arrays["samples"] = samples
        return arrays, ledger.found.vectors.T if sweep.standards.keep_vectors else None


def _samples(sweep: Sweep, centers: np.ndarray, radii: np.ndarray) -> np.ndarray | None:
    """Of a split form's functions, on each disk: two functions may agree wherever their checksums look."""
    basis = sweep.pool.whole.basis
    return None if basis.is_polynomial else basis.values(circles(centers, radii, _SAMPLES))

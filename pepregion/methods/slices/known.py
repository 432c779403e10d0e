"""What slices have established, with the leads that they have left; and its checkpoint."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError
from ...geometry.domain import Domain
from ...problem.samples import ANALYTIC, circles
from ...search.archive import ENCLOSURES, SLICE_FORMATS, Archive
from ...search.cover import Disks
from ...search.known import Known
from ...search.options import Options, Pairs
from ...search.problem import Problem
from ...search.tasks import LEAST_SIZE, STRAGGLER, STRIDE, Slice
from ...text import plural
from ...verify.enclosures import Enclosures
from .leads import Lead, Leads
from .results import SliceResult

# A slice that rounding keeps within this part of its reach is defeated.
_DEFEATED_PART = 10
# No further shift is tried within this part of a defeated slice's reach.
_HOPELESS_PART = 5
# Of a split form's functions on each disk and domain, in a checkpoint.
_SAMPLES = 4


class KnownSlices(Known):
    """Eigenvalues are true whatever was asked, so its checkpoint serves a new request too, on any number of ranks."""

    FORMAT = 5

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        self._basis = problem.basis
        self._team = problem.team
        self._may_factor = problem.may_factor
        self._options = options
        self.leads = Leads(self.is_mirrored)
        # The cheapest number of eigenvalues for a slice.
        self.size = LEAST_SIZE
        # Where rounding kept a slice from clearing a disk.
        self.defeats: list[Slice] = []
        # The middles of pieces whose edges could not be certified.
        self.unclear: list[complex] = []
        # Eigenvalues that it kept from a true bound.
        self.too_rough: list[complex] = []
        # Each slice's values with their left vectors, if those are kept.
        self.left_pairs: list[Pairs] = []
        # The last slice, as it came to be opened.
        self.last_slice: Slice | None = None
        # Values from a checkpoint of format 1, which has no error bounds.
        self.unbounded = np.empty(0, complex)
        self._saved_slices = 0

    def record(self, task: Slice, result: SliceResult) -> int:
        """Returns by how many the eigenvalues have grown."""
        growth = self.add(result.found)
        if result.radius:
            self.add_disk(result.shift, result.radius, result.count)
        if is_defeated(task, result):
            self.defeats.append(task)
        if result.failure and result.failure not in self.failures:
            self.failures.append(result.failure)
        if result.left_vectors is not None:
            self.left_pairs.append((result.found.values, result.left_vectors))
        self.last_slice = Slice(result.shift, task.nev, result.reach, task.needs_certificate, task.aim)
        self.too_rough += result.rough.values.tolist()
        self.size = result.size
        self.slices += 1
        return growth

    def record_piece(self, found: Enclosures, left_vectors: np.ndarray | None, rough: np.ndarray) -> None:
        self.add(found)
        if left_vectors is not None:
            self.left_pairs.append((found.values, left_vectors))
        self.too_rough += rough.tolist()
        self.slices += 1

    def hopeless(self) -> Disks:
        """About the shifts that rounding has defeated."""
        centers = np.array([task.shift for task in self.defeats], complex)
        reaches = np.array([task.reach for task in self.defeats])
        return Disks(centers, reaches / _HOPELESS_PART)

    def restore(self, archive: Archive) -> list[str]:
        """What a pencil's methods have stored is of no use to slices, which then start afresh."""
        if self._may_factor:
            archive.require_a_direct_solve()
        if archive.version == 1:
            self.unbounded = archive.stored["values"]
        elif archive.version in SLICE_FORMATS:
            self._require_same_run(archive)
            self._restore_slices(archive)
        notes = []
        count = len(self.found) + len(self.unbounded)
        if count:
            notes.append(f"resumed with {plural(count, 'eigenvalue')} from the checkpoint")
        if len(self.unbounded):
            notes.append(
                "the checkpoint is of a format without error bounds, so its values were solved for once more, "
                "as far as they were asked for"
            )
        return notes

    def _require_same_run(self, archive: Archive) -> None:
        stored = archive.stored
        if bool(stored["has_vectors"]) != self._options.keeps_vectors:
            had = "with" if stored["has_vectors"] else "without"
            raise InputError(
                f"{archive.path} is a checkpoint of a run {had} eigenvectors; ask for the same, or name another file"
            )
        archive.require_tolerance(self._options.tol)
        if not self._basis.is_polynomial:
            samples = self._samples(stored["disks"][:, 0], stored["disks"][:, 1].real, _domains_in(stored))
            are_same = np.allclose(samples, stored.get("samples", np.inf), ANALYTIC, 0, equal_nan=True)
            archive.require_these_matrices(self._team.all(are_same))

    def _restore_slices(self, archive: Archive) -> None:
        stored = archive.stored
        no_vectors = np.empty((len(stored["values"]), 0), complex)
        self.found = Enclosures(**{name: stored[name] for name in ENCLOSURES}, vectors=no_vectors)
        if stored["has_vectors"]:
            self.found = replace(self.found, vectors=archive.read_vectors(len(self.found), complex).T)
        centers, radii, counts = stored["disks"].T
        self.centers = centers
        self.radii = radii.real
        self.counts = counts.real.astype(int)
        self.domains = _domains_in(stored)
        for point, direction, reach, value, is_straggler in stored["leads"]:
            priority = STRAGGLER if is_straggler else STRIDE
            self.leads.add([Lead.along(priority, point, value, direction, reach.real, self.size)])
        self.unbounded = stored["unbounded"]
        self.slices = int(stored["slices"])
        self._saved_slices = self.slices

    def is_worth_saving(self, is_final: bool) -> bool:
        return is_final or self.slices != self._saved_slices

    def stored(self) -> tuple[dict[str, Any], np.ndarray | None]:
        self._saved_slices = self.slices
        leads = [
            (lead.point, lead.direction, lead.task.reach, lead.value, lead.priority == STRAGGLER)
            for lead in self.leads.all()
            if lead.direction
        ]
        sides = [np.column_stack([domain.starts, domain.ends]) for domain, _ in self.domains]
        arrays = {name: getattr(self.found, name) for name in ENCLOSURES}
        arrays |= {
            "disks": np.column_stack([self.centers, self.radii, self.counts]),
            "sides": np.concatenate([np.empty((0, 2), complex), *sides]),
            "domains": np.array([(len(domain.starts), count) for domain, count in self.domains], int),
            "leads": np.array(leads, complex),
            "unbounded": self.unbounded[~self.visited().cover(self.unbounded)],
            "slices": self.slices,
            "tol": self._options.tol,
            "has_vectors": self._options.keeps_vectors,
        }
        if not self._basis.is_polynomial:
            arrays["samples"] = self._samples(self.centers, self.radii, self.domains)
        if self._options.keeps_vectors:
            return arrays, self.found.vectors.T
        return arrays, None

    def _samples(self, centers: np.ndarray, radii: np.ndarray, domains: list[tuple[Domain, int]]) -> np.ndarray:
        """Of a split form's functions, on each edge: two functions may agree wherever their checksums look."""
        shares = np.arange(_SAMPLES) / _SAMPLES
        on_domains = [domain.starts[(shares * len(domain.starts)).astype(int)] for domain, _ in domains]
        return self._basis.values(np.vstack([circles(centers, radii, _SAMPLES), *on_domains]))


def _domains_in(stored: dict[str, np.ndarray]) -> list[tuple[Domain, int]]:
    domains = []
    first = 0
    for sides, count in stored.get("domains", ()):
        starts, ends = stored["sides"][first : first + sides].T
        domains.append((Domain(starts, ends), int(count)))
        first += sides
    return domains


def is_defeated(task: Slice, result: SliceResult) -> bool:
    return result.is_limited_by_rounding and result.radius <= task.reach / _DEFEATED_PART

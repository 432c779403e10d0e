"""The modes of any structure, from the eigenvalues of its quadratic."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..matrices.matrix import Matrix
from ..sweep.job import Job
from ..verify.enclosures import Enclosures
from ..verify.report import Report
from .crowd import crowd_place
from .mode_lists import Findings, ModeList, made_real
from .mode_shapes import forms, independent
from .request import Request
from .rigid_body import Verdict, rigid_motions
from .structure import Structure

# Rounding in a condensed model moves a rigid motion by up to this share of the highest frequency.
_CONDENSED_NOISE = 1e-5
# A rigid motion's strain energy may exceed that of the eigenvectors that it is made of by this factor.
_ENERGY_MARGIN = 20


@dataclass(frozen=True, eq=False)
class Account:
    """Of some eigenvalues: which are zeros, a basis of their `motions`, and which of the others get a row."""

    verdict: Verdict
    is_zero: np.ndarray
    motions: np.ndarray
    is_row: np.ndarray


def account_of(structure: Structure, matrices: list[Matrix], found: Enclosures, is_all: bool) -> Account:
    """The forms of an eigenvector have k + zc + z²m = 0, and a rigid motion's k is rounding.

    So are all three terms at its zero. Damping or spin gives it a second eigenvalue, where the last two cancel instead.
    """
    values, vectors = found.values, np.ascontiguousarray(found.vectors.T)
    k, c, m = (forms(matrix, vectors) for matrix in matrices)
    levels = np.abs([k / m, values * c / m / 2, values**2]).max(axis=0)
    sizes = forms(matrices[0].moduli, np.abs(vectors)) / np.abs(m)
    # All modes up to |z| are in sight, but an overdamped one's undamped frequency may be far beyond.
    levels = np.where(levels <= structure.rounding.apparent * sizes, levels, np.abs(values) ** 2)
    order = np.flatnonzero(~(np.abs(c + values * m) < np.abs(values * m) / 2) | (levels <= found.bounds**2))
    order = order[np.argsort(levels[order], kind="stable")]
    # A motion has two eigenvalues here, unless its second has been left out.
    is_single = np.abs(c) > 2 * np.abs(values * m) + 2 * found.bounds * np.abs(m)
    totals = np.ceil(np.cumsum(np.where(is_single[order], 1, 0.5)))
    errors = np.where(np.abs(values) <= found.bounds, levels, 0)
    verdict = rigid_motions(
        levels[order], errors[order], sizes[order], totals, structure.rounding, structure.highest, is_all
    )
    is_zero = np.isin(np.arange(len(values)), order[: verdict.count])
    motions = _rigid_span(matrices, vectors[:, is_zero], np.max((np.abs(values) + found.bounds)[is_zero], initial=0))

    # The second root of a damped rigid motion has a strain energy of either sign.
    k = k + np.max(levels[is_zero] + structure.rounding.known * sizes[is_zero], initial=0) * _ENERGY_MARGIN * np.abs(m)
    is_partner = decaying_partners(np.where(is_zero, 0, values), found.bounds, k, c, m)
    return Account(verdict, is_zero, motions, ~is_zero & ~is_partner)


def decaying_partners(
    values: np.ndarray, bounds: np.ndarray, k: np.ndarray, c: np.ndarray, m: np.ndarray
) -> np.ndarray:
    """Which values are the second root of a buckled mode, and so the same motion as its growing one."""
    values = made_real(values, bounds)[0]
    is_partner = (values.imag == 0) & (values.real < 0) & (k.real < 0)
    if np.sum(is_partner) > np.sum((values.imag == 0) & (values.real > 0)):
        # Only negative damping puts the growing root further out, where it may not have been found.
        is_partner &= c.real >= -bounds * np.abs(m)
    return is_partner


def _rigid_span(matrices: list[Matrix], zeros: np.ndarray, reach: float) -> np.ndarray:
    """A basis, from the eigenvectors `zeros` of the values within `reach` of 0.

    The two of one motion differ a little, by a direction that is strained far more than `reach` allows.
    """
    stiffness, damping, mass = matrices
    if not zeros.shape[1]:
        return zeros
    basis = independent(mass, zeros)
    gram = mass.team.sum(basis.conj().T @ (stiffness @ basis))
    energies, directions = np.linalg.eigh((gram + gram.conj().T) / 2)
    basis = basis @ directions
    c, m = np.abs(forms(damping, basis)), np.abs(forms(mass, basis))
    allowed = 4 * np.finfo(float).eps * forms(stiffness.moduli, np.abs(basis)) + reach * c + reach**2 * m
    return basis[:, np.abs(energies) <= _ENERGY_MARGIN * allowed]


class BySweep:
    """`matrices` are those of the job, in the user's units."""

    def __init__(self, structure: Structure, matrices: list[Matrix], job: Job) -> None:
        self._structure, self._matrices, self._job = structure, matrices, job
        self.crowd = crowd_place(matrices[0], matrices[1])
        if self.crowd == np.inf and structure.added.beta > 0 and not structure.added.eta:
            self.crowd = 1 / structure.added.beta
        # Rounding splits a zero in any direction, so no wedge begins within this.
        self._noise = structure.highest * max(np.sqrt(structure.rounding.apparent), _CONDENSED_NOISE)

    def find(self, request: Request) -> Findings:
        wedges = tuple(wedge._replace(start=max(wedge.start, self._noise)) for wedge in request.wedges)
        if request.lowest:
            return self._lowest(request, replace(request, wedges=wedges), 2 * request.lowest)
        window = replace(request.window, wedges=wedges)
        found, report = self._job.find(None, None, window)
        account = account_of(self._structure, self._matrices, found, False)
        if len(found) and (account.verdict.is_open or request.low and (account.verdict.count or account.verdict.note)):
            # What is rigid is decided from 0 up.
            return self._lowest(request, replace(request, wedges=wedges), len(found) + 2, request.high)
        return self._findings(request, found, report, account)

    def _lowest(self, request: Request, searched: Request, nev: int, radius: float = 0.0) -> Findings:
        """A mode has two eigenvalues at most, unless the matrices are complex: then any number may have Im z < 0."""
        while True:
            found, report = self._job.find(nev, 0, None, searched.wedges)
            is_all = len(found) < nev or len(found) == self._job.pool.whole.dimension
            account = account_of(self._structure, self._matrices, found, is_all and report.verdict == "complete")
            findings = self._findings(request, found, report, account)
            lacking = (request.lowest or 0) - len(findings.modes)
            is_short = lacking > 0 or account.verdict.is_open or np.abs(found.values).max(initial=0) < radius
            if not is_short or is_all or report.verdict != "complete":
                return findings
            nev = len(found) + max(2 * lacking, 2 if lacking > 0 else max(nev // 2, 14 - nev))

    def _findings(self, request: Request, found: Enclosures, report: Report, account: Account) -> Findings:
        values, bounds = made_real(found.values, found.bounds)
        rows, count = np.flatnonzero(account.is_row & (values.imag >= 0)), account.motions.shape[1]
        rigid = np.full(count, np.max((np.abs(found.values) + found.bounds)[account.is_zero], initial=0))
        modes = ModeList(
            np.r_[np.zeros(count), values[rows]],
            np.r_[rigid, bounds[rows]],
            np.arange(count + len(rows)),
            np.hstack([account.motions, found.vectors[rows].T]),
        )
        notes = [*report.notes, *filter(None, [account.verdict.note])]
        # The rows are held against the count: a rigid motion has one zero or two.
        if not count <= (zeros := np.count_nonzero(account.is_zero)) <= 2 * count:
            notes.append(f"{zeros} eigenvalues are 0, but their eigenvectors show {count} rigid motions")
            report = replace(report, verdict="partial") if report.verdict == "complete" else report
        return Findings(modes.admitted(request), rigid, replace(report, notes=tuple(notes)))

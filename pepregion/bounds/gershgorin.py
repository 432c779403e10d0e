"""Column Gershgorin sets (D. Bindel and A. Hood, *Localization theorems for nonlinear eigenvalue problems*).

An eigenvalue has a column j with |pⱼⱼ(z)| ≤ Σᵢ≠ⱼ |pᵢⱼ(z)|, and under a dominant leading coefficient a component
holds as many eigenvalues as zeros of the pⱼⱼ. Columns with nearly equal diagonals share one stand-in for pⱼⱼ,
and the difference joins the right side: the set stays small however large the matrices are.
"""

from __future__ import annotations

import numpy as np

from ..bases import expand, roots, rounding, tropical_roots
from ..geometry.shapes import Lemniscates
from ..matrices.columns import Columns, round_up
from ..matrices.matrix import moduli
from .bound import Bound
from .coupling import proportions

_RESOLUTIONS = (40, 20, 12, 9, 7, 6, 5, 4, 3, 2, 1, 0, -2)


class Groups:
    """The monic columns in at most `limit` groups, the same for any weights and any number of ranks."""

    def __init__(self, columns: Columns, limit: int) -> None:
        self._team = columns.team
        lower = columns.diagonal[:-1]
        keys, distinct = self._keys(lower, limit)
        group = np.searchsorted(distinct, keys).astype(np.int16)
        own_counts = np.bincount(group, minlength=len(distinct))
        self._order = np.argsort(group, kind="stable")
        self._present = own_counts > 0
        self._starts = (np.cumsum(own_counts) - own_counts)[self._present]
        self.counts = self._team.sum(own_counts)
        middles = [
            self._middle(row.real) + (1j * self._middle(row.imag) if np.iscomplexobj(row) else 0) for row in lower
        ]
        self.zeros = roots(np.column_stack([*middles, np.ones(len(distinct))]))
        stand_ins = expand(self.zeros).T
        majorants = expand(-np.abs(self.zeros)).real.T
        self.deviations = [
            moduli(row - stand_in[group]) + rounding(columns.degree) * majorant[group]
            for row, stand_in, majorant in zip(lower, stand_ins, majorants)
        ]

    def _keys(self, lower: list[np.ndarray], limit: int) -> tuple[np.ndarray, np.ndarray]:
        """Hashes of the diagonals at the finest resolution that leaves few enough, and the distinct ones."""
        sample = [row[:: len(row) // (16 * limit) | 1] for row in lower]
        for bits in _RESOLUTIONS:
            if self._team.any(len(np.unique(_hash(sample, bits))) > limit):
                continue
            keys = _hash(lower, bits)
            own = np.unique(keys[np.flatnonzero(np.diff(keys, prepend=keys[:1] + np.uint64(1)))])
            if self._team.all(len(own) <= limit):
                distinct = np.unique(np.concatenate(self._team.gather(own)))
                if len(distinct) <= limit:
                    return keys, distinct
        return np.zeros(len(lower[0]), np.uint64), np.zeros(1, np.uint64)

    def largest(self, values: np.ndarray) -> np.ndarray:
        """Each group's maximum of a value that every column has."""
        result = np.full(len(self._present), -np.inf)
        if len(values):
            result[self._present] = np.maximum.reduceat(values[self._order], self._starts)
        return self._team.max(result)

    def _middle(self, values: np.ndarray) -> np.ndarray:
        return (self.largest(values) - self.largest(-values)) / 2


def _hash(lower: list[np.ndarray], bits: int) -> np.ndarray:
    """Equal for columns whose zeros have one binary order of magnitude and whose coefficients agree to `bits`."""
    powers = np.arange(len(lower), 0, -1)
    logs = np.max([np.log2(np.maximum(moduli(row), 1e-300)) / power for row, power in zip(lower, powers)], axis=0)
    exponents = np.floor(logs + 1.13).astype(np.int32)
    keys = exponents.astype(np.uint64)
    for row, power in zip(lower, powers):
        for part in (row.real, row.imag) if np.iscomplexobj(row) else (row,):
            keys *= np.uint64(0x9E3779B97F4A7C15)
            keys += np.floor(np.ldexp(part, bits - int(power) * exponents) + 0.47).astype(np.int64).view(np.uint64)
    return keys


def gershgorin_set(columns: Columns, groups: Groups, factored: bool = True) -> Lemniscates:
    """For monic columns. If `factored`, an off-diagonal part common to the coefficients is taken out first."""
    degree = columns.degree
    sums = [columns.off(k) for k in range(degree + 1)]
    terms = [np.zeros(k, complex) for k in range(degree + 1)]
    if factored and len(columns.polynomial.coupled) > 1:
        _factor_out(columns, sums, terms)
    for k, deviation in enumerate(groups.deviations):
        sums[k] = sums[k] + deviation
    weights = round_up(np.column_stack([groups.largest(values) for values in sums]))
    return Lemniscates(groups.zeros, weights, tuple(terms))


def _factor_out(columns: Columns, sums: list[np.ndarray], terms: list[np.ndarray]) -> None:
    """Write the off-diagonal of P(z) as α(z) F plus a rest, where that leaves much less to take moduli of."""
    team = columns.team
    unit = np.eye(columns.degree + 1)
    sizes = np.array([team.sum(values.sum()) for values in sums])
    logs = np.log(np.maximum(sizes, 1e-300)) + np.arange(len(sizes)) * np.log(tropical_roots(columns.plain_norms)[-1])
    reference = max(columns.polynomial.coupled, key=lambda k: round(logs[k], 6))
    alpha = proportions(columns, reference)
    for k in columns.polynomial.coupled:
        if k != reference and team.sum(columns.off_of(unit[k] - alpha[k] * unit[reference]).sum()) >= 0.3 * sizes[k]:
            alpha[k] = 0
    if np.count_nonzero(alpha) < 2:
        return
    top = np.flatnonzero(alpha)[-1]
    zeros = roots(alpha[: top + 1])
    slack = columns.slack()
    common = sums[reference]
    for k, majorant in enumerate(abs(alpha[top]) * expand(-np.abs(zeros)).real):
        factor = alpha[top] * expand(zeros)[k]
        rest = columns.off_of(unit[k] - factor * unit[reference])
        sums[k] = rest + slack[k] + abs(factor) * slack[reference] + rounding(columns.degree) * majorant * common
    sums.append(abs(alpha[top]) * common)
    terms.append(zeros)


def gershgorin(name: str, shape: Lemniscates, groups: Groups) -> Bound:
    return Bound(name, (shape,), anchors=(groups.zeros.ravel(), groups.counts.repeat(groups.zeros.shape[1])))

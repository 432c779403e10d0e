"""From the separate findings to a verdict."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..geometry.windows import Window
from ..problem.evaluator import Evaluator
from ..problem.pool import Pool
from ..region import Region
from ..text import number, plural
from .census import Census
from .multiplicity import Cluster, local_count
from .pairs import Pairs
from .report import Report, Tally


def doubts_of(values: np.ndarray, clusters: Sequence[Cluster]) -> np.ndarray:
    doubts = np.zeros(len(values))
    for cluster in clusters:
        doubts[cluster.holds(values)] = cluster.radius
    return doubts


def component_labels(pool: Pool, region: Region, pairs: Pairs) -> np.ndarray:
    """A value just outside the region belongs to it if its own error reaches that far; else it gets −1."""

    def doubt(evaluator: Evaluator, k: int) -> float:
        reach = max(10 * evaluator.probe(values[k]).distance, local_count(evaluator, pairs, k).radius)
        return min(reach, 0.1 * (abs(values[k]) + evaluator.smallest))

    values = pairs.values
    labels = region._assign(values)
    outside = np.flatnonzero(labels < 0)
    labels[outside] = region._assign(values[outside], np.array(pool.map(doubt, outside)))
    return labels


def judge(
    pool: Pool,
    region: Region,
    window: Window | None,
    pairs: Pairs,
    clusters: Sequence[Cluster],
    census: Census,
    faults: Sequence[str] = (),
    notes: Sequence[str] = (),
) -> Report:
    """`pairs` are the values found true, `clusters` the local counts among them, `faults` what is already wrong."""
    faults, notes, values = list(faults), list(notes), pairs.values
    labels = component_labels(pool, region, pairs)
    faults += [f"{number(z)} lies outside the region" for z in values[labels < 0]]
    counted = labels >= 0
    for cluster in clusters:
        members = np.flatnonzero(cluster.holds(values))
        if cluster.deficit is None and len(members):
            notes.append(f"no local count could confirm that the values at {number(cluster.center)} are distinct")
            counted[members] = False
        elif cluster.deficit is not None and cluster.deficit < 0:
            given = len(members)
            faults.append(
                f"{number(cluster.center)} is given {plural(given, 'time')}, "
                f"but its multiplicity is {given + cluster.deficit}"
            )
            counted[members[cluster.deficit :]] = False
    on_edge = np.zeros(len(values), bool)
    if window:
        distances = window._distance(values)
        counted &= distances <= census.margin
        on_edge = np.abs(distances) <= census.margin
    found = int(counted.sum())
    found_in = np.bincount(labels[counted], minlength=len(region.components))
    for k, part in enumerate(region.components):
        if found_in[k] > part.count:
            faults.append(f"component {k} holds {part.count} eigenvalues, but {found_in[k]} values lie in it")
    if (
        not faults
        and census.expected is not None
        and found >= census.expected
        and (found > census.expected or not census.agrees)
    ):
        faults.append(f"the determinant contradicts these {found} values: some are false or repeated")
    verdict = "wrong" if faults else "complete" if found == census.expected else "partial"

    infinite = None
    if not window and census.expected is not None and (census.agrees or census.expected > found):
        infinite = region.size * region.degree - census.expected
    expected_in = [
        None if window or not part.bounded and infinite is None else part.count - (0 if part.bounded else infinite or 0)
        for part in region.components
    ]
    tallies = tuple(Tally(int(count), expected) for count, expected in zip(found_in, expected_in))
    return Report(
        verdict,
        found,
        census.expected,
        tallies,
        census.evidence,
        tuple(faults),
        (*region.notes, *notes),
        infinite,
        values,
        pairs.errors,
        values[on_edge],
        window,
        region,
    )

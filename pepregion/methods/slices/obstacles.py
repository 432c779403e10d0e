"""Saying why slices have not met a request."""

from __future__ import annotations

import numpy as np

from ...problem.evaluator import Evaluator
from ...problem.probing import clearance_at
from ...text import number
from ...verify.counts import Count
from ...verify.error_bounds import RESOLVABLE
from ...verify.resolution import TOO_FAR
from .known import KnownSlices

_MOST_PLACES = 3
# P is blamed if a relative change of its entries by this much makes it singular.
_NEARLY_SINGULAR = 100 * RESOLVABLE


def obstacle(evaluator: Evaluator, known: KnownSlices, count: Count, tol: float) -> str:
    """Conditioning is blamed only where P is measured to be that near to singular."""
    if count.hidden is not None:
        where = f"at a modulus of about {count.hidden:.1e}, where the determinant shows a further finite eigenvalue"
        return f"the search gave up: {ill_conditioned(where)}"

    too_rough = np.array(known.too_rough, complex)
    rough = too_rough[~known.cleared().cover(too_rough)].tolist()
    places = rough or [task.shift for task in known.defeats] + known.unclear
    places = sorted(places, key=abs)[:_MOST_PLACES]
    blurred = [z for z in places if _is_blurred(evaluator, z)]
    if blurred:
        return f"the search gave up: {ill_conditioned(f'near {listed(blurred)}')}"
    if rough:
        return (
            f"the search gave up: missing eigenvalues near {listed(rough)} could not be brought "
            f"to a backward error of {tol:g} with a bound of {TOO_FAR:.1%}"
        )
    where = f"; nothing could be cleared near {listed(places)}" if places else ""
    return f"the search gave up after {known.slices} slices and {len(known.found)} eigenvalues{where}"


def _is_blurred(evaluator: Evaluator, z: complex) -> bool:
    """A value with a true bound would have left P well clear of singular at this distance."""
    beside = z + 1j * TOO_FAR * (abs(z) or evaluator.smallest)
    return clearance_at(evaluator, beside) < _NEARLY_SINGULAR


def ill_conditioned(where: str) -> str:
    return (
        f"P(z) is too ill conditioned for double precision {where}. Likely causes are penalty springs or other "
        "entries that swamp their neighbours, a very fine mesh of beams or shells, and constraints that are mixed "
        "into all coordinates"
    )


def listed(points: list[complex]) -> str:
    """The first few that look different."""
    texts = dict.fromkeys(number(z, 4) for z in sorted(points, key=abs))
    return ", ".join(list(texts)[:_MOST_PLACES])

from contextlib import closing

import models
import numpy as np

from pepregion import Polynomial
from pepregion.methods.slices.slicer import operator_for
from pepregion.problem.evaluator import Evaluator
from pepregion.search.tasks import Slice
from pepregion.wrapping import unwrap


def test_a_shift_passes_the_overdamped_motions_of_a_free_solid():
    problem = unwrap(Polynomial(models.steel_bar((12, 3, 2), clamped=False)))
    with problem.open() as matrices:
        evaluator = Evaluator.equilibrated(matrices, problem.basis)
    with closing(evaluator), np.errstate(all="ignore"):
        shift = operator_for(evaluator, Slice(0j, 40, 0.0)).shift
    # The damper's rates are below 400 rad/s, and the elastic modes begin above 4,000.
    assert shift.imag == 0 and 400 < shift.real < 40_000

from contextlib import closing

import numpy as np
import pencils
import pytest
import scipy.linalg

from pepregion import Polynomial
from pepregion.methods.pencil.inverted import Inverted
from pepregion.methods.pencil.sturm import holds_no_other
from pepregion.problem.pencil import Pencil
from pepregion.wrapping import unwrap


@pytest.mark.parametrize("seed", range(4), ids=pencils.KINDS[:4])
@pytest.mark.parametrize(("is_interior", "is_complex"), [(False, False), (True, False), (True, True)])
def test_every_planted_miss_is_caught(seed, is_interior, is_complex):
    K, M = pencils.trial(seed, 120, is_complex).matrices
    mu, vectors = scipy.linalg.eigh(K.toarray(), M.toarray())
    ends = [(mu[k] + mu[k + 1]) / 2 for k in range(119) if mu[k + 1] - mu[k] > 1e-6 * mu[-1]]
    low, high = ends[1] if is_interior else mu[0] - ends[-1], ends[min(len(ends) // 2 + 2, 25)]
    inside = np.flatnonzero((low < mu) & (mu < high))
    with unwrap(Polynomial([K, M])).open() as matrices, np.errstate(all="ignore"):
        shift = 0.47 * low + 0.53 * high if is_interior else mu[0] - 1e-3 * high
        with closing(Inverted.at(Pencil.of(*matrices), shift)) as operator:
            spares = np.r_[inside, inside[-1] + 1 : inside[-1] + 4]
            assert holds_no_other(operator, vectors[:, spares], low, high, 1e-12, 1)
            for k in range(len(inside)):
                assert not holds_no_other(operator, vectors[:, np.delete(spares, k)], low, high, 1e-12, k)

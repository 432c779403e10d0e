from collections import Counter

import numpy as np
import pytest

from pepregion.parallel.team import Layout, Team
from pepregion.slepc.davidson import Davidson


@pytest.mark.collective
def test_a_step_takes_little_more_than_one_use_of_the_preconditioner(comm):
    layout = Layout.even(Team(comm), 500)
    stiffnesses = (1.0 + np.array(layout.rows))[:, None]
    rough_inverse = (1 + 0.5 * layout.noise(1, 1)) / stiffnesses
    uses = Counter()

    def counting(name, factors):
        def times(x):
            uses[name] += 1
            return factors * x

        return times

    davidson = Davidson(layout, counting("K", stiffnesses), counting("M", 1.0), counting("B", rough_inverse), 100)
    vectors = davidson.lowest(layout.noise(2, 6), 8, 1e-9, lambda *_: False)
    values = np.linalg.eigvalsh(layout.team.sum(vectors.T @ (stiffnesses * vectors)))
    assert values[:8] == pytest.approx(np.arange(1, 9)) and uses["B"] < 1.4 * uses["K"]

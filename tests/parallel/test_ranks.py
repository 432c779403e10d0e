"""The tests marked `collective` run again on two ranks, and those marked `three_ranks` on three."""

import os
import sys

import pytest
from launch import ROOT, succeed

pytestmark = pytest.mark.several_ranks
PYTEST = (sys.executable, "-m", "mpi4py", "-m", "pytest", "-xq", "tests")


def test_two_ranks():
    part = os.environ.get("PEPREGION_RANK_PART", "0/4")
    assert succeed(*PYTEST, "-m", "collective", "--part", part, ranks=2, limit=900, cwd=ROOT).count(" passed") == 2


def test_three_ranks():
    assert succeed(*PYTEST, "-m", "three_ranks", ranks=3, limit=400, cwd=ROOT).count(" passed") == 3

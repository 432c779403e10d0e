"""The tests marked `collective` run again on two ranks, and those marked `three_ranks` on three."""

import sys

from launch import ROOT, succeed

PYTEST = (sys.executable, "-m", "mpi4py", "-m", "pytest", "-xq", "tests")


def test_two_ranks():
    assert succeed(*PYTEST, "-m", "collective", ranks=2, limit=400, cwd=ROOT).count(" passed") == 2


def test_three_ranks():
    assert succeed(*PYTEST, "-m", "three_ranks", ranks=3, limit=400, cwd=ROOT).count(" passed") == 3

"""The tests marked `collective` run again on two ranks, and those marked so on three or seven."""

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


def test_seven_ranks():
    yielding = {"OMPI_MCA_mpi_yield_when_idle": "1"}
    command = (*PYTEST[:-1], "tests/parallel/test_safety.py", "-m", "seven_ranks")
    assert succeed(*command, ranks=7, limit=400, env=yielding, cwd=ROOT).count(" passed") == 7

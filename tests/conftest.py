import os
import sys

import pytest

# Before PETSc, for the prebuilt wheel. A missing SLEPc fails the run; it is never a skip.
from mpi4py import MPI

from pepregion.parallel import runtime

PETSc, SLEPc = runtime.start()


def pytest_addoption(parser):
    parser.addoption("--part", default="0/1", metavar="K/N", help="only every Nth test, from the Kth")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    first, step = map(int, config.getoption("part").split("/"))
    items[:] = items[first::step]
    for item in items:
        for mark, applies in (("complex_build", runtime.is_complex()), ("real_build", not runtime.is_complex())):
            if item.get_closest_marker(mark) and not applies:
                item.add_marker(pytest.mark.skip(reason=f"for a {mark.replace('_', ' ')}"))


def pytest_runtest_logreport(report):
    """A test that fails on one rank would leave the others waiting for it."""
    if report.failed and MPI.COMM_WORLD.size > 1:
        print(f"\nFAILED {report.nodeid}\n{report.longreprtext}", file=sys.__stdout__, flush=True)
        MPI.COMM_WORLD.Abort(1)


@pytest.fixture
def comm():
    return MPI.COMM_WORLD


@pytest.fixture
def options():
    """PETSc's options database, put back afterwards."""
    database = PETSc.Options()
    before = set(database.getAll())
    yield database
    for name in set(database.getAll()) - before:
        database.delValue(name)


@pytest.fixture
def owned():
    """Takes PETSc objects, and destroys them in the same order on every rank."""
    items = []

    def own(item):
        items.extend(item if isinstance(item, list) else [item])
        return item

    yield own
    for item in reversed(items):
        item.destroy()


@pytest.fixture
def shared_path(comm, tmp_path):
    """A folder that is the same on all ranks."""
    return comm.bcast(tmp_path)


@pytest.fixture
def in_tmp(tmp_path):
    before = os.getcwd()
    os.chdir(tmp_path)
    yield tmp_path
    os.chdir(before)

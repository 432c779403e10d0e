"""Measuring, each time in a process of its own. As a module to run, this is that process."""

from __future__ import annotations

import ctypes
import importlib
import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pepregion

_LONGEST_SECONDS = 3000


def resident(field: str) -> float:
    return float(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def measure(work: Callable[[], object], repeats: int = 1) -> dict[str, float]:
    """The least time of the slowest rank, and the growth of peak memory in MiB summed over the ranks."""
    from mpi4py import MPI

    comm, times = MPI.COMM_WORLD, []
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = resident("VmRSS")
    for _ in range(repeats):
        comm.Barrier()
        start = time.perf_counter()
        work()
        times.append(comm.allreduce(time.perf_counter() - start, MPI.MAX))
    return {"time": min(times), "memory": comm.allreduce(resident("VmHWM") - before), "peak": resident("VmHWM")}


def solved(problem: Any, **arguments: Any) -> int:
    """The number of eigenvalues found. Only a complete solve is worth timing."""
    report = pepregion.solve(problem, **arguments).report
    assert report.verdict == "complete", report
    return report.found


class Job:
    """A call of a `work_` function, whose arguments and result pass through JSON."""

    def __init__(self, work: Callable[..., Any], *arguments: Any, ranks: int = 1) -> None:
        self.call, self.ranks = json.dumps([work.__module__, work.__name__, arguments]), ranks

    def run(self) -> Any:
        launch = ["timeout", str(_LONGEST_SECONDS), "mpiexec", "-n", str(self.ranks), sys.executable, "-m", __name__]
        environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "BENCHMARK_JOB": self.call}
        scripts = Path(__file__).resolve().parents[1]
        done = subprocess.run(launch, env=environment, cwd=scripts, stdout=subprocess.PIPE, text=True)
        if done.returncode:
            sys.exit(f"the job {self.call} on {self.ranks} rank(s) ended with status {done.returncode}")
        *printed, result = done.stdout.splitlines()
        for line in printed:
            print(line)
        return json.loads(result)


def run(work: Callable[..., Any], *arguments: Any) -> Any:
    return Job(work, *arguments).run()


def best_in_turns(count: int, *jobs: Job) -> list[Any]:
    """The jobs take turns, so that a machine whose speed drifts treats them alike. Each figure is the least seen."""

    def least(results: list[Any]) -> Any:
        if isinstance(results[0], dict):
            return {key: least([result[key] for result in results]) for key in results[0]}
        return min(results)

    turns = [[job.run() for job in jobs] for _ in range(count)]
    return [least(list(results)) for results in zip(*turns)]


def show(what: str, top: float, bottom: float, unit: str = "s") -> None:
    print(f"{what:66} {top:9.4g} / {bottom:8.4g} {unit:3} = {top / bottom:7.3g}", flush=True)


def work_as_told() -> None:
    from mpi4py import MPI

    # Not on the command line, which PETSc reads.
    module, name, arguments = json.loads(os.environ["BENCHMARK_JOB"])
    result = getattr(importlib.import_module(module), name)(*arguments)
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(result))


if __name__ == "__main__":
    work_as_told()

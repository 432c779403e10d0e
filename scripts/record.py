"""Record what every call answers and how much work it takes, to hold a change of the code against.

    scripts/run mpiexec -n 2 python scripts/record.py write before.jsonl --trials 300 --examples --corpus FOLDER
    scripts/run python scripts/record.py compare before.jsonl after.jsonl [--verdicts]

A record has a line for each call of solve, check, count, modes and track: its verdict, notes and values, with its
slices and factorizations. Digits depend on the machine, the stack and the number of ranks, so compare like with like.
`compare` exits with 1 on any difference; with --verdicts, only if a verdict has become worse.
"""

from __future__ import annotations

import argparse
import contextlib
import importlib
import io
import json
import os
import runpy
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import scipy.sparse

import pepregion
from pepregion.parallel import runtime
from pepregion.readers.matrices import read_coefficients

ROOT = Path(__file__).resolve().parents[1]
CALLS = ("solve", "check", "count", "modes", "track")
# With arguments that keep them small.
EXAMPLES = {
    "bar_modes.py": ["10"],
    "finite_elements.py": ["16"],
    "hook.py": ["-cells", "20"],
    "iterative.py": ["500"],
    "large_modes.py": ["6"],
    "rotor.py": ["20", "8"],
    "sandwich_beam.py": ["12"],
    "waveguide.py": ["6", "10"],
    "window.py": ["40"],
}
# Seeds go to these in turn.
METHODS = ("auto", "krylov", "contour", "iterative")
# A trial is never cut short, since where it ended would depend on the machine's speed.
_TRIAL_SECONDS = 3600

Job = tuple[str, Callable[[], object]]


def from_tests(module: str) -> Any:
    sys.path.insert(0, str(ROOT / "tests"))
    return importlib.import_module(module)


def answer_of(result: Any) -> dict[str, Any]:
    if isinstance(result, int):
        return {"verdict": "complete", "count": result}
    report = getattr(result, "report", result)
    return {
        "verdict": report.verdict,
        "notes": [*report.notes, *getattr(report, "faults", ())],
        "evidence": getattr(report, "evidence", None),
        "values": [repr(value) for value in np.ravel(result.eigenvalues).tolist()],
        "bounds": [repr(bound) for bound in np.ravel(result.error_bounds).tolist()],
        "slices": getattr(result, "settings", {}).get("slices"),
    }


class Recorder:
    """It stands in for the public calls. Only the first rank has a `stream`, and gets the work of all."""

    def __init__(self, comm: Any, stream: TextIO | None) -> None:
        self._comm = comm
        self._stream = stream
        self._work = from_tests("work")
        self._lines: list[dict[str, Any]] = []
        for name in CALLS:
            setattr(pepregion, name, partial(self._recorded, name, getattr(pepregion, name)))

    def _recorded(self, name: str, call: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        line: dict[str, Any] = {"call": name, "work": {}}
        self._lines.append(line)
        try:
            with self._work.counted(line["work"]):
                result = call(*arguments, **keywords)
        except pepregion.Error as error:
            line |= {"verdict": type(error).__name__, "notes": [str(error)]}
            raise
        line |= answer_of(result)
        return result

    def run(self, label: str, job: Callable[[], object]) -> None:
        self._lines = []
        with contextlib.suppress(pepregion.Error), contextlib.redirect_stdout(io.StringIO()):
            job()
        of_all_ranks = self._comm.gather(self._lines)
        if self._stream is None:
            return
        for number, alike in enumerate(zip(*of_all_ranks)):
            work = sum((Counter(line["work"]) for line in alike), Counter())
            print(json.dumps({"job": f"{label} #{number}", **alike[0], "work": work}), file=self._stream, flush=True)


def trial_jobs(seeds: range, comm: Any) -> Iterator[Job]:
    """Polynomials by each method, symmetric pencils and split forms."""
    methods = [method for method in METHODS if method != "contour" or runtime.is_complex()]
    trials = from_tests("trials")
    pencils = from_tests("pencils")
    split_trials = from_tests("split_trials")
    for seed in seeds:
        method = methods[seed % len(methods)]
        yield f"trial {seed} by {method}", partial(trials.run, seed, method, seconds=_TRIAL_SECONDS, comm=comm)
        yield f"pencil {seed}", partial(pencils.faults, seed, comm)
        yield f"split form {seed}", partial(split_trials.verdict_of, seed, comm)


def run_example(name: str) -> None:
    sys.argv = [name, *EXAMPLES[name]]
    home = os.getcwd()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
        finally:
            os.chdir(home)


def solve_whole(path: Path, comm: Any) -> None:
    pepregion.solve(pepregion.Polynomial([item.rows for item in read_coefficients([path])], comm=comm))


def lowest_modes(path: Path, comm: Any) -> None:
    with np.load(path) as file:
        size = len(file["K_indptr"]) - 1
        names = [name for name in "KCM" if f"{name}_data" in file]
        arrays = [tuple(file[f"{name}_{part}"] for part in ("data", "indices", "indptr")) for name in names]
    matrices = [scipy.sparse.csr_matrix(csr, (size, size)) for csr in arrays]
    pepregion.modes(pepregion.Polynomial(matrices, comm=comm), lowest=10)


def jobs_of(options: argparse.Namespace, comm: Any) -> Iterator[Job]:
    if options.examples:
        for name in EXAMPLES:
            yield name, partial(run_example, name)
    if options.corpus:
        # Those without references are too large to be solved whole.
        for reference in sorted(options.corpus.glob("*.eig.txt")):
            path = reference.with_name(reference.name.replace(".eig.txt", ".mat"))
            yield path.name, partial(solve_whole, path, comm)
    if options.models:
        for path in sorted(options.models.glob("*.npz")):
            yield path.name, partial(lowest_modes, path, comm)
    yield from trial_jobs(range(options.first, options.first + options.trials), comm)


def write(options: argparse.Namespace) -> int:
    runtime.start()
    comm = runtime.world().comm
    warnings.simplefilter("ignore")
    with contextlib.ExitStack() as cleanup:
        stream = cleanup.enter_context(options.record.open("w")) if comm.rank == 0 else None
        recorder = Recorder(comm, stream)
        for label, job in jobs_of(options, comm):
            recorder.run(label, job)
    if comm.rank == 0:
        print(dict(Counter(line["verdict"] for line in read(options.record).values())))
    return 0


def read(path: Path) -> dict[str, dict[str, Any]]:
    return {line["job"]: line for line in map(json.loads, path.read_text().splitlines())}


def is_worse(before: dict[str, Any], after: dict[str, Any]) -> bool:
    """A planted flaw that is no longer called "wrong" is worse too."""
    if before.get("verdict") in ("complete", "wrong"):
        return after.get("verdict") != before["verdict"]
    return after.get("verdict") != before.get("verdict") and after.get("verdict") != "complete"


def compare(options: argparse.Namespace) -> int:
    before = read(options.before)
    after = read(options.after)
    differing = 0
    for job in dict.fromkeys([*before, *after]):
        old = before.get(job, {})
        new = after.get(job, {})
        if options.verdicts and not is_worse(old, new):
            continue
        keys = [key for key in dict.fromkeys([*old, *new]) if old.get(key) != new.get(key)]
        if keys:
            differing += 1
            print(f"{job}: {old.get('verdict')} -> {new.get('verdict')}; other {', '.join(keys)}")
    print(f"{differing} of {len(before)} calls {'are worse' if options.verdicts else 'differ'}")
    return int(differing > 0)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    commands = parser.add_subparsers(required=True)
    writing = commands.add_parser("write")
    writing.set_defaults(run=write)
    writing.add_argument("record", type=Path)
    writing.add_argument("--trials", type=int, default=0, help="so many seeds of each kind of trial")
    writing.add_argument("--first", type=int, default=0, help="the first seed")
    writing.add_argument("--examples", action="store_true", help="the calls that the examples make")
    writing.add_argument("--corpus", type=Path, help="a folder as for corpus.py: the whole spectrum of each problem")
    writing.add_argument("--models", type=Path, help="a folder of .npz files with CSR arrays of K, M and perhaps C")
    comparing = commands.add_parser("compare")
    comparing.set_defaults(run=compare)
    comparing.add_argument("before", type=Path)
    comparing.add_argument("after", type=Path)
    comparing.add_argument("--verdicts", action="store_true", help="only those that have become worse count")
    options = parser.parse_args()
    return int(options.run(options))


if __name__ == "__main__":
    sys.exit(main())

"""Hold every call against exact eigenvalues, on any number of seeded hard problems. Exits with 1 on a fault.

    scripts/run python scripts/trials.py --count 2000 --cache roots
    scripts/run python scripts/trials.py --first 417 --count 1 --verbose
    scripts/run python scripts/trials.py --structures --count 1000

The problems are those of tests/families.py, and tests/trials.py says what a fault is. With --structures they
are those of tests/pencils.py, and go to `modes`; with --split-forms those of tests/split_trials.py. With --scripts
they are the SLEPc scripts of tests/hook_trials.py, and with --marks the structures of tests/mark_trials.py.
Those of --edges and --planted are in tests/edge_trials.py.
"""

import argparse
import faulthandler
import importlib
import multiprocessing
import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
import edge_trials  # noqa: E402
import families  # noqa: E402
import mark_trials  # noqa: E402
import pencils  # noqa: E402
import split_trials  # noqa: E402
import trials  # noqa: E402

# The calls whose right answer is "complete".
COLUMNS = ("solve", "solve near", "solve window", "count", "check", "check near", "check window")


def work(seed, options):
    # A hang inside compiled code never sees the trial's own alarm.
    faulthandler.dump_traceback_later(2 * options.limit + 30, exit=True)
    try:
        return trials.run(seed, options.method, options.cache, options.limit)
    finally:
        faulthandler.cancel_dump_traceback_later()


def outcomes_of(seeds, options):
    """From a process of their own, so that a problem which kills it is one fault and not the end."""
    seeds = list(seeds)
    while seeds:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as worker:
            while seeds:
                seed = seeds.pop(0)
                try:
                    yield seed, worker.submit(work, seed, options).result()
                except BrokenProcessPool:
                    yield seed, [trials.Outcome("any call", ["crash or hang: the process ended"])]
                    break


def row(name, problems):
    outcomes = [outcome for problem in problems for outcome in problem]
    answers = [[bool(o.is_complete) for o in outcomes if o.call == call] for call in COLUMNS]
    bounds = [bound for outcome in outcomes for bound in outcome.relative_bounds]
    return [
        name,
        len(problems),
        *(f"{np.mean(answer):.0%}" if answer else "-" for answer in answers),
        f"{np.median(bounds):.1e}" if bounds else "-",
        f"{sum(outcome.seconds for outcome in outcomes):.1f}",
        sum(len(outcome.faults) for outcome in outcomes),
    ]


def print_table(by_family):
    rows = [["family", "problems", *COLUMNS, "median bound", "seconds", "faults"]]
    rows += [row(name, by_family[name]) for name in families.FAMILIES if name in by_family]
    rows.append(row("all", [problem for problems in by_family.values() for problem in problems]))
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows)]
    print("\nShares that are complete, and the error bounds of `solve` relative to their values:")
    for name, *cells in rows:
        print(name.ljust(widths[0]), *(str(cell).rjust(width) for cell, width in zip(cells, widths[1:])), sep="  ")


def structures(seeds):
    verdicts, has_fault = Counter(), False
    for seed in seeds:
        verdict, faults = pencils.faults(seed)
        verdicts[verdict] += 1
        for fault in faults:
            print(f"FAULT seed {seed}: {fault}", flush=True)
            has_fault = True
    print(dict(verdicts))
    return int(has_fault)


def marks(seeds, ways):
    verdicts, has_fault = defaultdict(Counter), False
    for seed in seeds:
        for way in ways:
            verdict, faults = mark_trials.faults(seed, way)
            verdicts[way][verdict] += 1
            for fault in faults:
                print(f"FAULT seed {seed} by {way}: {fault}", flush=True)
                has_fault = True
    for way, counts in verdicts.items():
        print(way, dict(counts))
    return int(has_fault)


def split_forms(seeds, verdict_of):
    """A fault raises. Under mpiexec, all ranks share each problem."""
    from mpi4py import MPI

    verdicts = Counter(verdict_of(seed, MPI.COMM_WORLD) for seed in seeds)
    if MPI.COMM_WORLD.rank == 0:
        print(dict(verdicts))
    return 0


def planted(seed, comm):
    missed, is_small = edge_trials.planted(seed, comm)
    assert missed > 0, seed
    return "caught" if is_small else "caught in the whole space"


def scripts(seeds):
    """A fault raises. Under mpiexec, all ranks share each script."""
    from mpi4py import MPI  # before PETSc, for the prebuilt wheel

    hook_trials = importlib.import_module("hook_trials")
    for kind in hook_trials.PROBLEMS:
        outcomes = Counter(hook_trials.trial(kind, seed) for seed in seeds)
        if MPI.COMM_WORLD.rank == 0:
            print(kind, dict(outcomes), flush=True)
    return 0


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=130, help="the number of seeds")
    parser.add_argument("--family", choices=families.FAMILIES, action="append", help="only its seeds among those")
    parser.add_argument("--method", default="auto", choices=("auto", "krylov", "contour", "dense", "iterative"))
    parser.add_argument("--cache", type=Path, help="a folder that keeps exact roots between runs")
    parser.add_argument("--limit", type=float, default=120, help="seconds for all calls on one problem")
    parser.add_argument("--verbose", action="store_true", help="print every call's verdict and time")
    parser.add_argument("--structures", action="store_true", help="symmetric pencils with exact modes instead")
    parser.add_argument("--split-forms", action="store_true", help="delays and viscoelastic laws instead")
    parser.add_argument("--edges", action="store_true", help="larger split forms with copies and Jordan blocks instead")
    parser.add_argument("--planted", action="store_true", help="the edge's certificate with a value withheld instead")
    parser.add_argument("--scripts", action="store_true", help="the hook in scripts with random settings instead")
    parser.add_argument("--marks", nargs="*", choices=mark_trials.WAYS, help="hard marks instead, by these ways or all")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.count)
    if options.marks is not None:
        return marks(seeds, options.marks or mark_trials.WAYS)
    if options.scripts:
        return scripts(seeds)
    if options.split_forms:
        return split_forms(seeds, split_trials.verdict_of)
    if options.edges:
        return split_forms(seeds, edge_trials.verdict_of)
    if options.planted:
        return split_forms(seeds, planted)
    if options.structures:
        return structures(seeds)
    seeds = [seed for seed in seeds if families.family_of(seed) in (options.family or families.FAMILIES)]
    if not seeds or options.first < 0:
        parser.error("no seed is left to run, or the first is negative")

    by_family, has_fault = defaultdict(list), False
    for seed, outcomes in outcomes_of(seeds, options):
        family = families.family_of(seed)
        by_family[family].append(outcomes)
        for outcome in outcomes:
            label = f"seed {seed} ({family}) {outcome.call}:"
            if options.verbose:
                print(label, f"{outcome.seconds:.2f} s", outcome.remark, flush=True)
            for fault in outcome.faults:
                print("FAULT", label, fault, flush=True)
                has_fault = True
    print_table(by_family)
    return int(has_fault)


if __name__ == "__main__":
    sys.exit(main())

#!/usr/bin/env python
"""Area, speed and memory, as ratios to a peer in the same run.

    scripts/run python scripts/benchmark.py lowest band hook --bars small
    scripts/run python scripts/benchmark.py disk --problem concrete.mat

Each measurement is a process of its own under mpiexec, with one BLAS thread a rank. Memory is the growth of the
peak resident size, so this needs Linux.
"""

import argparse
from pathlib import Path

from benchmarks.below import below
from benchmarks.everyday import EVERYDAY, everyday
from benchmarks.gun import gun
from benchmarks.hook import hook
from benchmarks.iterative import BLOCKS, damped, growth, iterative
from benchmarks.left import left
from benchmarks.modes import BRICKS, band, lowest
from benchmarks.readers import readers
from benchmarks.regions import areas, locate, mass, reductions
from benchmarks.rotor import rotor
from benchmarks.spectra import crossover, spectrum
from benchmarks.structures import DAMPERS, PENCILS, dampers, models, pencils
from benchmarks.viscoelastic import viscoelastic
from benchmarks.windows import disk, window

_OF_REGIONS = (areas, reductions, locate, mass, below)
_OF_SOLVES = (
    pencils,
    dampers,
    everyday,
    models,
    lowest,
    band,
    hook,
    spectrum,
    crossover,
    window,
    disk,
    rotor,
    left,
    viscoelastic,
    gun,
)
_WITHOUT_FACTORS = (iterative, damped, growth)
TOPICS = {topic.__name__: topic for topic in (*_OF_REGIONS, *_OF_SOLVES, *_WITHOUT_FACTORS, readers)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("topics", nargs="*", metavar="TOPIC", help=f"{', '.join(TOPICS)}; by default all")
    add("--turns", type=int, help="how often jobs that take turns are run; the best counts")
    add("--bars", nargs="+", choices=BRICKS, default=["small", "large"], help="the steel bar's sizes")
    add("--blocks", nargs="+", choices=BLOCKS, help="iterative, damped, growth: the block's thousands of unknowns")
    add("--free", action="store_true", help="iterative, damped: without the clamp")
    add("--lowest", type=int, default=20, help="iterative: the number of modes")
    add("--cache", type=Path, help="a folder that keeps the assembled bars between runs")
    cases = [*PENCILS, *DAMPERS, *EVERYDAY]
    add("--cases", nargs="+", choices=cases, metavar="CASE", help="pencils, dampers, everyday: only these, by name")
    add("--ranks", nargs="+", type=int, default=[1], help="pencils, dampers: the numbers of ranks")
    add("--models", type=Path, help="models, everyday: a folder of .npz files with the CSR arrays of K and M")
    add("--meshes", nargs="+", type=int, default=[45, 64], help="spectrum: the sizes l of the acoustic problem")
    add("--no-dense", action="store_true", help="spectrum: leave out dense LAPACK, which takes minutes")
    add("--problem", type=Path, help="disk: a .mat file with the variables A0 ... An")
    add("--gun", type=Path, help="gun: a .mat file with its matrices K, M, W1 and W2")
    add("--center", type=complex, default=0, help="disk: its centre (default: 0)")
    add("--speeds", type=int, default=50, help="rotor: the number of speeds")
    add("--entries", type=int, default=10**6, help="readers: the entries of the matrix")
    options = parser.parse_args()
    if unknown := set(options.topics) - set(TOPICS):
        parser.error(f"no topic {', '.join(unknown)}; choose from {', '.join(TOPICS)}")
    lacks_input = {"disk": not options.problem, "models": not options.models, "gun": not options.gun}
    topics = options.topics or [name for name in TOPICS if not lacks_input.get(name)]
    if "models" in topics and not (options.models and options.models.is_dir()):
        parser.error("models needs --models with a folder")
    if "disk" in topics and not (options.problem and options.problem.is_file()):
        parser.error("disk needs --problem with a .mat file")
    if "gun" in topics and not (options.gun and options.gun.is_file()):
        parser.error("gun needs --gun with a .mat file")
    for name in topics:
        TOPICS[name](options)


if __name__ == "__main__":
    main()

"""Time to read a matrix into CSR form, as a ratio to SciPy's mmread on the same matrix in the same run."""

from __future__ import annotations

import tempfile
import time
import warnings
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse

from pepregion.readers.matrices import read_coefficients

REPEATS = 3
ENTRIES_A_ROW = 20


def seconds(read: Callable[[Path], object], path: Path) -> np.ndarray:
    """The least time on the clock, and of all threads together."""
    times = []
    for _ in range(REPEATS):
        wall, cpu = time.perf_counter(), time.process_time()
        read(path)
        times.append((time.perf_counter() - wall, time.process_time() - cpu))
    return np.min(times, axis=0)


def readers(options: Namespace) -> None:
    entries = options.entries
    warnings.simplefilter("ignore", DeprecationWarning)
    rng, size = np.random.default_rng(0), entries // ENTRIES_A_ROW
    places = np.sort(rng.integers(size, size=entries)), rng.integers(size, size=entries)
    matrix = scipy.sparse.csr_matrix((rng.standard_normal(entries), places), (size, size))
    print(f"SciPy {scipy.__version__}, {matrix.nnz} entries")
    print(f"{'file':26}{'seconds':>8}{'mmread':>8}{'ratio':>7}{'CPU ratio':>11}")

    def compare(name: str, path: Path, peer_path: Path) -> None:
        peer = seconds(lambda file: scipy.io.mmread(file).tocsr(), peer_path)
        ours = seconds(lambda file: read_coefficients([file]), path)
        print(f"{name:26}{ours[0]:8.2f}{peer[0]:8.2f}{ours[0] / peer[0]:7.2f}{ours[1] / peer[1]:11.2f}", flush=True)

    with tempfile.TemporaryDirectory() as folder:
        market, other = Path(folder, "a.mtx"), Path(folder, "b")
        for name, stored, symmetry in [
            ("complex", matrix * (1 + 0.3j), "general"),
            ("symmetric", matrix + matrix.T, "symmetric"),
            ("real", matrix, "general"),
        ]:
            scipy.io.mmwrite(market, stored, symmetry=symmetry)
            compare(f"Matrix Market, {name}", market, market)
        other.write_text("\n".join([line for line in market.read_text().split("\n") if not line.startswith("%")][1:]))
        compare("triplets", other, market)
        scipy.io.hb_write(str(other), matrix.tocsc())
        compare("Harwell-Boeing", other, market)

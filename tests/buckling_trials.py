"""Seeded buckling problems with exact factors: K = B*DB and G = B*EB in small integers, so that z = −D/E."""

import numpy as np
import scipy.sparse as sp

import pepregion

KINDS = ("both signs", "copies", "null space", "mostly tension", "few", "none", "fine beam")


def trial(seed, size=None):
    """The matrices, their finite eigenvalues, and a request."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    size = size or int(rng.choice([40, 90, 150, 400, 1000]))
    stiffnesses = 16.0 + rng.choice(size**2, size, replace=False) ** rng.choice([1, 2])
    loads = rng.choice([-3.0, -2, -1, 1, 2, 3], size)
    if kind == "copies":
        runs = rng.integers(0, size // rng.choice([2, 8]), size)
        stiffnesses, loads = stiffnesses[runs], loads[runs]
    if kind == "mostly tension":
        loads = np.where(rng.random(size) < 0.1, -1.0, 2.0**12)
    if kind in ("few", "none"):
        loads = np.abs(loads)
    if kind in ("null space", "few", "none"):
        loads[rng.random(size) < rng.choice([0.2, 0.8])] = 0
    if kind == "few":
        loads[rng.choice(size, 3, replace=False)] = -1
    mixing = sp.diags([rng.choice([-1.0, 1], size - 1), 3.0, rng.integers(0, 2, size - 1)], [-1, 0, 1], (size, size))
    if kind == "fine beam":
        mixing = sp.diags([-1.0, 2, -1], [-1, 0, 1], (size, size))
        stiffnesses = 16.0 + rng.choice(size, size, replace=False)
    elif rng.random() < 0.3:
        mixing = mixing + 1j * sp.diags(rng.choice([-1.0, 1], size - 2), 2) + 1j * sp.identity(size)
    mixing = mixing @ sp.diags(2.0 ** rng.integers(-6, 7, size))
    side = rng.choice([1, 1, -1])
    matrices = [(mixing.conj().T @ sp.diags(d) @ mixing).tocsr() for d in (stiffnesses, side * loads)]

    exact = -stiffnesses[loads != 0] / loads[loads != 0]
    moduli = np.abs(exact)
    start = rng.choice([0, 0, 1e-9, 1.0001 * np.quantile(moduli, 0.3)])
    end = rng.choice([np.inf, np.inf, 1.0001 * np.quantile(moduli, 0.5)])
    window = pepregion.Box(*sorted([side * start, side * end]), 0, 0)
    return matrices, side * exact, {"nev": int(rng.choice([1, 5, 30])), "near": 0, "window": window}


def faults(seed, comm=None, size=None):
    """The report, and what is false in it."""
    matrices, exact, request = trial(seed, size)
    spectrum = pepregion.solve(pepregion.Polynomial(matrices, comm=comm), method="krylov", **request)
    inside = exact[request["window"].contains(exact)]
    inside = inside[np.argsort(np.abs(inside))]
    values = spectrum.eigenvalues
    wrong = []
    if spectrum.report.verdict == "complete":
        if not min(request["nev"], len(inside)) <= len(values) <= len(inside):
            wrong.append(f"{len(values)} values, of {len(inside)} in the window")
        elif np.any(np.abs(values - inside[: len(values)]) > spectrum.error_bounds + 4e-16 * np.abs(values)):
            wrong.append("a value is not within its bound")
        elif 0 < len(values) < len(inside) and inside[len(values)] == inside[len(values) - 1]:
            wrong.append("a copy is missing")
    return spectrum.report, wrong

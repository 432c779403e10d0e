"""Seeded structures whose marks are hard to get right, with modes in closed form.

K, C and M are BᵀDB for one matrix B of small integers and three diagonals D, so that nothing is rounded and each
motion has the roots of k + cz + mz². Condensed models are made by Craig and Bampton's method instead.
"""

from dataclasses import dataclass

import models
import numpy as np
import scipy.linalg
import scipy.sparse as sp

import pepregion
from pepregion.parallel import runtime

KINDS = ("creep", "creep buckling", "strong damper", "negative damper", "indefinite mass", "soft mounts", "condensed")
WAYS = ("auto", "general", "iterative", "split form")


@dataclass
class Trial:
    matrices: list
    # The growing eigenvalues, one of each conjugate pair.
    unstable: np.ndarray
    rigid: int
    # Of the lowest modes, so many are asked for, or all up to this frequency in rad/s.
    lowest: int
    top: float
    digits: int | None = None


def _roots(k, c, m):
    """Without cancellation."""
    large = -(c + np.copysign(1, c) * np.sqrt(c * c - 4 * k * m + 0j)) / 2
    return np.r_[large / m, np.where(large == 0, 0, k / np.where(large == 0, 1, large))]


def _modal(kind, rng):
    size = int(rng.choice([8, 30, 120]))
    k = 16 + np.sort(rng.choice(size**2 + 50, size, replace=False)) ** 2.0
    m, c = rng.integers(1, 4, size) * 1.0, np.zeros(size)
    which = rng.choice(min(size, 6), rng.integers(1, 4), replace=False)
    beta, digits = 2.0 ** np.floor(np.log2(0.02 / np.sqrt(k[min(size - 1, 20)]))), None
    if kind.startswith("creep"):
        c[which] = 2.0 ** rng.integers(10, 31, len(which))
        k[which[0]] *= -1 if kind == "creep buckling" else 1
        k[-1] *= 2.0 ** rng.integers(0, 12)
        k[rng.integers(6, size - 1)] *= rng.random() < 0.7
    if kind.endswith("damper"):
        k[-1] *= 2.0 ** rng.integers(0, 18)
        c = beta * k
        c[which] += np.where(kind == "strong damper", 2.0 ** rng.integers(5, 20), -2 * c[which])
    if kind == "indefinite mass":
        m[rng.integers(1, size - 1)] = -(2.0 ** -rng.integers(2, 10))
        c = beta * k * rng.integers(2)
    if kind == "soft mounts":
        count = int(rng.choice([1, 2, 6]))
        k *= 2.0 ** np.floor(np.log2(2.0**40 / k[-1]))
        k[:count] = rng.integers(16, 64, count) * np.where(rng.random(count) < 0.2, -1, 1)
        digits = 17
    mixing = sp.diags([rng.choice([-1.0, 1], size - 1), 3.0, rng.choice([-1.0, 1], size - 1)], [-1, 0, 1], (size, size))
    mixing = mixing @ sp.diags(2.0 ** rng.integers(-4, 5, size))
    matrices = [(mixing.T @ sp.diags(d) @ mixing).tocsr() for d in (k, c, m)]
    roots = _roots(k, c, m)
    moduli = np.sort(np.abs(roots[roots.imag >= 0]))
    lowest = int(rng.integers(1, min(size, 12)))
    top = 1.0137 * moduli[moduli > 0][lowest]
    return Trial(matrices, roots[(roots.real > 0) & (roots.imag >= 0)], int(np.sum(k == 0)), lowest, top, digits)


def _condensed(rng):
    """One to three free beams, each reduced to its ends and a few fixed modes."""
    parts = []
    for _ in range(rng.choice([1, 1, 3])):
        elements = int(rng.integers(6, 90))
        K, M = (matrix.toarray() for matrix in models.beam(elements, rng.uniform(1.5, 2.5)))
        ends = [0, 1, 2 * elements, 2 * elements + 1][: rng.choice([2, 4])]
        inner = np.setdiff1d(np.arange(len(K)), ends)
        basis = np.zeros((len(K), len(ends) + 5))
        basis[ends, range(len(ends))] = 1
        basis[inner, : len(ends)] = -np.linalg.solve(K[np.ix_(inner, inner)], K[np.ix_(inner, ends)])
        basis[inner, len(ends) :] = scipy.linalg.eigh(K[np.ix_(inner, inner)], M[np.ix_(inner, inner)])[1][:, :5]
        parts.append([(basis.T @ A @ basis + (basis.T @ A @ basis).T) / 2 for A in (K, M)])
    K, M = (sp.block_diag(blocks, "csr") for blocks in zip(*parts))
    return Trial([K, rng.choice([0, 0, 3]) * M, M], np.empty(0), 2 * len(parts), int(rng.integers(1, 9)), 1000.0)


def faults(seed, way, comm=None):
    """The verdict, and what is false in the marks."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    case = _condensed(rng) if kind == "condensed" else _modal(kind, rng)
    request = [{"lowest": case.lowest}, {"band": (0, case.top / (2 * np.pi))}][way == "split form" or rng.integers(2)]
    if "band" in request and rng.random() < 0.5:
        request["max_damping"] = 0
    bottom = 0.0
    if "band" in request and rng.random() < 0.25:
        bottom = case.top / 64
        request["band"] = (bottom / (2 * np.pi), case.top / (2 * np.pi))
    problem = pepregion.Polynomial(case.matrices, comm=comm)
    if way == "split form":
        problem = pepregion.SplitForm(problem, [lambda z: 1, lambda z: z, lambda z: z * z])
    # An option for SLEPc's PEP rules the pencil out.
    with runtime.forced_options({"pep_max_it": "100"} if way == "general" else {}):
        try:
            found = pepregion.modes(
                problem, digits=case.digits, method=way if way == "iterative" else "auto", **request
            )
        except pepregion.Error as error:
            return type(error).__name__, []

    wrong, top = [], case.top if "band" in request else np.abs(found.eigenvalues).max(initial=0)
    is_sought = (1.001 * bottom < np.abs(case.unstable)) & (np.abs(case.unstable) < 0.999 * top)
    for z in case.unstable[is_sought] if found.report.verdict == "complete" else []:
        is_it = np.abs(found.eigenvalues - z) <= found.error_bounds + 1e-14 * abs(z)
        is_shown = found.unstable | (found.error_bounds > z.real / 2) & ~found.rigid_body
        if not np.any(is_it & is_shown):
            wrong.append(f"the unstable mode at {z} is missing, or shown as rigid")
    for z, bound in zip(found.eigenvalues[found.unstable], found.error_bounds[found.unstable]):
        if not np.any(np.abs(case.unstable - z) <= bound + 1e-14 * abs(z)):
            wrong.append(f"{z} is falsely called unstable")
    if found.rigid_body.sum() > case.rigid:
        wrong.append(f"{found.rigid_body.sum()} modes are called rigid, of {case.rigid}")
    is_whole_band = found.report.verdict == "complete" and "band" in request and kind != "condensed"
    if is_whole_band and not bottom and (found.rigid_body | found.near_zero).sum() < case.rigid:
        wrong.append("a rigid motion is missing")
    return found.report.verdict, wrong

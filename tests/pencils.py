"""Seeded structures with exact modes: K = B*DB and M = B*EB in small integers, so that μ = D/E without rounding."""

from dataclasses import dataclass
from fractions import Fraction

import flint
import numpy as np
import scipy.sparse as sp

import pepregion

KINDS = ("plain", "copies", "loose parts", "buckling", "singular mass", "penalties", "clusters")


@dataclass
class Trial:
    matrices: list
    mu: list
    damping: tuple
    request: dict


def trial(seed, size=None, is_complex=False):
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    size = size or int(rng.choice([5, 12, 40, 150, 400]))
    stiffnesses = 16 + np.sort(rng.choice(size**2 + 50, size, replace=False)) ** rng.choice([1, 2]) * 1.0
    masses, few = rng.integers(1, 4, size) * 1.0, int(rng.integers(1, 2 + size // 4))
    if kind == "copies":
        runs = np.sort(rng.integers(0, 1 + size // rng.choice([2, 4, 12]), size))
        stiffnesses, masses = stiffnesses[runs], masses[runs]
    if kind == "clusters":
        stiffnesses, masses = 2.0**24 * (1 + np.arange(size) // 6) ** 2 + rng.integers(0, 4, size), np.ones(size)
    if kind == "loose parts":
        stiffnesses[:few] = 0
    if kind == "buckling":
        stiffnesses[rng.choice(size, min(few, 5), replace=False)] *= -1
    if kind == "singular mass":
        masses[rng.choice(size, 2 * few, replace=False)] = 0
    if kind == "penalties":
        stiffnesses[-few:] = 2.0**40 * rng.integers(1, 9, few)
    mixing = sp.diags([rng.choice([-1.0, 1], size - 1), 3.0, rng.integers(0, 2, size - 1)], [-1, 0, 1], (size, size))
    if is_complex:
        mixing = mixing + 1j * sp.diags(rng.choice([-1.0, 1], size - 2), 2) + 1j * sp.identity(size)
    if kind == "singular mass" and rng.random() < 0.5:
        mixing = (
            sp.diags(masses > 0, dtype=float) @ mixing @ sp.diags(masses > 0, dtype=float)
            + sp.diags(masses == 0, dtype=float) @ mixing
        )
    mixing = mixing @ sp.diags(2.0 ** rng.integers(-6, 7, size))
    K, M = ((mixing.conj().T @ sp.diags(d) @ mixing).tocsr() for d in (stiffnesses, masses))
    mu = [Fraction(k) / Fraction(m) for k, m in zip(stiffnesses, masses) if m]

    omega = np.sqrt(np.sort([float(x) for x in mu if x > 0]))
    count = int(rng.integers(1, len(omega) + 3 if size < 50 else size // 2))
    top = omega[min(count, len(omega) - 1)]
    alpha, beta, eta = (2.0 ** np.round(np.log2(x)) for x in (omega[0] * rng.choice([0.1, 5]), 0.02 / top, 0.05))
    damping = [(0, 0, 0), (alpha, beta / 64, 0), (0, beta, 0), (0, 0, eta)][rng.integers(4)]
    request = {"lowest": count}
    if rng.random() < 0.3:
        request = {"band": tuple(top * np.array([rng.choice([0, 0.3, 0.7]), 1.0137]) / (2 * np.pi))}
    return Trial([K, M], mu, damping, request)


def exact_modes(mu, alpha, beta, eta):
    """A row for each motion, by frequency."""
    rows = []
    with flint.ctx.workprec(200):
        for x in mu:
            x = flint.acb(x.numerator) / x.denominator
            half = (flint.acb(alpha) + flint.acb(beta) * x) / 2
            root = (half * half - flint.acb(1, eta) * x).sqrt() if x != 0 else half
            pair = (complex(z) for z in (root - half, -root - half))
            first, second = sorted(pair, key=lambda z: (z.imag, z.real), reverse=True)
            is_overdamped = second.imag == 0 and second != 0 and x.real >= 0
            rows += [first, second] if is_overdamped else [first]
    return np.array(sorted(rows, key=abs))


def faults(seed, comm=None, size=None, is_complex=False, **more):
    """The verdict, and what is false in the result."""
    case = trial(seed, size, is_complex)
    alpha, beta, eta = case.damping
    problem = pepregion.Polynomial(case.matrices, comm=comm)
    found = pepregion.modes(problem, rayleigh=(alpha, beta), loss_factor=eta, **case.request, **more)
    exact, wrong = exact_modes(case.mu, *case.damping), []
    if beta:
        massless = [-1 / beta] * (case.matrices[0].shape[0] - len(case.mu))
        exact = np.array(sorted([*exact, *massless], key=abs))
    if "crowd" in repr(found):
        exact = exact[(np.abs(exact) < 0.9 / beta) | (-exact.real <= 0.99 * np.abs(exact))]
    if band := case.request.get("band"):
        exact = exact[(np.abs(exact) >= 2 * np.pi * band[0]) & (np.abs(exact) <= 2 * np.pi * band[1])]
    is_physical = found.boundary_rows == 0
    values, bounds = found.eigenvalues[is_physical], found.error_bounds[is_physical]
    is_free, partners = np.ones(len(exact), bool), []
    for z, bound in zip(values, bounds):
        distances = np.where(is_free, np.abs(exact - z), np.inf)
        if not distances.min(initial=np.inf) <= bound + 4e-16 * abs(z):
            wrong.append(f"{z} is not within {bound:.1e} of a mode")
            continue
        partners.append(partner := int(np.argmin(distances)))
        is_free[partner] = False
        if z == 0 != exact[partner] or z.real > bound and exact[partner].real <= 0:
            wrong.append(f"{exact[partner]} has a false mark")
        if exact[partner] == 0 != z and z not in found.eigenvalues[found.near_zero]:
            wrong.append(f"the rigid motion at {z} has no mark")
    if found.report.verdict == "complete" and is_physical.all():
        wanted = exact[: case.request.get("lowest")]
        is_short = len(values) != len(wanted) or np.any(
            np.abs(np.abs(values) - np.abs(wanted)) > 2 * bounds.max(initial=0) + 4e-16 * np.abs(wanted)
        )
        wrong += ["a false complete"] * bool(is_short)
    return found.report.verdict, wrong

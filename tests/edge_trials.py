"""Seeded split forms for the method of edges, with eigenvalues in closed form.

Each is L diag(scalar equations) R with banded L and R of small integers, so that nothing is rounded: an equation that
comes several times has exact copies, and with an entry above the diagonal a Jordan block. Many more equations have
their roots outside the window, so that the basis stays short of the whole space.
"""

import numpy as np
import scipy.sparse as sp
from numpy.polynomial import Polynomial as Poly
from scipy.special import lambertw
from split_trials import judged

import pepregion
from pepregion.geometry.domain import domain_around
from pepregion.methods.edge.certificate import EdgeCertificate
from pepregion.methods.edge.growth import Growth
from pepregion.methods.edge.nodes import Panels
from pepregion.methods.edge.probes import CERTIFYING, Probes
from pepregion.methods.edge.projection import Projection
from pepregion.problem.evaluator import Evaluator
from pepregion.problem.moves import factored_beside
from pepregion.problem.split_form import as_problem
from pepregion.search.cover import Area
from pepregion.wrapping import unwrap

GRID = 64


def _on_grid(numbers):
    return np.round(np.asarray(numbers) * GRID) / GRID


def _delayed(rng, inside, outside):
    """z = a + b e^(−τz), by Lambert's W."""
    tau = rng.uniform(0.3, 1.5)
    a = _on_grid(np.r_[rng.uniform(-2, 1, inside), -rng.uniform(25, 400, outside)])
    b = _on_grid(rng.uniform(0.2, 2, len(a))) * rng.choice([-1, 1], len(a))
    b[inside:] /= GRID

    def roots(k):
        if k >= inside:
            return np.empty(0)
        return a[k] + lambertw(b[k] * tau * np.exp(-a[k] * tau), np.arange(-30, 31), 1e-12) / tau

    window = pepregion.Box(rng.uniform(-3, -1), rng.uniform(0, 2), rng.uniform(-4, 1), rng.uniform(3, 10))
    return [a, -np.ones(len(a)), b], [lambda z: 1, lambda z: z, pepregion.Delay(tau)], roots, window


def _rational(rng, inside, outside):
    """z² + k + v g(z) with a Prony series g. Some windows end among the eigenvalues beside its first pole."""
    k = _on_grid(np.r_[rng.uniform(1, 100, inside), 150 * np.exp(rng.uniform(0, 6, outside))])
    v = _on_grid(np.r_[rng.uniform(0.5, 20, inside), rng.uniform(0, 1, outside) * (rng.random(outside) < 0.05)])
    count = rng.integers(1, 4)
    law = pepregion.Prony(rng.uniform(0.1, 1, count), np.sort(10 ** rng.uniform(-2, 0.5, count)))
    factors = [Poly([1, time]) for time in law.times]

    def roots(j):
        if not v[j]:
            return np.array([1j, -1j]) * np.sqrt(k[j])
        total = Poly([k[j] + v[j], 0, 1]) * np.prod(factors)
        for i, (modulus, time) in enumerate(zip(law.moduli, law.times)):
            total += v[j] * modulus * Poly([0, time]) * np.prod([Poly([1]), *factors[:i], *factors[i + 1 :]])
        z = total.roots() + 0j
        for _ in range(3):
            z -= total(z) / total.deriv()(z)
        return z

    window = pepregion.Box(-rng.uniform(1, 4), 1, rng.uniform(0.2, 2), rng.uniform(5, 14))
    if rng.random() < 0.5:
        window = pepregion.Box(-(1 - 10 ** rng.uniform(-4, -1)) / law.times[-1], 1, -0.3, rng.uniform(1, 8))
    return [k, v, np.ones(len(k))], [lambda z: 1, law, lambda z: z**2], roots, window


def _radiating(rng, inside, outside):
    """k − z + ic√z, as at the port of a cavity."""
    k = _on_grid(np.r_[rng.uniform(2, 100, inside), 120 * np.exp(rng.uniform(0, 5, outside))])
    c = _on_grid(rng.uniform(0, 1, len(k)))

    def roots(j):
        return np.array([(1j * c[j] / 2 + np.sqrt(k[j] - c[j] ** 2 / 4)) ** 2])

    radius = rng.uniform(20, 70)
    window = pepregion.Disk(radius * (1 + 10 ** rng.uniform(-3, -0.5)), radius)
    return [k, -np.ones(len(k)), c], [lambda z: 1, lambda z: z, lambda z: 1j * np.sqrt(z)], roots, window


def _mixing(rng, size):
    return sp.diags([rng.choice([-1.0, 1], size - 1), 3.0, rng.choice([-1.0, 1], size - 1)], [-1, 0, 1], (size, size))


def problem(seed, comm=None):
    """A split form, its eigenvalues in and around a window, and that window."""
    rng = np.random.default_rng(seed)
    inside = int(rng.choice([1, 2, 4, 8]))
    outside = int(rng.choice([0, 150, 400, 400]))
    diagonals, functions, roots, window = (_delayed, _rational, _radiating)[seed % 3](rng, inside, outside)
    copies = int(rng.choice([1, 1, 2, 3, 5, 8]))
    rows = np.r_[np.zeros(copies - 1, int), np.arange(inside + outside)]
    terms = [sp.diags(diagonal[rows]).tolil() for diagonal in diagonals]
    chain = min(copies, int(rng.choice([1, 1, 2, 3])))
    for row in range(chain - 1):
        terms[0][row, row + 1] = 1

    order = sp.identity(len(rows), format="csr")[rng.permutation(len(rows))]
    left = _mixing(rng, len(rows)) @ order
    right = left.T if rng.random() < 0.5 else order.T @ _mixing(rng, len(rows))
    exact = np.concatenate([roots(row) for row in rows])
    inner = exact[unwrap(window).distance(exact) < -0.1]
    if len(inner) and rng.random() < 0.3:
        window = _with_on_edge(window, rng.choice(inner))
    return pepregion.SplitForm([(left @ term @ right).tocsr() for term in terms], functions, comm), exact, window


def _with_on_edge(window, value):
    if isinstance(window, pepregion.Disk):
        return pepregion.Disk(window.center, abs(value - window.center))
    return pepregion.Box(window.re_min, window.re_max, window.im_min, value.imag)


def verdict_of(seed, comm=None):
    """It fails on a value outside its bound, and on a false "complete"."""
    form, exact, window = problem(seed, comm)
    try:
        # Every other problem has all ranks share one basis.
        spectrum = pepregion.solve(form, window=window, group_size=comm.size if comm and seed % 2 else None)
    except pepregion.SolverError:
        return "SolverError"
    return judged(spectrum, exact, window, seed)


def planted(seed, comm=None, is_withheld=True):
    """The certificate of a basis that has exact vectors of all eigenvalues in a window but one, perhaps a copy.

    The terms are diagonal but for a mixing, whose inverse gives the vectors.
    Returns how many the lap has missed, and whether the basis has stayed short of the whole space.
    """
    rng = np.random.default_rng(seed)
    diagonals, functions, roots, window = _radiating(rng, int(rng.integers(2, 9)), 300)
    rows = np.r_[np.zeros(rng.choice([0, 1, 4, 7]), int), np.arange(len(diagonals[0]))]
    left, right = _mixing(rng, len(rows)), _mixing(rng, len(rows))
    form = pepregion.SplitForm([(left @ sp.diags(d[rows]) @ right).tocsr() for d in diagonals], functions, comm)
    exact = np.concatenate([roots(row) for row in rows])
    window = unwrap(pepregion.Disk(exact[0].real * 1.1, exact[0].real * rng.uniform(0.8, 1.05)))

    terms = as_problem(form, window)
    with terms.open() as matrices:
        evaluator = Evaluator.equilibrated(matrices, terms.basis)
    domain = domain_around(window.outline, window, Area.all_of(window).meets, terms.basis.are_regular)
    listed = np.flatnonzero(domain.depth(exact) > 0)
    if is_withheld:
        listed = np.delete(listed, rng.integers(len(listed)))
    vectors = np.linalg.solve(right.toarray(), np.eye(len(rows))[:, listed])[evaluator.layout.rows]
    projection = Projection(evaluator, False)
    projection.extend(vectors / evaluator.right[:, None])
    growth = Growth(projection, factored_beside(evaluator, 1.037 * window.center), None, len(rows))
    certificate = EdgeCertificate(growth, Probes(projection, CERTIFYING, seed + 1), 1e-13)
    missed = certificate.lap(Panels.of(domain, terms.basis), exact[listed]).missed
    is_small = not projection.is_whole_space
    evaluator.close()
    return missed, is_small

"""Roughly where the eigenvalues of a small problem are."""

from __future__ import annotations

import numpy as np
import scipy.linalg

from ...geometry.windows import Disk
from .nodes import Panels
from .small import SmallProblem

# The moments go up to twice this degree. So many eigenvalues may share one vector.
DEGREES = 6
# Wide blocks get fewer degrees, for a matrix of about this size.
_LARGEST = 130
# Each eigenvalue inside adds about 1 to the moments. Singular values below this part of the largest are errors.
_NEGLIGIBLE = 1e-7
# An eigenvalue inside has the weight 1, and what the errors of the quadrature suggest has next to none.
_LEAST_WEIGHT = 0.02


def by_linearization(small: SmallProblem, shift: complex, scale: float) -> np.ndarray:
    """All the finite ones of a polynomial; those within about `scale` of the shift are the most accurate."""
    degree = small.basis.degree
    taylor = small.basis.scaled_taylor(shift, scale)
    factors = small.factored(taylor[0])
    if factors is None:
        return np.empty(0, complex)
    companion = np.eye(degree * small.size, k=-small.size, dtype=complex)
    companion[: small.size] = -factors.solve(np.hstack([small.combined(weights) for weights in taylor[1:]]))
    if not np.isfinite(companion).all():
        return np.empty(0, complex)
    thetas = scipy.linalg.eigvals(companion if companion.imag.any() else companion.real, check_finite=False)
    return np.asarray(shift + scale / thetas[thetas != 0])


def by_moments(small: SmallProblem, panels: Panels, hull: Disk, order: int, width: int, seed: int) -> np.ndarray:
    """Those inside the edge, and some next to it, with up to `width` copies. `order` is that of the quadrature.

    The residues of T⁻¹T′ are projectors, so no eigenvalue is too weak to show.
    """
    nodes, weights = panels.quadrature(order)
    samples = _samples(small, nodes, min(width, small.size), seed) * weights[:, None, None]
    scaled = (nodes - hull.center) / hull.radius
    degrees = int(np.clip(_LARGEST // samples.shape[1], 2, DEGREES))
    polynomials = _orthonormal_polynomials(scaled, np.abs(weights), degrees)
    moments = _block_moments(polynomials, samples)
    left, sizes, right = np.linalg.svd(moments)
    rank = int(np.count_nonzero(sizes > _NEGLIGIBLE * max(sizes[0], 1)))
    if not rank:
        return np.empty(0, complex)

    shifted = _block_moments(polynomials, samples * scaled[:, None, None])
    values, vectors = np.linalg.eig(left[:, :rank].conj().T @ shifted @ right[:rank].conj().T / sizes[:rank])
    # The parts of the first moment that belong to each value.
    block = samples.shape[1]
    outputs = np.linalg.norm(left[:block, :rank] @ vectors, axis=0)
    inputs = np.linalg.norm(np.linalg.pinv(vectors) @ (sizes[:rank, None] * right[:rank, :block]), axis=1)
    return np.asarray(hull.center + hull.radius * values[outputs * inputs > _LEAST_WEIGHT])


def _samples(small: SmallProblem, nodes: np.ndarray, width: int, seed: int) -> np.ndarray:
    """Of T⁻¹T′ between two random blocks, which are scaled to keep the size of a projector."""
    blocks = np.random.default_rng(seed).normal(size=(2, small.size, 2 * width)).view(complex)
    left, right = (np.linalg.qr(block)[0] * np.sqrt(small.size / width) for block in blocks)
    products = small.products(right)
    samples = np.zeros((len(nodes), width, width), complex)
    for sample, values, slopes in zip(samples, small.basis.values(nodes).T, small.basis.slopes(nodes).T):
        factors = small.factored(values)
        if factors is not None:
            sample[:] = left.T @ factors.solve(np.tensordot(slopes, products, 1))
    return np.nan_to_num(samples, posinf=0, neginf=0)


def _orthonormal_polynomials(points: np.ndarray, lengths: np.ndarray, degrees: int) -> np.ndarray:
    """Their values, a column for each degree. Powers would be nearly dependent on a narrow domain."""
    roots = np.sqrt(lengths / lengths.sum())[:, None]
    return np.asarray(np.linalg.qr(roots * points[:, None] ** np.arange(degrees))[0] / roots)


def _block_moments(polynomials: np.ndarray, samples: np.ndarray) -> np.ndarray:
    products = polynomials[:, :, None] * polynomials[:, None, :]
    blocks = np.tensordot(products, samples, (0, 0))
    return blocks.transpose(0, 2, 1, 3).reshape(polynomials.shape[1] * samples.shape[1], -1)

"""Families of problems over a parameter."""

import numpy as np


def disks(count, seed=0, damping=0.02):
    """Tilting disks, mixed by an orthogonal matrix: the family, and its exact branches as columns."""
    rng = np.random.default_rng(seed)
    stiffness, spin = (1 + 0.37 * np.arange(count)) ** 2, rng.uniform(0.3, 1.6, count)
    mix = np.linalg.qr(rng.standard_normal((2 * count, 2 * count)))[0]
    K, G = (mix.T @ np.kron(np.diag(d), b) @ mix for d, b in ((stiffness, np.eye(2)), (spin, [[0, 1], [-1, 0]])))
    identity = np.eye(2 * count)

    def exact(speeds):
        half = (damping + 1j * np.outer(speeds, spin)) / 2
        root = 1j * np.sqrt(stiffness - half**2)
        values = np.c_[root - half, -root - half]
        return np.c_[values, values.conj()]

    return lambda speed: [K, damping * identity + speed * G, identity], exact

"""Seeded regular problems that are hard on a verdict, small enough for exact arithmetic.

Where a structure matters (Jordan chains, constraints, rigid motions), every entry is a small integer times a power of
two, so that the stored matrices have it exactly.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg

# How often a family that has a large form takes it: 70 to 150 eigenvalues.
_LARGE_SHARE = 0.1


class Problem(NamedTuple):
    coefficients: list
    basis: str
    family: str


class Draw:
    """The random parts of one problem, real or complex."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.is_complex = self.chance(0.5)

    def chance(self, probability):
        return self.rng.random() < probability

    def integer(self, low, high):
        return int(self.rng.integers(low, high + 1))

    def large(self):
        """Whether to make a large quadratic, which is then real: its exact determinant would take too long."""
        is_large = self.chance(_LARGE_SHARE)
        self.is_complex &= not is_large
        return is_large

    def noise(self, *shape):
        real = self.rng.standard_normal(shape)
        return real + 1j * self.rng.standard_normal(shape) if self.is_complex else real

    def integers(self, reach, *shape):
        real, imaginary = self.rng.integers(-reach, reach + 1, (2, *shape)).astype(float)
        return real + 1j * imaginary if self.is_complex else real

    def powers_of_two(self, low, high, *shape):
        return 2.0 ** self.rng.integers(low, high + 1, shape)

    def unitary(self, size):
        return np.linalg.qr(self.noise(size, size))[0]

    def unimodular(self, size):
        """An integer matrix with an integer inverse, and a modest condition number."""
        matrix = self.rng.permutation(np.eye(size)) + self.integers(0, size, size)
        for _ in range(size + size // 2):
            target, source = self.rng.choice(size, 2, replace=False)
            matrix[target] += self.rng.choice([1, -1, 1j, -1j] if self.is_complex else [1, -1]) * matrix[source]
        return matrix

    def rotated(self, stack):
        """In mixed coordinates, with rounding."""
        left = self.unitary(stack.shape[1])
        return left @ stack @ (left.conj().T if self.chance(0.5) else self.unitary(stack.shape[1]))

    def sheared(self, stack):
        """In mixed coordinates, without rounding."""
        left = self.unimodular(stack.shape[1])
        return left @ stack @ (left.T if self.chance(0.5) else self.unimodular(stack.shape[1]))

    def in_other_units(self, stack):
        """Now and then with rows, columns and z scaled by powers of two."""
        terms, size = stack.shape[:2]
        if self.chance(0.3):
            stack = self.powers_of_two(-15, 15, size, 1) * stack * self.powers_of_two(-15, 15, size)
        if self.chance(0.3):
            stack = stack * (self.powers_of_two(-12, 12) ** np.arange(terms))[:, None, None]
        return stack

    def zeros(self, moduli):
        """For one scalar polynomial: of these moduli, but that a real one may get conjugate pairs."""
        turns = np.exp(2j * np.pi * self.rng.random(len(moduli)))
        if self.is_complex:
            return moduli * turns
        zeros = moduli * np.sign(turns.real) + 0j
        for k in range(1, len(moduli), 2):
            if self.chance(0.5):
                zeros[k - 1], zeros[k] = moduli[k] * turns[k], moduli[k] * turns[k].conjugate()
        return zeros


def diagonal(zeros):
    """The monic diagonal problem with a row of zeros for each unknown."""
    entries = np.array([np.poly(row)[::-1] for row in zeros]).T
    return entries[:, :, None] * np.eye(len(zeros))


def springs(constants, ties):
    """The stiffness of springs between pairs of nodes."""
    ends = np.eye(np.max(ties) + 1)[np.transpose(ties)]
    stretch = ends[0] - ends[1]
    return stretch.T * constants @ stretch


def chain(draw, size):
    """The stiffness of a free chain."""
    return springs(draw.rng.integers(1, 9, size - 1), [(k, k + 1) for k in range(size - 1)])


def wide_diagonal(draw):
    """Roots from as little as 1e-6 to as much as 1e9."""
    size, degree = draw.integer(2, 8), draw.rng.choice([1, 2, 2, 2, 3])
    low, high = (-6, 9) if draw.chance(0.3) else (draw.rng.uniform(-6, 0), draw.rng.uniform(0, 9))
    return diagonal([draw.zeros(moduli) for moduli in 10 ** draw.rng.uniform(low, high, (size, degree))])


def mixed(draw):
    return draw.rotated(wide_diagonal(draw))


def graded(draw):
    stack = wide_diagonal(draw)
    weights = np.sqrt(np.abs(np.diagonal(stack, axis1=1, axis2=2)))
    coupling = 10 ** draw.rng.uniform(-3, -0.5) * draw.noise(*stack.shape)
    return draw.in_other_units(stack + weights[:, :, None] * coupling * weights[:, None, :])


def triangular(draw):
    stack = wide_diagonal(draw)
    stack = stack + np.triu(10 ** draw.rng.uniform(-2, 3) * draw.noise(*stack.shape), 1)
    order = draw.rng.permutation(stack.shape[1])
    return draw.in_other_units(stack[:, order][:, :, order] if draw.chance(0.5) else stack)


def stiff_springs(draw):
    """A grounded chain with penalty springs, to the ground or between two masses."""
    size = draw.integer(35, 50) if draw.large() else draw.integer(2, 12)
    soft = chain(draw, size)
    soft[0, 0] += 1
    stiffness = soft * (1 + 1j / 64) if draw.is_complex else soft.copy()
    for _ in range(draw.integer(1, 3)):
        first, second = np.eye(size)[draw.rng.choice(size, 2, replace=False)]
        stretch = first - second if draw.chance(0.5) else first
        stiffness += 10.0 ** draw.integer(5, 14) * np.outer(stretch, stretch)
    mass = np.diag(draw.rng.integers(1, 5, size))
    damping = draw.rng.choice([0, 1 / 64]) * soft + draw.rng.choice([0, 1 / 16]) * mass
    return np.array([stiffness, damping, mass])


def close_pairs(draw):
    """Pairs whose relative distance is 1e-3 to 1e-12, semisimple or coupled."""
    pairs, degree = draw.integer(1, 5), draw.integer(1, 3)
    rows = [draw.zeros(moduli) for moduli in 10 ** draw.rng.uniform(-1, 1, (pairs, degree))]
    stack = diagonal([row * factor for row in rows for factor in (1, 1 + 10.0 ** -draw.integer(3, 12))])
    if draw.chance(0.3):
        stack[0] += np.kron(np.eye(pairs), np.eye(2, k=1)) * 10 ** draw.rng.uniform(-6, 0)
    return draw.in_other_units(draw.rotated(stack) if draw.chance(0.8) else stack)


def critical_damping(draw):
    """Modes that are critically damped, exactly or nearly, among others."""
    size = draw.integer(35, 45) if draw.large() else draw.integer(2, 10)
    frequencies = draw.rng.integers(1, 4 * size, size) / 4
    ratios = draw.rng.choice([1, 1, 1 + 2.0**-30, 1 - 2.0**-20, 1 / 16, 2], size)
    ratios[0] = 1
    stack = np.array([np.diag(frequencies**2), np.diag(2 * ratios * frequencies), np.eye(size)])
    return draw.in_other_units(draw.sheared(stack) if size > 10 or draw.chance(0.7) else draw.rotated(stack))


def jordan_chains(draw):
    """Chains of length 2 to 4 across unknowns, which may share an eigenvalue, and may go on within one unknown."""
    degree, blocks = draw.integer(1, 3), []
    for length in [draw.integer(2, 4), *(draw.integer(1, 4) for _ in range(draw.integer(0, 2)))]:
        zeros = draw.integers(8, length, degree) / 2
        zeros[:, 0] = draw.integers(3, 1)
        block = diagonal(zeros) + draw.integers(0, 1)
        block[0] += np.eye(length, k=1)
        blocks.append(block)
    stack = np.array([scipy.linalg.block_diag(*term) for term in zip(*blocks)])
    return draw.in_other_units(draw.sheared(stack))


def constrained(draw, degree, constraint_power):
    """A structure with multipliers for constraints on z^constraint_power times its displacements."""
    size = draw.integer(38, 48) if degree == 2 and draw.large() else draw.integer(3, 9)
    count = draw.integer(1, min(3, size - 1))
    stiffness = chain(draw, size) + np.diag(draw.rng.integers(1, 4, size))
    mass = np.diag(draw.powers_of_two(-2, 2, size))
    if draw.chance(0.3):
        mass[-1, -1] = 2.0 ** -draw.integer(8, 24)
    damping = stiffness / 16 + np.diag(draw.rng.integers(0, 2, size)) / 4
    constraints = np.hstack([np.eye(count), draw.integers(1, count, size - count)])
    stack = np.zeros((degree + 1, size + count, size + count), constraints.dtype)
    stack[:, :size, :size] = [stiffness, damping, mass] if degree == 2 else [stiffness, mass]
    stack[0, :size, size:] = constraints.conj().T
    stack[constraint_power, size:, :size] = constraints
    return draw.in_other_units(draw.sheared(stack) if draw.chance(0.8) else stack)


def index_two(draw):
    """A flow without divergence, or a structure with constrained velocities."""
    return constrained(draw, 1, 0) if draw.chance(0.5) else constrained(draw, 2, 1)


def index_three(draw):
    return constrained(draw, 2, 0)


def free_structures(draw):
    """One to three free bodies; a rigid motion is a double zero unless a damper holds it."""
    bodies = draw.integer(1, 3)
    size = draw.integer(36, 54) if draw.large() else draw.integer(2 * bodies, 12)
    stiffness = scipy.linalg.block_diag(*(chain(draw, size // bodies) for _ in range(bodies)))
    stiffness *= draw.powers_of_two(0, 20)
    mass = np.diag(draw.powers_of_two(-2, 2, len(stiffness)))
    damping = draw.rng.choice([0, 2.0**-12]) * stiffness + draw.rng.choice([0, 0, 1 / 8]) * mass
    if draw.chance(0.3):
        damping[0, 0] += 1
    stack = np.array([stiffness * (1 + 1j / 32) if draw.is_complex else stiffness, damping, mass])
    return draw.in_other_units(draw.sheared(stack) if draw.chance(0.6) else stack)


def nonnormal(draw):
    """Convection with little diffusion, or a triangle with a heavy upper part in mixed coordinates."""
    if draw.chance(0.5):
        size = draw.integer(35, 50) if draw.large() else draw.integer(4, 12)
        upwind = draw.powers_of_two(1, 2 if size > 12 else 6)
        stiffness = 3 * np.eye(size) - upwind * np.eye(size, k=-1) - np.eye(size, k=1) / upwind
        return np.array([stiffness, np.diag(draw.integers(2, size)) / 8, np.eye(size)])
    size, degree = draw.integer(3, 10), draw.integer(1, 2)
    stack = diagonal([draw.zeros(moduli) for moduli in draw.rng.uniform(0.5, 4, (size, degree))])
    upper = np.triu(draw.noise(size, size), 1) * 10 ** draw.rng.uniform(0.3, 0.3 + 8 / size)
    return draw.rotated(stack + upper * (np.arange(degree + 1) == 0)[:, None, None])


def orthogonal_series(draw):
    """Degree 3 to 32, with level or decaying coefficients; some are odd or even, or nearly one basis polynomial."""
    if draw.chance(_LARGE_SHARE):
        size, degree = draw.integer(3, 4), draw.integer(24, 32)
    else:
        degree = draw.integer(3, 32)
        size = draw.integer(1, min(6, 48 // degree))
    stack = draw.noise(degree + 1, size, size)
    kind = draw.rng.choice(["level", "decaying", "parity", "nearly-pure"], p=[0.3, 0.4, 0.15, 0.15])
    if kind == "decaying":
        stack *= np.logspace(0, -draw.rng.uniform(1, 12), degree + 1)[:, None, None]
    elif kind == "parity":
        stack[degree - 1 :: -2] = 0
    elif kind == "nearly-pure":
        stack[:-1] *= draw.rng.choice([0, 1e-10, 1e-3])
    return stack


FAMILIES = {
    "mixed": (mixed, "power"),
    "graded": (graded, "power"),
    "triangular": (triangular, "power"),
    "stiff-springs": (stiff_springs, "power"),
    "close-pairs": (close_pairs, "power"),
    "critical-damping": (critical_damping, "power"),
    "jordan-chains": (jordan_chains, "power"),
    "index-2": (index_two, "power"),
    "index-3": (index_three, "power"),
    "free-structures": (free_structures, "power"),
    "nonnormal": (nonnormal, "power"),
    "chebyshev": (orthogonal_series, "chebyshev"),
    "legendre": (orthogonal_series, "legendre"),
}


def family_of(seed):
    return list(FAMILIES)[seed % len(FAMILIES)]


def problem(seed):
    build, basis = FAMILIES[family_of(seed)]
    return Problem(list(build(Draw(seed))), basis, family_of(seed))

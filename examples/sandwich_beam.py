"""A cantilever of two aluminium faces on a damping core, whose shear modulus depends on the frequency.

mpiexec -n 2 python sandwich_beam.py [ELEMENTS]      # writes sandwich_beam.png

Each node has the deflection w, its slope, and the stretch u of the upper face, which is opposite in the lower one.
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from mpi4py import MPI
from scipy import sparse

import pepregion

LENGTH, WIDTH, FACE, CORE = 0.18, 0.0127, 1.5e-3, 0.13e-3
YOUNG, FACE_DENSITY, CORE_DENSITY = 69e9, 2770.0, 970.0
# In Pa, like that of an acrylic damping polymer at room temperature.
SHEAR_MODULUS = pepregion.FractionalZener(long_term=0.35e6, instantaneous=60e6, time=2e-6, order=0.65)


def sandwich(elements):
    """The stiffness of the faces, that of a core of unit shear modulus, and the mass."""
    h, (points, weights) = LENGTH / elements, np.polynomial.legendre.leggauss(4)
    s, zero = (points + 1) / 2, 0 * points
    w = [1 - 3 * s**2 + 2 * s**3, h * s * (1 - s) ** 2, zero, s**2 * (3 - 2 * s), h * s**2 * (s - 1), zero]
    slope = [6 * s * (s - 1) / h, (1 - s) * (1 - 3 * s), zero, 6 * s * (1 - s) / h, s * (3 * s - 2), zero]
    curvature = [(12 * s - 6) / h**2, (6 * s - 4) / h, zero, (6 - 12 * s) / h**2, (6 * s - 2) / h, zero]
    u, strain = [zero, zero, 1 - s, zero, zero, s], [zero, zero, zero - 1 / h, zero, zero, zero + 1 / h]
    unknowns = 3 * np.arange(elements)[:, None] + np.arange(6)
    places = unknowns.repeat(6, axis=1).ravel(), np.tile(unknowns, 6).ravel()

    def energy(shapes):
        element = WIDTH * h / 2 * (np.array(shapes) * weights) @ np.transpose(shapes)
        return sparse.csr_matrix((np.tile(element.ravel(), elements), places))[3:, 3:]

    shear = (2 * np.array(u) + (FACE + CORE) * np.array(slope)) / CORE
    return [
        2 * YOUNG * (FACE**3 / 12 * energy(curvature) + FACE * energy(strain)),
        CORE * energy(shear),
        (2 * FACE_DENSITY * FACE + CORE_DENSITY * CORE) * energy(w) + 2 * FACE_DENSITY * FACE * energy(u),
    ]


def draw(modes, path):
    figure = Figure(figsize=(10, 4.2), dpi=100, layout="constrained")
    damping, shapes = figure.subplots(1, 2)
    frequencies = np.geomspace(*modes.settings["band"], 100)
    modulus = SHEAR_MODULUS(2j * np.pi * frequencies)
    damping.plot(frequencies, 50 * modulus.imag / modulus.real, color="0.5", label="the core: half its loss factor")
    for k, shape in enumerate(modes.shapes.T):
        label = f"mode {k + 1}"
        damping.plot(modes.frequencies[k], 100 * modes.damping_ratios[k], "o", label=label)
        shapes.plot(np.linspace(0, LENGTH, len(shape) // 3 + 1), np.r_[0, (shape[::3] / shape[-3]).real])
    damping.set(xscale="log", xlabel="frequency (Hz)", ylabel="damping ratio (%)", ylim=(0, None))
    shapes.set(xlabel="along the beam (m)", ylabel="deflection, in phase with the tip")
    damping.legend(fontsize=8, ncols=2, loc="center right")
    figure.suptitle(f"Sandwich beam with a fractional Zener core: {modes.report.verdict}")
    figure.savefig(path)


if __name__ == "__main__":
    matrices = sandwich(int(sys.argv[1]) if sys.argv[1:] else 60)
    problem = pepregion.SplitForm(matrices, [lambda z: 1, SHEAR_MODULUS, lambda z: z**2], MPI.COMM_WORLD)
    modes = pepregion.modes(problem, band=(10, 4000), max_damping=0.4)
    if MPI.COMM_WORLD.rank == 0:
        print(modes)
        draw(modes, "sandwich_beam.png")

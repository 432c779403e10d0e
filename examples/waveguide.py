"""Dispersion curves of Lamb waves in an aluminium plate: at each frequency, every wavenumber in a window.

mpiexec -n 2 python waveguide.py [ELEMENTS [FREQUENCIES]]      # writes waveguide.png and waveguide.json

The displacement is u(y) exp(i(kx − ωt)), with quadratic elements across the thickness; units are mm, µs and MHz.
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from mpi4py import MPI
from scipy import sparse

import pepregion

THICKNESS, PRESSURE_SPEED, SHEAR_SPEED = 1.0, 6.32, 3.13
# Waves that travel or decay to the right, and a margin so that none lies on the edge.
WINDOW = pepregion.Box(-0.01, 14, -0.01, 4)


def plate(elements):
    """The function from the frequency to the coefficients in k. They are real, as u_y is taken times i."""
    h, shear = THICKNESS / elements, SHEAR_SPEED**2
    pressure, lame = PRESSURE_SPEED**2, PRESSURE_SPEED**2 - 2 * shear
    nodes = 2 * np.arange(elements)[:, None] + np.arange(3)
    places = np.repeat(nodes, 3, axis=1).ravel(), np.tile(nodes, 3).ravel()
    values, slopes, mixed = (
        sparse.csr_matrix((np.tile(np.ravel(element), elements), places))
        for element in (
            h / 30 * np.array([[4, 2, -1], [2, 16, 2], [-1, 2, 4]]),
            np.array([[7, -8, 1], [-8, 16, -8], [1, -8, 7]]) / (3 * h),
            np.array([[-3, 4, -1], [-4, 0, 4], [1, -4, 3]]) / 6,
        )
    )
    coupling = lame * mixed - shear * mixed.T
    across, mass = sparse.block_diag([shear * slopes, pressure * slopes]), sparse.block_diag([values, values])
    linear = sparse.bmat([[None, coupling], [coupling.T, None]])
    along = sparse.block_diag([pressure * values, shear * values])
    return lambda frequency: [across - (2 * np.pi * frequency) ** 2 * mass, linear, along]


def group_velocities(elements, frequency):
    """The travelling waves' wavenumbers, and dω/dk from each one's own vectors: no second frequency is needed."""
    coefficients = plate(elements)(frequency)
    spectrum = pepregion.solve(coefficients, window=WINDOW, vectors=True, left=True)
    # Only the first coefficient has ω, in the term −ω² mass.
    by_omega = (coefficients[0] - plate(elements)(0.0)[0]) / (np.pi * frequency)
    k, slopes = spectrum.eigenvalues, pepregion.sensitivities(spectrum, [by_omega, None, None])
    travels = (np.abs(k.imag) <= spectrum.error_bounds) & (k.real > 0)
    return k.real[travels], 1 / slopes.real[travels]


def draw(branches, elements, path):
    figure = Figure(figsize=(14, 5.5), dpi=110, layout="constrained")
    waves, speeds, groups = figure.subplots(1, 3)
    frequencies = branches.parameters
    found = [group_velocities(elements, frequency) for frequency in frequencies]
    for k, bounds in zip(branches.eigenvalues.T, branches.error_bounds.T):
        travels, only_decays = (np.abs(k.imag) <= bounds) & (k.real > 0), np.abs(k.real) <= bounds
        (line,) = waves.plot(np.where(travels, k.real, np.nan), frequencies, ".-", markersize=3)
        style = {"color": line.get_color(), "marker": ".", "markersize": 3}
        waves.plot(np.where(only_decays, -k.imag, np.nan), frequencies, **style)
        for part in (k.real, -k.imag):
            waves.plot(np.where(travels | only_decays, np.nan, part), frequencies, linestyle=":", **style)
        speeds.plot(frequencies, 2 * np.pi * frequencies / np.where(travels, k.real, np.nan), **style)
        own = [v[np.argmin(np.abs(ks - z))] if ok else np.nan for (ks, v), z, ok in zip(found, k, travels)]
        groups.plot(frequencies, own, **style)
    groups.set(xlabel="frequency (MHz)", ylabel="group velocity (km/s)")
    waves.axvline(0, color="0.3", linewidth=0.8)
    waves.set(xlabel="−Im k and Re k (1/mm); dotted where k has both", ylabel="frequency (MHz)")
    speeds.set(xlabel="frequency (MHz)", ylabel="phase velocity (km/s)", ylim=(0, 12))
    figure.suptitle(f"Lamb waves in {THICKNESS:g} mm of aluminium: {branches.verdict}")
    figure.savefig(path)


if __name__ == "__main__":
    elements, count = map(int, [*sys.argv[1:], *("20", "80")[len(sys.argv) - 1 :]])
    comm = MPI.COMM_WORLD
    branches = pepregion.track(
        plate(elements), np.linspace(0.05, 6, count), window=WINDOW, onsets=False, comm=comm, progress=True
    )
    if comm.rank == 0:
        print(branches)
        pepregion.save(branches, "waveguide.json")
        draw(branches, elements, "waveguide.png")

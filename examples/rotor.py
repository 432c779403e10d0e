"""The Campbell diagram of a steel shaft with three disks on two damped bearings, checked complete at every speed.

mpiexec -n 2 python rotor.py [ELEMENTS [SPEEDS]]      # 4 · (ELEMENTS + 1) unknowns; writes rotor.png and rotor.csv
"""

import sys

import numpy as np
from mpi4py import MPI
from scipy import sparse

import pepregion

LENGTH, RADIUS, YOUNG, DENSITY = 2.0, 0.025, 2.1e11, 7800.0
# The place along the shaft, the mass, and the polar moment of inertia.
DISKS = ((0.25, 25.0, 0.35), (0.55, 40.0, 0.8), (1.0, 15.0, 0.2))
BEARINGS, BEARING_STIFFNESS, BEARING_DAMPING = (0.0, 0.8), 2e7, 1.5e3
# Damping in the shaft's material turns with it, and drives a forward whirl that is slower than the shaft.
MATERIAL_DAMPING = 2e-6
TOP_SPEED = 1500.0


def shaft(elements):
    """Stiffness, mass and rotary inertia of a Rayleigh beam that bends in one plane."""
    h, area, moment = LENGTH / elements, np.pi * RADIUS**2, np.pi * RADIUS**4 / 4
    bending = [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]
    moving = [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]
    tilting = [[36, 3, -36, 3], [3, 4, -3, -1], [-36, -3, 36, -3], [3, -1, -3, 4]]
    unknowns, lengths = 2 * np.arange(elements)[:, None] + np.arange(4), np.outer([1, h, 1, h], [1, h, 1, h])
    places = np.repeat(unknowns, 4, axis=1).ravel(), np.tile(unknowns, 4).ravel()
    factors = YOUNG * moment / h**3, DENSITY * area * h / 420, DENSITY * moment / (30 * h)
    return [
        sparse.csr_matrix((np.tile((factor * lengths * element).ravel(), elements), places))
        for factor, element in zip(factors, (bending, moving, tilting))
    ]


def rotor(elements):
    """The function from the speed, in rad/s, to [K, C, M]."""
    stiffness, mass, tilt = shaft(elements)
    masses, polar, supports = np.zeros((3, 2 * elements + 2))
    for place, disk_mass, inertia in DISKS:
        masses[2 * round(place * elements)], polar[2 * round(place * elements) + 1] = disk_mass, inertia
    supports[[2 * round(place * elements) for place in BEARINGS]] = 1
    polar, supports = 2 * tilt + sparse.diags(polar), sparse.diags(supports)
    K, C, M = (
        sparse.kron(plane, sparse.identity(2), "csr")
        for plane in (
            stiffness + BEARING_STIFFNESS * supports,
            MATERIAL_DAMPING * stiffness + BEARING_DAMPING * supports,
            mass + sparse.diags(masses) + polar / 2,
        )
    )
    turn = sparse.csr_matrix([[0.0, 1.0], [-1.0, 0.0]])
    G, circulation = (sparse.kron(plane, turn, "csr") for plane in (polar, MATERIAL_DAMPING * stiffness))
    return lambda speed: [K + speed * circulation, C + speed * G, M]


if __name__ == "__main__":
    elements, count = map(int, [*sys.argv[1:], *("100", "50")[len(sys.argv) - 1 :]])
    speeds, comm = np.linspace(0, TOP_SPEED, count), MPI.COMM_WORLD
    branches = pepregion.track(
        rotor(elements), speeds, nev=24, near=0, synchronous=1, parameter_tol=0.01, comm=comm, progress=True
    )
    if comm.rank == 0:
        print(branches)
        pepregion.save(branches, "rotor.csv")
        pepregion.plot(branches, "rotor.png", title="Shaft with three disks; speed in rad/s")

"""Damped models of the kinds that engineers meet every day, in SI units. Each function returns K, C and M."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np
import scipy.sparse as sp
import skfem
from skfem.helpers import dot
from skfem.models import laplace, mass
from skfem.models.elasticity import lame_parameters, linear_elasticity

_YOUNG = 210e9
_POISSON = 0.3
_STEEL = 7850.0
_WATER = 1000.0
_SOUND_IN_WATER = 1480.0
_SOUND_IN_AIR = 343.0

_elasticity = linear_elasticity(*lame_parameters(_YOUNG, _POISSON))
_steel_mass = skfem.BilinearForm(lambda u, v, _: _STEEL * dot(u, v))


def _beam_element(length: float, axis: int) -> list[np.ndarray]:
    """K and M of a steel tube along an axis, with three displacements and three rotations at each end."""
    area = 1.1e-3
    inertias = (0.7e-6, 1.2e-6)
    torsion = 1.4e-6 * _YOUNG / (2 + 2 * _POISSON)
    K = np.zeros((12, 12))
    M = np.zeros((12, 12))
    for unknown, rigidity, section in ((0, _YOUNG * area, area), (3, torsion, sum(inertias))):
        places = np.ix_([unknown, unknown + 6], [unknown, unknown + 6])
        K[places] = rigidity / length * np.array([[1, -1], [-1, 1]])
        M[places] = _STEEL * section * length / 6 * np.array([[2, 1], [1, 2]])

    bending = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    sway = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]])
    for unknowns, inertia, lever in zip(([1, 5, 7, 11], [2, 4, 8, 10]), inertias, (length, -length)):
        places = np.ix_(unknowns, unknowns)
        units = np.outer([1, lever, 1, lever], [1, lever, 1, lever])
        K[places] = _YOUNG * inertia / length**3 * bending * units
        M[places] = _STEEL * area * length / 420 * sway * units
    turn = np.kron(np.eye(4), np.roll(np.eye(3), axis, 1))
    return [turn.T @ K @ turn, turn.T @ M @ turn]


def frame(joints: tuple[int, int, int] = (4, 3, 4), elements: int = 10) -> list[Any]:
    """A space frame on four damped mounts, with two diagonal dampers. Each member has so many `elements`."""
    bays = np.array([1.0, 0.9, 0.8])
    nodes: dict[tuple[int, ...], int] = {}

    def unknowns_at(place: np.ndarray) -> np.ndarray:
        return 6 * nodes.setdefault(tuple(place), len(nodes)) + np.arange(6)

    connections = []
    parts = []
    for axis, along in enumerate(np.eye(3, dtype=int)):
        element = _beam_element(bays[axis] / elements, axis)
        for joint, step in product(np.ndindex(*(joints - along)), range(elements)):
            start = elements * np.array(joint) + step * along
            connections.append(np.concatenate([unknowns_at(start), unknowns_at(start + along)]))
            parts.append(element)
    places = (np.repeat(connections, 12, axis=1).ravel(), np.tile(connections, 12).ravel())
    K, M = (sp.csr_matrix((entries.ravel(), places)) for entries in np.swapaxes(parts, 0, 1))
    K.eliminate_zeros()
    M.eliminate_zeros()

    last_x = joints[0] - 1
    mounts = np.zeros(K.shape[0])
    for foot in product((0, last_x), (0, joints[1] - 1), (0,)):
        mounts[unknowns_at(elements * np.array(foot))[:3]] = (0.4, 0.4, 1)
    C = 2e-6 * K + 1500 * sp.diags(mounts)
    for ends in np.array([[(0, 0, 0), (1, 0, 1)], [(last_x, 0, 1), (last_x, 1, 2)]]):
        direction = (ends[1] - ends[0]) * bays
        stroke = np.zeros(K.shape[0])
        stroke[unknowns_at(elements * ends[0])[:3]] = direction
        stroke[unknowns_at(elements * ends[1])[:3]] = -direction
        row = sp.csr_matrix(stroke / np.linalg.norm(direction))
        C = C + 2e4 * row.T @ row
    return [K + 1e6 * sp.diags(mounts), C, M]


def plate_over_water(elements: int = 40) -> list[Any]:
    """A clamped plate, 10 mm thick, closes a plane tank of 1 x 0.6 m. Displacements and pressures: unsymmetric."""
    depth = 0.6
    across = np.linspace(0, 1, elements + 1)
    plate_mesh = skfem.MeshQuad.init_tensor(across, np.linspace(depth, depth + 0.01, 3))
    water_mesh = skfem.MeshQuad.init_tensor(across, np.linspace(0, depth, int(depth * elements) + 1))
    plate = skfem.Basis(plate_mesh, skfem.ElementVector(skfem.ElementQuad2()))
    water = skfem.Basis(water_mesh, skfem.ElementQuad2())

    def on_the_surface(basis: skfem.Basis, unknowns: np.ndarray) -> np.ndarray:
        wet = unknowns[np.isclose(basis.doflocs[1, unknowns], depth)]
        return wet[np.argsort(basis.doflocs[0, wet])]

    deflections = on_the_surface(plate, np.arange(1, plate.N, 2))
    pressures = on_the_surface(water, np.arange(water.N))
    pairing = sp.csr_matrix((np.ones(len(pressures)), (deflections, pressures)), (plate.N, water.N))
    free = plate.complement_dofs(plate.get_dofs(lambda x: np.isclose(x[0], 0) | np.isclose(x[0], 1)))
    coupling = (pairing @ mass.assemble(water.boundary(lambda x: np.isclose(x[1], depth))))[free]
    stiffness = _elasticity.assemble(plate)[free][:, free]
    inertia = _steel_mass.assemble(plate)[free][:, free]

    K = sp.bmat([[stiffness, -coupling], [None, laplace.assemble(water)]])
    C = sp.block_diag([1e-5 * stiffness + 2 * inertia, sp.csr_matrix((water.N, water.N))])
    M = sp.bmat([[inertia, None], [_WATER * coupling.T, mass.assemble(water) / _SOUND_IN_WATER**2]])
    return [K, C, M]


def spinning_solid(bricks: tuple[int, int, int] = (30, 8, 7), speed: float = 300.0) -> list[Any]:
    """A lightly damped steel block that spins about its length, clamped at one end, in the rotating frame."""
    sides = (0.8, 0.2, 0.17)
    mesh = skfem.MeshHex.init_tensor(*(np.linspace(0, side, count + 1) for side, count in zip(sides, bricks)))
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementHex1()), intorder=3)
    stiffness = _elasticity.assemble(basis)
    inertia = _steel_mass.assemble(basis)
    coriolis = skfem.BilinearForm(lambda u, v, _: 2 * _STEEL * (u[1] * v[2] - u[2] * v[1])).assemble(basis)
    softening = skfem.BilinearForm(lambda u, v, _: _STEEL * (u[1] * v[1] + u[2] * v[2])).assemble(basis)
    free = basis.complement_dofs(basis.get_dofs(lambda x: x[0] == 0))
    matrices = (stiffness - speed**2 * softening, 2e-7 * stiffness + speed * coriolis, inertia)
    return [matrix[free][:, free] for matrix in matrices]


def room(bricks: tuple[int, int, int] = (26, 20, 14)) -> list[Any]:
    """The air in a room of 5.2 x 4.1 x 2.7 m. One wall absorbs, with five times the impedance of air."""
    sides = (5.2, 4.1, 2.7)
    mesh = skfem.MeshHex.init_tensor(*(np.linspace(0, side, count + 1) for side, count in zip(sides, bricks)))
    basis = skfem.Basis(mesh, skfem.ElementHex1(), intorder=3)
    wall = mass.assemble(basis.boundary(lambda x: x[0] == 0))
    return [laplace.assemble(basis), wall / (5 * _SOUND_IN_AIR), mass.assemble(basis) / _SOUND_IN_AIR**2]

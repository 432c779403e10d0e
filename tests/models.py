"""Finite-element models in SI units, for the tests and the benchmark."""

import numpy as np
import scipy.sparse as sp


def chain(masses, fixed=True):
    """K of equal springs of 10⁴ N/m, and the frequencies in rad/s with masses of 1 kg."""
    K = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (masses, masses)).tolil()
    if fixed:
        return 1e4 * K.tocsr(), 200 * np.sin(np.arange(1, masses + 1) * np.pi / (2 * masses + 2))
    K[0, 0] = K[-1, -1] = 1
    return 1e4 * K.tocsr(), 200 * np.sin(np.arange(masses) * np.pi / (2 * masses))


def beam(elements, length=2.0):
    """K and M of a free round steel beam, 50 mm thick: cubic elements, a deflection and a rotation at each node."""
    h, bending, line_mass = length / elements, 2.1e11 * np.pi * 0.05**4 / 64, 7850 * np.pi * 0.05**2 / 4
    units = np.outer([1, h, 1, h], [1, h, 1, h])
    stiffness = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]) * bending / h**3
    mass = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) * line_mass * h / 420
    unknowns = 2 * np.arange(elements)[:, None] + np.arange(4)
    places = unknowns.repeat(4, axis=1).ravel(), np.tile(unknowns, 4).ravel()
    return [sp.csr_matrix((np.tile((units * part).ravel(), elements), places)) for part in (stiffness, mass)]


def cantilever(elements, length=2.0):
    return [matrix[2:, 2:] for matrix in beam(elements, length)]


def steel_bar(bricks=(40, 8, 6), clamped=True, part=1.0):
    """K, C and M of a 1 x 0.21 x 0.13 m bar of trilinear bricks, with a damper on its last fifth.

    K is that of the first `part` of its length.
    """
    import skfem
    from skfem.helpers import dot
    from skfem.models.elasticity import lame_parameters, linear_elasticity

    mesh = skfem.MeshHex.init_tensor(*(np.linspace(0, side, n + 1) for side, n in zip((1, 0.21, 0.13), bricks)))
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementHex1()), intorder=3)
    elements = mesh.elements_satisfying(lambda x: x[0] < part)
    stiffness = linear_elasticity(*lame_parameters(210e9, 0.3)).assemble(basis.with_elements(elements))
    mass = skfem.BilinearForm(lambda u, v, _: 7850 * dot(u, v)).assemble(basis)
    tip_mass = skfem.BilinearForm(lambda u, v, w: 7850 * dot(u, v) * (w.x[0] > 0.8)).assemble(basis)
    fixed = basis.get_dofs(lambda x: x[0] == 0).all() if clamped else []
    free = np.setdiff1d(np.arange(basis.N), fixed)
    return [matrix.tocsr()[free][:, free] for matrix in (stiffness, 2e-7 * stiffness + 400 * tip_mass, mass)]


def solid(bricks, sides=(0.6, 0.41, 0.33), clamped=True):
    """K and M of a steel block, three unknowns to a node, and the nodes' coordinates."""
    import skfem
    from skfem.helpers import dot
    from skfem.models.elasticity import lame_parameters, linear_elasticity

    mesh = skfem.MeshHex.init_tensor(*(np.linspace(0, side, n + 1) for side, n in zip(sides, bricks)))
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementHex1()), intorder=3)
    stiffness = linear_elasticity(*lame_parameters(210e9, 0.3)).assemble(basis)
    mass = skfem.BilinearForm(lambda u, v, _: 7850 * dot(u, v)).assemble(basis)
    is_free = (mesh.p[0] > 0) | (not clamped)
    return [matrix.tocsr()[is_free.repeat(3)][:, is_free.repeat(3)] for matrix in (stiffness, mass)], mesh.p.T[is_free]

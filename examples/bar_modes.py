"""The lowest modes of a steel cantilever, 1 m by 60 by 40 mm, whose last fifth has a damper. By scikit-fem.

mpiexec -n 2 python bar_modes.py [BRICKS_ALONG]
"""

import sys

import numpy as np
import skfem
from mpi4py import MPI
from skfem.helpers import dot
from skfem.models.elasticity import lame_parameters, linear_elasticity

import pepregion

bricks = int(sys.argv[1]) if len(sys.argv) > 1 else 20
mesh = skfem.MeshHex.init_tensor(np.linspace(0, 1, bricks + 1), np.array([0, 0.06]), np.array([0, 0.04]))
basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementHex2()), intorder=4)
stiffness = linear_elasticity(*lame_parameters(210e9, 0.3))
damper = skfem.BilinearForm(lambda u, v, w: 1e5 * (w.x[0] > 0.8) * dot(u, v))
mass = skfem.BilinearForm(lambda u, v, _: 7850 * dot(u, v))

free = basis.complement_dofs(basis.get_dofs(lambda x: x[0] == 0))
K, C, M = (form.assemble(basis)[free][:, free] for form in (stiffness, damper, mass))

modes = pepregion.modes(pepregion.Polynomial([K, C, M], comm=MPI.COMM_WORLD), lowest=5)
if MPI.COMM_WORLD.rank == 0:
    print(modes)

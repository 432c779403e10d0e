"""The lowest modes of a damped square membrane, from DOLFINx's distributed matrices. The prebuilt stack ships DOLFINx.

PEPREGION_STACK=wheel scripts/run mpiexec -n 2 python examples/dolfinx_modes.py [CELLS_A_SIDE]
"""

import sys

# The prebuilt wheel needs MPI before PETSc.
from mpi4py import MPI  # isort: skip

import ufl
from dolfinx import default_scalar_type, fem, mesh
from dolfinx.fem.petsc import assemble_matrix

import pepregion

TENSION, DENSITY, DRAG = 1000.0, 0.1, 2.0  # N/m, kg/m², N s/m³

cells = int(sys.argv[1]) if len(sys.argv) > 1 else 24
square = mesh.create_unit_square(MPI.COMM_WORLD, cells, cells)
space = fem.functionspace(square, ("Lagrange", 2))
square.topology.create_connectivity(1, 2)
rim = fem.locate_dofs_topological(space, 1, mesh.exterior_facet_indices(square.topology))
clamp = fem.dirichletbc(default_scalar_type(0), rim, space)

# DOLFINx keeps each clamped row, with a 1 on the diagonal of every matrix. pepregion sets those rows aside.
u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
integrands = [TENSION * ufl.inner(ufl.grad(u), ufl.grad(v)), DRAG * ufl.inner(u, v), DENSITY * ufl.inner(u, v)]
matrices = [assemble_matrix(fem.form(integrand * ufl.dx), bcs=[clamp]) for integrand in integrands]
for matrix in matrices:
    matrix.assemble()

modes = pepregion.modes(matrices, lowest=4, shapes="local")

# Local shapes are numbered as the rank's own unknowns, so they go straight into a function.
first = fem.Function(space)
first.x.array[: len(modes.shapes)] = modes.shapes[:, modes.boundary_rows == 0][:, 0]
first.x.scatter_forward()
modal_mass = square.comm.allreduce(fem.assemble_scalar(fem.form(DENSITY * ufl.inner(first, first) * ufl.dx)))

if square.comm.rank == 0:
    print(modes, f"Modal mass of the first: {modal_mass.real:.6f}", sep="\n")
for matrix in matrices:
    matrix.destroy()

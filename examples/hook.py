"""The plugin in a slepc4py script: locate, configure, solve and check, for each component and for a band.

mpiexec -n 2 python hook.py [-cells 60] [-pep_view] [-picture region.png]

The model is a clamped square membrane of bilinear elements, with lumped mass, light damping and three dashpots.
"""

import sys

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc
from slepc4py import SLEPc

import pepregion

ELEMENT_STIFFNESS = np.array([[4, -1, -1, -2], [-1, 4, -2, -1], [-1, -2, 4, -1], [-2, -1, -1, 4]]) / 6
DASHPOTS = {(0.3, 0.4): 20.0, (0.7, 0.2): 21.0, (0.6, 0.8): 22.0}


def membrane(cells: int) -> list[PETSc.Mat]:
    """K, C and M. Each rank assembles its own rows of elements."""

    def unknown(i: int, j: int) -> int:
        """PETSc skips the negative number of a clamped node."""
        is_free = 0 < i < cells and 0 < j < cells
        return (i - 1) * (cells - 1) + j - 1 if is_free else -1

    comm = MPI.COMM_WORLD
    size = (cells - 1) ** 2
    stiffness, damping, mass = (PETSc.Mat().createAIJ((size, size), nnz=(9, 9), comm=comm) for _ in range(3))
    element_mass = np.eye(4) / (4 * cells**2)
    for i in np.array_split(np.arange(cells), comm.size)[comm.rank]:
        for j in range(cells):
            corners = [unknown(i, j), unknown(i, j + 1), unknown(i + 1, j), unknown(i + 1, j + 1)]
            stiffness.setValues(corners, corners, ELEMENT_STIFFNESS, addv=True)
            damping.setValues(corners, corners, 0.5 * element_mass, addv=True)
            mass.setValues(corners, corners, element_mass, addv=True)
    if comm.rank == 0:
        for (x, y), strength in DASHPOTS.items():
            node = unknown(round(x * cells), round(y * cells))
            damping.setValue(node, node, strength, addv=True)
    for mat in (stiffness, damping, mass):
        mat.assemble()
    return [stiffness, damping, mass]


options = PETSc.Options()
options.insertString(" ".join(sys.argv[1:]))
matrices = membrane(options.getInt("cells", 40))
pep = SLEPc.PEP().create()
pep.setOperators(matrices)

# Where the eigenvalues are, and how many. Nothing is solved for.
region = pepregion.locate(pep)
PETSc.Sys.Print(region)
if options.hasName("picture") and MPI.COMM_WORLD.rank == 0:
    pepregion.plot(region, options.getString("picture"))

# The dashpots' fast decays stand apart, and a small component can be solved whole.
for label, component in enumerate(region.components):
    if component.count <= 100:
        pepregion.configure(pep, component=label, region=region)
        pep.solve()
        found, expected = pepregion.check(pep, region=region).components[label]
        PETSc.Sys.Print(f"Component {label}: found {found} of {expected}")

# The vibrations share one large component, so a window says which are wanted: here those up to 12 rad/s.
pepregion.configure(pep, window=pepregion.Box(-5, 0, -12, 12), region=region)
pep.solve()
PETSc.Sys.Print(pepregion.check(pep))
values = [pep.getEigenpair(k) for k in range(pep.getConverged())]
PETSc.Sys.Print("Damped frequencies in rad/s:", *(f"{omega:.4f}" for omega in sorted(np.imag(values)) if omega > 1e-6))

for item in (pep, *matrices):
    item.destroy()

"""The hook in an existing slepc4py script: three new lines, marked below.

mpiexec -n 2 python hook.py [-pep_view] [-pep_nev 5] [-pepregion_near -20]
"""

import sys

from mpi4py import MPI
from petsc4py import PETSc
from slepc4py import SLEPc

import pepregion  # new


def tridiagonal(size: int, side: float, middle: float) -> PETSc.Mat:
    mat = PETSc.Mat().createAIJ((size, size), nnz=3, comm=MPI.COMM_WORLD)
    for row in range(*mat.getOwnershipRange()):
        for column, value in ((row - 1, side), (row, middle), (row + 1, side)):
            if 0 <= column < size and value:
                mat[row, column] = value
    mat.assemble()
    return mat


PETSc.Options().insertString(" ".join(sys.argv[1:]))
stiffness, damping, mass = tridiagonal(50, -5, 15), tridiagonal(50, -10, 30), tridiagonal(50, 0, 1)
pep = SLEPc.PEP().create()
pep.setOperators([stiffness, damping, mass])

pepregion.configure(pep, near=0, nev=10)  # new: the slowest modes of this overdamped chain
pep.solve()
report = pepregion.check(pep, near=0)  # new: did SLEPc skip one?

PETSc.Sys.Print(report)
for item in (pep, stiffness, damping, mass):
    item.destroy()

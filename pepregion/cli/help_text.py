"""The examples and the list of formats that --help shows."""

from __future__ import annotations

_EXAMPLES = {
    "modes": [
        "--stiffness K.mtx --mass M.mtx --damping C.mtx --lowest 20",
        "--stiffness job.sti --mass job.mas --rayleigh 2,1e-6 --band 50,400 --csv modes.csv",
        "--stiffness K.mtx --mass M.mtx --damping C.mtx --digits 8 --max-damping 0.5",
        "--stiffness job.sti --mass job.mas --mesh job.inp --shapes modes.vtu",
        "--stiffness K.mtx --mass M.mtx --viscoelastic V.mtx --prony core.txt --band 20,2000 --max-damping 0.3",
        "--stiffness K.petsc --mass M.petsc --method iterative --coordinates nodes.npy --checkpoint run.npz",
        "--stiffness model.op4 --mass model.op4 --loss-factor 0.02 --shapes shapes.mat --plot modes.png",
        "--stiffness K.mtx --mass M.mtx --gyroscopic G.mtx --speeds 0:9000:31 --speed-unit rpm --plot campbell.png",
    ],
    "locate": ["K.mtx C.mtx M.mtx --plot region.png", "model.mat:K,B,M --below 4e4"],
    "solve": [
        "--example spring --plot spring.png",
        "K.mtx C.mtx M.mtx --csv values.csv --vectors vectors.mat",
        "job_STIF1.mtx job_DMPV1.mtx job_MASS1.mtx --window disk:0,500",
    ],
    "check": ["K.mtx C.mtx M.mtx --eigenvalues values.csv --vectors vectors.mat"],
    "count": ["model.op4 --window box:-10,0,0,500"],
    "options": ["model.mat --output opts", "model.mat --near 0 --nev 40", "model.mat --window disk:6,0.8"],
}

_FORMATS = """\
matrix files, told by their content; any may be gzipped:
  Matrix Market; Harwell-Boeing and Rutherford-Boeing (ANSYS HBMAT)
  Abaqus .mtx (matrix input or coordinate); CalculiX .sti and .mas
  Nastran DMIG; OP4, with the extra [nastran]
  MATLAB .mat v5 to v7.3, also structs; NumPy .npy and .npz; PETSc binary
  dense tables, and triplets "row column value", as text or CSV

after a file's name:
  :K,C,M  :s.K          take these variables
  :symmetric  :general  the file holds one triangle, or the whole matrix
  :dense  :triplets  :abaqus  :base=0  :base=1  :size=N
                        what a plain table does not say

Options with one dash go to PETSc."""


def epilog(command: str | None = None) -> str:
    """For one command, or for all."""
    if command is None:
        examples = [f"{name} {listed[0]}" for name, listed in _EXAMPLES.items()]
    else:
        examples = [f"{command} {example}" for example in _EXAMPLES.get(command, [])]
    return "\n".join(["examples:", *(f"  pepregion {example}" for example in examples), "", _FORMATS])

"""Ranks and their groups; starting PETSc, and its options."""

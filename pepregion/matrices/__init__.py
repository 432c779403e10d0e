"""Distributed sparse matrices, their column sums and their scalings."""

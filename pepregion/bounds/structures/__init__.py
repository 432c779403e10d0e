"""Bounds in the energy norm, for the low modes of K + zC + z²M with semidefinite K and M."""

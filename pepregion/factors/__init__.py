"""Factorizations, and what they tell: determinants, inverses and inertia."""

"""Following eigenvalues over a parameter."""

"""Setting up a user's own PEP, EPS or NEP: its target or contour, its options and its matrices."""

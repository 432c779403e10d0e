"""Setting up a user's own PEP: its target, options and matrices."""

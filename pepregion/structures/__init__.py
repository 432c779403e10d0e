"""One account of a structure and its modes, for `modes` and Campbell diagrams alike."""

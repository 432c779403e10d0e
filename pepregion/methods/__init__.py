"""The ways to find eigenvalues. Each has a row in `search/table.py`."""

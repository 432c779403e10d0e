"""Covering a request with slices; checkpoints and progress."""

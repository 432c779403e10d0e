"""What each row of a finite-element model stands for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

_AXES = {str(k + 1): k for k in range(6)} | {
    name: k for k, name in enumerate(("UX", "UY", "UZ", "ROTX", "ROTY", "ROTZ"))
}


@dataclass(frozen=True, eq=False)
class RowLabels:
    """Row k moves the node `nodes[k]` in the direction `directions[k]`, as its program names it: "3" or "UZ"."""

    nodes: np.ndarray
    directions: np.ndarray

    @property
    def axes(self) -> np.ndarray:
        """0 to 2 for a translation along x, y or z, 3 to 5 for a rotation about it, and −1 for anything else."""
        names, places = np.unique(self.directions, return_inverse=True)
        return np.array([_AXES.get(str(name).upper(), -1) for name in names], int)[places]

    def __len__(self) -> int:
        return len(self.nodes)

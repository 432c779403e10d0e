"""What each row of a finite-element model stands for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class RowLabels:
    """Row k moves the node `nodes[k]` in the direction `directions[k]`, as its program names it: "3" or "UZ"."""

    nodes: np.ndarray
    directions: np.ndarray

    def __len__(self) -> int:
        return len(self.nodes)

"""CalculiX gives each C3D8I three more nodes, whose rows are labelled like translations and are none."""

import numpy as np
from scipy.sparse import csr_matrix

from ..parallel.team import Layout
from .cells import Elements

_NODES_OF_AN_ELEMENT = 3
_ROWS_OF_A_NODE = 3
_EQUAL = 1e-10


def internal_nodes(elements: Elements, highest_node: int) -> range:
    count = sum(len(rows) for (kind, _), rows in elements.blocks().items() if kind == "C3D8I")
    return range(highest_node + 1, highest_node + 1 + _NODES_OF_AN_ELEMENT * count)


def has_incompatible_modes(mass: csr_matrix, layout: Layout) -> bool:
    """From the own rows of the `mass`, for want of a deck. Collective.

    The three modes have one value at all Gauss points. So a row of the first has its diagonal entry again at the next
    two nodes, and nowhere else.
    """
    entries = mass.tocoo()
    offsets = entries.col - entries.row - layout.rows.start
    diagonal = mass.diagonal(layout.rows.start)[entries.row]
    is_equal = np.abs(entries.data - diagonal) < _EQUAL * np.abs(diagonal)
    is_expected = np.isin(offsets, _ROWS_OF_A_NODE * np.arange(_NODES_OF_AN_ELEMENT))
    expected = np.bincount(entries.row[is_equal & is_expected], minlength=len(layout.rows))
    others = np.bincount(entries.row[is_equal & ~is_expected], minlength=len(layout.rows))
    return layout.team.any(np.any((expected == _NODES_OF_AN_ELEMENT) & (others == 0)))

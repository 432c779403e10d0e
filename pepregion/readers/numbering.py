"""One numbering for matrices whose rows have labels: a mass matrix often lacks rows that the stiffness has."""

import warnings
from collections.abc import Mapping

import numpy as np

from ..errors import InputError
from ..matrices.labels import RowLabels
from .listings import Listing, Stored, collect
from .row_blocks import OwnRows, RowBlock
from .streams import blaming

# A direction has at most four letters or digits, and is read as a number in base 36.
_DIRECTION_CODES = 36**4


def common_labels(matrices: Mapping[str, Stored]) -> RowLabels | None:
    """The files' own order if they share one; else all their labels, by node and then by direction."""
    labelled = {source: item for source, item in matrices.items() if isinstance(item, Listing) and item.labels}
    lists = [item.labels for item in labelled.values() if item.labels]
    if not lists:
        return None
    if len({bool(np.char.isdigit(np.unique(labels.directions)).any()) for labels in lists}) > 1:
        raise InputError(f"{', '.join(labelled)}: some number their directions and some name them; use one program's")
    keys = [_keys(labels) for labels in lists]
    agree = all(np.array_equal(keys[0], others) for others in keys[1:])
    if not agree or not all(item.has_own_order for item in labelled.values()):
        for source, item in matrices.items():
            if source not in labelled and item.shape != (1, 1):
                warnings.warn(
                    f"{source} has no labels, so its rows are taken to be sorted by node and then by direction",
                    stacklevel=1,
                )
    if agree:
        return lists[0]
    first = np.unique(np.concatenate(keys), return_index=True)[1]
    nodes, directions = zip(*((labels.nodes, labels.directions) for labels in lists))
    return RowLabels(np.concatenate(nodes)[first], np.concatenate(directions)[first])


def placed(source: str, matrix: Stored, labels: RowLabels | None, own_rows: OwnRows) -> RowBlock:
    """The own rows in the common numbering."""
    if isinstance(matrix, RowBlock):
        return matrix
    with blaming(source):
        if labels is None or matrix.labels is None or np.array_equal(_keys(labels), _keys(matrix.labels)):
            return collect(matrix.shape, matrix.chunks(), own_rows)
        places = np.searchsorted(_keys(labels), _keys(matrix.labels))
        if len(np.unique(places)) < len(places):
            raise InputError("two of its rows have the same node and direction")
        chunks = ((places[rows], places[columns], values) for rows, columns, values in matrix.chunks())
        return collect((len(labels), len(labels)), chunks, own_rows)


def _keys(labels: RowLabels) -> np.ndarray:
    names, which = np.unique(labels.directions, return_inverse=True)
    return labels.nodes * _DIRECTION_CODES + np.array([int(name, 36) for name in names])[which]

"""The files in which CalculiX (.dof) and ANSYS (.mapping) say what each row of the matrix beside them stands for."""

import os
import re

import numpy as np

from ..errors import InputError
from ..matrices.labels import RowLabels
from .streams import as_text, bad_line, opened
from .text_lines import line_chunks

_DOF_LINE = re.compile(r"(?P<node>-?\d{1,10})\.(?P<direction>\d{1,3})")
_MAPPING_LINE = re.compile(r"(?P<row>\d{1,10})\s+(?P<node>-?\d{1,10})\s+(?P<direction>[A-Z0-9]{1,4})")


def calculix_labels(matrix_path: str) -> RowLabels | None:
    return _labels_beside(matrix_path, ".dof", _DOF_LINE, "node.direction")


def ansys_labels(matrix_path: str) -> RowLabels | None:
    return _labels_beside(matrix_path, ".mapping", _MAPPING_LINE, "an equation, a node and a direction")


def _labels_beside(matrix_path: str, suffix: str, pattern: re.Pattern[str], expected: str) -> RowLabels | None:
    stem = os.path.splitext(matrix_path.removesuffix(".gz"))[0]
    paths = [path for end in (suffix, suffix.upper(), suffix + ".gz") if os.path.isfile(path := stem + end)]
    if not paths:
        return None
    nodes: list[int] = []
    directions: list[str] = []
    with opened(paths[0]) as stream, as_text(stream) as text:
        for first_line, chunk in line_chunks(text):
            for number, line in enumerate(chunk.upper().split("\n"), first_line):
                if match := pattern.fullmatch(line.strip()):
                    nodes.append(int(match["node"]))
                    directions.append(match["direction"])
                    if int(match.groupdict().get("row", len(nodes))) != len(nodes):
                        raise bad_line(number, line, f"expected equation {len(nodes)}")
                elif line.strip() and (nodes or not line.strip()[0].isalpha()):
                    raise bad_line(number, line, f"expected {expected}")
        if not nodes:
            raise InputError("names no rows")
        labels = RowLabels(np.array(nodes, np.int64), np.array(directions))
    return labels

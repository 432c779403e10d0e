"""The elements of a deck, as cells to draw."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..results.mesh_files import Cells, places_among


@dataclass(frozen=True)
class Shape:
    """`cell` is meshio's name, and `order` has the places of its nodes among the element's.

    A link, such as a damper or a gap, need not couple its nodes in the stiffness.
    """

    cell: str
    order: tuple[int, ...] | range
    is_link: bool = False


LINE = Shape("line", range(2))
LINK = Shape("line", range(2), is_link=True)
TRIANGLE = Shape("triangle", range(3))
TRIANGLE6 = Shape("triangle6", range(6))
QUAD = Shape("quad", range(4))
QUAD8 = Shape("quad8", range(8))
QUAD9 = Shape("quad9", range(9))
TETRA = Shape("tetra", range(4))
TETRA10 = Shape("tetra10", range(10))
# meshio cannot write these two with their mid-side nodes.
PYRAMID = Shape("pyramid", range(5))
WEDGE = Shape("wedge", range(6))
BRICK = Shape("hexahedron", range(8))
BRICK20 = Shape("hexahedron20", range(20))


class Elements:
    """By the numbers of their nodes. `left_out` counts those that are not drawn, by type."""

    def __init__(self) -> None:
        self.left_out: Counter[str] = Counter()
        self._nodes: dict[tuple[str, Shape], list[list[int]]] = defaultdict(list)

    def add(self, kind: str, nodes: Sequence[int], shapes: Sequence[Shape]) -> None:
        """In the first of the shapes that it has all nodes of; 0 is no node."""
        for shape in shapes:
            chosen = [nodes[place] for place in shape.order if place < len(nodes)]
            if len(chosen) == len(shape.order) and all(chosen):
                self._nodes[kind, shape].append(chosen)
                return
        self.left_out[kind] += 1

    def extend(self, other: "Elements") -> None:
        self.left_out += other.left_out
        for key, rows in other.blocks().items():
            self._nodes[key] += rows

    def blocks(self) -> dict[tuple[str, Shape], list[list[int]]]:
        """By type and shape."""
        return self._nodes

    def drawn(self, numbers: np.ndarray) -> tuple[list[Cells], list[Cells], list[str]]:
        """The cells and the links among the nodes with these numbers, and a note on the rest."""
        cells: list[Cells] = []
        links: list[Cells] = []
        counts = [f"{count} {kind}" for kind, count in self.left_out.items()]
        for (kind, shape), rows in self._nodes.items():
            nodes = np.array(rows, np.int64)
            places = places_among(numbers, nodes)
            is_whole = (places >= 0).all(axis=1)
            if is_whole.any():
                blocks = links if shape.is_link else cells
                blocks.append((shape.cell, places[is_whole]))
            if not is_whole.all():
                counts.append(f"{np.sum(~is_whole)} {kind} on nodes that the deck lacks, first {nodes[places < 0][0]}")
        if not counts:
            return cells, links, []
        return cells, links, [f"Elements that are not drawn: {', '.join(counts)}."]

"""The coordinates of nodes, from a table."""

import numpy as np

from ..errors import InputError
from .column_names import Header, find_header, require_no_other_order
from .small_tables import SmallTable, read_small_table
from .streams import opened

_AXES = ("x", "y", "z")
_COORDINATE = r"(coord(inate)?s?|coor|loc(ation)?|pos(ition)?|points?|koordinate)"
_ROLES = {
    axis: rf"({_COORDINATE}[ .:-]?)?{axis}([ .-]?{_COORDINATE}| m| mm)?|(x|coord?) ?{k + 1}|points[: ]{k}"
    for k, axis in enumerate(_AXES)
} | {
    "polar": r"r|radius|rho|theta|phi|θ|φ|angle",
    "node": r"|[n#]|no\.?|nr\.?|id|nid|index|label|number|knoten|(node|grid|point) ?(id|no\.?|number|label)?",
}


def read_coordinates(path: str, unknowns: int) -> np.ndarray:
    """A row for each node, of which there are no more than `unknowns`."""
    with opened(path) as stream:
        table = read_small_table(path, stream, unknowns, f"{unknowns} rows of coordinates, one for each unknown")
        header = find_header(table.headings, table.width, _ROLES)
        if header and not (header.is_comment and "" in header.roles):
            return _named_columns(header, table)
        if table.width > len(_AXES):
            raise InputError(f"has {table.width} columns; give x, y and z alone, or under a header such as node,x,y,z")
        if table.blank_columns:
            raise InputError(f"column {table.blank_columns[0] + 1} is empty")
        order = _AXES[: table.width]
        require_no_other_order(path, table.headings, order, _ROLES, ", ".join(order))
        return table.numbers


def _named_columns(header: Header, table: SmallTable) -> np.ndarray:
    roles = header.roles
    for column, (name, role) in enumerate(zip(header.names, roles)):
        if role == "polar":
            raise header.fault(f"the column {name!r} is not Cartesian; give x, y and z")
        if not role or role != "node" and roles.count(role) > 1:
            raise header.fault(f"cannot tell what the column {name!r} holds; name them node, x, y and z")
        if role == "node" and np.any(np.diff(table.numbers[:, column]) <= 0):
            raise header.fault(
                f"the numbers under {name!r} do not ascend; put the rows in the matrices' order, without that column"
            )
        if column in table.blank_columns:
            raise header.fault(f"the column {name!r} is empty")
    columns = [roles.index(axis) for axis in _AXES if axis in roles]
    if not columns:
        raise header.fault("names none of x, y and z")
    return table.numbers[:, columns]

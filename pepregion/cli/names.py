"""Warnings for files whose names say that they are not in the order of the polynomial's coefficients."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Sequence

# With the endings that Nastran adds, as in KAA and MGGX.
_ROLES = {
    "stiffness": r"k((aa|gg|hh|xx|dd|ff)x?|mat|matrix)?|sti|stif+(ness)?(matrix)?",
    "damping": r"[cdb]((aa|gg|hh|xx|dd|ff)x?|mat|matrix)?|dmpv|damp(ing)?(matrix)?",
    "mass": r"m((aa|gg|hh|xx|dd|ff)x?|mat|matrix)?|mas|mass(matrix)?",
}


def role_by_name(source: str) -> str | None:
    """By the variable's name if there is one, else by the file's, unless that names several."""
    name = os.path.basename(re.sub(r"( \([^()]*\))+$", "", source)).rpartition(":")[2]
    words = re.findall("[a-z]+", re.sub(r"\.mat\b", "", name.lower()))
    roles = {role for role, pattern in _ROLES.items() for word in words if re.fullmatch(pattern, word)}
    return roles.pop() if len(roles) == 1 else None


def warn_of_order(sources: Sequence[str]) -> None:
    roles = [role_by_name(source) for source in sources]
    if roles.count("stiffness") != 1 or roles.count("mass") != 1:
        return
    stiffness = roles.index("stiffness")
    mass = roles.index("mass")
    if len(sources) == 2:
        warnings.warn(
            f"two matrices make the pencil {sources[0]} + z {sources[1]}, whose eigenvalues are not frequencies; "
            f"for vibration modes use pepregion modes --stiffness {sources[stiffness]} --mass {sources[mass]}",
            stacklevel=1,
        )
    elif (stiffness, mass) != (0, 2):
        warnings.warn(
            f"the names suggest another order: {sources[stiffness]} is taken as the coefficient of z^{stiffness} and "
            f"{sources[mass]} as that of z^{mass}; K + z C + z^2 M is given as stiffness, damping, mass",
            stacklevel=1,
        )

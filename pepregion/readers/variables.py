"""Choosing the coefficients among the named variables of a .mat or .npz file."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from ..errors import InputError
from .row_blocks import Labelled, OwnRows, RowBlock, numbered, zero_block
from .streams import blaming


@dataclass(frozen=True)
class Variable:
    """Loaded only if chosen: a saved workspace holds much else."""

    load: Callable[[], list[RowBlock]]
    is_cell: bool = False


def read_variables(found: Mapping[str, Variable], names: Sequence[str] | None, own_rows: OwnRows) -> Labelled:
    """The named variables, or without names the ones that follow a convention."""
    chosen = names or _conventional_names(found)
    matrices: Labelled = []
    for name in chosen:
        if name not in found:
            raise InputError(f"has no variable {name!r} ({_inventory(found)})")
        with blaming(f"variable {name}"):
            blocks = found[name].load()
            if len(blocks) > 1 and len(chosen) > 1:
                raise InputError(f"holds {len(blocks)} matrices, so it must be the only variable named")
        matrices += [(f":{name}{index}", block) for index, block in numbered(blocks)]
    if not names and chosen == ["K", "M"]:
        matrices.insert(1, (": zero damping (no C or D)", zero_block(matrices[0][1].shape, own_rows)))
    return matrices


def _conventional_names(found: Mapping[str, Variable]) -> list[str]:
    if len(found) == 1:
        return list(found)
    readings = []
    if "A0" in found:
        count = sum(re.fullmatch(r"A(0|[1-9][0-9]*)", name) is not None for name in found)
        readings.append([f"A{degree}" for degree in range(count)])
    if "K" in found and "M" in found:
        readings += [["K", damping, "M"] for damping in "CD" if damping in found] or [["K", "M"]]
    readings = readings or [[name] for name, variable in found.items() if variable.is_cell]
    if len(readings) == 1:
        return readings[0]
    if readings:
        cause = "the coefficients could be " + " or ".join(",".join(reading) for reading in readings[:4])
    else:
        cause = f"found no A0...An, K/C/M or cell array ({_inventory(found)})"
    raise InputError(f"{cause}; name the variables in ascending degree with --variables")


def _inventory(found: Mapping[str, Variable]) -> str:
    names = [name[:63] for name in sorted(found)]
    return "it holds " + (", ".join(names[:12]) or "nothing") + (", ..." if len(names) > 12 else "")

"""Choosing the coefficients among the named matrices of a .mat, .npz or Nastran file."""

import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from ..errors import InputError
from .listings import Sourced, Stored, numbered
from .row_blocks import OwnRows, zero_block
from .streams import blaming

# Structs are searched to this depth, which also ends a search through links that form a loop.
_MAX_DEPTH = 3
_ZERO_DAMPING = ""


@dataclass(frozen=True)
class Variable:
    """Loaded only if chosen: a saved workspace holds much else."""

    load: Callable[[], Sequence[Stored]]
    is_cell: bool = False
    shape: tuple[int, ...] | None = None  # of a numeric array
    fields: Callable[[], Mapping[str, "Variable"]] | None = None  # of a struct


@dataclass(frozen=True)
class Request:
    """What is wanted of a file when no variable is named."""

    path: str
    role: str | None = None  # "K", "C", "G" or "M" for that matrix alone; else all coefficients
    is_only_file: bool = True


@dataclass(frozen=True)
class _Scope:
    """The file, or one struct in it."""

    prefix: str
    found: Mapping[str, Variable]
    is_nastran: bool = False

    def inner(self, name: str) -> "_Scope":
        fields = self.found[name].fields
        with blaming(f"variable {self.prefix}{name}"):
            found = dict(fields()) if fields else {}
            # SuiteSparse keeps a problem's further matrices a level down.
            if name == "Problem" and "aux" in found and found["aux"].fields:
                found |= {f"aux.{field}": item for field, item in found["aux"].fields().items()}
        return _Scope(f"{self.prefix}{name}.", found)

    @property
    def structs(self) -> list[str]:
        return [name for name, variable in self.found.items() if variable.fields]

    @property
    def dampers(self) -> str:
        # Outside Nastran, B is more often the matrix of a system's inputs.
        return "BCD" if self.is_nastran else "CD"


def read_variables(
    found: Mapping[str, Variable], names: Sequence[str] | None, request: Request, own_rows: OwnRows, is_nastran: bool
) -> Sourced:
    """The named variables, or without names the ones that follow a convention."""
    top = _Scope("", found, is_nastran)
    if not names:
        return _read_by_convention(top, request, own_rows)
    matrices: Sourced = []
    for path in names:
        scope, name = _find(top, path.upper() if is_nastran else path)
        if scope.found[name].fields and len(names) == 1:
            return _read_by_convention(scope.inner(name), request, own_rows)
        matrices += _load(scope, name, is_alone=len(names) == 1)
    return matrices


def _find(scope: _Scope, path: str) -> tuple[_Scope, str]:
    name = path
    while name not in scope.found:
        struct, _, rest = name.partition(".")
        if struct not in scope.structs:
            raise InputError(f"has no variable {path!r} ({_inventory(scope)})")
        scope = scope.inner(struct)
        name = rest
    return scope, name


def _load(scope: _Scope, name: str, is_alone: bool) -> Sourced:
    with blaming(f"variable {scope.prefix}{name}"):
        blocks = scope.found[name].load()
        if len(blocks) > 1 and not is_alone:
            raise InputError(f"holds {len(blocks)} matrices, so it must be the only variable named")
    return [(f":{scope.prefix}{name}{index}", block) for index, block in numbered(blocks)]


def _read_by_convention(top: _Scope, request: Request, own_rows: OwnRows) -> Sourced:
    scope, chosen = _the_reading(top, request)
    matrices: Sourced = []
    for name in chosen:
        if name == _ZERO_DAMPING:
            matrices.append((f": zero damping (no {' or '.join(scope.dampers)})", zero_block((1, 1), own_rows)))
            continue
        if name not in scope.found:
            raise InputError(f"has no variable {scope.prefix + name!r} ({_inventory(scope)})")
        matrices += _load(scope, name, is_alone=len(chosen) == 1)
        shape = matrices[-1][1].shape
        if len(chosen) > 1 and name.removeprefix("aux.") in ("C", "D") and min(shape) == 1 < max(shape):
            names = ",".join(scope.prefix + name for name in chosen)
            raise InputError(f"{name} is a vector; if it is the diagonal of the damping, write {request.path}:{names}")
    if request.role is None:
        size = max(max(block.shape) for _, block in matrices)
        shapes = {(size, size), *(scope.found[name].shape for name in chosen if scope.is_nastran and name)}
        unused = [name for name, variable in scope.found.items() if variable.shape in shapes and name not in chosen]
        if unused and size > 1:
            used = ",".join(scope.prefix + name for name in chosen if name)
            warnings.warn(
                f"{request.path}: took {used} and did not use {', '.join(scope.prefix + name for name in unused)}, of "
                f"the same size; to choose, name the variables in ascending degree, as in {request.path}:{used}",
                stacklevel=1,
            )
    return matrices


def _the_reading(scope: _Scope, request: Request) -> tuple[_Scope, list[str]]:
    for _ in range(_MAX_DEPTH):
        if len(scope.found) == 1 and scope.structs:
            scope = scope.inner(scope.structs[0])
    if len(scope.found) == 1:
        return scope, list(scope.found)
    readings = list(_readings(scope, request, _MAX_DEPTH))
    if len(readings) == 1:
        return readings[0]
    choices = " or ".join(",".join(place.prefix + name for name in names if name) for place, names in readings[:4])
    if request.role:
        cause = f"{request.role} could be {choices}" if readings else f"found no {request.role} ({_inventory(scope)})"
        raise InputError(f"{cause}; name the variable, as in {request.path}:NAME")
    if readings:
        cause = f"the coefficients could be {choices}"
    else:
        cause = f"found no A0...An, K/C/M or cell array ({_inventory(scope)})"
    raise InputError(f"{cause}; name the variables in ascending degree with --variables")


def _readings(scope: _Scope, request: Request, depth: int) -> Iterator[tuple[_Scope, list[str]]]:
    """Those of the scope itself, or if there are none, those of its structs."""
    if scope.prefix.endswith("Problem.") and "A" in scope.found:
        readings = _suitesparse_readings(scope.found, request)
    elif request.role:
        letters = scope.dampers if request.role == "C" else request.role
        pattern = f"[{letters}]([A-Z].*)?" if scope.is_nastran else f"[{letters}]"
        names = [name for name in scope.found if re.fullmatch(pattern, name)]
        names = _of_the_model(scope.found, names) if scope.is_nastran else _square_ones(scope.found, names)
        readings = [[name] for name in names]
    else:
        readings = _polynomial_readings(scope)
    yield from ((scope, names) for names in readings)
    if not readings and depth:
        for name in scope.structs:
            yield from _readings(scope.inner(name), request, depth - 1)


def _of_the_model(found: Mapping[str, Variable], names: list[str]) -> list[str]:
    """A superelement comes with recovery matrices and 1 x 1 stand-ins, whose names begin with the same letters."""
    paired = [name for name in names if _is_square(found, f"K{name[1:]}") and _is_square(found, f"M{name[1:]}")]
    return paired or _square_ones(found, names)


def _square_ones(found: Mapping[str, Variable], names: list[str]) -> list[str]:
    """If there are any. Beside a square D, a C of another shape is the matrix of a system's outputs."""
    return [name for name in names if _is_square(found, name)] or names


def _is_square(found: Mapping[str, Variable], name: str) -> bool:
    return name in found and len(shape := found[name].shape or ()) == 2 and shape[0] == shape[1] > 1


def _polynomial_readings(scope: _Scope) -> list[list[str]]:
    found = scope.found
    readings = []
    if "A0" in found:
        count = sum(re.fullmatch(r"A(0|[1-9][0-9]*)", name) is not None for name in found)
        readings.append([f"A{degree}" for degree in range(count)])
    # Nastran adds the set of unknowns to the letter, as in KAA.
    for ending in [name[1:] for name in found if name[0] == "K"] if scope.is_nastran else [""]:
        if f"K{ending}" in found and f"M{ending}" in found:
            dampings = _square_ones(found, [letter + ending for letter in scope.dampers if letter + ending in found])
            readings += [[f"K{ending}", damping, f"M{ending}"] for damping in dampings or [_ZERO_DAMPING]]
    return readings or [[name] for name, variable in found.items() if variable.is_cell]


def _suitesparse_readings(found: Mapping[str, Variable], request: Request) -> list[list[str]]:
    """The matrix is A. A file that stands alone and also has a mass matrix is a whole model, with A its stiffness."""
    if request.role not in (None, "K") and f"aux.{request.role}" in found:
        return [[f"aux.{request.role}"]]
    if request.role or not request.is_only_file or "aux.M" not in found:
        return [["A"]]
    dampings = [name for name in ("aux.C", "aux.D") if name in found and found[name].shape == found["A"].shape]
    return [["A", damping, "aux.M"] for damping in dampings or [_ZERO_DAMPING]]


def _inventory(scope: _Scope) -> str:
    names = [scope.prefix + name[:63] for name in sorted(scope.found)]
    return "it holds " + (", ".join(names[:12]) or "nothing") + (", ..." if len(names) > 12 else "")

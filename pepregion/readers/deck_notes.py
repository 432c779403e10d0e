"""What the reader of a deck has to say of its keywords or cards."""

from collections.abc import Iterable

_MOST_NAMES = 20


def ties_note(names: Iterable[str]) -> list[str]:
    if listed := _listed(names):
        return [
            f"Nodes that the deck ties to others ({listed}) may have no rows; the shapes show those wrongly at rest."
        ]
    return []


def unknown_note(names: Iterable[str]) -> list[str]:
    if listed := _listed(names):
        return [f"pepregion does not know {listed}; the mesh is right only if none of these makes or moves a node"]
    return []


def _listed(names: Iterable[str]) -> str:
    distinct = sorted(set(names))
    if len(distinct) > _MOST_NAMES:
        distinct[_MOST_NAMES:] = [f"and {len(distinct) - _MOST_NAMES} more"]
    return ", ".join(distinct)

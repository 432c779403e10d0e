"""The lines of a deck, and the files that it includes."""

import os
from collections.abc import Iterator
from typing import NamedTuple

from ..errors import InputError
from .streams import as_text, bad_line, content
from .text_lines import line_chunks

DEEPEST_INCLUDE = 32
# Files that each include the next one twice would otherwise be read for ever.
MOST_INCLUDES = 10_000


class Line(NamedTuple):
    files: tuple[str, ...]  # from the deck down to the line's own file
    number: int
    text: str

    def fault(self, cause: str) -> InputError:
        error = bad_line(self.number, self.text, cause)
        if len(self.files) == 1:
            return error
        return InputError(f"in the included {self.files[-1]}, {error}")


class Deck:
    """One pass through a deck. Its readers know how an include is spelled."""

    def __init__(self, path: str) -> None:
        self.path = path
        self._includes = 0

    def lines(self) -> Iterator[Line]:
        return _lines_of((self.path,))

    def find(self, name: str, line: Line) -> list[str]:
        """Programs differ in whether a name starts from the deck or from the file that holds the line."""
        found: dict[str, str] = {}
        for holder in (line.files[-1], self.path):
            for spelling in (name, name.replace("\\", "/")):
                path = os.path.join(os.path.dirname(holder), spelling)
                if os.path.isfile(path):
                    found.setdefault(os.path.realpath(path), path)
        return list(found.values())

    def included(self, name: str, line: Line) -> Iterator[Line]:
        """The lines of the file that `line` names."""
        paths = self.find(name, line)
        if not paths:
            raise line.fault(f"the included file {name!r} is not there")
        if len(paths) > 1:
            raise line.fault(f"the included file may be {' or '.join(paths)}; give its whole path")
        path = paths[0]
        if os.path.realpath(path) in map(os.path.realpath, line.files):
            raise line.fault(f"{name} includes itself")
        self._includes += 1
        if len(line.files) > DEEPEST_INCLUDE or self._includes > MOST_INCLUDES:
            raise line.fault(f"a deck may have {MOST_INCLUDES} includes, nested {DEEPEST_INCLUDE} deep")
        if not os.path.getsize(path):
            return
        try:
            yield from _lines_of((*line.files, path))
        except InputError as error:
            raise line.fault(f"{path}: {error}") from None


def _lines_of(files: tuple[str, ...]) -> Iterator[Line]:
    with content(files[-1]) as stream, as_text(stream) as text:
        for first_line, chunk in line_chunks(text):
            for number, line in enumerate(chunk.split("\n"), first_line):
                if line.strip():
                    yield Line(files, number, line)

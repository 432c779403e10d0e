"""A large text file as chunks of whole lines, and the line at fault when one does not parse."""

import re
from collections.abc import Callable, Iterator
from typing import IO

import numpy as np

from ..errors import InputError
from .streams import CHUNK, bad_line, plain_characters

# Only a damaged file has more titles, comments and blank lines above its numbers.
MAX_HEADING_LINES = 100_000
_DATA = re.compile(r"^[^\S\n]*[^\s%#]", re.MULTILINE)

# Gives the numbers on the lines, or says what is wrong with them.
LineParser = Callable[[list[str]], np.ndarray | str]


def next_line(text: IO[str]) -> str:
    line = text.readline(CHUNK)
    if len(line) == CHUNK:
        raise InputError(f"a line is longer than {CHUNK} characters")
    return plain_characters(line)


def heading_lines(text: IO[str]) -> Iterator[tuple[int, str]]:
    """Numbered lines, for a reader that stops at the end of the file's header."""
    for number in range(1, MAX_HEADING_LINES + 1):
        line = next_line(text)
        if not line:
            return
        yield number, line
    raise InputError(f"has no numbers in its first {MAX_HEADING_LINES} lines")


def line_chunks(text: IO[str], first_line: int = 1) -> Iterator[tuple[int, str]]:
    """The rest of the text, each chunk with the number of its first line."""
    while chunk := text.read(CHUNK):
        chunk = plain_characters(chunk) + next_line(text)
        if len(chunk) >= CHUNK and chunk.isspace():
            raise InputError(f"has more than {CHUNK} blank characters in a row, from line {first_line}")
        yield first_line, chunk
        # Several times faster than str.count.
        first_line += int(np.count_nonzero(np.frombuffer(chunk.encode(), np.uint8) == ord("\n")))


def has_data(chunk: str) -> bool:
    return _DATA.search(chunk) is not None


def parsed(chunk: str, first_line: int, lines: list[str], parse: LineParser) -> np.ndarray:
    """The numbers on `lines`, which are those of the chunk made ready for `parse`."""
    table = parse(lines)
    if isinstance(table, np.ndarray):
        return table
    # Bisect for the first line at fault.
    low = 0
    high = len(lines)
    while high - low > 1:
        middle = (low + high) // 2
        half = lines[low:middle]
        faulty = has_data("\n".join(half)) and isinstance(parse(half), str)
        low, high = (low, middle) if faulty else (middle, high)
    raise bad_line(first_line + low, chunk.split("\n")[low], str(parse(lines[low:high])))

"""Which column of a table is which, by the words above it."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from .streams import bad_line

Heading = tuple[int, str]

_COMMENT_MARK = re.compile(r"\s*(#+|%+|//|\*\*+|!)\s*")
_LEAD_IN = re.compile(r"^[A-Za-z ]{4,}:\s+")
_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]|\s+in\s+(\S+)$|(?<=[^\W\d])\s*/\s*([^\W\d]{1,3})$")
_WORD = re.compile(r"[^\W_]+")
_CELL_SEPARATORS = (";", "\t", ",")
# Blank space parts two names, unless a unit follows it.
_SEPARATORS = (*_CELL_SEPARATORS, r"\s{2,}", r"\s+(?![(\[])")


@dataclass(frozen=True)
class Header:
    """For each column its name, and its role; "" if it has none."""

    heading: Heading
    names: list[str]
    roles: list[str]

    @property
    def is_comment(self) -> bool:
        return is_comment(self.heading[1])

    def fault(self, cause: str) -> Exception:
        return bad_line(*self.heading, cause)


def is_comment(line: str) -> bool:
    return _COMMENT_MARK.match(line) is not None


def bare_name(name: str) -> str:
    """In small letters and without its unit; with blanks between words.

    >>> bare_name("Relaxation_Time [s]"), bare_name("tau/s"), bare_name("1/tau")
    ('relaxation time', 'tau', '1/tau')
    """
    return " ".join(_UNIT.sub("", name).lower().replace("_", " ").split())


def splittings(line: str, width: int) -> Iterator[list[str]]:
    """The ways to take the line for the names of `width` columns."""
    for separator in _SEPARATORS:
        names = _names(line, separator)
        while len(names) > width and not names[0]:
            names.pop(0)
        if len(names) == width:
            yield names


def _names(line: str, separator: str) -> list[str]:
    if mark := _COMMENT_MARK.match(line):
        line = _LEAD_IN.sub("", line[mark.end() :])
    line = line.rstrip(" \t\n,;").lstrip(" ")
    return [name.strip(" \t\"'") for name in re.split(separator, line)]


def find_header(headings: Sequence[Heading], width: int, patterns: Mapping[str, str]) -> Header | None:
    """The line that gives the most columns a role, or the last of those. A role's pattern matches bare names."""
    best = None
    for heading in reversed(headings):
        for names in splittings(heading[1], width):
            header = Header(heading, names, [role_of(name, patterns) for name in names])
            if _named(header) > _named(best):
                best = header
    if _named(best) < 2:
        _require_no_other_width(headings, width, patterns)
    return best


def _require_no_other_width(headings: Sequence[Heading], width: int, patterns: Mapping[str, str]) -> None:
    """A header with too many or too few names must not pass for a title."""
    for number, line in headings:
        for separator in _SEPARATORS:
            names = list(filter(None, _names(line, separator)))
            roles = [role_of(name, patterns) for name in names]
            is_prose = "" in roles and (is_comment(line) or separator not in _CELL_SEPARATORS)
            if len(set(roles) - {""}) > 1 and len(names) != width and not is_prose:
                raise bad_line(number, line, f"names {len(names)} columns, but the lines below fill {width}")


def _named(header: Header | None) -> int:
    if header is None:
        return 0
    return len(set(header.roles) - {""})


def role_of(name: str, patterns: Mapping[str, str]) -> str:
    for role, pattern in patterns.items():
        if re.fullmatch(pattern, bare_name(name)):
            return role
    return ""


def require_no_other_order(
    path: str, headings: Sequence[Heading], order: Sequence[str], patterns: Mapping[str, str], expected: str
) -> None:
    """For a table without a known header, whose columns are about to be taken in this order."""
    for number, line in headings:
        roles = [role_of(word, patterns) for word in _WORD.findall(_UNIT.sub("", line))]
        named = [role for role in dict.fromkeys(roles) if role in order]
        if named != sorted(named, key=order.index):
            raise bad_line(number, line, f"seems to put the columns in another order; name each: {expected}")
    for number, line in headings[-1:]:
        if len(order) == 1 or not any(splittings(line, len(order))):
            continue
        if not is_comment(line) and re.search("[,;\t]", line.strip(" \t\n,;")):
            raise bad_line(number, line, f"cannot tell the columns from this header; name them {expected}")
        remark = bad_line(number, line, f"is taken for a title, and the columns for {expected}")
        warnings.warn(f"{path}: {remark}", stacklevel=1)

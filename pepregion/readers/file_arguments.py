"""FILE, or FILE:WORD,WORD where a word names a variable or states what the file does not say."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import InputError

_STATEMENTS = {
    "layout": "(dense|triplets|abaqus)",
    "symmetry": "(symmetric|general)",
    "base": "base=([01])",
    "size": "size=([1-9][0-9]{0,9})",
}
WORDS = "dense, triplets, abaqus, symmetric, general, base=0, base=1 and size=N"


@dataclass(frozen=True)
class Statement:
    layout: str | None = None
    symmetry: str | None = None
    base: int | None = None
    size: int | None = None

    @property
    def is_about_a_table(self) -> bool:
        return (self.layout, self.base, self.size) != (None, None, None)


def split_argument(argument: str) -> tuple[str, list[str]]:
    """The path and the words. A file's literal name wins."""
    path = argument
    words: list[str] = []
    while not os.path.lexists(path):
        path, colon, tail = path.rpartition(":")
        if not colon or not tail:
            return argument, []
        words = [word.strip() for word in tail.split(",")] + words
    return (path, words) if os.path.isfile(path) else (argument, [])


def sort_words(words: Sequence[str], variables: Sequence[str] = ()) -> tuple[list[str], Statement]:
    """The names and the statement. A word that is one of the file's `variables` is a name."""
    names: list[str] = []
    stated: dict = {}
    for word in words:
        for topic, pattern in _STATEMENTS.items():
            if word not in variables and (match := re.fullmatch(pattern, word)):
                value = int(match[1]) if match[1].isdigit() else match[1]
                if stated.setdefault(topic, value) != value:
                    raise InputError(f"the {topic} is stated twice, as {stated[topic]} and as {value}")
                break
        else:
            names.append(word)
    return names, Statement(**stated)

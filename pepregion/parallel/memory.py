"""Giving freed memory back to the system."""

from __future__ import annotations

import ctypes
from functools import cache
from typing import Any


@cache
def _trim() -> Any:
    try:
        return ctypes.CDLL(None).malloc_trim
    except (AttributeError, OSError, TypeError):
        return None


def release_freed_memory() -> None:
    """glibc keeps what NumPy's temporaries took, and a solver that then maps a large workspace cannot reuse it."""
    if trim := _trim():
        trim(0)

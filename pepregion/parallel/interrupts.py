"""Ctrl-C, put off to a point where it can be raised safely and on all ranks.

Raised inside a callback, PETSc would drop it or turn it into an error of its own; raised on one rank, it would leave
the others waiting.
"""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_pending = threading.Event()


def _note(*_: Any) -> None:
    _pending.set()


def is_pending() -> bool:
    return _pending.is_set()


@contextmanager
def deferred() -> Iterator[None]:
    """Inside, Ctrl-C is only noted. A program's own handler is left alone."""
    is_ours = threading.current_thread() is threading.main_thread()
    if not is_ours or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, _note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if _pending.is_set():
            _pending.clear()
            raise KeyboardInterrupt from None

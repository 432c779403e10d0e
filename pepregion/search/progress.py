"""Found of expected, on standard error: one changing line on a terminal, a line now and then in a log."""

from __future__ import annotations

import sys
import time

_SECONDS_ON_TERMINAL = 0.5
_SECONDS_IN_LOG = 10.0
# The first line comes early, so that a log soon shows that the run is alive.
_FIRST_SECONDS_IN_LOG = 2.0
_CLEAR_TO_THE_END = "\x1b[K"


class Progress:
    def __init__(self, enabled: bool) -> None:
        self._enabled = enabled
        self._on_terminal = sys.stderr.isatty()
        self._started = time.monotonic()
        self._shown = self._started
        self._has_spoken = False

    def show(self, found: int, expected: int | None, slices: int) -> None:
        total = "" if expected is None else f" of {expected}"
        self.say(f"found {found}{total} eigenvalues; {slices} slices")

    def say(self, text: str) -> None:
        now = time.monotonic()
        if not self._enabled or now - self._shown < self._pause():
            return
        self._shown = now
        self._has_spoken = True
        line = f"{text}, {now - self._started:.0f} s"
        if self._on_terminal:
            print(f"\r{line}{_CLEAR_TO_THE_END}", end="", file=sys.stderr, flush=True)
        else:
            print(line, file=sys.stderr, flush=True)

    def _pause(self) -> float:
        if self._on_terminal:
            return _SECONDS_ON_TERMINAL
        if self._has_spoken:
            return _SECONDS_IN_LOG
        return _FIRST_SECONDS_IN_LOG

    def close(self) -> None:
        if self._on_terminal and self._has_spoken:
            print(f"\r{_CLEAR_TO_THE_END}", end="", file=sys.stderr, flush=True)

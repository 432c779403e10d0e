"""Found of expected, on standard error: one changing line on a terminal, a line now and then in a log."""

from __future__ import annotations

import sys
import time

_SECONDS_ON_TERMINAL = 0.5
_SECONDS_IN_LOG = 10.0


class Progress:
    def __init__(self, enabled: bool) -> None:
        self._enabled, self._on_terminal = enabled, sys.stderr.isatty()
        self._started = self._shown = time.monotonic()
        self._line = ""

    def show(self, found: int, expected: int | None, slices: int) -> None:
        total = "" if expected is None else f" of {expected}"
        self.say(f"found {found}{total} eigenvalues; {slices} slices")

    def say(self, text: str) -> None:
        now = time.monotonic()
        # The first line comes early, so that a log soon shows that the run is alive.
        wait = _SECONDS_ON_TERMINAL if self._on_terminal else _SECONDS_IN_LOG if self._line else 2.0
        if self._enabled and now - self._shown >= wait:
            self._shown, self._line = now, f"{text}, {now - self._started:.0f} s"
            print(
                f"\r{self._line}\x1b[K" if self._on_terminal else f"{self._line}\n", end="", file=sys.stderr, flush=True
            )

    def close(self) -> None:
        if self._on_terminal and self._line:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)

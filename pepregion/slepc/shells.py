"""Functions of columns as PETSc's shell matrices and preconditioners."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..matrices.matrix import by_real_parts
from ..parallel import interrupts, runtime
from ..parallel.team import Team

Function = Callable[[np.ndarray], np.ndarray]


class Callbacks:
    """Those of one solve. An exception must not pass through SLEPc, so it is kept until SLEPc has stopped.

    Unless the functions are real, a real PETSc's vectors stand for complex ones of half the length.
    """

    def __init__(self, team: Team, is_real: bool) -> None:
        self._team, self._is_real, self._is_complex_build = team, is_real, runtime.is_complex()
        self._failure: BaseException | None = None
        self.is_cancelled = False

    def shell(self, function: Function, agrees: bool = False) -> _Shell:
        """After each call of one that `agrees`, the ranks learn of one another's failures and of Ctrl-C."""
        return _Shell(self, function, agrees)

    def call(self, function: Function, x: Any, y: Any) -> None:
        result, given = y.array_w, x.array_r
        if self.is_cancelled:
            result[:] = np.roll(given, 1)
            return
        result[:] = given
        with self.keeping_failure():
            if not self._is_real:
                result[:] = np.asarray(function(given.view(complex)[:, None])[:, 0], complex).view(result.dtype)
            elif self._is_complex_build and self._team.any(given.imag.any()):
                result[:] = by_real_parts(lambda parts: function(parts).real, given[:, None])[:, 0]
            else:
                # A complex SLEPc keeps a real problem's vectors real until its first restart.
                result[:] = function(np.ascontiguousarray(given.real)[:, None])[:, 0].real

    @contextmanager
    def keeping_failure(self) -> Iterator[None]:
        try:
            yield
        except (Exception, KeyboardInterrupt) as error:
            self._failure = self._failure or error

    def agree(self) -> None:
        self.is_cancelled = self._team.any(self._failure is not None or interrupts.is_pending())

    @contextmanager
    def raising(self) -> Iterator[None]:
        """Around the solve."""
        try:
            yield
        finally:
            self._team.heed_interrupt()
            with self._team.together():
                if self._failure:
                    raise self._failure


class _Shell:
    def __init__(self, callbacks: Callbacks, function: Function, agrees: bool) -> None:
        self._callbacks, self._function, self._agrees = callbacks, function, agrees

    def mult(self, _: Any, x: Any, y: Any) -> None:
        self._callbacks.call(self._function, x, y)
        if self._agrees:
            self._callbacks.agree()

    apply = mult

"""The checkpoint of a pencil without a factorization. It holds vectors alone, which are refined and checked anew."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ...errors import InputError
from ...search.archive import Archive
from ...search.options import Options
from ...search.problem import Problem
from ...text import plural
from .known import KnownIntervals


class KnownVectors(KnownIntervals):
    FORMAT = 4

    def __init__(self, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        # Those of the checkpoint, until the method takes them.
        self.restored: np.ndarray | None = None
        self._saved = 0
        no_vectors = np.empty((len(problem.layout.rows), 0))
        self.note_draft(0, lambda: no_vectors)

    def note_draft(self, count: int, vectors: Callable[[], np.ndarray]) -> None:
        """So many vectors could be saved just now, though no check has passed them yet."""
        self._draft_count = count
        self._draft = vectors

    def restore(self, archive: Archive) -> list[str]:
        if archive.version != self.FORMAT:
            raise InputError(f"{archive.path} is a checkpoint of a direct solve; use that method, or name another file")
        self._saved = int(archive.stored["count"])
        self.restored = archive.read_vectors(self._saved, float)
        return [f"resumed with {plural(self._saved, 'mode')} from the checkpoint"]

    def is_worth_saving(self, is_final: bool) -> bool:
        if is_final:
            return self._draft_count >= self._saved
        return self._draft_count > self._saved

    def stored(self) -> tuple[dict[str, Any], np.ndarray | None]:
        vectors = self._draft()
        self._saved = vectors.shape[1]
        return {"count": self._saved, "tol": self._tol}, vectors

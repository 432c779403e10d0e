"""What goes on beside the search, whatever its method: progress, checkpoints, Ctrl-C, and the limit on its size."""

from __future__ import annotations

from ..errors import InputError, warn
from .known import Known
from .options import Options
from .problem import Problem
from .progress import Progress
from .requests.request import Request


class Monitor:
    """Every method is collective. Close it after use."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self._team = problem.team
        self._progress = Progress(options.progress and problem.team.rank == 0)
        self._require_room = options.require_room
        self._archive = None
        if options.checkpoint:
            self._archive = problem.archive_at(options.checkpoint)

    @property
    def stored_format(self) -> int:
        """That of the checkpoint which the search began with; 0 if there was none."""
        if self._archive is None:
            return 0
        return self._archive.version

    def restore(self, known: Known) -> list[str]:
        """Returns notes on what was taken from the checkpoint."""
        if self._archive is None or not self._archive.version:
            return []
        return known.restore(self._archive)

    def watch(self, known: Known, request: Request) -> None:
        """After each round."""
        self._progress.show(request.counted, request.count.expected, known.slices)
        self.save(known)
        self._team.heed_interrupt()
        self.require_room(request)

    def require_room(self, request: Request) -> None:
        if self._require_room is not None:
            self._require_room(request.at_least)

    def tell(self, known: Known, doing: str) -> None:
        """From within a long task."""
        self._progress.say(doing)
        self.save(known)

    def save(self, known: Known, is_final: bool = False) -> None:
        """A checkpoint that cannot be written must not cost the result. Later ones are still tried."""
        if self._archive is None or not known.is_worth_saving(is_final):
            return
        try:
            self._archive.save(known.FORMAT, known.stored, force=is_final)
        except InputError as error:
            failure = f"the checkpoint was not saved: {error}"
            if failure not in known.failures:
                known.failures.append(failure)
                warn(failure)

    def close(self) -> None:
        self._progress.close()

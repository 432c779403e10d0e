"""PETSc takes any option with one dash, and says nothing of those that no one asks for."""

from __future__ import annotations

import ctypes
import re
from collections.abc import Sequence

from ..parallel import runtime
from ..parallel.team import Team

# PETSc asks for these only as it ends, or keeps no record of asking.
_ASKED_LATER = re.compile(
    "options_.*|log_.*|malloc.*|memory_view|objects_(dump|left)|citations|get_total_flops|mpidump|python|help|version"
)


def unused_options(words: Sequence[str], team: Team) -> list[str]:
    """Those of the PETSc options in `words` that no rank has asked for. Collective."""
    names = [word[1:] for word in words if re.match("-[A-Za-z](?!nf$)", word)]
    if any(name.startswith("options_file") for name in names):
        names += runtime.given_options()
    names = [name for name in dict.fromkeys(names) if not _ASKED_LATER.fullmatch(name)]
    used = set().union(*team.gather({name for name in names if _is_used(name)}))
    return [f"-{name}" for name in names if name not in used]


def _is_used(name: str) -> bool:
    """Through PETSc's C interface, since older versions of petsc4py do not wrap this call."""
    try:
        ask = ctypes.CDLL(runtime.running_petsc().__file__).PetscOptionsUsed
    except (OSError, AttributeError):
        return True
    answer = ctypes.c_int(0)
    failed = ask(None, name.encode(errors="replace"), ctypes.byref(answer))
    return bool(failed or answer.value)

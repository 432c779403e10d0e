"""The usual functions of a `SplitForm`, for motions x e^(zt)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .errors import InputError


def _store(law: Any, name: str, is_list: bool = False, is_positive: bool = False) -> None:
    given = getattr(law, name)
    try:
        if np.iscomplexobj(given):
            raise TypeError
        numbers = np.array(given, float, ndmin=int(is_list))
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if numbers.ndim != is_list or not np.all(np.isfinite(numbers) & ((numbers > 0) | (not is_positive))):
        kind = f"{'positive' if is_positive else 'real'} number"
        raise InputError(
            f"{name} of {type(law).__name__} must be a {f'list of {kind}s' if is_list else kind}, not {given!r}"
        )
    object.__setattr__(law, name, tuple(numbers.tolist()) if is_list else float(numbers))


@dataclass(frozen=True)
class Prony:
    """The function long_term + Σ moduli[j] zτⱼ/(1 + zτⱼ) of a `SplitForm`. Its poles are at −1/τ.

    Parameters
    ----------
    moduli : list of float
        One for each term.
    times : list of float
        The relaxation times τ, all positive.
    long_term : float
        The value at z = 0.

    Raises
    ------
    InputError
        If they are not such numbers.

    Examples
    --------
    >>> complex(Prony([0.5], [2.0])(0.5j))
    (1.25+0.25j)
    """

    moduli: Sequence[float]
    times: Sequence[float]
    long_term: float = 1.0

    def __post_init__(self) -> None:
        _store(self, "moduli", is_list=True)
        _store(self, "times", is_list=True, is_positive=True)
        _store(self, "long_term")
        if len(self.moduli) != len(self.times):
            raise InputError(f"a Prony series has {len(self.moduli)} moduli, but {len(self.times)} times")

    def __call__(self, z: Any) -> np.ndarray:
        products = np.multiply.outer(np.asarray(z, complex), self.times)
        return self.long_term + (products / (1 + products)) @ np.array(self.moduli)


@dataclass(frozen=True)
class FractionalZener:
    """The function (long_term + instantaneous (zτ)^order)/(1 + (zτ)^order) of a `SplitForm`.

    It has a cut along z ≤ 0.

    Parameters
    ----------
    long_term, instantaneous : float
        The values at z = 0 and at infinity.
    time : float
        τ, positive.
    order : float
        Above 0, and at most 1.

    Raises
    ------
    InputError
        If they are not such numbers.

    Examples
    --------
    >>> complex(FractionalZener(1, 3, time=2, order=0.5)(0.5))
    (2+0j)
    """

    long_term: float
    instantaneous: float
    time: float
    order: float

    def __post_init__(self) -> None:
        for name in vars(self):
            _store(self, name, is_positive=name in ("time", "order"))
        if self.order > 1:
            raise InputError(f"the order of a fractional Zener solid is at most 1, not {self.order:g}")

    def __call__(self, z: Any) -> np.ndarray:
        power = (self.time * np.asarray(z, complex)) ** self.order
        return (self.long_term + self.instantaneous * power) / (1 + power)


@dataclass(frozen=True)
class Delay:
    """The function e^(−zτ) of a `SplitForm`.

    Parameters
    ----------
    time : float
        The delay τ.

    Raises
    ------
    InputError
        If they are not such numbers.

    Examples
    --------
    >>> round(float(Delay(2)(0.5).real), 4)
    0.3679
    """

    time: float

    def __post_init__(self) -> None:
        _store(self, "time")

    def __call__(self, z: Any) -> np.ndarray:
        return np.exp(-self.time * np.asarray(z, complex))


def poles_of(law: object) -> list[float]:
    """Those that its form shows, however weak they are. Any other function has none."""
    if isinstance(law, Prony):
        return [-1 / time for modulus, time in zip(law.moduli, law.times) if modulus]
    if isinstance(law, FractionalZener) and law.order == 1 and law.long_term != law.instantaneous:
        return [-1 / law.time]
    return []

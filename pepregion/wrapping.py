"""Public classes wrap inner ones, which are free to change. This is the one way in."""

from __future__ import annotations

from typing import Any, Generic, TypeVar, overload

Inner = TypeVar("Inner")


class Wrapper(Generic[Inner]):
    """A public class. All that users should not rely on is in its inner object."""

    _inner: Inner


@overload
def unwrap(item: Wrapper[Inner]) -> Inner: ...


@overload
def unwrap(item: Any) -> Any: ...


def unwrap(item: Any) -> Any:
    """The inner object of a public one. Anything else is returned as it is."""
    if isinstance(item, Wrapper):
        return item._inner  # noqa: SLF001
    return item

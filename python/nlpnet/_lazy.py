"""A result whose dearer items are made when they are first read."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ._result import Result


class LazyResult(Result):
    """A loop of warm solves reads one or two of a result's dicts by ID, and making them all would take longer than
    the solve. Whatever looks at the whole result makes the rest, and a copy or a pickle is a plain Result."""

    _deferred: dict[str, Callable[[], Any]]

    def __init__(self, made: Result) -> None:
        super().__init__(made)
        self._attach(_deferred={})

    def defer(self, key: str, make: Callable[[], Any]) -> None:
        self._deferred[key] = make

    def __missing__(self, key: str) -> Any:
        made = dict.setdefault(self, key, self._deferred[key]())
        self._deferred.pop(key, None)
        return made

    def __contains__(self, key: object) -> bool:
        return key in self._deferred or dict.__contains__(self, key)

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return Result, (dict(self),), {"_tables": self._tables}

    def _complete(self) -> None:
        for key in list(self._deferred):
            self.get(key)
        self._deferred.clear()


def _completing(name: str) -> Callable[..., Any]:
    def method(self: LazyResult, *arguments: Any) -> Any:
        self._complete()
        return getattr(Result, name)(self, *arguments)

    return method


_WHOLE = """keys values items copy pop popitem setdefault clear __iter__ __reversed__ __len__ __eq__ __ne__ __or__
__ror__ __delitem__ __delattr__"""
for _name in _WHOLE.split():
    setattr(LazyResult, _name, _completing(_name))

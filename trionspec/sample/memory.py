"""Remembers the latest results of a step."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any


class Memory[Value]:
    """Holds the newest value, and older ones as long as their sizes add up to no more than `capacity`.

    The `dependents` are emptied whenever it forgets a value, since they would keep that alive.
    """

    def __init__(
        self, capacity: int, size: Callable[[Value], int] = lambda _: 1, dependents: Sequence[Memory[Any]] = ()
    ) -> None:
        self._dependents = dependents
        self._capacity, self._size, self._held = capacity, size, 0
        self._values: dict[Hashable, Value] = {}

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """Returns the value of a key, and calls `make` for it if it is not held."""
        if key in self._values:
            value = self._values.pop(key)
        else:
            value = make()
            self._held += self._size(value)
            while self._values and self._held > self._capacity:
                self._held -= self._size(self._values.pop(next(iter(self._values))))
                for memory in self._dependents:
                    memory._values, memory._held = {}, 0
        self._values[key] = value
        return value

    def recall(self, function: Callable[..., Value], *arguments: Hashable) -> Value:
        """Calls a function, unless its result for these arguments is held."""
        return self.get(arguments, partial(function, *arguments))

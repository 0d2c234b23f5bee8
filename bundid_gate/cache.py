"""A dictionary that cannot grow past a bound."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Generic, TypeVar

K = TypeVar("K")
V = TypeVar("V")


class BoundedCache(Generic[K, V]):
    """Drops its oldest entry first. Reading takes no lock and changes nothing."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._entries: OrderedDict[K, V] = OrderedDict()
        self._lock = threading.Lock()
        self.get = self._entries.get

    def put(self, key: K, value: V) -> None:
        with self._lock:
            self._entries[key] = value
            if len(self._entries) > self._size:
                self._entries.popitem(last=False)

    def discard(self, key: K) -> None:
        with self._lock:
            self._entries.pop(key, None)

    def discard_if(self, is_stale: Callable[[V], bool]) -> None:
        with self._lock:
            entries = list(self._entries.items())
        for key, value in entries:
            if is_stale(value):
                self.discard(key)

    def __len__(self) -> int:
        return len(self._entries)

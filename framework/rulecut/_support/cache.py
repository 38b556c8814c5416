"""A store of arrays that forgets the least recently used."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any


class Cache:
    """Keeps arrays, or anything else with `nbytes`, up to a total size in bytes."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self._size = 0
        self._items: OrderedDict[Hashable, Any] = OrderedDict()
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[int]]:
        return Cache, (self.capacity,)

    def peek(self, key: Hashable) -> Any:
        """The item under `key`, or None."""
        with self._lock:
            if (item := self._items.get(key)) is not None:
                self._items.move_to_end(key)
            return item

    def put(self, key: Hashable, item: Any) -> None:
        """Keep `item`, and forget old ones if there is no room."""
        with self._lock:
            if key in self._items:
                self._size -= self._items.pop(key).nbytes
            self._items[key] = item
            self._size += item.nbytes
            while self._size > self.capacity and len(self._items) > 1:
                self._size -= self._items.popitem(last=False)[1].nbytes

    def get(self, key: Hashable, make: Callable[[], Any]) -> Any:
        """The item under `key`, made and kept if it is not there."""
        item = self.peek(key)
        if item is None:
            item = make()
            self.put(key, item)
        return item

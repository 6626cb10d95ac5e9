"""Tags that mean nothing to the blocks, and are passed on."""

from collections import deque
from typing import Any

_MOST = 1000  # that can wait for a frame


class ForeignTags:
    """Keeps each tag once, however many channels have it."""

    def __init__(self) -> None:
        self._waiting: deque[Any] = deque(maxlen=_MOST)
        self._seen: deque[tuple[int, str, int]] = deque(maxlen=_MOST)

    def keep(self, tag: Any, key: str, channel: int, instant: int, spread: int) -> None:
        """``spread`` is the most samples by which one channel is read ahead of another."""
        for when, seen, where in reversed(self._seen):
            if (when, seen) == (instant, key) and where != channel:
                return
            if when < instant - spread:
                break
        self._seen.append((instant, key, channel))
        self._waiting.append(tag)

    def take(self) -> list[tuple[Any, Any, Any]]:
        """The key, value and source of each that has come since the last call."""
        fields = [(tag.key, tag.value, tag.srcid) for tag in self._waiting]
        self._waiting.clear()
        return fields

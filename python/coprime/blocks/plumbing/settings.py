"""A block's settings: one frozen value that holds what the user said, and nothing else."""

import dataclasses
import threading
from typing import Any, Generic, TypeVar

from ...dsp.arrays.base import checked_array

Settings = TypeVar("Settings")


class Configurable(Generic[Settings]):
    """A block whose ``settings`` can change while it runs.

    They are a frozen dataclass that checks itself as it is built. A change builds a new one in the
    caller's thread and swaps it in. So ``work``, which reads ``settings`` once a call, never sees
    half a change, and a refused one leaves the old settings running.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._changing = threading.Lock()

    def configure(self, **changes: Any) -> None:
        """Changes several settings at once: all of them, or none if one is refused."""
        with self._changing:
            self.settings = changed(self.settings, changes)


def changed(settings: Any, changes: dict[str, Any]) -> Any:
    """New settings. An array's layout sets the sizes of ports, so that must stay."""
    if "array" in changes:
        before, after = settings.array, checked_array(changes["array"])
        if after.layout != before.layout:
            raise ValueError(
                f"positions cannot change from {before} to {after} once the block is made"
            )
    return dataclasses.replace(settings, **changes) if changes else settings


def setting(name: str) -> Any:
    """A block's attribute that stands for one of its settings."""
    return property(
        lambda block: getattr(block.settings, name),
        lambda block, value: block.configure(**{name: value}),
    )

"""Holding samples, messages and batches of frames to the clock."""

import time

from ...dsp import checks

_CALLS_PER_SECOND = 100


class Pacer:
    """Paces a source by the clock.

    A Throttle block on one channel would let the source run a whole buffer ahead, and then a
    slider would take seconds to show.
    """

    def __init__(self, sample_rate: float | None) -> None:
        if sample_rate is None:
            raise ValueError("throttle needs a sample_rate")
        self._rate = checks.positive("sample_rate", sample_rate)
        self._due = 0.0

    def allow(self, wanted: int) -> int:
        """Waits until some of the wanted samples are due, and gives their number."""
        count = min(wanted, max(1, int(self._rate / _CALLS_PER_SECOND)))
        now = time.monotonic()
        self._due = max(self._due, now - 0.1) + count / self._rate  # after a stall, no rush
        time.sleep(max(0.0, self._due - now))
        return count


class Allowance:
    """Grants so many things a second, and saves up for no more than a tenth of a second."""

    def __init__(self, rate: float) -> None:
        self._rate = checks.positive("max_message_rate", rate)
        self._saved, self._at = 1.0, time.monotonic()

    def take(self, wanted: int) -> int:
        before, self._at = self._at, time.monotonic()
        self._saved = min(self._saved + (self._at - before) * self._rate, 1 + self._rate / 10)
        granted = min(wanted, int(self._saved))
        self._saved -= granted
        return granted


class BatchSize:
    """How many frames to take at once: enough to hide the cost of a call, and soon done.

    A block can neither give results nor be stopped until its call returns.
    """

    SECONDS = 0.05
    MOST = 512  # still within the cache
    GROWTH = 4

    def __init__(self) -> None:
        self.frames = 1

    def note(self, frames: int, seconds: float) -> None:
        """Takes the time that the last batch needed."""
        factor = self.SECONDS / max(seconds, self.SECONDS / self.GROWTH)
        self.frames = max(1, min(self.MOST, int(frames * factor)))

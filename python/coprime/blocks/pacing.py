"""Holding samples and messages to a rate by the clock."""

import time

from ..dsp import checks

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

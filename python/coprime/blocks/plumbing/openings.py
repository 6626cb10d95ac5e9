"""What the first tags of each channel show of the stock blocks that it has passed."""

from ...io.recording import Time

_LONGEST_UNTIMED = 4096  # samples. Later, the same rate and frequency are rather an overflow.


class Openings:
    """A radio tags the first sample of every channel. Users bring channels into step with Delay,
    which moves those tags, or with Skip Head, which removes them. Neither is a loss to be undone.

    Attributes:
        cut: channels that lack the first tags, so their later ones are off by an unknown count.
    """

    def __init__(self) -> None:
        self.cut: set[int] = set()
        self._opened: set[int] = set()
        self._instants: dict[tuple[float, float], int] = {}

    def delay(
        self, channel: int, instant: int, said: Time | tuple[float, float], timed: bool
    ) -> int:
        """Takes a time, or else a rate and a frequency. Gives by how much they show a new delay."""
        if channel in self._opened:
            return 0
        self._opened.add(channel)
        first = self._instants.get(said)
        if first is not None and (timed or instant - first <= _LONGEST_UNTIMED):
            return instant - first
        if instant and 0 in self._instants.values():
            self.cut.add(channel)
        else:
            self._instants[said] = instant
        return 0

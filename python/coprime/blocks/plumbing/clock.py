"""One channel's time, as its tags tell it."""

from dataclasses import dataclass

from ...io.recording import Time


@dataclass
class Clock:
    """Until it is set, sample 0 is at time 0."""

    is_set: bool = False
    sample: int = 0
    time: Time = (0, 0.0)

    def time_of(self, sample: int, rate: float | None) -> Time | None:
        if self.is_set and sample == self.sample:
            return self.time
        return (self.time[0], self.time[1] + (sample - self.sample) / rate) if rate else None

    def set(self, sample: int, time: Time) -> None:
        self.is_set, self.sample, self.time = True, sample, time

    def carry_to(self, sample: int, rate: float) -> None:
        """Counts up to ``sample`` at this rate, which is about to change."""
        self.sample, self.time = sample, self.time_of(sample, rate) or self.time


def seconds_between(earlier: Time, later: Time) -> float:
    return (later[0] - earlier[0]) + (later[1] - earlier[1])

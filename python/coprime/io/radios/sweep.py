"""Stepping a radio through frequencies."""

import logging
import math
from collections.abc import Callable, Sequence

import numpy as np

from ...dsp import checks, limits
from ...dsp.arrays.calibration import retuned

log = logging.getLogger(__name__)

_USABLE = 0.8  # of the sample rate. The rest is the tuner's roll-off.
_PATIENCE = 5.0  # seconds of samples at another frequency, after which one counts as refused


def centres(low: float, high: float, rate: float) -> list[float]:
    """The fewest tunings whose usable bands cover this range."""
    count = math.ceil((high - low) / (_USABLE * rate))
    checks.whole("the number of steps of the sweep", count, 1, limits.TUNINGS)
    return np.rint(low + (np.arange(count) + 0.5) * (high - low) / count).tolist()


class Stepper:
    """Stays at each frequency until ``dwell`` seconds of it have been searched.

    A radio sends no samples while it calibrates, so that time does not count.

    Attributes:
        passes: how often it has been through all.
    """

    def __init__(
        self, frequencies: Sequence[float], dwell: float, tune: Callable[[float], object]
    ) -> None:
        self._frequencies, self._tune = frequencies, tune
        self._dwell = checks.positive("--dwell", dwell)
        self.passes = self._step = 0
        self._heard = self._waited = 0.0
        tune(frequencies[0])

    def warn_if_unfinished(self) -> None:
        if not self.passes:
            log.warning(
                "the sweep has been through only %d of its %d frequencies",
                *(self._step, len(self._frequencies)),
            )

    def searched(self, frequency: float | None, seconds: float) -> None:
        wanted = self._frequencies[self._step]
        if frequency and not retuned(wanted, frequency):
            self._heard += seconds
        elif self._heard:  # someone else has tuned it
            self._heard = self._dwell
        else:
            self._waited += seconds
        if self._waited > _PATIENCE:
            log.warning("the radio does not go to %.6g MHz, which is left out", wanted / 1e6)
        elif self._heard < self._dwell:
            return
        self._step = (self._step + 1) % len(self._frequencies)
        self.passes += not self._step
        self._heard = self._waited = 0.0
        self._tune(self._frequencies[self._step])

"""Applying a calibration to samples that are passed on."""

import numpy as np

from ...dsp.arrays.calibration import Calibration
from ...dsp.arrays.equaliser import MARGIN, Equaliser, History
from .block import Streams


class Correction:
    """Gives one output sample for each input sample, so that counting them still tells the time.

    A filter's output trails its input. What it cannot correct, next to a break, becomes silence.

    Attributes:
        trailing: samples that have gone in, and not yet come out.
        lost: how many of them a break has cut off. They must be flushed before any more go in.
        settling: samples still to be silenced after a break.
    """

    def __init__(self, channels: int) -> None:
        self._history = History(channels)
        self._factors = np.ones(channels, np.complex64)
        self._equalise: Equaliser | None = None
        self.trailing = self.lost = self.settling = 0

    def take_up(self, calibration: Calibration | None) -> None:
        self._factors[:] = 1 / calibration.gains if calibration else 1
        taps = calibration.taps if calibration else None
        self._equalise = None if taps is None else Equaliser(taps * self._factors[:, None])
        self.restart()

    def restart(self) -> None:
        self._history.clear()
        self.lost, self.settling = self.trailing, MARGIN if self._equalise else 0

    def flush(self, outputs: Streams, written: int) -> int:
        """Writes silence for what was lost, as far as there is room, and says how much."""
        count = min(self.lost, len(outputs[0]) - written)
        silence(outputs, written, count)
        self.trailing = self.lost = self.lost - count
        return count

    def write(self, inputs: Streams, first: int, count: int, outputs: Streams, written: int) -> int:
        """Takes ``count`` samples, at most those of any ``settling``. Says how many came out."""
        if self._equalise is None:
            for stream, factor, output in zip(inputs, self._factors, outputs, strict=True):
                corrected = output[written : written + count]
                np.multiply(stream[first : first + count], factor, out=corrected)
            return count
        samples = self._history.before(inputs, first, first + count)
        self._history.keep(samples)
        if self.settling:
            self.settling -= count
            silence(outputs, written, count)
            return count
        rows = self._equalise(samples)
        for row, output in zip(rows, outputs, strict=True):
            output[written : written + len(row)] = row
        self.trailing += count - rows.shape[1]
        return rows.shape[1]


def silence(outputs: Streams, written: int, count: int) -> None:
    for output in outputs:
        output[written : written + count] = 0

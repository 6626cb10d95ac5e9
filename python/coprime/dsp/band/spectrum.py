"""A frame's spectrum and its noise floor, for pictures."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.ndimage

from .cells import Cells
from .pieces import Piece

_SMOOTHING = 64  # the floor follows what is wider than one part in so many of the band


class BandSpectrum(NamedTuple):
    """The power in one hertz at one antenna, in dB, bin by bin from minus half the sample rate.

    ``frequency`` is the centre's, if known, and ``time`` that of the frame's end.
    """

    spectrum_db: np.ndarray
    floor_db: np.ndarray
    sample_rate: float
    frequency: float | None
    time: float

    @property
    def offsets(self) -> np.ndarray:
        return self.sample_rate * np.linspace(-0.5, 0.5, len(self.spectrum_db), endpoint=False)


def band_spectrum(
    cells: Cells, pieces: Sequence[Piece], rate: float, centre: float | None, time: float
) -> BandSpectrum:
    """The floor is the power of the quiet bins, and under a signal the noise of its fit."""
    _, slices, _, bins = cells.whole
    powers = cells.sums(cells.whole)[: cells.channels].mean(axis=0, dtype=float) / slices
    floor = powers.copy()
    for piece in pieces:
        under = floor[piece.box.low : piece.box.high]
        np.fmin(under, piece.bearings.noise_power, out=under)
    floor = scipy.ndimage.median_filter(floor, bins // _SMOOTHING | 1, mode="nearest")
    decibels = 10 * np.log10(np.maximum([powers, floor], 1e-30) * bins / rate)
    return BandSpectrum(decibels[0], decibels[1], rate, centre, time)

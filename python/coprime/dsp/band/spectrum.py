"""A frame's spectrum and its noise floor, for pictures."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.ndimage

from .cells import Cells
from .pieces import Piece

_SMOOTHING = 64  # the floor follows what is wider than one part in so many of the band


class BandSpectrum(NamedTuple):
    """Powers at one antenna, in dB for one hertz, at ``offsets`` in hertz from the centre."""

    offsets: np.ndarray
    spectrum_db: np.ndarray
    floor_db: np.ndarray


def band_spectrum(cells: Cells, pieces: Sequence[Piece], rate: float) -> BandSpectrum:
    """The floor is the power of the quiet bins, and under a signal the noise of its fit."""
    _, channels, bins = cells.values.shape
    powers = cells.chunks[:, :channels].sum(axis=(0, 1), dtype=float) / (
        cells.whole.slices * channels
    )
    floor = powers.copy()
    for piece in pieces:
        under = floor[piece.box.low : piece.box.high]
        np.fmin(under, piece.bearings.noise_power, out=under)
    floor = scipy.ndimage.median_filter(floor, bins // _SMOOTHING | 1, mode="nearest")
    decibels = 10 * np.log10(np.maximum([powers, floor], 1e-30) * bins / rate)
    return BandSpectrum(rate * (np.arange(bins) / bins - 0.5), *decibels)

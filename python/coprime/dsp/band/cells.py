"""One frame's short-time transform, and the covariances of its parts."""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import _kernels
from ..._kernels import CHUNK, OVERLAP

_UNEQUAL_NOISE = 1.2  # the ratio of two channels' noise powers that is no sign of a signal


class Box(NamedTuple):
    """The slices from ``first`` and the bins from ``low``, without ``last`` and ``high``."""

    first: int
    last: int
    low: int
    high: int

    @property
    def slices(self) -> int:
        return self.last - self.first

    @property
    def bins(self) -> int:
        return self.high - self.low


def effective_count(count: Any) -> Any:
    """The effective number of independent ones among so many slices, or bins, in a row."""
    return count**2 / (count + OVERLAP * (count - 1))


def has_second_source(values: np.ndarray, snapshots: np.ndarray) -> np.ndarray:
    """From each row of ascending eigenvalues. Those of noise spread as Marchenko and Pastur say."""
    channels = values.shape[1]
    spread = _UNEQUAL_NOISE * (1 + np.sqrt(channels / snapshots)) ** 4
    return (values[:, -2] > spread * values[:, 0]) | (channels < 3)


class Cells:
    """The channels' spectra, slice by slice. Sums over them are in the layout of ``survey``.

    Attributes:
        values: shape (slices, L, bins), from the lowest frequency up. The squares of a slice add
            up to the channel's power.
        power: shape (slices, bins), summed over the channels.
        chunks: the sums of each ``CHUNK`` slices, shape (chunks, L * L, bins).
        kernel: what sums, cuts and groups them.
        loudest: the greatest power that a cell had, before DC was taken out.
    """

    def __init__(self, slices: int, channels: int, bins: int) -> None:
        self.values = np.empty((slices, channels, bins), np.complex64)
        self.power = np.empty((slices, bins), np.float32)
        self.chunks = np.empty((math.ceil(slices / CHUNK), channels**2, bins), np.float32)
        self.channels, self.whole = channels, Box(0, slices, 0, bins)
        self.loudest = 0.0
        self.kernel = _kernels.Transform(self.values, self.power, self.chunks)

    def survey(self, box: Box) -> None:
        """Brings the powers and the sums up to date, after a box's values have changed."""
        for chunk in range(box.first // CHUNK, math.ceil(box.last / CHUNK)):
            rows = slice(chunk * CHUNK, (chunk + 1) * CHUNK)
            sums = _kernels.survey(self.values[rows], box.low, box.high, self.power[rows])
            self.chunks[chunk, :, box.low : box.high] = sums

    def sums(self, box: Box) -> np.ndarray:
        """Over the box's slices, for each of its bins: shape (L * L, bins)."""
        return self.kernel.sums(box)

    def totals(self, boxes: Sequence[Box]) -> np.ndarray:
        """Over all the cells of each box: shape (boxes, L, L)."""
        return as_matrix(self.kernel.totals(boxes)).transpose(2, 0, 1)

    def powers(self, box: Box) -> np.ndarray:
        return self.power[box.first : box.last, box.low : box.high]


def as_matrix(sums: np.ndarray) -> np.ndarray:
    """Shape (L * L, ...) to Hermitian matrices, shape (L, L, ...)."""
    real, imaginary, units = _layout(math.isqrt(len(sums)))
    return sums[real] + (units.T * sums[imaginary].T).T


@functools.cache
def _layout(channels: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rows, columns = np.indices((channels, channels))
    later, earlier = np.maximum(rows, columns), np.minimum(rows, columns)
    real = np.where(rows == columns, rows, channels + later * (later - 1) + 2 * earlier)
    return real, real + (rows != columns), 1j * np.sign(rows - columns)

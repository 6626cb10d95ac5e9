"""Which parts of a frame's cells hold a signal."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.ndimage
import scipy.special

from ... import _kernels
from .. import limits
from .cells import CHUNK, OVERLAP, Box, Cells, as_matrix, effective_count
from .images import remove_images
from .pieces import Piece, Sums

_MOST_CUTS = 4  # in time and in frequency by turns
# Of the least SNR, in one chunk. A steady signal that is just too weak must not show in parts.
_BURST_MARGIN = 3.0
# Of the loudest cell. Without noise, sidelobes and rounding would be signals.
_DYNAMIC_RANGE = 1e-9
_WINDOWS_PER_BIN = 3  # of all widths together


class Detections(NamedTuple):
    """A piece for each signal in a frame, the strongest first.

    Attributes:
        leaks: the most energy that each column's signal can have in each row's core.
        left_out: how many more there were than the limit.
    """

    pieces: list[Piece]
    leaks: np.ndarray
    left_out: int


class Detector:
    """Cuts a frame until each box has one spatial signature, and groups one signal's boxes.

    Args:
        least_snr: the weakest signal to find, over the noise in its own box.
        false_alarm: the share of frames in which noise alone may give a box.
    """

    def __init__(self, cells: Cells, least_snr: float, false_alarm: float) -> None:
        self._cells, self._least_snr = cells, least_snr
        tests = _WINDOWS_PER_BIN * cells.whole.bins * (1 + len(cells.chunks))
        # Under noise, the log-likelihood ratio is a sum of exponentials, one for each pair.
        pairs = cells.channels * (cells.channels - 1) / 2
        self._threshold = float(scipy.special.gammainccinv(pairs, false_alarm / tests))

    def __call__(
        self, channels: Sequence[tuple[int, int]], origin: int, clipping: np.ndarray
    ) -> Detections:
        """In these ranges of bins, or else anywhere, for a frame that begins at slice ``origin``.

        ``clipping`` says of each slice whether it may hold clipped samples.
        """
        cells = self._cells
        found = self._in_channels(channels) if channels else [(box, -1) for box in self._anywhere()]
        boxes, numbers = [box for box, _ in found], [number for _, number in found]
        groups, totals, leaks, left_out = cells.kernel.groups(
            boxes, numbers, _DYNAMIC_RANGE * cells.loudest, limits.EMISSIONS
        )
        matrices = as_matrix(totals).transpose(2, 0, 1) if groups else totals
        pieces, clipped = [], [0, *clipping.cumsum().tolist()]
        for n, group in enumerate(groups):
            (first, last, low, high), core, channel, count, snapshots, spectrum = group
            sums = Sums(matrices[n], count, snapshots, clipped[last] > clipped[first])
            box = Box(origin + first, origin + last, low, high)
            pieces.append(Piece(box, spectrum, sums, Box(*core), None if channel < 0 else channel))
        return Detections(pieces, leaks, left_out)

    def _anywhere(self) -> list[Box]:
        cells, rough = self._cells, self._rough()
        if cleaned := remove_images(cells, rough):
            rough = self._rough()
        parts, is_clean = self._refined(rough), np.zeros(cells.whole.bins, bool)
        for box in cleaned:
            is_clean[box.low : box.high] |= box.slices == cells.whole.slices
        # A burst's image may have been hidden by what was cut away.
        bursts = (part for part in parts if 2 * part.slices < cells.whole.slices)
        if remove_images(
            cells, [b for b in bursts if not is_clean[b.low : b.high].all()], bool(cleaned)
        ):
            parts = self._refined(self._rough())
        return parts

    def _in_channels(self, channels: Sequence[tuple[int, int]]) -> list[tuple[Box, int]]:
        cells = self._cells
        boxes = [cells.whole._replace(low=low, high=high) for low, high in channels]
        remove_images(cells, boxes)
        return [
            (Box(*part), number)
            for number, box in enumerate(boxes)
            for part in cells.kernel.cut_in_time(box, *self._limits())
        ]

    def _rough(self) -> list[Box]:
        """What shows in the whole frame, and between those bins what shows in a chunk."""
        cells = self._cells
        steady = [Box(*box) for box in cells.kernel.cut_in_frequency(cells.whole, *self._limits())]
        free = np.ones(cells.whole.bins, np.float32)
        for box in steady:
            free[box.low : box.high] = 0
        found = np.zeros((len(cells.chunks), cells.whole.bins), bool)
        options = *self._limits(_BURST_MARGIN), OVERLAP, 0.0
        for chunk, sums in enumerate(cells.chunks if len(cells.chunks) > 1 else ()):
            snapshots = free * effective_count(min(CHUNK, cells.whole.last - chunk * CHUNK))
            for low, high in _kernels.coherent_runs(sums, snapshots, *options):
                found[max(chunk - 1, 0) : chunk + 2, low:high] = True
        if not found.any():
            return steady
        return steady + [
            Box(rows.start * CHUNK, min(rows.stop * CHUNK, cells.whole.last), bins.start, bins.stop)
            for rows, bins in scipy.ndimage.find_objects(scipy.ndimage.label(found)[0])
        ]

    def _refined(self, boxes: list[Box]) -> list[Box]:
        return list(map(Box._make, self._cells.kernel.refined(boxes, _MOST_CUTS, *self._limits())))

    def _limits(self, margin: float = 1.0) -> tuple[float, float]:
        """The least log-likelihood ratio, and the least coherence."""
        snr = margin * self._least_snr
        return self._threshold, snr / (1 + snr)

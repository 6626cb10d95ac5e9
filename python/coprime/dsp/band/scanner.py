"""Every emission in the band, frame after frame."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _kernels
from .. import checks, limits
from ..arrays.base import Array
from ..covariance import checked_samples
from .cells import Box, Cells
from .channeliser import Channeliser
from .detection import Detector
from .emissions import Emission
from .estimating import PieceEstimator
from .outages import Outage
from .pieces import GAP_SLICES, Piece, continues, joined
from .settings import ScanSettings
from .spectrum import BandSpectrum, band_spectrum

log = logging.getLogger(__name__)

_CLIPPING_LAG = 2048  # samples in which the watch notices
_BLUR = 0.8  # bins that the window adds to the occupied bandwidth of a flat signal
_DC_BINS, _DC_WIDTH = 0.5, 2.5  # a narrower emission, nearer to 0 Hz, may be an offset that drifts


class Scanner:
    """Finds the emissions in one unbroken stretch of samples, at one tuning.

    Args:
        array: as it is tuned.
        samples: how many there will be, if that is known.
        is_live: whether an emission that goes on is reported once it is a frame long.
        time: of the first sample, in seconds.
        centre: of the band in hertz, if the array does not know it.

    Attributes:
        shed: what the last frame left, for lack of time or of room.
    """

    def __init__(
        self,
        settings: ScanSettings,
        array: Array,
        rate: float,
        samples: float = math.inf,
        *,
        is_live: bool = False,
        time: float = 0.0,
        centre: float | None = None,
    ) -> None:
        self._settings, self._array, self._rate, self._time = settings, array, rate, time
        self.bins, frame = settings.sizes(rate, samples)
        self.channeliser = Channeliser(
            array.channels, self.bins, settings.calibration, settings.remove_dc
        )
        self.slices = frame // self.channeliser.hop  # in a frame
        self._longest = max(self.slices - GAP_SLICES, 1) if is_live else math.inf
        self.centre = array.frequency or centre
        self._channels = settings.channel_bins(rate, self.bins)
        self._estimator = PieceEstimator(settings, array, rate, self.bins)
        self._clip_watch, self._is_clipping = _kernels.ClipWatch(array.channels), False
        self._done = 0  # slices
        self._open: list[Piece] = []
        self._last_frame: tuple[Cells, list[Piece]] | None = None
        self._has_warned = False
        self.shed: Outage | None = None

    def scan(
        self,
        streams: Sequence[np.ndarray],
        clipped: bool = False,
        is_last: bool = False,
        deadline: float = math.inf,
    ) -> list[Emission]:
        """The emissions that have ended by the end of this frame, or are long enough.

        The samples begin with the first slice that the last frame did not hold. The weakest
        signals are ``shed`` if there is no time for them before the monotonic ``deadline``.
        """
        cells = self.channeliser(streams)
        clipping = self._clipping(streams, cells.whole.slices) | clipped
        detector = Detector(cells, self._settings.least_snr, self._settings.false_alarm)
        found = detector(self._channels, self._done, clipping)
        pieces, left = self._estimator.fresh(found, cells, deadline)
        self._warn_of(found.left_out)
        start, self._done = self.reached, self._done + cells.whole.slices
        self._last_frame, self.shed = (cells, pieces), self._shed(left, found.left_out, start)

        ended: list[Piece] = []
        before, self._open = self._open, []
        for piece in pieces:
            earlier = next((old for old in before if continues(self._array, old, piece)), None)
            if earlier:
                before.remove(earlier)
                piece = joined(*sorted((earlier, piece), key=lambda each: -each.energy))
            goes_on = self._done - piece.box.last <= GAP_SLICES and piece.box.slices < self._longest
            (self._open if goes_on and not is_last else ended).append(piece)
        return self._reported(before + ended, is_last)

    def skip(self, samples: int) -> list[Emission]:
        """In place of ``scan``, for a frame that there is no time for."""
        start, self._done = self.reached, self._done + self.channeliser.slices_in(samples)
        self.shed = Outage.of("behind", start, self.reached - start, self.centre, 0.0, self._rate)
        ended, self._open, self._last_frame = self._open, [], None
        return self._reported(ended, is_last=False)

    def finish(self) -> list[Emission]:
        """Those that were still going on, if the last frame was not known to be that."""
        ended, self._open = self._open, []
        return self._reported(ended, is_last=True)

    @property
    def reached(self) -> float:
        """The time at which the next frame begins."""
        return self._time_of(self._done)

    @property
    def settled(self) -> float:
        """The time before which no emission that is yet to be reported begins."""
        return self._time_of(min([self._done, *(piece.box.first for piece in self._open)]))

    def spectrum(self) -> BandSpectrum | None:
        """The last frame's, until the next is scanned."""
        end = self._time + self.channeliser.samples_for(self._done) / self._rate
        return self._last_frame and band_spectrum(*self._last_frame, self._rate, self.centre, end)

    def _clipping(self, streams: Sequence[np.ndarray], slices: int) -> np.ndarray:
        """Whether each slice may hold clipped samples. The watch learns of them a little late."""
        bank, clipping = self.channeliser, np.full(slices, self._is_clipping)
        new = bank.span - bank.hop if self._done else 0
        for place, clips in self._clip_watch.watch(streams, new, bank.samples_for(slices)):
            since = new + place - (bank.span + _CLIPPING_LAG if clips else 0)
            clipping[max(since // bank.hop, 0) :] = self._is_clipping = clips
        return clipping

    def _time_of(self, slices: int) -> float:
        return self._time + slices * self.channeliser.hop / self._rate

    def _warn_of(self, left_out: int) -> None:
        if left_out and not self._has_warned:
            self._has_warned = True
            log.warning(
                "a frame holds %d signals, of which the %d strongest are kept: raise the "
                "threshold, or shorten the frames",
                *(limits.EMISSIONS + left_out, limits.EMISSIONS),
            )

    def _shed(self, left: list[Piece], more: int, start: float) -> Outage | None:
        if not (left or more):
            return None
        boxes = [Box(0, 0, 0, self.bins)] if more else [piece.box for piece in left]
        low, high = min(box.low for box in boxes), max(box.high for box in boxes)
        step = self._rate / self.bins
        band = step * (low + high - 1 - self.bins) / 2, step * (high - low)
        return Outage.of("shed", start, self.reached - start, self.centre, *band, len(left) + more)

    def _reported(self, pieces: list[Piece], is_last: bool) -> list[Emission]:
        emissions = (self._emission(piece, is_last) for piece in self._estimator.finished(pieces))
        return sorted(filter(None, emissions), key=lambda each: (each.start, each.offset))

    def _emission(self, piece: Piece, is_last: bool) -> Emission | None:
        bank, box, estimate = self.channeliser, piece.box, piece.bearings
        offset, step = self._estimator.offset(piece), self._rate / self.bins
        if piece.channel is None:
            low, high = piece.extent
            bandwidth = step * max(high - low - _BLUR, 1)
        else:
            bandwidth = self._settings.channels[piece.channel][1]
        if abs(offset) < _DC_BINS * step and bandwidth < _DC_WIDTH * step:
            if estimate.doubts and piece.channel is None and self._settings.remove_dc:
                return None
            estimate = estimate.failing("at_centre")

        # A slice stands for the samples at its middle, and those at the ends for the rest too.
        margin = (bank.span - bank.hop) / 2
        first, last = box.first * bank.hop + margin, box.last * bank.hop + margin
        if box.first == 0:
            first -= margin
        if is_last and box.last == self._done:
            last += margin
        start, power = self._time + first / self._rate, piece.energy / box.slices
        noise = estimate.noise_power * bandwidth / step
        estimate = estimate.changed(
            powers=estimate.powers * (power / max(estimate.powers.sum(), 1e-200)),
            noise_power=noise,
            time=start,
            frequency=self.centre and self.centre + offset,
        )
        snr_db = 10 * math.log10(power / max(noise, 1e-20 * power))
        return Emission(offset, bandwidth, start, (last - first) / self._rate, snr_db, estimate)


def find_emitters(
    samples: ArrayLike,
    array: Array,
    sample_rate: float,
    num_sources: int | None = None,
    **settings: Any,
) -> list[Emission]:
    """Finds every emission in the band, with its bearings. They come by start, then by offset.

    Args:
        samples: complex, shape (L, Q), with the rows in the order of the array's antennas.
        array: the antennas. If it has a frequency, that is the centre of the band, and each
            emission is estimated at its own wavelength.
        sample_rate: in hertz.
        num_sources: in each emission, or None to count them.
        channels: a list of (offset, bandwidth) in hertz, to look at in place of the whole band.
        threshold_db: the least SNR of an emission, in its own band.
        bins: across the band; by default 1024 at 2.4 MS/s.
        frame: the samples that are searched at once; by default about a tenth of a second's.
        remove_dc: subtract each channel's constant offset, and a carrier at exactly 0 Hz with it.
        combiner: as in ``estimate_doa``. By default it is MMSE with a ``prior`` or without
            ``refine``. Otherwise Z only starts the search, and a fixed combiner is quicker.
        refine, prior, sector, calibration, and the settings of the likelihood: as in
            ``estimate_doa``, for each emission.
    """
    checked = ScanSettings(array, num_sources, **settings)
    streams = checked_samples(samples, array.channels)
    if not np.iscomplexobj(samples):
        raise ValueError(
            "the samples are real, and a band takes complex ones: open them with "
            "open_recording(real=True)"
        )
    if checked.calibration is not None:
        streams = checked.calibration.align(streams)
    length = streams.shape[1]
    scanner = Scanner(checked, array, checks.positive("sample_rate", sample_rate), length)
    bank = scanner.channeliser
    if length < 2 * bank.span:
        raise ValueError(f"{bank.bins} bins take {2 * bank.span} samples, but there are {length}")
    slices = bank.slices_in(length)
    frames = np.array_split(np.arange(slices), max(round(slices / scanner.slices), 1))
    found = []
    for frame in frames:
        found += scanner.scan(
            list(streams[:, frame[0] * bank.hop : bank.samples_for(frame[-1] + 1)])
        )
    found = sorted(found + scanner.finish(), key=lambda each: (each.start, each.offset))
    return [replace(e, estimate=e.estimate.changed(frame=n)) for n, e in enumerate(found)]

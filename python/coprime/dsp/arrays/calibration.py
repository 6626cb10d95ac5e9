"""Gain, phase and delay of each channel, measured on a pilot."""

from __future__ import annotations

import logging
from dataclasses import dataclass

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from .. import checks, limits
from ..covariance import checked_samples, sample_covariance
from .base import Array, checked_array

log = logging.getLogger(__name__)

MAX_DELAY = 1024  # the default reach of the search, in samples
LEAST_SAMPLES = 32
_POOR_QUALITY = 0.7
_SAME_FREQUENCY = 1.0  # hertz: radios report one setting with small differences in rounding


@dataclass(frozen=True, eq=False, init=False)
class Calibration:
    """What each channel does to a signal, relative to the first.

    Args:
        gains: the complex gain of each channel. Samples are corrected by dividing by it.
        delays: whole samples by which each channel is late; None for none.
        quality: from 0 to 1, the share of the worst channel's power that the pilot explained.
        frequency: the radio's frequency during the pilot, in hertz.
        delays_measured: False if the pilot could not show the delays, as a tone cannot.
    """

    gains: np.ndarray
    delays: tuple[int, ...]
    quality: float | None
    frequency: float | None
    delays_measured: bool

    def __init__(
        self,
        gains: ArrayLike,
        delays: ArrayLike | None = None,
        quality: float | None = None,
        frequency: float | None = None,
        delays_measured: bool = False,
    ) -> None:
        checks.numbers("the size of a channel's gain", np.abs(gains), 1e-12, 1e12)
        values = np.array(gains, complex, ndmin=1)
        values.flags.writeable = False
        lags = checks.numbers("delays", np.zeros(len(values)) if delays is None else delays)
        if len(lags) != len(values):
            raise ValueError(f"there are {len(lags)} delays for {len(values)} gains")
        vars(self).update(
            gains=values,
            delays=tuple(checks.whole("a delay", lag, -limits.DELAY, limits.DELAY) for lag in lags),
            quality=None if quality is None else checks.number("quality", quality, 0, 1),
            frequency=None if frequency is None else checks.positive("frequency", frequency),
            delays_measured=bool(delays_measured),
        )

    @property
    def gains_db(self) -> np.ndarray:
        return 20 * np.log10(np.abs(self.gains))

    @property
    def phases_deg(self) -> np.ndarray:
        return np.angle(self.gains, deg=True)

    @property
    def skips(self) -> np.ndarray:
        """The samples to drop from the start of each channel, so that all line up."""
        return np.array(self.delays) - min(self.delays)

    def check_channels(self, channels: int) -> Calibration:
        """Returns this calibration, or raises ValueError if it is of another array."""
        if len(self.gains) != channels:
            raise ValueError(f"the calibration has {len(self.gains)} channels, not {channels}")
        return self

    def is_stale(self, frequency: float | None) -> bool:
        """Whether a radio at ``frequency`` has been retuned since the pilot."""
        if self.frequency is None or frequency is None:
            return False
        return retuned(self.frequency, frequency)

    def after(self, earlier: Calibration | None) -> Calibration:
        """For the raw channels, if this was measured with the ``earlier`` delays removed."""
        if earlier is None:
            return self
        delays = np.add(self.delays, earlier.delays)
        measured = self.delays_measured or earlier.delays_measured
        return Calibration(self.gains, delays, self.quality, self.frequency, measured)

    def then(self, other: Calibration) -> Calibration:
        """That of channels which are corrected by this one, and then by the other."""
        gains = self.gains * other.check_channels(len(self.gains)).gains
        both = Calibration(
            gains, other.delays, None, self.frequency or other.frequency, other.delays_measured
        )
        return both.after(self)

    def select(self, channels: ArrayLike) -> Calibration:
        """The calibration of some of the channels, counted from 0."""
        rows = np.asarray(channels, int)
        delays = np.take(self.delays, rows)
        return Calibration(
            self.gains[rows], delays, self.quality, self.frequency, self.delays_measured
        )

    def apply(self, samples: ArrayLike) -> np.ndarray:
        """Corrects samples of shape (L, Q). Removing delays shortens them."""
        aligned = _aligned(checked_samples(samples, len(self.gains)), self.skips)
        return aligned / self.gains[:, None].astype(np.complex64)


def retuned(before: float, after: float) -> bool:
    """Whether two frequencies in hertz are different settings of a radio."""
    return abs(after - before) > _SAME_FREQUENCY


def calibrate(
    samples: ArrayLike,
    array: Array,
    pilot_angle: float | None = 0.0,
    max_delay: int = MAX_DELAY,
    frequency: float | None = None,
) -> Calibration:
    """Measures the channels on samples that hold one pilot and noise.

    Args:
        samples: shape (L, Q).
        array: the antennas.
        pilot_angle: the transmitter's direction in degrees, or None for a splitter or a noise
            source. On a line, that is the same as 0.
        max_delay: the most samples by which a channel may differ from the first, and no more
            than Q / 4 are tried. 0 says that the channels are aligned.
        frequency: the radio's frequency in hertz, kept to notice a retune.

    Raises:
        ValueError: if a channel shows no pilot.
    """
    streams = checked_samples(samples, checked_array(array).channels)
    response = pilot_response(array, pilot_angle)
    if pilot_angle == 0 and not np.allclose(response, response[0], atol=0.05):
        log.warning(
            "taking the pilot for a transmitter straight ahead. On this array a splitter or a "
            "noise source is not the same: its pilot angle is None, or for the command 'splitter'"
        )
    length = checks.whole("the pilot's length", streams.shape[1], LEAST_SAMPLES)
    reach = min(checks.whole("max_delay", max_delay, 0, limits.DELAY), length // 4)
    for channel, stream in enumerate(streams):
        if not (np.isfinite(stream).all() and stream.any()):
            raise ValueError(f"channel {channel} is silent or not finite during the pilot")

    delays = _delays(streams, reach) if reach else None
    if delays is not None:
        streams = _aligned(streams, delays - delays.min())
    pilot, shares = common_signal(sample_covariance(streams).astype(complex))
    worst = int(shares.argmin())
    if shares[worst] < min(0.5, max(0.05, 4 / np.sqrt(length))):
        alone = np.delete(shares, worst).min() > 0.3
        who = f"channel {worst}" if alone else "more than one channel"
        raise ValueError(
            f"{who} shares no pilot with the others: check the cables, that the pilot is on in "
            f"these samples, and that no channel is over {reach} samples early or late"
        )
    if reach and delays is None:
        log.warning(
            "the pilot cannot show sample delays, being a tone or too narrow or weak; "
            "channels are taken as aligned. To measure delays, use wideband noise"
        )
    if shares[worst] < _POOR_QUALITY:
        log.warning(
            "poor calibration: the pilot is %.0f%% of channel %d", 100 * shares[worst], worst
        )
    gains = pilot / response
    return Calibration(gains / gains[0], delays, shares[worst], frequency, delays is not None)


def pilot_response(array: Array, pilot_angle: float | None) -> np.ndarray:
    """What perfect channels would hear of a pilot."""
    if pilot_angle is None:
        return np.ones(array.channels)
    angle = array.check_angles("pilot_angle", checks.number("pilot_angle", pilot_angle))
    return array.steering(angle)[:, 0]


def _aligned(streams: np.ndarray, skips: np.ndarray) -> np.ndarray:
    length = streams.shape[1] - skips.max()
    if length < 1:
        raise ValueError(f"{streams.shape[1]} samples are too few for delays of {skips.max()}")
    return np.array([row[skip : skip + length] for row, skip in zip(streams, skips, strict=True)])


def _delays(streams: np.ndarray, reach: int) -> np.ndarray | None:
    """Each channel's lag behind the first, or None unless every correlation has a clear peak."""
    reference = streams[0, reach:-reach]
    size = scipy.fft.next_fast_len(streams.shape[1])
    matched = scipy.fft.fft(reference, size).conj()
    lags = np.arange(-reach, reach + 1)
    delays = [0]
    for stream in streams[1:]:
        correlation = np.abs(scipy.fft.ifft(scipy.fft.fft(stream, size) * matched)[: len(lags)])
        correlation /= len(reference) * np.sqrt(_power(reference) * _power(stream))
        best = correlation.argmax()
        # A delay of half a sample raises two neighbours alike, so those do not count as rivals.
        rival = correlation[np.abs(lags - lags[best]) > 1].max(initial=0)
        chance = 3 * np.sqrt(max(1 - correlation[best] ** 2, 0) / len(reference))
        if correlation[best] - rival < 0.02 + chance:
            return None
        delays.append(lags[best])
    return np.array(delays)


def _power(stream: np.ndarray) -> float:
    return float(np.mean(np.abs(stream) ** 2))


def common_signal(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The vector g of R = g g^H + diagonal noise, and the share of each channel's power in it."""
    levels = np.sqrt(covariance.diagonal().real)
    coherence = covariance / np.outer(levels, levels)
    for _ in range(50):  # the diagonal holds noise too, so it is replaced by its own fit
        values, vectors = np.linalg.eigh(coherence)
        common = vectors[:, -1] * np.sqrt(max(values[-1], 0))
        shares = np.minimum(np.abs(common) ** 2, 1)
        np.fill_diagonal(coherence, shares)
    return common * levels, shares

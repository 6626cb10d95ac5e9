"""The filters that take fractions of a sample, and ripple, out of the channels."""

from collections.abc import Sequence

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from .passband import ripple_at

MARGIN = 32  # samples that a filter needs on either side of the one that it corrects
_GRID = 1024  # frequencies in the design: so many more than taps that nothing wraps around
_BLOCK = 256  # samples in a transform: the quickest on the few thousand of a block's call
_RANGE = 1e-6  # of power within a stream, over which a transform's rounding stays 70 dB down

# No filter can delay the very edge of the band by a fraction, since both edges are one frequency.
# So all channels get the same low-pass, and a signal there is lost instead of being bent.
_LOW_PASS_MARGIN = 28  # the rest is room for the ripple
_KAISER_BETA = 5.65  # for 60 dB
_CUTOFF = 0.467  # of the rate: the highest at which that is reached by the edge


def design_taps(fractions: Sequence[float], ripple: np.ndarray | None) -> np.ndarray:
    """A row of 2 * MARGIN + 1 taps for each channel."""
    frequencies = scipy.fft.fftfreq(_GRID)
    places = np.arange(-_LOW_PASS_MARGIN, _LOW_PASS_MARGIN + 1)
    low_pass = np.sinc(2 * _CUTOFF * places) * np.kaiser(len(places), _KAISER_BETA)
    wanted = scipy.fft.fft(low_pass / low_pass.sum(), _GRID) * np.exp(
        2j * np.pi * np.outer(np.add(fractions, _LOW_PASS_MARGIN - MARGIN), frequencies)
    )
    if ripple is not None:
        wanted /= ripple_at(ripple, frequencies)
    return scipy.fft.ifft(wanted)[:, : 2 * MARGIN + 1].astype(np.complex64)


class Equaliser:
    """Filters each channel by overlap-save. On short calls, ``oaconvolve`` costs a third more."""

    def __init__(self, taps: np.ndarray) -> None:
        self._taps, self._spectra = taps, scipy.fft.fft(taps, _BLOCK)[:, None]

    def __call__(self, streams: np.ndarray) -> np.ndarray:
        """The corrected samples, but for MARGIN at either end."""
        channels, length = streams.shape
        if length <= 2 * MARGIN:
            return streams[:, :0]
        padded = np.hstack([streams, np.zeros((channels, _BLOCK - 2 * MARGIN - 1), np.complex64)])
        blocks = sliding_window_view(padded, _BLOCK, axis=1)[:, :: _BLOCK - 2 * MARGIN]
        with np.errstate(all="ignore"):
            spectra = scipy.fft.fft(blocks)
            spectra *= self._spectra
            unsteady = np.flatnonzero(~_are_steady(streams))
        blocks = scipy.fft.ifft(spectra, overwrite_x=True)[:, :, 2 * MARGIN :]
        rows = blocks.reshape(channels, -1)[:, : length - 2 * MARGIN]
        # A transform spreads a NaN, and fills silence with rounding that passes for a signal, by
        # amounts that depend on where the stream is cut. The direct sum does neither.
        for channel in unsteady:
            rows[channel] = np.convolve(streams[channel], self._taps[channel], "valid")
        return rows


def _are_steady(streams: np.ndarray) -> np.ndarray:
    """Whether each channel is finite, and nowhere far below its strongest stretch."""
    channels, length = streams.shape
    values = streams.view(np.float32)
    parts = values[:, : length // MARGIN * 2 * MARGIN].reshape(channels, -1, 2 * MARGIN)
    end = values[:, None, -2 * MARGIN :]
    powers = np.hstack([np.einsum("kij,kij->ki", some, some) for some in (parts, end)])
    return powers.min(axis=1) > _RANGE * powers.max(axis=1)


class History:
    """The last samples of a stream, which the filters need again."""

    def __init__(self, channels: int) -> None:
        self._held = np.empty((channels, 0), np.complex64)

    @property
    def missing(self) -> int:
        """How many more samples go in before any comes out."""
        return 2 * MARGIN - self._held.shape[1]

    def clear(self) -> None:
        self._held = self._held[:, :0]

    def before(self, streams: Sequence[np.ndarray], first: int, last: int) -> np.ndarray:
        """Those samples, and then these."""
        return np.hstack([self._held, [stream[first:last] for stream in streams]])

    def keep(self, samples: np.ndarray) -> None:
        self._held = samples[:, -2 * MARGIN :].copy()

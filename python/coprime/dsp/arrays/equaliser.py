"""The filters that take fractions of a sample, and ripple, out of the channels."""

from collections.abc import Sequence

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from .passband import ripple_at

MARGIN = 32  # samples that a filter needs on either side of the one that it corrects
_GRID = 1024  # frequencies in the design: so many more than taps that nothing wraps around
_BLOCK = 1024  # samples in a transform: the overlap is then small, and it stays in the cache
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


def equalise(streams: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """The corrected samples, but for MARGIN at either end."""
    if streams.shape[1] <= 2 * MARGIN:
        return streams[:, :0]
    return np.array([_convolve(*pair) for pair in zip(streams, taps, strict=True)])


def _convolve(stream: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """Overlap-save, which takes a quarter of the time of ``scipy.signal.oaconvolve``.

    A transform would spread a NaN, and fill silence with rounding that passes for a signal, by
    amounts that depend on where the stream is cut. So such stretches get the direct sum.
    """
    if len(stream) < _BLOCK or not _is_steady(stream):
        return np.convolve(stream, taps, "valid")
    padded = np.concatenate([stream, np.zeros(_BLOCK - 2 * MARGIN - 1, stream.dtype)])
    spectra = scipy.fft.fft(sliding_window_view(padded, _BLOCK)[:: _BLOCK - 2 * MARGIN])
    spectra *= scipy.fft.fft(taps, _BLOCK)
    blocks = scipy.fft.ifft(spectra, overwrite_x=True)[:, 2 * MARGIN :]
    return blocks.ravel()[: len(stream) - 2 * MARGIN]


def _is_steady(stream: np.ndarray) -> bool:
    parts = stream[: len(stream) // MARGIN * MARGIN].view(np.float32).reshape(-1, 2 * MARGIN)
    end = stream[-MARGIN:]
    powers = np.append(np.einsum("ij,ij->i", parts, parts), np.vdot(end, end).real)
    return bool(powers.min() > _RANGE * powers.max())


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

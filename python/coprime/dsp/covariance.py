"""Sample covariances, of a whole array of samples or of a stream's successive windows."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from . import checks, limits
from .evidence import SampleEvidence
from .matrices import unvec


@dataclass(frozen=True)
class Windowing:
    """How a stream is cut into frames.

    Args:
        channels: L.
        snapshots: Q, the samples in a window.
        overlap: samples that a window shares with the next.
        skip: samples left out between windows.
        forgetting: the weight of the previous frame in an exponential average; 0 for none.
        remove_dc: whether each channel's mean over the window is subtracted.
    """

    channels: int
    snapshots: int
    overlap: int = 0
    skip: int = 0
    forgetting: float = 0.0
    remove_dc: bool = False

    def __post_init__(self) -> None:
        checks.whole("snapshots", self.snapshots, 1, limits.SNAPSHOTS)
        checks.whole("overlap", self.overlap, 0, self.snapshots - 1)
        checks.whole("skip", self.skip, 0, limits.SNAPSHOTS)
        if checks.number("forgetting", self.forgetting, 0) >= 1:
            raise ValueError(f"forgetting must be below 1, not {self.forgetting}")
        if self.remove_dc and self.snapshots < 2:
            raise ValueError("remove_dc leaves nothing of one sample: it takes 2 snapshots or more")
        if self.overlap and self.skip:
            raise ValueError("windows can overlap or skip samples, but not both")
        open_windows, most = math.ceil(self.snapshots / self.hop), limits.OPEN_SUMS
        if open_windows * self.channels**2 > most:
            raise ValueError(
                f"an overlap of {self.overlap} keeps {open_windows} windows open; "
                f"the limit for {self.channels} channels is {most // self.channels**2}"
            )

    @property
    def hop(self) -> int:
        """Samples from the start of one window to the start of the next."""
        return int(self.snapshots - self.overlap + self.skip)

    def effective_snapshots(self, frames: float = math.inf) -> float:
        """The independent samples in the average, once it holds so many frames."""
        past = self.forgetting
        first = past ** (2 * frames - 2)  # the squared weight of the frame that began the average
        windows = 1 / (first + (1 - first) * (1 - past) / (1 + past))
        return self.snapshots + min(self.hop, self.snapshots) * (windows - 1)

    def kernel(self) -> _kernels.WindowedCovariance:
        """A new accumulator that cuts a stream this way."""
        return _kernels.WindowedCovariance(
            self.channels, int(self.snapshots), self.hop, self.forgetting, bool(self.remove_dc)
        )


def checked_samples(samples: ArrayLike, channels: int) -> np.ndarray:
    """``samples`` as complex64 of shape (channels, Q)."""
    given = np.asarray(samples)
    if given.ndim != 2 or len(given) != channels or not given.size:
        transposed = given.ndim == 2 and given.shape[1] == channels
        raise ValueError(
            f"samples must have shape ({channels}, snapshots), one row a channel, "
            f"not {given.shape}" + ("; pass samples.T" if transposed else "")
        )
    return np.ascontiguousarray(given, np.complex64)


def sample_covariance(samples: ArrayLike) -> np.ndarray:
    """The mean of x x^H over the columns of ``samples``: shape (L, Q) to (L, L)."""
    return measure(_any_samples(samples))[0][0]


def frames_of(
    samples: ArrayLike, snapshots: int, remove_dc: bool = False
) -> tuple[np.ndarray, SampleEvidence]:
    """The covariance of each whole window, shape (frames, L, L), and what its samples show.

    A ``Receiver`` needs that evidence to doubt clipping and DC, and to allow for oversampling.
    """
    streams = _any_samples(samples)
    return measure(
        streams, None, remove_dc, checks.whole("snapshots", snapshots, 1, len(streams[0]))
    )


def _any_samples(samples: ArrayLike) -> np.ndarray:
    rows = np.atleast_2d(samples)
    channels = checks.whole("the number of rows of samples", len(rows), 1, limits.CHANNELS)
    return checked_samples(rows, channels)


Rows = np.ndarray | list[np.ndarray]  # one for each channel


def measure(
    streams: Rows,
    gains: np.ndarray | None = None,
    remove_dc: bool = False,
    snapshots: int | None = None,
) -> tuple[np.ndarray, SampleEvidence]:
    """Checked samples as frames, by default one, corrected for ``gains``; and their evidence."""
    channels, length = len(streams), len(streams[0])
    snapshots = snapshots or length
    kernel = Windowing(channels, snapshots, remove_dc=remove_dc).kernel()
    if gains is not None:
        kernel.set_corrections(1 / gains)
    frames = np.empty((length // snapshots, channels**2), np.complex64)
    kernel.push(list(streams), 0, length, frames)
    return unvec(frames), SampleEvidence.of_runs(kernel.evidence())

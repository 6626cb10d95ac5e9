"""MUSIC on the smoothed coarray matrix Z."""

import numpy as np
from numpy.typing import ArrayLike

from ... import _kernels
from .. import checks, limits
from ..arrays.geometry import LinearArray
from ..matrices import vec

METHODS = {"music": _kernels.Method.SEARCH, "root-music": _kernels.Method.ROOTS}
ALL_DIRECTIONS = (-90.0, 90.0)


def checked_sector(sector: ArrayLike | None) -> tuple[float, float]:
    return ALL_DIRECTIONS if sector is None else checks.sector("sector", sector)


def phase_sector(array: LinearArray, sector: tuple[float, float]) -> _kernels.Sector:
    return _kernels.Sector(*array.phases(sector))


class Music:
    """Finds the deepest nulls of ||(I - U U^H) v(angle)||^2 within a sector, off any grid.

    Args:
        array: the physical array.
        sector: the lowest and highest angle to search, in degrees; None for all.
        method: "music" searches the spectrum; "root-music" takes the roots nearest to the circle.
    """

    def __init__(
        self, array: LinearArray, sector: ArrayLike | None = None, method: str = "music"
    ) -> None:
        self.finder = _kernels.NullFinder(
            array.virtual_size,
            phase_sector(array, checked_sector(sector)),
            METHODS[checks.choice("method", method, METHODS)],
        )

    def phases(self, smoothed: np.ndarray, counts: ArrayLike) -> np.ndarray:
        """Shape (frames, L', L') to (frames, L'-1): ascending phases, then NaN."""
        return self.finder.find(vec(smoothed), _per_frame(counts, smoothed))


class Spectrum:
    """The MUSIC spectrum in dB below its peak, at ``points`` angles from -90 to +90 inclusive."""

    def __init__(self, array: LinearArray, points: int = 1024) -> None:
        self.array = array
        self.angles = np.linspace(
            *ALL_DIRECTIONS, checks.whole("points", points, 2, limits.SPECTRUM_POINTS)
        )
        self._grid = _kernels.PhaseGrid(array.phases(self.angles))

    def __call__(
        self, smoothed: np.ndarray, counts: ArrayLike, out: np.ndarray | None = None
    ) -> np.ndarray:
        """Shape (frames, L', L') to (frames, points). An invalid frame is all NaN."""
        if out is None:
            out = np.empty((len(smoothed), len(self.angles)), np.float32)
        self._grid.spectrum(vec(smoothed), _per_frame(counts, smoothed), out)
        return out


def _per_frame(counts: ArrayLike, frames: np.ndarray) -> list[int]:
    return np.full(len(frames), counts).tolist()

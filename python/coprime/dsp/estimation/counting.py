"""The automatic count of sources."""

import math

import numpy as np

from ... import _kernels
from ..arrays.geometry import LinearArray
from ..coarray.music import ALL_DIRECTIONS, phase_sector
from ..matrices import vec


class SourceCounter:
    """Finds from 0 to L'-1 sources in all directions, by penalised likelihood."""

    def __init__(self, array: LinearArray) -> None:
        array.check_sources(1)
        sector = phase_sector(array, ALL_DIRECTIONS)
        self._kernel = _kernels.Counter(array.positions, array.virtual_size, sector)

    def __call__(
        self,
        covariances: np.ndarray,
        snapshots: float,
        smoothed: np.ndarray,
        seconds: float = math.inf,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each frame's count, and its sources' phases with NaN after them."""
        phases = self._kernel.count(vec(covariances), snapshots, vec(smoothed), seconds)
        return np.isfinite(phases).sum(axis=1), phases


def checked_count(array: LinearArray, num_sources: int | None) -> int | None:
    """A count that the array can resolve, or None for an automatic one."""
    return None if num_sources is None else array.check_sources(num_sources)

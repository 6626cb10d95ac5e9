"""Linear combiners from the physical covariance to the coarray, and spatial smoothing."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from ... import _kernels
from ..arrays.base import Array
from ..arrays.geometry import on_grid
from ..matrices import unvec, vec


def averaging_matrix(array: Array) -> np.ndarray:
    """E_avg, shape (L*L, 2L'-1): the mean of all the entries of vec(R) at each lag."""
    grid = on_grid(array, "averaging")
    return (grid.coarray == vec(grid.differences).T) / grid.weights


def selection_matrix(array: Array) -> np.ndarray:
    """E_sel, shape (L*L, 2L'-1): one entry of vec(R) for each lag.

    It takes the pair nearest to the start of the array, so cable order does not matter, and the
    same pair for lags n and -n, so Z is Hermitian.
    """
    positions = on_grid(array, "selection").positions
    place = vec(np.add.outer(positions, positions)).T
    chosen = np.where(averaging_matrix(array) > 0, place, np.inf).argmin(axis=0)
    return (np.arange(array.channels**2)[:, None] == chosen).astype(float)


def combine(matrix: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """E^H vec(R): shape (..., L, L) to (..., 2L'-1). Negative lags mirror the positive ones."""
    lags = _kernels.combine(matrix, vec(covariances))
    return lags.reshape(*covariances.shape[:-2], lags.shape[-1])


def smooth(lags: np.ndarray) -> np.ndarray:
    """Spatial smoothing, Z[i, k] = r(i - k): shape (..., 2L'-1) to (..., L', L')."""
    smoothed = _kernels.smooth(lags.reshape(-1, lags.shape[-1]))
    return unvec(smoothed.reshape(*lags.shape[:-1], smoothed.shape[-1]))


Served = list[tuple[np.ndarray, np.ndarray]]  # each E, with the frames that it was used for


class Combiner(Protocol):
    """Turns covariances of shape (frames, L, L) into lags of shape (frames, 2L'-1)."""

    matrix: np.ndarray  # E, as last used
    served: Served  # for the last batch

    def __call__(self, covariances: np.ndarray) -> np.ndarray: ...


@dataclass(eq=False)
class FixedCombiner:
    """A combiner whose matrix never changes."""

    matrix: np.ndarray
    served: Served = field(default_factory=list)

    def __call__(self, covariances: np.ndarray) -> np.ndarray:
        self.served = [(self.matrix, np.arange(len(covariances)))]
        return combine(self.matrix, covariances)

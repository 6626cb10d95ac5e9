"""A prior that past frames give."""

import math
import threading

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays.base import Array
from ..arrays.charts import HALF_PLANE, wrapped
from .priors import Prior

_GRID = np.linspace(-180, 180, 1441)  # degrees
_NOTICEABLE = 0.05  # of the mass. Until so much has moved, the last design serves.


class LearnedPrior(Prior):
    """Bumps where sources have been, over a flat share that lets a new source in.

    An MMSE combiner that is given one teaches it the last frames' bearings, and follows it. It
    is flat at first, and keeps what it has learned from one receiver or call to the next.

    Args:
        width: of a bump, in degrees: twice its standard deviation.
        flat: the share of the mass that stays spread out.
        forgetting: the weight of the past at each frame.
        sector: the lowest and highest angle of any source; by default, all that the array sees.
    """

    _lock = threading.Lock()  # one for all, so that a prior can be copied and pickled

    def __init__(
        self,
        width: float = 2.0,
        flat: float = 0.1,
        forgetting: float = 0.95,
        sector: ArrayLike | None = None,
    ) -> None:
        self.width = checks.number("the prior's width", width, 0.5, 90)
        self.flat = checks.number("the prior's flat share", flat, 0.001, 1)
        self.forgetting = checks.number("the prior's forgetting", forgetting, 0, 1)
        self._sector = None if sector is None else checks.arc("the prior's support", sector)
        self.low, self.high = self._sector or HALF_PLANE
        self.forget()

    def __str__(self) -> str:
        """Short enough for a block in Companion."""
        return "learned"

    def forget(self) -> None:
        """Makes it flat again."""
        with self._lock:
            self._bumps, self._frames = np.zeros(len(_GRID)), 0.0
            self._present = _Bumps(self.low, self.high, self._bumps, self.flat)

    def learn(self, angles: ArrayLike) -> None:
        """Takes one frame's bearings, in degrees."""
        seen = checks.numbers("angles", angles, -360, 360)
        if not len(seen):
            return
        bumps = np.exp(-2 * np.square(wrapped(_GRID[:, None] - seen) / self.width)).sum(axis=1)
        with self._lock:
            self._frames = self.forgetting * self._frames + 1
            self._bumps = self._bumps + (bumps / bumps.sum() - self._bumps) / self._frames
            if np.abs(self._bumps - self._present.bumps).sum() > 2 * _NOTICEABLE:
                self._present = _Bumps(self.low, self.high, self._bumps, self.flat)

    def fixed(self, array: Array) -> Prior:
        with self._lock:
            if self._sector is None and (self.low, self.high) != array.view:
                self.low, self.high = array.view
                self._present = _Bumps(self.low, self.high, self._bumps, self.flat)
            return self._present

    # What a prior would keep, this one leaves to its present state.

    def _shape(self, angles: np.ndarray) -> np.ndarray:
        return self._present.density(angles)

    def density(self, angles: ArrayLike) -> np.ndarray:
        return self._present.density(angles)

    def nodes(self, radians_per_degree: float) -> tuple[np.ndarray, np.ndarray]:
        return self._present.nodes(radians_per_degree)

    def phase_moments(self, spacing: float, max_lag: int) -> np.ndarray:
        return self._present.phase_moments(spacing, max_lag)

    def sample(self, rng: np.random.Generator, shape: int | tuple[int, ...]) -> np.ndarray:
        return self._present.sample(rng, shape)


class _Bumps(Prior):
    """A learned prior at one moment. The bumps are masses at the points of the grid."""

    def __init__(self, low: float, high: float, bumps: np.ndarray, flat: float) -> None:
        self.low, self.high, self.bumps = low, high, bumps
        self._densities = (1 - flat) * bumps / (_GRID[1] - _GRID[0]) + flat / (high - low)

    def _shape(self, angles: np.ndarray) -> np.ndarray:
        return np.interp(wrapped(angles), _GRID, self._densities)

    def _landmarks(self) -> np.ndarray:
        return self._unwrapped(_GRID)

    def nodes(self, radians_per_degree: float) -> tuple[np.ndarray, np.ndarray]:
        """By the midpoint rule, which is quick, and as exact as what was learned."""
        count = math.ceil((self.high - self.low) * max(radians_per_degree, 2))
        angles = self.low + (np.arange(count) + 0.5) * (self.high - self.low) / count
        weights = self._shape(angles)
        return angles, weights / weights.sum()

"""The MMSE combiner at work on a stream of covariances."""

import math
from dataclasses import dataclass

import numpy as np

from . import checks, limits
from .combining import averaging_matrix, combine, smooth
from .counting import SourceCounter, checked_count
from .geometry import LinearArray, checked_array
from .mmse import MmseDesigner
from .music import Music
from .power_estimation import estimate_powers
from .powers import EstimatedPowers, PowerModel, PowerMoments, checked_model
from .priors import Prior, checked_prior

# In total power: a source has come or gone, so estimated powers are out of date.
_LEVEL_CHANGE = 2.0


@dataclass(eq=False)
class MmseCombiner:
    """Applies the MMSE design, and renews it from the data if the powers are estimated.

    When it renews depends on the frames alone, never on how they are batched.
    """

    array: LinearArray
    snapshots: float
    num_sources: int | None
    prior: Prior | None
    powers: PowerModel | None

    def __post_init__(self) -> None:
        self.num_sources = checked_count(checked_array(self.array), self.num_sources)
        checks.number("snapshots", self.snapshots, 1, limits.SNAPSHOTS)
        self.powers = checked_model(self.powers)
        self._designer = MmseDesigner(self.array, checked_prior(self.prior))
        self._music, self._counter = Music(self.array), SourceCounter(self.array)
        self.matrix = self._averaging = averaging_matrix(self.array)
        self._frames_left = 0.0  # until the design is due
        self._level = math.nan  # the total power that it was made for
        if not isinstance(self.powers, EstimatedPowers):
            # With an automatic count, a design for too many sources is the harmless mistake.
            self._design(self.powers.moments(self.num_sources or self.array.max_sources))

    def __call__(self, covariances: np.ndarray) -> np.ndarray:
        if not isinstance(self.powers, EstimatedPowers):
            return combine(self.matrix, covariances)

        levels = np.einsum("fii->f", covariances).real
        usable = np.isfinite(covariances).all(axis=(1, 2)) & (levels > 0)
        lags = np.empty((len(covariances), len(self.array.coarray)), complex)
        first = 0
        while first < len(covariances):
            last = first + self._frames_served(levels[first:], usable[first:])
            if last == first:
                self._design(self._estimate(covariances[first]))
                self._level, self._frames_left = float(levels[first]), self.powers.refresh
            else:
                lags[first:last] = combine(self.matrix, covariances[first:last])
                self._frames_left -= last - first
                first = last
        return lags

    def _frames_served(self, levels: np.ndarray, usable: np.ndarray) -> int:
        """How many of these frames come before one that calls for a new design."""
        steady = (levels < self._level * _LEVEL_CHANGE) & (levels > self._level / _LEVEL_CHANGE)
        due = usable & (~steady | (np.arange(len(levels)) >= self._frames_left))
        return int(due.argmax()) if due.any() else len(levels)

    def _estimate(self, covariance: np.ndarray) -> PowerMoments:
        smoothed = smooth(combine(self._averaging, covariance))
        if self.num_sources is None:
            phases = self._counter(covariance[None], self.snapshots, smoothed[None])[1][0]
        else:
            phases = self._music.phases(smoothed[None], self.num_sources)[0]
        return estimate_powers(self.array, smoothed, phases)

    def _design(self, moments: PowerMoments) -> None:
        self.matrix = self._designer.design(moments, self.snapshots)

"""One bearing's motion, as an IMM filter: interacting Kalman filters of different process noise."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays.charts import wrapped

# In square degrees over cubed seconds: from a fixed mast to a car that passes at ten metres.
_PROCESS_NOISE = np.array([1e-4, 1e-2, 1.0, 100.0])
_FIRST_WEIGHTS = np.array([0.6, 0.25, 0.1, 0.05])
_FIRST_RATE_STDS = np.array([10.0, 10.0, 10.0, 45.0])  # degrees a second
_HELD_STD = 3.0  # degrees that a source moves within one emission. One that goes further is cut.
# One bearing in thirty is wild, as near a crossing, and is not to be taken for a sharp turn.
_NOISE_SHARES, _NOISE_SIZES = np.array([[0.97], [0.03]]), np.array([[1.0], [16.0]])
_STEADY_SECONDS = 60.0  # for which one kind of motion lasts


class ImmFilter(NamedTuple):
    """An angle and its rate at ``time``. Each array has a value for each filter."""

    time: float
    weights: np.ndarray
    means: np.ndarray  # the angle, and the rate
    spread: np.ndarray  # the angle's variance, the covariance, and the rate's variance

    @classmethod
    def first_seen(cls, time: float, angle: float, variance: float, held: float) -> "ImmFilter":
        """``held`` is the seconds for which the bearing was seen to stay."""
        each = np.ones(len(_PROCESS_NOISE))
        rate_stds = np.minimum(_FIRST_RATE_STDS, _HELD_STD / max(held, 1e-9))
        spread = np.array([variance * each, 0 * each, rate_stds**2])
        return cls(time, _FIRST_WEIGHTS, np.outer([angle, 0], each), spread)

    def summary(self) -> tuple[float, float, float, float]:
        """The angle, the rate, and the variance of each."""
        (angle, rate), (variance, _, rate_variance) = (
            part.tolist() for part in self._mixed(self.weights)
        )
        return angle, rate, variance, rate_variance

    def turned(self, degrees: float) -> "ImmFilter":
        return self._replace(means=self.means + np.array([[degrees], [0]]))

    def at(self, time: float) -> "ImmFilter":
        """The prediction. A little way back will do too, for a bearing that comes late."""
        step = time - self.time
        switched = -math.expm1(-abs(step) / _STEADY_SECONDS)
        moves = (1 - switched) * np.eye(len(_PROCESS_NOISE)) + switched * _FIRST_WEIGHTS
        joint = self.weights[:, None] * moves + 1e-300  # from the row's filter to the column's
        weights = joint.sum(axis=0)
        means, spread = self._mixed(joint / weights)
        carry = np.array([[1, 2 * step, step**2], [0, 1, step], [0, 0, 1]])
        noise = np.outer([step**2 / 3, step / 2, 1], abs(step) * _PROCESS_NOISE)
        means = np.array([[1, step], [0, 1]]) @ means
        return ImmFilter(time, weights, means, carry @ spread + noise)

    def densities(self, angles: np.ndarray, variances: np.ndarray) -> np.ndarray:
        """How likely each of these bearings is, per degree."""
        likelihoods = self._likelihoods(angles[:, None, None], variances[:, None, None])
        return likelihoods.sum(axis=1) @ self.weights

    def seen_at(self, angle: float, variance: float, clutter: float) -> "ImmFilter":
        """Probabilistic data association: the bearing may be an outlier, of this density."""
        likelihoods = self._likelihoods(angle, variance) + 1e-300
        own = likelihoods.sum(axis=0)
        weights, share = self.weights * (own + clutter) + 1e-300, own / (own + clutter)
        precisions = likelihoods / (self.spread[0] + variance * _NOISE_SIZES)
        gains = self.spread[:2] * precisions.sum(axis=0) / own
        steps = gains * wrapped(angle - self.means[0])
        # The mixture of the updated and the predicted state, in the proportions share : 1 - share.
        spread = self.spread - share * gains[[0, 0, 1]] * self.spread[[0, 1, 1]]
        spread += share * (1 - share) * steps[[0, 0, 1]] * steps[[0, 1, 1]]
        return ImmFilter(self.time, weights / weights.sum(), self.means + share * steps, spread)

    def _likelihoods(self, angles: np.ndarray | float, variances: np.ndarray | float) -> np.ndarray:
        """A row for a usual bearing and one for a wild one, with a column for each filter."""
        total = self.spread[0] + variances * _NOISE_SIZES
        misses = wrapped(angles - self.means[0]) ** 2 / total
        return _NOISE_SHARES * np.exp(-misses / 2) / np.sqrt(2 * np.pi * total)

    def _mixed(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the spread of the filters' mixture, for each column of weights."""
        apart = self.means - self.means[:, :1]  # which keeps the digits of a small variance
        shift = apart @ weights
        seconds = (self.spread + apart[[0, 0, 1]] * apart[[0, 1, 1]]) @ weights
        return self.means @ weights, seconds - shift[[0, 0, 1]] * shift[[0, 1, 1]]

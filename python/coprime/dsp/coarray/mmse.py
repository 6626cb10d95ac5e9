"""The design of the minimum mean-squared-error combiner.

With rho(a) the true autocorrelation at lag a, everything follows from one table,

    m(a, b) = E[rho(a) conj rho(b)]
            = |d|^2 I(a-b) + (S^2 - |d|^2) I(a) I(-b)
              + sigma^2 S (delta(a) I(-b) + I(a) delta(b)) + sigma^4 delta(a) delta(b),

where S is the sum of the powers d and I comes from the prior. For entry i of vec(R) at row r and
column c, and entry j at r' and c', the paper's two matrices are

    H[i, j] = m(p_r - p_c, p_r' - p_c'),    Vtilde[i, j] = m(p_r - p_r', p_c - p_c').
"""

import numpy as np
import scipy.linalg

from .. import checks, limits
from ..arrays.geometry import LinearArray
from .combining import averaging_matrix
from .powers import PowerMoments
from .priors import Prior

_LEAST_PIVOT = 1e-13  # relative; below it the system is singular to double precision


class MmseDesigner:
    """Holds the integrals of one array and prior, and designs for any powers and Q."""

    def __init__(self, array: LinearArray, prior: Prior) -> None:
        name = "the number of antennas of an MMSE combiner"
        checks.whole(name, array.channels, high=limits.MMSE_CHANNELS)
        self._averaging = averaging_matrix(array)

        lags, index = np.unique(array.differences, return_inverse=True)
        self._lag_index = index.reshape(array.channels, array.channels)
        zero = 2 * array.aperture
        integrals = prior.phase_moments(array.spacing, zero)
        mean, delta = integrals[zero + lags], lags == 0
        self._terms = (
            integrals[zero + np.subtract.outer(lags, lags)],
            np.outer(mean, mean.conj()),
            np.outer(delta, mean.conj()) + np.outer(mean, delta),
            np.outer(delta, delta),
        )

    def matrices(self, powers: PowerMoments) -> tuple[np.ndarray, np.ndarray]:
        """H = E[r r^H], and Vtilde, the covariance of one snapshot's error. Both are L*L by L*L."""
        table = np.sum([w * term for w, term in zip(powers, self._terms, strict=True)], axis=0)
        size, by_column, by_row = len(self._lag_index), self._lag_index.T, self._lag_index
        h = table.take(by_column.ravel(), axis=0).take(by_column.ravel(), axis=1)
        v = table.take(by_row.ravel(), axis=0).take(by_row.ravel(), axis=1)  # [r r', c c']
        return h, v.reshape((size,) * 4).transpose(2, 0, 3, 1).reshape(h.shape)

    def design(self, powers: PowerMoments, snapshots: float) -> np.ndarray:
        """E_MMSE, shape (L*L, 2L'-1), which solves (H + Vtilde / Q) E = H E_sel."""
        scale = sum(powers)
        h, v = self.matrices(PowerMoments(*(moment / scale for moment in powers)))
        v /= snapshots
        # H E_sel = H E_avg, so solve for the step from E_avg. That keeps the digits which a
        # large Q would cancel, and where the system is singular it leaves averaging in place.
        return self._averaging - _solve(h + v, v @ self._averaging)


def _solve(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solves a positive semidefinite system, by least squares if it is singular."""
    factor, failed = scipy.linalg.lapack.zpotrf(matrix, lower=True)
    pivots = factor.diagonal().real ** 2
    if failed or pivots.min() < _LEAST_PIVOT * pivots.max():
        return np.linalg.lstsq(matrix, right, rcond=_LEAST_PIVOT)[0]
    return scipy.linalg.cho_solve((factor, True), right, check_finite=False)

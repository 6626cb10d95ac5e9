"""The design of the minimum mean-squared-error combiner.

With rho(a) the true autocorrelation at lag a, everything follows from one table,

    m(a, b) = E[rho(a) conj rho(b)]
            = |d|^2 I(a-b) + (S^2 - |d|^2) I(a) I(-b)
              + sigma^2 S (delta(a) I(-b) + I(a) delta(b)) + sigma^4 delta(a) delta(b),

where S is the sum of the powers d and I comes from the prior. For entry i of vec(R) at row r and
column c, and entry j at r' and c', the paper's two matrices are

    H[i, j] = m(p_r - p_c, p_r' - p_c'),    Vtilde[i, j] = m(p_r - p_r', p_c - p_c').

Nothing in that needs a grid. For any array, what is wanted at lag n is the sum of
d_k exp(j n phase_k), with sigma^2 added at lag 0, and the expectations are taken by quadrature.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
import scipy.linalg

from .. import limits
from ..arrays.base import Array
from ..arrays.geometry import LinearArray
from ..matrices import vec
from .combining import averaging_matrix
from .powers import PowerMoments
from .priors import Prior, checked_prior

_LEAST_PIVOT = 1e-13  # relative; below it the system is singular to double precision
_NEUTRAL_SNR = 10.0  # a design for sources that are too strong loses little


class MmseDesigner(ABC):
    """Holds the integrals of one array and prior, and designs for any powers and Q."""

    @abstractmethod
    def matrices(self, powers: PowerMoments) -> tuple[np.ndarray, np.ndarray]:
        """H = E[r r^H], and Vtilde, the covariance of one snapshot's error. Both are L*L by L*L."""

    @abstractmethod
    def _solved(self, powers: PowerMoments, h: np.ndarray, error: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def neutral(self, num_sources: int, snapshots: float) -> np.ndarray:
        """A combiner for when nothing is known of the powers."""

    def design(self, powers: PowerMoments, snapshots: float) -> np.ndarray:
        """E_MMSE, shape (L*L, 2L'-1), which solves (H + Vtilde / Q) E = E[r c^H] for the lags c."""
        scale = sum(powers)
        powers = PowerMoments(*(moment / scale for moment in powers))
        h, v = self.matrices(powers)
        v /= snapshots
        return self._solved(powers, h, v)


class GridDesigner(MmseDesigner):
    """The paper's. On a grid, every integral is one of a few."""

    def __init__(self, array: LinearArray, prior: Prior) -> None:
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
        table, lags = _weighted(powers, self._terms), self._lag_index.T.ravel()
        return _with_errors(table.take(lags, axis=0).take(lags, axis=1))

    def _solved(self, powers: PowerMoments, h: np.ndarray, error: np.ndarray) -> np.ndarray:
        # E[r c^H] = H E_avg, so solve for the step from E_avg. That keeps the digits which a
        # large Q would cancel, and where the system is singular it leaves averaging in place.
        return self._averaging - _solve(h + error, error @ self._averaging)

    def neutral(self, num_sources: int, snapshots: float) -> np.ndarray:
        return self._averaging


class GeneralDesigner(MmseDesigner):
    """For any array, by quadrature."""

    def __init__(self, array: Array, prior: Prior) -> None:
        low, high = array.phases(array.view)
        per_degree = np.pi / 2 * (high - low) / np.diff(array.view)[0]  # at a sine's steepest
        # An entry of H has the phases of four antennas, and one of E[r c^H] two and a lag's.
        fastest = 2 * array.fastest_phase + max(2 * array.fastest_phase, array.virtual_size)
        angles, weights = prior.nodes(per_degree * fastest)
        steering = array.steering(angles).T
        entries = vec(steering[:, :, None] * steering[:, None, :].conj())
        lags = np.exp(1j * np.outer(array.phases(angles), array.coarray))
        both = np.hstack([entries, lags])

        self._size = size = array.channels**2
        mean, delta = weights @ both, np.append(np.eye(array.channels), array.coarray == 0)
        self._terms = (
            (weights * entries.T) @ both.conj(),
            np.outer(mean[:size], mean.conj()),
            np.outer(delta[:size], mean.conj()) + np.outer(mean[:size], delta),
            np.outer(delta[:size], delta),
        )

    def matrices(self, powers: PowerMoments) -> tuple[np.ndarray, np.ndarray]:
        return _with_errors(_weighted(powers, [term[:, : self._size] for term in self._terms]))

    def _solved(self, powers: PowerMoments, h: np.ndarray, error: np.ndarray) -> np.ndarray:
        wanted = _weighted(powers, [term[:, self._size :] for term in self._terms])
        return _solve(h + error, wanted)

    def neutral(self, num_sources: int, snapshots: float) -> np.ndarray:
        return self.design(PowerMoments.of(np.full(num_sources, _NEUTRAL_SNR), 1), snapshots)


def obstacle(array: Array) -> str | None:
    """Why there is no MMSE design for this array, if there is none."""
    if array.elevation is None:
        return (
            "Z holds only angles, so the paper's chain, its spectrum and its study need an "
            "array with a given elevation"
        )
    if array.channels > limits.MMSE_CHANNELS:
        return (
            f"the number of antennas of an MMSE combiner must be at most {limits.MMSE_CHANNELS}, "
            f"not {array.channels}"
        )
    return None


def designer_for(array: Array, prior: Prior) -> MmseDesigner:
    if reason := obstacle(array):
        raise ValueError(reason)
    return GridDesigner(array.grid, prior) if array.grid else GeneralDesigner(array, prior)


def neutral_matrix(array: Array, num_sources: int, snapshots: float) -> np.ndarray:
    """The combiner that a Z from elsewhere is taken to have come from."""
    if array.grid:
        return averaging_matrix(array)
    return designer_for(array, checked_prior(None, array)).neutral(num_sources, snapshots)


def _weighted(powers: PowerMoments, terms: Sequence[np.ndarray]) -> np.ndarray:
    return np.sum([weight * term for weight, term in zip(powers, terms, strict=True)], axis=0)


def _with_errors(h: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Vtilde holds H's entries in another order: E[R_rr' conj R_cc'] for E[R_rc conj R_r'c']."""
    by_antenna = h.reshape((math.isqrt(len(h)),) * 4)
    return h, by_antenna.transpose(3, 1, 2, 0).reshape(h.shape)


def _solve(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solves a positive semidefinite system, by least squares if it is singular."""
    factor, failed = scipy.linalg.lapack.zpotrf(matrix, lower=True)
    pivots = factor.diagonal().real ** 2
    if failed or pivots.min() < _LEAST_PIVOT * pivots.max():
        return np.linalg.lstsq(matrix, right, rcond=_LEAST_PIVOT)[0]
    return scipy.linalg.cho_solve((factor, True), right, check_finite=False)

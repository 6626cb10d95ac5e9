"""What the kernels find, in their own coordinates, and how it becomes bearings."""

from typing import NamedTuple

import numpy as np

from ..arrays.geometry import LinearArray
from ..coarray.music import ALL_DIRECTIONS
from .doubts import Doubt
from .estimates import Estimates

_EDGE_MARGIN = 0.05  # radians of phase: about a degree at broadside


class Findings(NamedTuple):
    """A row a frame. The first five have a column a source, with NaN after the last."""

    phases: np.ndarray
    powers: np.ndarray
    variances: np.ndarray
    echo_phases: np.ndarray
    echo_gains: np.ndarray
    noise: np.ndarray
    fit: np.ndarray
    finished: np.ndarray
    doubts: np.ndarray

    def estimates(self, array: LinearArray, sector: tuple[float, float] | None) -> Estimates:
        low, high = array.phases(sector or ALL_DIRECTIONS)
        columns = self[:5] if sector in (None, ALL_DIRECTIONS) else self._within(low, high)
        phases, powers, variances, echo_phases, echo_gains = columns
        angles, phase_stds = array.angles(phases), np.sqrt(variances)
        stds = np.minimum(array.angle_stds(angles, phase_stds), 90)
        estimates = Estimates(angles, powers, stds, self.noise, self.fit)
        estimates.finished, estimates.found_doubts = self.finished, self.doubts.copy()
        # A phase a whole turn away is the same to the array, and may be in view too.
        reach = np.abs(phases - (low + high) / 2) + 3 * np.fmax(phase_stds, 0)
        if (aliased := reach >= 2 * np.pi - (high - low) / 2).any():
            estimates.doubt(Doubt.AMBIGUITY, aliased.any(axis=1))
        if np.isfinite(echo_phases).any():
            estimates.echo_angles = array.angles(echo_phases)
            # The kernels count positions from the least, and a gain is that at position 0.
            turn = min(array.positions) * np.nan_to_num(phases - echo_phases)
            estimates.echo_gains = echo_gains * np.exp(1j * turn)
        return estimates

    def _within(self, low: float, high: float) -> list[np.ndarray]:
        turns = np.round((self.phases - (low + high) / 2) / (2 * np.pi))
        phases = self.phases - 2 * np.pi * turns  # the nearest alias
        # Noise moves a source that is on the edge across it, by a few standard deviations at most.
        inside = phases.clip(low, high)
        margin = np.fmin(3 * np.sqrt(self.variances), _EDGE_MARGIN)
        outside = np.abs(phases - inside) > margin
        columns = [np.where(outside, np.nan, each) for each in (inside, *self[1:5])]
        order = columns[0].argsort(axis=1)
        return [np.take_along_axis(column, order, axis=1) for column in columns]

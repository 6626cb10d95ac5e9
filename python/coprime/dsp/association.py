"""Is this the same transmitter? The scanner, its summary and the tracker all ask here.

Each has its own allowances, since its sources may have moved for a frame, a scan or a silence.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from .arrays.charts import wrapped

SAME_STDS, SAME_DEGREES = 4.0, 2.0  # together: how far a bearing may be from a transmitter's last


def same_channel(apart: float, bandwidth: float, other: float, tolerance: float = 0.0) -> bool:
    """Whether one of two centres, so many hertz apart, is in the other's band or the tolerance."""
    return abs(apart) <= max(tolerance, bandwidth / 2, other / 2)


def gate_distances(
    angles: ArrayLike,
    others: ArrayLike,
    allowance: ArrayLike,
    stds: tuple[ArrayLike, ArrayLike] = (0.0, 0.0),
    sigmas: float = 0.0,
    widest: ArrayLike = math.nan,
) -> np.ndarray:
    """How far bearings are apart, as a share of their gate: up to 1 if they may be one source's.

    The gate is the allowance and so many ``sigmas`` of their difference. All else is in degrees,
    and broadcasts. Where a standard deviation is not known, the gate is the ``widest``, if any.
    """
    gates = np.fmin(sigmas * np.hypot(*stds) + allowance, widest)
    return np.abs(wrapped(np.subtract(angles, others))) / gates


def best_pairs(gains: np.ndarray) -> dict[int, int]:
    """A row for each column that gets one, with the greatest sum of gains. 0 forbids a pair."""
    from scipy.optimize import linear_sum_assignment

    pairs = zip(*linear_sum_assignment(gains, maximize=True), strict=True)
    return {int(column): int(row) for row, column in pairs if gains[row, column] > 0}

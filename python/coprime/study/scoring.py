"""How far estimated directions are from the true ones."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..dsp.arrays.charts import wrapped

CUTOFF = 5.0  # degrees: about half the beam of the paper's larger virtual array


def angle_errors(truth: np.ndarray, found: np.ndarray, fallback: float = 0.0) -> np.ndarray:
    """The error of each true angle, in degrees, for one trial, by the paper's formula.

    It needs as many estimates as sources, so each missing one is ``fallback``. Both lists are then
    paired in ascending order. An estimator that chooses its own count is scored by ``gospa``.
    """
    found = found[np.isfinite(found)]
    if len(found) > len(truth):
        raise ValueError(f"{len(found)} estimates cannot be paired with {len(truth)} sources")
    estimates = np.full(len(truth), float(fallback))
    estimates[: len(found)] = found
    return np.sort(estimates)[np.argsort(truth).argsort()] - truth


def circular_errors(truth: np.ndarray, found: np.ndarray, fallback: float = 0.0) -> np.ndarray:
    """The same round a circle, which has no first angle: the pairs are those of least error."""
    found = found[np.isfinite(found)]
    estimates = np.pad(found, (0, len(truth) - len(found)), constant_values=fallback)
    errors = wrapped(estimates - truth[:, None])
    return errors[linear_sum_assignment(errors**2)]


class Gospa(NamedTuple):
    """A distance between two sets of angles in degrees, and the three parts that it sums."""

    total: float
    paired: float
    missed: float
    false: float


def gospa(truth: np.ndarray, found: np.ndarray, cutoff: float = CUTOFF) -> Gospa:
    """The generalised optimal sub-pattern assignment metric, of order 1 and with alpha = 2.

    A pair closer than ``cutoff`` costs its distance, and each source or estimate left over costs
    half of ``cutoff``. The pairs are those that make the sum least.
    """
    found = found[np.isfinite(found)]
    distances = np.minimum(np.abs(wrapped(found - truth[:, None])), cutoff)
    assigned = distances[linear_sum_assignment(distances)]
    pairs = assigned[assigned < cutoff]
    missed, false = ((len(angles) - len(pairs)) * cutoff / 2 for angles in (truth, found))
    paired = float(pairs.sum())
    return Gospa(paired + missed + false, paired, missed, false)

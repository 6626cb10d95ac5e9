"""How far estimated directions are from the true ones."""

import numpy as np
from scipy.optimize import linear_sum_assignment


def angle_errors(truth: np.ndarray, found: np.ndarray, fallback: float = 0.0) -> np.ndarray:
    """The error of each true angle, in degrees, for one trial.

    True and found angles are paired one to one, with the least squared error; with equal numbers
    that is in ascending order. If too few were found, a source without a partner is scored
    against the nearest found angle, or against ``fallback`` if there is none.
    """
    found = found[np.isfinite(found)]
    if not len(found):
        return fallback - truth
    errors = found - truth[:, None]
    partners = np.abs(errors).argmin(axis=1)
    sources, estimates = linear_sum_assignment(errors**2)
    partners[sources] = estimates
    return found[partners] - truth

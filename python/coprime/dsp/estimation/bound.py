"""The Cramér-Rao bound."""

import numpy as np
from numpy.typing import ArrayLike

from ... import _kernels
from .. import checks
from ..arrays.base import Array, checked_array
from ..coarray.powers import per_source


def cramer_rao_bound(
    array: Array,
    angles: ArrayLike,
    snapshots: float,
    source_powers: ArrayLike = 10.0,
    noise_power: float = 1.0,
    *,
    elevations: ArrayLike | None = None,
) -> np.ndarray:
    """The least standard deviation of each angle, in degrees, of any unbiased estimator.

    The sources are Gaussian and known to be uncorrelated; their powers and the noise's are
    unknown. The Fisher information is Q tr(R^-1 dR_a R^-1 dR_b), so the bound holds with more
    sources than antennas. It is huge for sources that the array cannot tell apart.

    For an array that estimates them, the sources' ``elevations`` are unknown too; 0 by default.
    """
    given = checked_array(array).check_angles("angles", angles)
    directions, cosines = [array.phases(array.unwrapped(given))], np.ones(len(given))
    if array.elevation is None:
        cosines = np.cos(np.radians(array.check_elevations(elevations, len(given))))
        directions.append(cosines)
    elif elevations is not None:
        raise ValueError("elevations go with a PlanarArray whose elevation is None")
    variances = _kernels.direction_bound(
        array.response(),
        np.array(directions),
        per_source(source_powers, len(given)),
        checks.positive("noise_power", noise_power),
    )[0]
    stds = np.sqrt(variances / checks.positive("snapshots", snapshots)) / cosines
    return array.angle_stds(given, stds)

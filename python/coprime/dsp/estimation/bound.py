"""The Cramér-Rao bound."""

import numpy as np
from numpy.typing import ArrayLike

from ... import _kernels
from .. import checks
from ..arrays.geometry import LinearArray, checked_array
from ..coarray.powers import per_source
from .search import line_response


def cramer_rao_bound(
    array: LinearArray,
    angles: ArrayLike,
    snapshots: float,
    source_powers: ArrayLike = 10.0,
    noise_power: float = 1.0,
) -> np.ndarray:
    """The least standard deviation of each angle, in degrees, of any unbiased estimator.

    The sources are Gaussian and known to be uncorrelated; their powers and the noise's are
    unknown. The Fisher information is Q tr(R^-1 dR_a R^-1 dR_b), so the bound holds with more
    sources than antennas. It is huge for sources that the array cannot tell apart.
    """
    directions = checks.numbers("angles", angles, -90, 90)
    powers = per_source(source_powers, len(directions))
    variances = _kernels.phase_bound(
        line_response(checked_array(array)),
        array.phases(directions),
        powers,
        checks.positive("noise_power", noise_power),
    )
    return array.angle_stds(
        directions, np.sqrt(variances / checks.positive("snapshots", snapshots))
    )

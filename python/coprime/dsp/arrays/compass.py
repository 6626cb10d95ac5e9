"""From an array's angles to compass bearings."""

import numpy as np
from numpy.typing import ArrayLike

from .charts import HALF_PLANE


def compass_bearings(
    angles: ArrayLike, heading: float, view: tuple[float, float] = HALF_PLANE
) -> tuple[np.ndarray, np.ndarray]:
    """The bearings in front of the array, and their mirror images behind it, from 0 to 360.

    ``heading`` is where the angle 0 points, in degrees clockwise from north. Seen from behind a
    line, looking that way, positions must increase to the right. A line cannot tell front from
    back, so either bearing may be the true one. For the ``view`` of another array, there is no
    mirror image, and the second is NaN.
    """
    offsets = np.asarray(angles, float)
    behind = 2 * view[1] - offsets if is_mirrored(view) else np.full_like(offsets, np.nan)
    return (heading + offsets) % 360, (heading + behind) % 360


def is_mirrored(view: tuple[float, float]) -> bool:
    """Whether it is a line's."""
    return abs(view[1] - view[0] - 180) < 1e-6

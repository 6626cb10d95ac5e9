"""From angles off broadside to compass bearings."""

import numpy as np
from numpy.typing import ArrayLike


def compass_bearings(angles: ArrayLike, heading: float) -> tuple[np.ndarray, np.ndarray]:
    """The bearings in front of the array, and their mirror images behind it, from 0 to 360.

    ``heading`` is where broadside points, in degrees clockwise from north. Seen from behind the
    array, looking that way, positions must increase to the right. A line of antennas cannot tell
    front from back, so either bearing may be the true one.
    """
    offsets = np.asarray(angles, float)
    return (heading + offsets) % 360, (heading + 180 - offsets) % 360

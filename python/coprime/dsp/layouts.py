"""Where to put antennas: the integer positions of the well-known sparse arrays."""

import itertools
import math
from collections.abc import Sequence

from . import checks, limits


def first_hole(positions: Sequence[int]) -> int:
    """The smallest distance at which no two antennas stand."""
    lags = {a - b for a in positions for b in positions}
    return next(lag for lag in itertools.count(1) if lag not in lags)


def coprime(m: int, n: int) -> list[int]:
    """N antennas M apart and 2M antennas N apart, sharing the first; M is the smaller number."""
    small, large = sorted(checks.whole(name, value, 1) for name, value in (("m", m), ("n", n)))
    if math.gcd(small, large) != 1 or small == large:
        raise ValueError(
            f"({m}, {n}) is not a coprime pair: it takes two different numbers "
            "with no common factor, such as (2, 3)"
        )
    checks.whole("the number of antennas", 2 * small + large - 1, high=limits.CHANNELS)
    return sorted({small * i for i in range(large)} | {large * i for i in range(2 * small)})

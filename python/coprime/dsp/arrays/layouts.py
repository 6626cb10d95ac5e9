"""Where to put antennas: the well-known sparse lines, and rings."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from .. import checks, limits

# The gaps between neighbours in the longest complete sparse rulers, which exhaustive search has
# established. From 12 marks on, except for 13, Wichmann's construction reaches them.
_RULER_GAPS = {
    2: (1,),
    3: (1, 2),
    4: (1, 3, 2),
    5: (1, 3, 3, 2),
    6: (1, 5, 3, 2, 2),
    7: (1, 3, 6, 2, 3, 2),
    8: (1, 3, 6, 6, 2, 3, 2),
    9: (1, 3, 6, 6, 6, 2, 3, 2),
    10: (1, 2, 3, 7, 7, 7, 4, 4, 1),
    13: (1, 1, 4, 2, 9, 9, 9, 9, 3, 7, 3, 1),
}
MAX_RULER_MARKS = 17

_OFF_GRID = 0.02  # of the unit: at half a wavelength, up to 3.6 degrees of phase


def first_hole(positions: Sequence[int]) -> int:
    """The smallest distance at which no two antennas stand."""
    lags = {a - b for a in positions for b in positions}
    return next(lag for lag in itertools.count(1) if lag not in lags)


def on_grid(distances: np.ndarray) -> tuple[np.ndarray, float]:
    """Whole positions and their unit, which is the least gap, for antennas at these distances."""
    checks.whole("the number of antennas", len(distances), 2, limits.CHANNELS)
    order = distances.argsort()
    gaps = np.diff(distances[order])
    if gaps.min() == 0:
        raise ValueError(f"position {distances[order][gaps.argmin()]:g} m is repeated")
    positions = np.zeros(len(distances))
    positions[order[1:]] = np.cumsum(np.rint(gaps / gaps.min()))
    unit, origin = np.polyfit(positions, distances, 1)
    errors = np.abs(distances - origin - unit * positions)
    if errors.max() > _OFF_GRID * unit:
        raise ValueError(
            f"the antennas are not on a grid of their least gap, {gaps.min():.4g} m: the one at "
            f"{distances[errors.argmax()]:.4g} m is {errors.max():.2g} m off. "
            "A PlanarArray takes any"
        )
    return positions, float(unit)


def nearest_spacing(lags: np.ndarray, most_steps: int) -> float:
    """The spacing, up to half a wavelength, whose multiples lie closest to these lags.

    It reaches the longest in so many steps at most, if it can.
    """

    def distance(spacing: float) -> float:
        multiples = spacing * np.arange(1, min(lags.max() / spacing + 0.1, most_steps + 1))
        misses = np.abs(np.subtract.outer(multiples, lags)).min(axis=1, initial=spacing)
        return float(np.mean((misses / spacing) ** 2))

    longest = min(lags.max(), 0.5)
    return float(
        min(np.linspace(longest, min(lags.max() / most_steps, longest), 200), key=distance)
    )


def ring(channels: int) -> np.ndarray:
    """Points (x, y) on a circle of radius 1: the first ahead, and the rest clockwise."""
    count = checks.whole("the number of antennas of a ring", channels, 3, limits.CHANNELS)
    angles = 2 * np.pi * np.arange(count) / count
    return np.column_stack([np.sin(angles), np.cos(angles)])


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


def nested(inner: int, outer: int) -> list[int]:
    """The two-level nested array of Pal and Vaidyanathan."""
    inner, outer = checks.whole("inner", inner, 1), checks.whole("outer", outer, 1)
    checks.whole("the number of antennas", inner + outer, high=limits.CHANNELS)
    return [*range(inner), *(level * (inner + 1) - 1 for level in range(1, outer + 1))]


def minimum_redundancy(channels: int) -> list[int]:
    """The longest ruler of so many marks that measures every distance up to its length."""
    marks = checks.whole("channels of a minimum-redundancy array", channels, 2, MAX_RULER_MARKS)
    wichmann = (_wichmann(r, marks - 4 * r - 3) for r in range((marks + 1) // 4))
    return [0, *itertools.accumulate(_RULER_GAPS.get(marks) or max(wichmann, key=sum))]


def _wichmann(r: int, s: int) -> list[int]:
    return [1] * r + [r + 1] + [2 * r + 1] * r + [4 * r + 3] * s + [2 * r + 2] * (r + 1) + [1] * r


def best_of_each_kind(channels: int) -> dict[str, list[int]]:
    """For each kind of array that exists with so many antennas, the one with the most sources."""
    channels = checks.whole("channels", channels, 2, limits.CHANNELS)
    found = {}
    pairs = [(m, channels + 1 - 2 * m) for m in range(2, channels)]
    pairs = [(m, n) for m, n in pairs if m < n and math.gcd(m, n) == 1]
    if pairs:
        m, n = max(pairs, key=lambda pair: pair[0] * (pair[1] + 1))
        found[f"coprime ({m},{n})"] = coprime(m, n)
    inner = channels // 2
    found[f"nested ({inner},{channels - inner})"] = nested(inner, channels - inner)
    if channels <= MAX_RULER_MARKS:
        found["minimum redundancy"] = minimum_redundancy(channels)
    found["uniform"] = list(range(channels))
    return {name: row for name, row in found.items() if first_hole(row) <= limits.VIRTUAL_SIZE}

"""Linear arrays on an integer grid, and their coarrays."""

from __future__ import annotations

import math
import warnings
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import speed_of_light

from .. import checks, limits
from . import layouts


@dataclass(frozen=True, init=False)
class LinearArray:
    """Antennas on a line.

    Give the unit of position in wavelengths, or in metres with the frequency. An array that knows
    its frequency has a physical size, and follows the radio when that is retuned.

    Args:
        positions: p, integers in units of the spacing, in the order of the cables.
        spacing: the unit of position, in wavelengths; 0.5 by default.
        spacing_m: the unit of position, in metres.
        frequency: the signal's, in hertz.
    """

    positions: tuple[int, ...]
    spacing: float
    frequency: float | None

    def __init__(
        self,
        positions: ArrayLike,
        spacing: float | None = None,
        *,
        spacing_m: float | None = None,
        frequency: float | None = None,
    ) -> None:
        hertz = None if frequency is None else checks.frequency(frequency)
        if spacing_m is not None:
            if spacing is not None or hertz is None:
                raise ValueError("a spacing in metres needs the frequency, and no other spacing")
            spacing = checks.positive("spacing_m", spacing_m) * hertz / speed_of_light
        spacing = 0.5 if spacing is None else spacing
        vars(self).update(
            positions=_checked_positions(positions),
            spacing=checks.positive("spacing in wavelengths", spacing, limits.SPACING),
            frequency=hertz,
        )
        if self.virtual_size > limits.VIRTUAL_SIZE:
            raise ValueError(
                f"the coarray has {self.virtual_size} elements; the limit is {limits.VIRTUAL_SIZE}"
            )
        if self.spacing > 0.501:
            warnings.warn(
                f"the spacing of {self.spacing:.3g} wavelengths is above half a wavelength: "
                f"bearings beyond ±{math.degrees(math.asin(0.5 / self.spacing)):.0f} degrees "
                "appear at the wrong angle",
                stacklevel=2,
            )

    def __str__(self) -> str:
        """Short enough for a block in Companion."""
        return str(list(self.positions))

    @classmethod
    def coprime(cls, m: int, n: int, spacing: float | None = None, **metres: float) -> LinearArray:
        """The paper's array for coprime M < N: 2M + N - 1 antennas for MN + M - 1 sources."""
        return cls(layouts.coprime(m, n), spacing, **metres)

    @classmethod
    def nested(
        cls, inner: int, outer: int, spacing: float | None = None, **metres: float
    ) -> LinearArray:
        """``inner`` antennas one unit apart, then ``outer`` that are ``inner + 1`` apart."""
        return cls(layouts.nested(inner, outer), spacing, **metres)

    @classmethod
    def minimum_redundancy(
        cls, channels: int, spacing: float | None = None, **metres: float
    ) -> LinearArray:
        """The longest array of so many antennas, up to 17, whose coarray has no hole."""
        return cls(layouts.minimum_redundancy(channels), spacing, **metres)

    @classmethod
    def uniform(cls, channels: int, spacing: float | None = None, **metres: float) -> LinearArray:
        """Antennas one unit apart."""
        return cls(range(checks.whole("channels", channels, 2, limits.CHANNELS)), spacing, **metres)

    @classmethod
    def from_metres(cls, distances: ArrayLike, frequency: float) -> LinearArray:
        """Antennas at these distances along a line. They must lie on a grid of the least gap."""
        positions, unit = layouts.on_grid(checks.numbers("positions in metres", distances))
        return cls(positions, spacing_m=unit, frequency=frequency)

    def at(self, frequency: float) -> LinearArray:
        """The same antennas, for a signal at another frequency in hertz."""
        if self.spacing_m is None:
            raise ValueError("this array is in wavelengths: give it spacing_m and a frequency")
        return LinearArray(self.positions, spacing_m=self.spacing_m, frequency=frequency)

    @property
    def spacing_m(self) -> float | None:
        """The unit of position in metres, if the frequency is known."""
        return self.spacing * speed_of_light / self.frequency if self.frequency else None

    @property
    def channels(self) -> int:
        """L, the number of antennas."""
        return len(self.positions)

    @property
    def aperture(self) -> int:
        """The distance from the first antenna to the last, in units of spacing."""
        return max(self.positions) - min(self.positions)

    @property
    def differences(self) -> np.ndarray:
        """The lag p[row] - p[column] of each entry of the covariance, shape (L, L)."""
        return np.subtract.outer(self.positions, self.positions)

    @cached_property
    def virtual_size(self) -> int:
        """L', the length of the virtual uniform array: the first lag that no pair spans."""
        return layouts.first_hole(self.positions)

    @property
    def max_sources(self) -> int:
        """The most sources that the coarray resolves, L' - 1."""
        return self.virtual_size - 1

    @property
    def coarray(self) -> np.ndarray:
        """The lags 1 - L' to L' - 1, which have no hole between them."""
        return np.arange(1 - self.virtual_size, self.virtual_size)

    @property
    def weights(self) -> np.ndarray:
        """How many pairs of antennas span each lag of ``coarray``."""
        return (self.differences.reshape(-1, 1) == self.coarray).sum(axis=0)

    def check_sources(self, num_sources: int) -> int:
        """Returns the count, or raises ValueError if this array cannot resolve so many."""
        if num_sources is None:
            raise ValueError(
                "this stage needs a number of sources: only doa_estimator, doa_from_covariance, "
                "refinement_sink and estimate_doa can count them"
            )
        count = checks.whole("num_sources", num_sources, 1)
        if self.max_sources == 0:
            raise ValueError(
                f"antennas at {self} resolve no source, since no two are one unit apart: give "
                "positions in units of their least gap, or in metres"
            )
        if count > self.max_sources:
            raise ValueError(
                f"{count} sources asked for, but the limit is {self.max_sources} "
                f"for antennas at {self}"
            )
        return count

    def phases(self, angles: ArrayLike) -> np.ndarray:
        """Radians of phase per unit of position, 2 pi spacing sin(angle), for angles in degrees."""
        return 2 * np.pi * self.spacing * np.sin(np.radians(angles))

    def angles(self, phases: np.ndarray) -> np.ndarray:
        """The inverse of ``phases``."""
        return np.degrees(np.arcsin(np.clip(phases / (2 * np.pi * self.spacing), -1, 1)))

    def angle_stds(self, angles: np.ndarray, phase_stds: np.ndarray) -> np.ndarray:
        """Standard deviations of phase as degrees, to first order, at these angles."""
        return np.degrees(phase_stds / (2 * np.pi * self.spacing * np.cos(np.radians(angles))))

    def steering(self, angles: ArrayLike) -> np.ndarray:
        """S, the response exp(+j p phase) to angles of shape (..., K), as shape (..., L, K)."""
        phases = self.phases(np.atleast_1d(angles))
        return np.exp(1j * np.array(self.positions)[:, None] * phases[..., None, :])

    def covariance(
        self, angles: ArrayLike, source_powers: ArrayLike = 1.0, noise_power: ArrayLike = 0.0
    ) -> np.ndarray:
        """The exact R = S diag(d) S^H + sigma^2 I of uncorrelated sources, shape (..., L, L)."""
        steering = self.steering(angles)
        weighted = steering * np.atleast_1d(source_powers)[..., None, :]
        noise = np.multiply.outer(noise_power, np.eye(self.channels))
        return weighted @ steering.conj().swapaxes(-1, -2) + noise

    @cached_property
    def virtual(self) -> LinearArray:
        """The uniform array of L' antennas whose covariance the smoothed matrix Z estimates."""
        # Not through the constructor: its limit on channels is for real antennas.
        array = object.__new__(LinearArray)
        vars(array).update(
            positions=tuple(range(self.virtual_size)),
            spacing=self.spacing,
            frequency=self.frequency,
        )
        return array


def checked_array(array: object) -> LinearArray:
    """Returns ``array`` if it is one; a bare list of positions is a common slip."""
    if not isinstance(array, LinearArray):
        raise ValueError(
            f"array must be a LinearArray, such as LinearArray([0, 1, 3]), not {array!r}"
        )
    return array


def _checked_positions(given: ArrayLike) -> tuple[int, ...]:
    values = checks.numbers("positions", given, -(2**30), 2**30)
    checks.whole("the number of antennas", len(values), 2, limits.CHANNELS)
    for value in values:
        if not value.is_integer():
            raise ValueError(
                f"position {value:g} is fractional: positions are whole multiples of the spacing"
            )
    positions = tuple(int(value) for value in values)
    position, uses = Counter(positions).most_common(1)[0]
    if uses > 1:
        raise ValueError(f"position {position} is repeated: each antenna needs its own place")
    checks.whole("the aperture", max(positions) - min(positions), 1, limits.APERTURE)
    return positions

"""Between angles and the one coordinate that MUSIC and the search work in, which is a phase."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

HALF_PLANE = (-90.0, 90.0)
WHOLE_CIRCLE = (-180.0, 180.0)


def wrapped(angles: ArrayLike, centre: float = 0.0) -> np.ndarray:
    """The same directions, within 180 degrees of ``centre``. Those that are so already stay."""
    return angles - 360 * np.round(np.subtract(angles, centre) / 360)


@dataclass(frozen=True)
class SineChart:
    """A line's: the phase by which a wave advances over ``spacing`` wavelengths of it.

    It is ``periodic`` if the antennas stand on a grid of that spacing.
    """

    spacing: float
    broadside: float = 0.0
    periodic: bool = True

    def phases(self, angles: ArrayLike) -> np.ndarray:
        return 2 * np.pi * self.spacing * np.sin(np.radians(np.subtract(angles, self.broadside)))

    def angles(self, phases: np.ndarray) -> np.ndarray:
        sines = np.clip(phases / (2 * np.pi * self.spacing), -1, 1)
        return self.broadside + np.degrees(np.arcsin(sines))

    def angle_stds(self, angles: np.ndarray, phase_stds: np.ndarray) -> np.ndarray:
        slope = 2 * np.pi * self.spacing * np.cos(np.radians(angles - self.broadside))
        return np.degrees(phase_stds / np.abs(slope))


@dataclass(frozen=True)
class CircleChart:
    """Any other array's: the angle itself, in radians."""

    periodic = True

    def phases(self, angles: ArrayLike) -> np.ndarray:
        return np.radians(angles)

    def angles(self, phases: np.ndarray) -> np.ndarray:
        return np.degrees(phases)

    def angle_stds(self, angles: np.ndarray, phase_stds: np.ndarray) -> np.ndarray:
        return np.where(np.isnan(angles), np.nan, np.degrees(phase_stds))


Chart = SineChart | CircleChart

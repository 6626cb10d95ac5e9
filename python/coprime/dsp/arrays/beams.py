"""What an array's geometry alone says: its beam, and the ring that suits a frequency."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .base import Array
from .planar import PlanarArray

# Of the main lobe. Channel errors, or two sources together, can lift a higher one past it.
_HIGHEST_SIDE_LOBE = 10 ** (-2 / 10)


def beam_pattern(array: Array, toward: ArrayLike, angles: np.ndarray) -> np.ndarray:
    """The power from each of ``angles``, 1 at most, in a beam ``toward`` each of some."""
    products = array.steering(toward).conj().T @ array.steering(angles)
    return np.abs(products / array.channels) ** 2


def highest_side_lobe(array: Array) -> float:
    """Over all directions of an array that sees the whole circle, as a share of the main lobe."""
    angles = np.arange(-180.0, 180.0)
    powers = beam_pattern(array, angles, angles)
    peaks = (powers > np.roll(powers, 1, axis=1)) & (powers >= np.roll(powers, -1, axis=1))
    np.fill_diagonal(peaks, False)
    return float(powers[peaks].max(initial=0))


def recommended_radius(channels: int) -> float:
    """In wavelengths: the largest ring with low side lobes, and gaps of half a wavelength at most.

    Accuracy and the number of sources both grow with the radius.
    """
    radii = np.arange(50, 9, -1) / 100 / (2 * math.sin(math.pi / max(channels, 1)))
    rings = (PlanarArray.circle(channels, radius) for radius in radii)
    lobes = zip(radii, map(highest_side_lobe, rings), strict=True)
    return float(next((radius for radius, lobe in lobes if lobe <= _HIGHEST_SIDE_LOBE), radii[-1]))

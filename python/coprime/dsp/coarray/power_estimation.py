"""The paper's estimate of the powers, for an MMSE design when none are given."""

import numpy as np

from .powers import PowerMoments

_NOISE_VARIANCE = 0.1  # of the squared total power


def estimate_powers(smoothed: np.ndarray, phases: np.ndarray) -> PowerMoments:
    """Capon powers at the MUSIC directions, and the noise as the smallest singular value.

    Two steps go beyond the paper. An estimated Z is often indefinite, which can make
    1 / (v^H Z^-1 v) negative, so Z is replaced by (Z Z^H)^(1/2). And the noise estimate is
    rough, while a design for a narrow prior leans hard on it: taken as exact, it gives eight times
    the error of averaging in the paper's narrowest sector. So the noise enters as a random power.

    Args:
        smoothed: one frame's Z, from a combiner that knows no powers, shape (L', L').
        phases: the directions found in it; NaN is passed over.
    """
    values, vectors = np.linalg.eigh(smoothed)
    singular = np.maximum(np.abs(values), 1e-9 * np.abs(values).max())
    steering = np.exp(1j * np.outer(range(len(smoothed)), phases[np.isfinite(phases)]))
    powers = 1 / ((1 / singular) @ np.abs(vectors.conj().T @ steering) ** 2)
    moments = PowerMoments.of(powers, singular.min())
    doubt = _NOISE_VARIANCE * smoothed[0, 0].real ** 2
    return moments._replace(noise_squared=moments.noise_squared + doubt)

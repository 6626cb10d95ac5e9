"""An array's response, from pilots at known angles."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..covariance import sample_covariance
from .calibration import LEAST_SAMPLES, Calibration, common_signal
from .measured import MeasuredArray

# The most RMS error of a row, in radians, that noise or another signal may be expected to leave.
_MOST_ERROR = 0.05


def measure_array(
    pilots: Iterable[ArrayLike],
    angles: ArrayLike,
    frequency: float | None = None,
    calibration: Calibration | None = None,
) -> MeasuredArray:
    """The array's response to one transmitter at each of many angles.

    Args:
        pilots: for each angle, samples of shape (L, Q) that hold the transmitter and noise.
        angles: in degrees.
        frequency: the transmitter's, in hertz, kept to notice a retune.
        calibration: the radio's own, from a splitter. Without it the table holds the radio's
            gains and phases too, and lasts only as long as they do.

    Raises:
        ValueError: if a pilot is too weak or not alone, or the angles are too far apart.
    """
    given, rows = checks.numbers("angles", angles), []
    for number, samples in enumerate(pilots):
        if number >= len(given):
            raise ValueError(f"there are more pilots than the {len(given)} angles")
        try:
            rows.append(_response(calibration.apply(samples) if calibration else samples))
            checks.whole("its number of channels", len(rows[-1]), len(rows[0]), len(rows[0]))
        except ValueError as error:
            raise ValueError(f"the pilot at {given[number]:g} degrees: {error}") from None
    if len(rows) < len(given):
        raise ValueError(f"there are {len(rows)} pilots for {len(given)} angles")
    return MeasuredArray(given, rows, frequency)


def _response(samples: ArrayLike) -> np.ndarray:
    """Unlike ``calibrate`` it lets a channel be without the pilot, as in its antenna's null."""
    covariance = sample_covariance(samples).astype(complex)
    length = checks.whole("its length", np.shape(samples)[1], LEAST_SAMPLES)
    if not (np.isfinite(covariance).all() and covariance.diagonal().all()):
        raise ValueError("a channel is silent or not finite")
    pilot, _ = common_signal(covariance)
    rest = covariance - np.outer(pilot, pilot.conj())
    noise, power = rest.diagonal().real.mean(), np.mean(np.abs(pilot) ** 2)
    if not noise * (noise / len(pilot) + power) < length * (_MOST_ERROR * power) ** 2:
        raise ValueError("it is too weak or too short, or the channels are not aligned")
    np.fill_diagonal(rest, 0)
    if np.sqrt(np.mean(np.abs(rest) ** 2)) > _MOST_ERROR * power + 2 * noise / np.sqrt(length):
        raise ValueError("there is another signal beside it, or the channels are not aligned")
    return pilot

"""From one frame of samples to each source's signal."""

import functools
import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays.base import Array, checked_array
from ..arrays.calibration import Calibration
from ..arrays.scan import Scan
from ..covariance import Rows, checked_samples, measure
from ..estimation.estimates import Estimate
from ..estimation.estimators import Estimator
from ..estimation.memory import Memory
from ..estimation.methods import estimator_for
from ..estimation.observations import Observations
from ..estimation.settings import LIKELIHOOD_SETTINGS, LikelihoodSettings, Settings
from ..keywords import takes_fields
from .paths import same_signals
from .signatures import PARTS
from .weights import Bearings, Sources, adaptive, steered

LEAST_SAMPLES = 4 * PARTS
_MOST_SAMPLES = 8192  # of a frame, from which the weights are worked out
_MOST_FOR_PATHS = 2**14


class Scene(NamedTuple):
    """A frame's sources, the strongest first. The other fields are those of ``Beams``."""

    sources: Sources
    path_of: np.ndarray
    doppler: np.ndarray
    estimate: Estimate | None = None

    @classmethod
    def of_distinct(cls, sources: Sources, estimate: Estimate | None = None) -> "Scene":
        count = len(sources.angles)
        return cls(sources, np.arange(count), np.zeros(count), estimate)


@dataclass(frozen=True, eq=False)
class Separator(LikelihoodSettings):
    """The settings of ``separate``, and the work on a frame.

    Attributes:
        fixed: the beams, if they are steered by hand.
    """

    array: Array
    num_sources: int | None = None
    steer: ArrayLike = ()
    nulls: ArrayLike = ()
    delay_and_sum: bool = False
    fixed: Sources | None = field(init=False, repr=False, default=None)
    _estimator: Estimator = field(init=False, repr=False)
    _scan: Scan = field(init=False, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        array = checked_array(self.array)
        steer, nulls = (
            array.check_angles(name, getattr(self, name)) for name in ("steer", "nulls")
        )
        if len(nulls) and (self.delay_and_sum or not len(steer)):
            raise ValueError(
                "nulls go with beams that are steered by hand, and not with delay and sum. "
                "Adaptive beams null whatever else they receive"
            )
        if len(steer):
            vars(self)["fixed"] = steered(array, steer, None if self.delay_and_sum else nulls)
            return
        search = {name: getattr(self, name) for name in LIKELIHOOD_SETTINGS}
        settings = Settings(array, _MOST_SAMPLES, self.num_sources, None, learn=True, **search)
        vars(self).update(_estimator=estimator_for(settings), _scan=Scan(array, array.view))

    def __call__(self, frame: Rows, memory: Memory, frequency: float | None = None) -> Scene:
        """``memory`` has what earlier frames at this frequency have shown of the channels."""
        if self.fixed:
            return Scene.of_distinct(self.fixed)
        length, array = len(frame[0]), self.array
        covariances, evidence = measure(frame)
        observed = self._estimator.combined(Observations.of_frames(covariances, length, evidence))
        found = self._estimator(observed, memory, frequency=frequency)[0]
        samples = np.array([row.take(_picks(length)) for row in frame])
        if not (found.valid and samples.any()):
            return Scene.of_distinct(steered(array, np.empty(0), None), found)

        learned = memory.calibration()
        gains = learned.gains if learned else np.ones(array.channels)
        gains = gains / np.exp(np.log(np.abs(gains)).mean())
        steering = array.steering(
            found.angles, found.elevations if array.elevation is None else None
        )
        error = (self.gain_std_db * math.log(10) / 20) ** 2 + math.radians(self.phase_std_deg) ** 2
        bearings = Bearings(found, gains[:, None] * steering, gains, self._scan, error)
        snapshots = min(samples.shape[1], observed.weighted_snapshots[0])
        sources = adaptive(samples, snapshots, bearings, self.num_sources, self.delay_and_sum)
        if self.delay_and_sum or len(sources.angles) >= array.channels:  # each output has them all
            return Scene.of_distinct(sources, found)
        weights = sources.weights.conj().T.astype(np.complex64)
        outputs = weights @ [row[:_MOST_FOR_PATHS] for row in frame]
        return Scene(sources, *same_signals(outputs), found)


@functools.lru_cache(maxsize=2)
def _picks(length: int) -> np.ndarray:
    """At even steps, signals that are a multiple of the steps' rate apart would look the same."""
    count = min(length, _MOST_SAMPLES) // PARTS * PARTS
    return np.sort(np.random.default_rng(0).choice(length, count, replace=False))


@dataclass(frozen=True, eq=False)
class Beams:
    """Separated signals. Each array has a row or a value for each of them.

    Attributes:
        signals: shape (K, Q), each at its source's mean power on one antenna.
        angles: in degrees. They ascend, unless they were steered by hand.
        sinr_db: the ratio of signal to interference and noise to expect. NaN if steered by hand.
        confidences: the probability that each angle is right. It is 0 if the estimator saw a fault,
            or missed this source. The signal may be good all the same.
        path_of: the row of the strongest path that has the same signal, which is mostly its own.
        doppler: the shift from that path, in cycles per sample.
        weights: shape (L, K). ``weights.conj().T @ samples`` gives the signals.
        estimate: the estimator's result, with its error bars and doubts. None if steered by hand.
    """

    signals: np.ndarray
    angles: np.ndarray
    sinr_db: np.ndarray
    confidences: np.ndarray
    path_of: np.ndarray
    doppler: np.ndarray
    weights: np.ndarray
    estimate: Estimate | None


@takes_fields(Separator, "fixed")
def separate(
    samples: ArrayLike,
    array: Array,
    num_sources: int | None = None,
    *,
    calibration: Calibration | None = None,
    **settings: Any,
) -> Beams:
    """Separates the sources in one window of samples, in which they stay where they are.

    Args:
        samples: complex, shape (L, Q).
        array: the antennas.
        num_sources: K, or None to count them.
        calibration: to be removed first. Its delays shorten the signals.
        steer: angles in degrees for fixed beams, in place of adaptive ones. Each has a null on
            every other.
        nulls: the angles of further nulls for those.
        delay_and_sum: plain beams with no nulls, at ``steer`` or else at the sources.
    """
    streams = checked_samples(samples, checked_array(array).channels)
    if not np.iscomplexobj(samples):
        raise ValueError(
            "the samples are real: pass their analytic signal, as from scipy's hilbert"
        )
    if not np.isfinite(streams).all():
        raise ValueError("some of the samples are not finite")
    if calibration is not None:
        streams = calibration.check_channels(array.channels).apply(streams)
    separator = Separator(array, num_sources, **settings)
    if not separator.fixed:
        checks.whole("the number of samples", streams.shape[1], LEAST_SAMPLES)
    found, path_of, doppler, estimate = separator(streams, Memory())
    order = np.arange(len(path_of)) if separator.fixed else np.argsort(found.angles)
    sources = found.only(order)
    return Beams(
        sources.weights.conj().T.astype(np.complex64) @ streams,
        sources.angles,
        10 * np.log10(sources.sinrs),
        sources.confidences,
        np.argsort(order)[path_of[order]],
        doppler[order],
        sources.weights,
        estimate,
    )

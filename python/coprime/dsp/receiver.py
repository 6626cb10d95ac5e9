"""The whole chain behind the covariance: combiner, smoothing, MUSIC."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .bearings import BearingFinder
from .combining import Combiner, FixedCombiner, averaging_matrix, selection_matrix, smooth
from .covariance import checked_samples, sample_covariance
from .estimates import Estimate, Estimates
from .geometry import LinearArray, checked_array
from .mmse_combining import MmseCombiner
from .powers import PowerModel, power_model
from .priors import Prior, checked_prior

COMBINERS = ("selection", "averaging", "mmse")


@dataclass(eq=False)
class Receiver:
    """Finds bearings in batches of covariances. The settings are those of ``estimate_doa``."""

    array: LinearArray
    snapshots: float
    num_sources: int
    combiner: str
    prior: Prior | None
    powers: PowerModel
    sector: ArrayLike | None = None

    def __post_init__(self) -> None:
        prior = checked_prior(self.prior)
        sector = (prior.low, prior.high) if self.sector is None else self.sector
        self.find = BearingFinder(self.array, self.num_sources, sector)
        self.combine = self._make_combiner()

    def _make_combiner(self) -> Combiner:
        if checks.choice("combiner", self.combiner, COMBINERS) == "mmse":
            return MmseCombiner(
                self.array, self.snapshots, self.num_sources, self.prior, self.powers
            )
        matrix = selection_matrix if self.combiner == "selection" else averaging_matrix
        return FixedCombiner(matrix(self.array))

    def __call__(self, covariances: np.ndarray) -> Estimates:
        """The bearings in covariances of shape (frames, L, L)."""
        return self.find(smooth(self.combine(covariances)))


def estimate_doa(
    samples: ArrayLike,
    array: LinearArray,
    num_sources: int,
    combiner: str = "mmse",
    *,
    prior: Prior | None = None,
    source_powers: ArrayLike | None = None,
    noise_power: float | None = None,
    powers: PowerModel | None = None,
    sector: ArrayLike | None = None,
) -> Estimate:
    """Finds the directions of the sources in one window of samples."""
    streams = checked_samples(samples, checked_array(array).channels)
    powers = power_model(num_sources, source_powers, noise_power, powers)
    receiver = Receiver(array, streams.shape[1], num_sources, combiner, prior, powers, sector)
    return receiver(sample_covariance(streams)[None])[0]

"""The MMSE combiner at work on a stream of covariances."""

from dataclasses import dataclass

import numpy as np

from . import checks, limits
from .combining import combine
from .geometry import LinearArray, checked_array
from .mmse import MmseDesigner
from .powers import KnownPowers
from .priors import Prior, checked_prior


@dataclass(eq=False)
class MmseCombiner:
    """Applies the MMSE design for these settings."""

    array: LinearArray
    snapshots: float
    num_sources: int
    prior: Prior | None
    powers: KnownPowers

    def __post_init__(self) -> None:
        count = checked_array(self.array).check_sources(self.num_sources)
        checks.number("snapshots", self.snapshots, 1, limits.SNAPSHOTS)
        designer = MmseDesigner(self.array, checked_prior(self.prior))
        self.matrix = designer.design(self.powers.moments(count), self.snapshots)

    def __call__(self, covariances: np.ndarray) -> np.ndarray:
        return combine(self.matrix, covariances)

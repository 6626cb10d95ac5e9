"""From the smoothed matrix to bearings."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .estimates import Estimates
from .geometry import LinearArray, checked_array
from .music import Music


@dataclass(eq=False)
class BearingFinder:
    """The last stage of the receiver."""

    array: LinearArray
    num_sources: int
    sector: ArrayLike | None = None

    def __post_init__(self) -> None:
        self.num_sources = checked_array(self.array).check_sources(self.num_sources)
        self._music = Music(self.array, self.sector)

    def __call__(self, smoothed: np.ndarray) -> Estimates:
        return Estimates(self.array.angles(self._music.phases(smoothed, self.num_sources)))

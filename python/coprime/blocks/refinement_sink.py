"""The stage beyond the paper's."""

import numpy as np
from numpy.typing import ArrayLike

from ..dsp.arrays.geometry import LinearArray
from ..dsp.estimation.bearings import Batch, BearingFinder
from ..dsp.matrices import unvec
from .plumbing.bearing_sink import BATCH_SECONDS, BearingSink
from .plumbing.setters import ARRAY, with_setters


@with_setters(*ARRAY, "snapshots", "num_sources", "sector")
class refinement_sink(BearingSink[BearingFinder]):
    """MUSIC, then the greatest likelihood: L*L and L'*L' in, message port "doa" out.

    The inputs are the covariance and the Z that was made of it. The arguments are those of
    ``estimate_doa``.
    """

    def __init__(
        self,
        array: LinearArray,
        snapshots: int,
        num_sources: int | None = None,
        sector: ArrayLike | None = None,
        method: str = "music",
    ) -> None:
        finder = BearingFinder(array, snapshots, num_sources, sector, method)
        super().__init__(finder, [array.channels**2, array.virtual_size**2])

    def process(self, *frames: np.ndarray) -> int:
        run = self.next_run(len(frames[0]))
        covariances, smoothed = (unvec(stream[: len(run.times)]) for stream in frames)
        return self.publish(run.settings(Batch(covariances, smoothed), BATCH_SECONDS), run)

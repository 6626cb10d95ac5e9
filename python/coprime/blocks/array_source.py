"""A simulated array."""

from collections.abc import Sequence

import numpy as np
from gnuradio import gr
from numpy.typing import ArrayLike

from ..dsp.geometry import LinearArray
from ..dsp.imperfections import Echo, Imperfections
from ..dsp.powers import checked_powers
from ..dsp.simulation import Scene, generator
from .base import Block, Streams, ends_on_error
from .settings import Configurable


class array_source(Block, Configurable, gr.sync_block):
    """The paper's signal model: L streams out, without end."""

    def __init__(
        self,
        array: LinearArray,
        angles: ArrayLike,
        source_powers: ArrayLike = 10.0,
        noise_power: float = 1.0,
        seed: int | None = None,
        *,
        imperfections: Imperfections | None = None,
        echoes: Sequence[Echo] = (),
    ) -> None:
        scene = Scene(array, angles, source_powers, noise_power, imperfections, echoes)
        Configurable.__init__(self, scene.check_counts())
        self._rng = generator(seed)
        gr.sync_block.__init__(self, type(self).__name__, [], [np.complex64] * array.channels)

    def set_angles(self, angles: ArrayLike) -> None:
        self.configure(angles=angles)

    def set_source_powers(self, source_powers: ArrayLike) -> None:
        self.configure(source_powers=checked_powers(source_powers, len(self.settings.angles)))

    def set_noise_power(self, noise_power: float) -> None:
        self.configure(noise_power=noise_power)

    def set_imperfections(self, imperfections: Imperfections | None) -> None:
        self.configure(imperfections=imperfections)

    def set_echoes(self, echoes: Sequence[Echo]) -> None:
        self.configure(echoes=echoes)

    @ends_on_error
    def work(self, inputs: Streams, outputs: Streams) -> int:
        samples = self.settings.draw(self._rng, len(outputs[0]))
        for output, stream in zip(outputs, samples, strict=True):
            output[:] = stream
        return samples.shape[1]

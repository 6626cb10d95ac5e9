"""The paper's stages between the covariance and the spectrum, a block each."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..dsp.combining import Combiner, FixedCombiner, averaging_matrix, selection_matrix, smooth
from ..dsp.geometry import LinearArray, checked_array
from ..dsp.matrices import unvec, vec
from ..dsp.mmse_combining import MmseCombiner
from ..dsp.music import Spectrum
from ..dsp.powers import PowerModel, power_model
from ..dsp.priors import Prior
from .base import vectors
from .frames import FrameBlock, TaggedFrameBlock
from .settings import CountSetter, DesignSetters


class _CombinerBlock(FrameBlock):
    def __init__(self, array: LinearArray, combiner: Combiner) -> None:
        super().__init__(combiner, [array.channels**2], vectors(len(array.coarray)))

    def process(self, *frames: np.ndarray) -> None:
        covariances, lags = frames
        lags[:] = self.settings(unvec(covariances))

    def matrix(self) -> np.ndarray:
        """E, shape (L*L, 2L'-1). The output is E^H vec(R)."""
        return self.settings.matrix.copy()


class selection_combiner(_CombinerBlock):
    """Takes one entry of the covariance for each lag: L*L in, 2L'-1 out."""

    def __init__(self, array: LinearArray) -> None:
        super().__init__(array, FixedCombiner(selection_matrix(checked_array(array))))


class averaging_combiner(_CombinerBlock):
    """Averages the entries of the covariance at each lag: L*L in, 2L'-1 out."""

    def __init__(self, array: LinearArray) -> None:
        super().__init__(array, FixedCombiner(averaging_matrix(checked_array(array))))


class mmse_combiner(_CombinerBlock, TaggedFrameBlock, DesignSetters):
    """Estimates each lag from all entries, with the least expected error: L*L in, 2L'-1 out.

    The arguments are those of ``estimate_doa``; ``snapshots`` is the Q of the incoming frames.
    """

    def __init__(
        self,
        array: LinearArray,
        snapshots: int,
        num_sources: int,
        prior: Prior | None = None,
        source_powers: ArrayLike | None = None,
        noise_power: float | None = None,
        powers: PowerModel | None = None,
    ) -> None:
        model = power_model(num_sources, source_powers, noise_power, powers)
        super().__init__(array, MmseCombiner(array, snapshots, num_sources, prior, model))


class spatial_smoothing(FrameBlock):
    """Arranges the lags as Z, the covariance of a virtual uniform array: 2L'-1 in, L'*L' out."""

    def __init__(self, array: LinearArray) -> None:
        checked_array(array).check_sources(1)
        super().__init__(None, [len(array.coarray)], vectors(array.virtual_size**2))

    def process(self, *frames: np.ndarray) -> None:
        lags, smoothed = frames
        smoothed[:] = vec(smooth(lags))


@dataclass(eq=False)
class _SpectrumSettings:
    array: LinearArray
    num_sources: int
    points: int

    def __post_init__(self) -> None:
        self.num_sources = checked_array(self.array).check_sources(self.num_sources)
        self.spectrum = Spectrum(self.array, self.points)


class music_spectrum(TaggedFrameBlock, CountSetter):
    """The MUSIC spectrum: L'*L' in, ``points`` floats out.

    Levels are in dB with the peak at 0, from -90 to +90 degrees inclusive. An invalid frame gives
    NaN throughout.
    """

    def __init__(self, array: LinearArray, num_sources: int, points: int = 1024) -> None:
        settings = _SpectrumSettings(array, num_sources, points)
        super().__init__(settings, [array.virtual_size**2], vectors(int(points), np.float32))

    def process(self, *frames: np.ndarray) -> None:
        smoothed, spectra = frames
        settings = self.settings
        settings.spectrum(unvec(smoothed), settings.num_sources, spectra)

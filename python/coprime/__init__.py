"""Direction finding with coprime and other sparse linear arrays."""

from .blocks.array_source import array_source
from .blocks.bearing_sinks import music_sink
from .blocks.covariance import covariance_estimator
from .blocks.doa_estimator import doa_estimator
from .blocks.stages import (
    averaging_combiner,
    mmse_combiner,
    music_spectrum,
    selection_combiner,
    spatial_smoothing,
)
from .dsp.calibration import Calibration, calibrate
from .dsp.combining import averaging_matrix, combine, selection_matrix, smooth
from .dsp.covariance import sample_covariance
from .dsp.estimates import Estimate, Estimates
from .dsp.geometry import LinearArray
from .dsp.priors import Prior, TruncatedNormalPrior, UniformPrior
from .dsp.receiver import Receiver, estimate_doa
from .dsp.simulation import simulate

__all__ = [
    "Calibration",
    "Estimate",
    "Estimates",
    "LinearArray",
    "Prior",
    "Receiver",
    "TruncatedNormalPrior",
    "UniformPrior",
    "array_source",
    "averaging_combiner",
    "averaging_matrix",
    "calibrate",
    "combine",
    "covariance_estimator",
    "doa_estimator",
    "estimate_doa",
    "mmse_combiner",
    "music_sink",
    "music_spectrum",
    "sample_covariance",
    "selection_combiner",
    "selection_matrix",
    "simulate",
    "smooth",
    "spatial_smoothing",
]

"""Direction finding with coprime and other sparse linear arrays."""

from .blocks.array_source import array_source
from .blocks.bearing_sinks import doa_from_covariance, music_sink, refinement_sink
from .blocks.covariance import covariance_estimator
from .blocks.doa_estimator import doa_estimator
from .blocks.stages import (
    averaging_combiner,
    mmse_combiner,
    music_spectrum,
    selection_combiner,
    spatial_smoothing,
)
from .dsp.bound import cramer_rao_bound
from .dsp.calibration import Calibration, calibrate
from .dsp.combining import averaging_matrix, combine, selection_matrix, smooth
from .dsp.covariance import sample_covariance
from .dsp.estimates import Estimate, Estimates
from .dsp.geometry import LinearArray
from .dsp.imperfections import Echo, Imperfections
from .dsp.powers import EstimatedPowers, KnownPowers, PowerRatios, RandomPowers
from .dsp.priors import Prior, TruncatedNormalPrior, UniformPrior, VonMisesPrior
from .dsp.receiver import Receiver, estimate_doa
from .dsp.simulation import simulate
from .dsp.theory import (
    averaging_coarray_mse,
    averaging_lag_mse,
    averaging_mse,
    entry_mse,
    expected_lag_mse,
    expected_mse,
    gap_bound,
    mmse_matrix,
    selection_coarray_mse,
    selection_mse,
)
from .dsp.user_priors import DistributionPrior, FunctionPrior, TablePrior
from .io.tables import load_positions, load_prior

__all__ = [
    "Calibration",
    "DistributionPrior",
    "Echo",
    "Estimate",
    "EstimatedPowers",
    "Estimates",
    "FunctionPrior",
    "Imperfections",
    "KnownPowers",
    "LinearArray",
    "PowerRatios",
    "Prior",
    "RandomPowers",
    "Receiver",
    "TablePrior",
    "TruncatedNormalPrior",
    "UniformPrior",
    "VonMisesPrior",
    "array_source",
    "averaging_coarray_mse",
    "averaging_combiner",
    "averaging_lag_mse",
    "averaging_matrix",
    "averaging_mse",
    "calibrate",
    "combine",
    "covariance_estimator",
    "cramer_rao_bound",
    "doa_estimator",
    "doa_from_covariance",
    "entry_mse",
    "estimate_doa",
    "expected_lag_mse",
    "expected_mse",
    "gap_bound",
    "load_positions",
    "load_prior",
    "mmse_combiner",
    "mmse_matrix",
    "music_sink",
    "music_spectrum",
    "refinement_sink",
    "sample_covariance",
    "selection_coarray_mse",
    "selection_combiner",
    "selection_matrix",
    "selection_mse",
    "simulate",
    "smooth",
    "spatial_smoothing",
]

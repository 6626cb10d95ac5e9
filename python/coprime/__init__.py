"""Direction finding with coprime and other sparse arrays, and with any other."""

import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Any

if find_spec("gnuradio.gr") is None:
    raise ImportError(
        f"gr-coprime needs GNU Radio 3.10, which {sys.executable} does not have. Install GNU Radio "
        "with your package manager, and use its Python: /usr/bin/python3 -m venv "
        "--system-site-packages ENV"
    )

from .blocks.band_scanner import band_scanner
from .blocks.band_selector import band_selector
from .blocks.beamformer import beamformer
from .blocks.bearing_feed import bearing_feed
from .blocks.bearing_log import bearing_log
from .blocks.calibrator import calibrator
from .blocks.combiners import averaging_combiner, mmse_combiner, own_combiner, selection_combiner
from .blocks.companion import flowgraph_array
from .blocks.covariance_estimator import covariance_estimator
from .blocks.doa_estimator import doa_estimator
from .blocks.doa_from_covariance import doa_from_covariance
from .blocks.kraken_source import kraken_source
from .blocks.locator import locator
from .blocks.music_sink import music_angles, music_sink
from .blocks.music_spectrum import music_spectrum
from .blocks.pose_tagger import pose_tagger
from .blocks.recording_sink import recording_sink
from .blocks.recording_source import recording_source
from .blocks.refinement_sink import refinement_sink
from .blocks.simulators import array_channel, array_source
from .blocks.spatial_smoothing import spatial_smoothing
from .blocks.tracker import tracker
from .blocks.triggered_recorder import triggered_recorder
from .dsp.arrays.base import Array
from .dsp.arrays.calibration import Calibration, calibrate
from .dsp.arrays.compass import compass_bearings
from .dsp.arrays.design import design_array
from .dsp.arrays.geometry import LinearArray
from .dsp.arrays.measured import MeasuredArray
from .dsp.arrays.pilots import measure_array
from .dsp.arrays.planar import PlanarArray
from .dsp.band.emissions import Emission, Event
from .dsp.band.outages import Outage
from .dsp.band.scanner import find_emitters
from .dsp.beams.separation import Beams, separate
from .dsp.coarray.chain import averaging_matrix, combine, selection_matrix, smooth
from .dsp.coarray.learned_prior import LearnedPrior
from .dsp.coarray.powers import EstimatedPowers, KnownPowers, PowerRatios, RandomPowers
from .dsp.coarray.priors import Prior, TruncatedNormalPrior, UniformPrior, VonMisesPrior
from .dsp.coarray.theory import (
    averaging_coarray_mse,
    averaging_lag_mse,
    averaging_mse,
    capon_powers,
    design_matrices,
    entry_mse,
    expected_lag_mse,
    expected_mse,
    gap_bound,
    mmse_matrix,
    prior_integrals,
    selection_coarray_mse,
    selection_mse,
)
from .dsp.coarray.user_priors import DistributionPrior, FunctionPrior, TablePrior
from .dsp.covariance import frames_of, sample_covariance
from .dsp.echo import Echo
from .dsp.estimation.bound import cramer_rao_bound
from .dsp.estimation.estimates import Estimate, Estimates
from .dsp.estimation.estimators import Estimator
from .dsp.estimation.receiver import Receiver, estimate_doa, music
from .dsp.evidence import SampleEvidence
from .dsp.location.fixes import Fix
from .dsp.simulation.faults import Faults
from .dsp.simulation.imperfections import Imperfections
from .dsp.simulation.propagation import Scattering
from .dsp.simulation.signals import FM, Bursts, Gaussian, Tone, signals_in_hertz
from .dsp.simulation.stream import simulate
from .dsp.tracking.tracker import Tracker
from .dsp.tracking.tracks import Track
from .io.locating import locate
from .io.outputs.bearing_logs import BearingLog, read_bearing_log
from .io.recordings.creating import create_recording
from .io.recordings.opening import open_recording
from .io.recordings.recording import Recording
from .io.tables.calibration_files import load_calibration, save_calibration
from .io.tables.lists import load_points, load_positions, load_prior
from .io.tables.response_files import load_measured_array, save_measured_array
from .study.sweeps import Sweep, sweep

__all__ = [
    "FM",
    "Array",
    "Beams",
    "BearingLog",
    "Bursts",
    "Calibration",
    "DistributionPrior",
    "Echo",
    "Emission",
    "Estimate",
    "EstimatedPowers",
    "Estimates",
    "Estimator",
    "Event",
    "Faults",
    "Fix",
    "FunctionPrior",
    "Gaussian",
    "Imperfections",
    "KnownPowers",
    "LearnedPrior",
    "LinearArray",
    "MeasuredArray",
    "Outage",
    "PlanarArray",
    "PowerRatios",
    "Prior",
    "RandomPowers",
    "Receiver",
    "Recording",
    "SampleEvidence",
    "Scattering",
    "Sweep",
    "TablePrior",
    "Tone",
    "Track",
    "Tracker",
    "TruncatedNormalPrior",
    "UniformPrior",
    "VonMisesPrior",
    "array_channel",
    "array_source",
    "averaging_coarray_mse",
    "averaging_combiner",
    "averaging_lag_mse",
    "averaging_matrix",
    "averaging_mse",
    "band_scanner",
    "band_selector",
    "beamformer",
    "bearing_feed",
    "bearing_log",
    "calibrate",
    "calibrator",
    "capon_powers",
    "combine",
    "compass_bearings",
    "covariance_estimator",
    "cramer_rao_bound",
    "create_recording",
    "design_array",
    "design_matrices",
    "doa_estimator",
    "doa_from_covariance",
    "entry_mse",
    "estimate_doa",
    "expected_lag_mse",
    "expected_mse",
    "find_emitters",
    "flowgraph_array",
    "frames_of",
    "gap_bound",
    "kraken_source",
    "load_calibration",
    "load_measured_array",
    "load_points",
    "load_positions",
    "load_prior",
    "locate",
    "locator",
    "measure_array",
    "mmse_combiner",
    "mmse_matrix",
    "music",
    "music_angles",
    "music_sink",
    "music_spectrum",
    "open_recording",
    "own_combiner",
    "pose_tagger",
    "prior_integrals",
    "read_bearing_log",
    "recording_sink",
    "recording_source",
    "refinement_sink",
    "sample_covariance",
    "save_calibration",
    "save_measured_array",
    "selection_coarray_mse",
    "selection_combiner",
    "selection_matrix",
    "selection_mse",
    "separate",
    "signals_in_hertz",
    "simulate",
    "smooth",
    "spatial_smoothing",
    "sweep",
    "tracker",
    "triggered_recorder",
]

# These are imported late, since they need Qt.
_DISPLAYS = {
    "doa_display": ".gui.display",
    "band_display": ".gui.band_display",
    "map_display": ".gui.map_display",
}


def __getattr__(name: str) -> Any:
    if name not in _DISPLAYS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_DISPLAYS[name], __name__), name)

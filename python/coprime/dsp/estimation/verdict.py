"""The doubts that do not need the search: those of the samples, the geometry and the plain fit."""

import numpy as np

from ..arrays.geometry import LinearArray
from ..coarray.music import ALL_DIRECTIONS
from ..evidence import SampleEvidence
from .doubts import Doubt
from .estimates import Estimates

# Of the weakest source's power. Less cannot have made it, and hardly turns it.
_HARMLESS_DC = 0.03
# Of the median channel's power. An antenna that is cut off still has its receiver's noise.
_SILENT, _FAINT = 0.01, 0.1
# Errors of a decibel and five degrees leave a fit of about 0.8, and random phases seldom over 0.7.
_LEAST_FIT = 0.7
# In degrees: how far flaws of the size that the fit shows may turn a bearing unannounced.
_MOST_TURN = 1.0
# Flaws put noise into Z in proportion to the strongest source. MUSIC loses one below this much.
_LEAST_OF_FLAWS = 1.5
_ALIAS_STDS = 3


def _flag(estimates: Estimates, doubt: Doubt, frames: np.ndarray) -> None:
    estimates.found_doubts[frames] |= int(doubt)


def has_strong_dc(covariances: np.ndarray, evidence: SampleEvidence) -> np.ndarray:
    """Whether a frame's DC would pass for errors of the channels, if they were learned from it."""
    return evidence.dc_power > _HARMLESS_DC * covariances[:, 0, 0].real


def doubt_samples(estimates: Estimates, evidence: SampleEvidence) -> None:
    _flag(estimates, Doubt.CLIPPING, evidence.clipped)
    if evidence.dc_power.any():
        weakest = np.fmin.reduce(estimates.powers, axis=1)
        _flag(estimates, Doubt.DC, evidence.dc_power > _HARMLESS_DC * weakest)


def doubt_channels(estimates: Estimates, covariances: np.ndarray) -> None:
    """A faint channel is dead unless the scene accounts for it, as by an echo that cancels."""
    powers = np.sort(np.einsum("fll->fl", covariances).real, axis=1)
    least, typical = powers[:, 0], powers[:, powers.shape[1] // 2]
    faint = least < _FAINT * typical
    if faint.any():
        unexplained = estimates.found_doubts & (Doubt.CALIBRATION | Doubt.MISFIT) > 0
        silent = (least < _SILENT * typical) & np.isnan(estimates.echo_angles).all(axis=1)
        _flag(estimates, Doubt.DEAD_CHANNEL, silent | faint & unexplained)


def doubt_aliases(
    estimates: Estimates, array: LinearArray, sector: tuple[float, float] | None
) -> None:
    """A phase a whole turn away is the same to the array, and may be in view too."""
    low, high = array.phases(sector or ALL_DIRECTIONS)
    phases = array.phases(estimates.angles)
    stds = np.nan_to_num(estimates.stds / array.angle_stds(estimates.angles, np.ones(1)))
    reach = np.maximum(high - phases, phases - low) + _ALIAS_STDS * stds
    _flag(estimates, Doubt.AMBIGUITY, (reach >= 2 * np.pi).any(axis=1))


def doubt_fit(estimates: Estimates, array: LinearArray, snapshots: np.ndarray) -> None:
    """For the plain chain, which has no other test, and whose error bars are a perfect array's."""
    found = estimates.counts > 0
    flaws = 1 - estimates.fit - np.sqrt(array.channels / snapshots)  # less what chance takes
    lever = np.std(array.positions) * np.sqrt(array.channels)
    turns = array.angle_stds(estimates.angles, flaws[:, None] / lever)
    bent = (turns > np.fmax(_MOST_TURN, 2 * estimates.stds)).any(axis=1)
    _flag(estimates, Doubt.MISFIT, bent | found & (flaws > 1 - _LEAST_FIT))
    weakest, strongest = (pick.reduce(estimates.powers, axis=1) for pick in (np.fmin, np.fmax))
    _flag(estimates, Doubt.AMBIGUITY, weakest < _LEAST_OF_FLAWS * flaws * strongest)
    _flag(estimates, Doubt.FEW_SNAPSHOTS, found & (snapshots <= array.channels))

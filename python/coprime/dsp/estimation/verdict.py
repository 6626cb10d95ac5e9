"""The doubts that do not need the search: those of the samples and of the channels."""

import numpy as np

from ..evidence import SampleEvidence
from .doubts import Doubt
from .estimates import Estimates

# Of the weakest source's power. Less cannot have made it, and hardly turns it.
_HARMLESS_DC = 0.03
# Of the median channel's power. An antenna that is cut off still has its receiver's noise.
_SILENT, _FAINT = 0.01, 0.1


def has_strong_dc(covariances: np.ndarray, evidence: SampleEvidence) -> np.ndarray:
    """Whether a frame's DC would pass for errors of the channels, if they were learned from it."""
    return evidence.dc_power > _HARMLESS_DC * covariances[:, 0, 0].real


def doubt_samples(estimates: Estimates, evidence: SampleEvidence) -> None:
    estimates.doubt(Doubt.CLIPPING, evidence.clipped)
    if evidence.dc_power.any():
        weakest = np.fmin.reduce(estimates.powers, axis=1)
        estimates.doubt(Doubt.DC, evidence.dc_power > _HARMLESS_DC * weakest)


def doubt_channels(estimates: Estimates, covariances: np.ndarray) -> None:
    """A faint channel is dead unless the scene accounts for it, as by an echo that cancels."""
    powers = np.sort(np.einsum("fll->fl", covariances).real, axis=1)
    least, typical = powers[:, 0], powers[:, powers.shape[1] // 2]
    faint = least < _FAINT * typical
    if faint.any():
        unexplained = estimates.found_doubts & (Doubt.CALIBRATION | Doubt.MISFIT) > 0
        silent = (least < _SILENT * typical) & np.isnan(estimates.echo_angles).all(axis=1)
        estimates.doubt(Doubt.DEAD_CHANNEL, silent | faint & unexplained)

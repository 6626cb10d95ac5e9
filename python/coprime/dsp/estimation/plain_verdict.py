"""Doubts of the paper's chain, which has no likelihood, and a perfect array's error bars."""

from typing import NamedTuple

import numpy as np

from ... import _kernels
from ..arrays.base import Array
from ..arrays.charts import wrapped
from .doubts import Doubt
from .estimates import Estimates

# Of the signals' covariance. Errors of a decibel and five degrees leave about 0.2 unexplained,
# and random phases seldom under 0.3.
_MOST_FLAWS = 0.3
# In degrees: how far a bearing may be turned unannounced. Three times as much is a wrong one.
_MOST_TURN = 1.0
# What is unexplained is noise in Z. MUSIC loses a source below this much of it, and makes one up.
_LEAST_OVER_FLAWS = 1.5
# In standard deviations, what noise alone puts into its best direction in one frame of a thousand.
_BY_CHANCE = 5.0


def doubt_fit(estimates: Estimates, array: Array, snapshots: np.ndarray) -> None:
    # With a row for each source, NumPy reduces over all frames at once.
    angles, powers, stds = (
        a.T.copy() for a in (estimates.angles, estimates.powers, estimates.stds)
    )
    counts, channels, noise = np.isfinite(angles).sum(0), array.channels, estimates.noise_power
    weakest, powers = np.fmin.reduce(powers), np.fmax(powers, 0)
    with np.errstate(all="ignore"):  # a frame without power has no share of it
        # The fit is a share of the whole covariance, in which noise may far outweigh the signals.
        whole = np.sqrt(1 + noise * (noise + 2 * powers.sum(0)) / (channels * (powers**2).sum(0)))
        unexplained = (1 - estimates.fit) * whole
        flaws = unexplained - np.sqrt(channels / snapshots) * whole
        lost = (counts > 1) & (weakest < _LEAST_OVER_FLAWS * unexplained * powers.max(0))
    lever = array.spread * np.sqrt(channels)
    turn = np.fmax.reduce(array.angle_stds(angles, flaws / lever))
    bent = turn > np.fmax(_MOST_TURN, 2 * np.fmax.reduce(stds))
    in_noise = channels * weakest * np.sqrt(snapshots) < _BY_CHANCE * noise
    estimates.doubt(Doubt.MISFIT, (counts > 0) & (bent | (flaws > _MOST_FLAWS)))
    estimates.doubt(Doubt.AMBIGUITY, lost | in_noise)
    estimates.doubt(Doubt.FEW_SNAPSHOTS, (counts > 0) & (snapshots <= channels))


class Twins(NamedTuple):
    """Doubts bearings that have a twin. A grid's aliases are found without a scan."""

    array: Array
    response: _kernels.Response
    options: _kernels.Options

    def doubt(self, estimates: Estimates) -> None:
        if self.array.grid:
            return
        frames, sources = np.nonzero(np.isfinite(estimates.angles))
        phases = self.array.phases(self.array.unwrapped(estimates.angles[frames, sources]))
        twinned = np.array(_kernels.have_twins(self.response, phases[None], self.options), bool)
        estimates.doubt(Doubt.AMBIGUITY, frames[twinned])


def doubt_as_searched(estimates: Estimates, searched: Estimates) -> None:
    """Takes over the verdict of the search that counted, if the two found the same bearings."""
    estimates.finished = searched.finished
    estimates.found_doubts |= searched.found_doubts
    distances = np.abs(wrapped(estimates.angles[:, :, None] - searched.angles[:, None, :]))
    nearest = np.fmin.reduce(distances, axis=2)
    differs = (nearest > np.fmax(2 * _MOST_TURN, 3 * estimates.stds)).any(axis=1)
    estimates.doubt(Doubt.AMBIGUITY, differs)
    estimates.doubt(Doubt.MISFIT, np.isfinite(searched.echo_angles).any(axis=1))

"""Advice for when the results themselves show that something is wrong."""

import logging

import numpy as np

from ..dsp.arrays.geometry import LinearArray
from ..dsp.estimation.estimates import Estimates

log = logging.getLogger(__name__)


class FitTally:
    """Notices when the frames point to a mistake in the options or the hardware."""

    POOR = 0.6

    def __init__(self) -> None:
        self._frames = self._invalid = self._with_bearings = self._poor = self._unfinished = 0

    def add(self, estimates: Estimates) -> None:
        found = estimates.counts > 0
        self._frames += len(estimates)
        self._invalid += np.isnan(estimates.fit).sum()
        self._with_bearings += found.sum()
        self._poor += (estimates.fit[found] < self.POOR).sum()
        self._unfinished += (~estimates.finished).sum()

    def advise(self, array: LinearArray, snapshots: int) -> None:
        if self._unfinished:
            log.warning(
                "the search was unfinished in %d of %d frames, so their bearings may be wrong: "
                "raise --budget, or spare it work with --sources or a calibration",
                *(self._unfinished, self._frames),
            )
        if 2 * self._invalid > self._frames:
            log.warning("most frames are silent or not finite: is the --datatype right?")
        elif 2 * self._poor > self._with_bearings and snapshots > 10 * array.channels:
            log.warning(
                "the fit is below %g, so do not trust these bearings. Check the calibration, cable "
                "order and spacing; or there is an echo, or more sources than this array's %d",
                *(self.POOR, array.max_sources),
            )

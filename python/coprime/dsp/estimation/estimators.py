"""Observations in, estimates out: any estimator, the paper's MUSIC, and maximum likelihood."""

import contextlib
import math
import time
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ... import _kernels
from .. import checks
from ..arrays.base import Array
from ..arrays.scan import Scan
from ..coarray.any_array import neutral_matrix
from ..coarray.chain import Music, phase_sector, smooth
from ..coarray.combiners import FIXED_COMBINERS, Combiner, FixedCombiner, MmseCombiner, OwnCombiner
from ..coarray.priors import checked_prior
from ..matrices import vec
from . import diagnostics
from .estimates import Estimates
from .findings import Findings
from .memory import Memory
from .music_errors import phase_variances
from .observations import Observations
from .settings import Settings
from .trace import Step, Trace

_MOST_FOR_Z = 16  # antennas. The design's work grows with the sixth power of their number.
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
_OWN_FLAWS = 0.3  # of the reflections' power. They are white, unlike those.


class Estimator:
    """To add an estimator of directions, override ``angles``, and pass the class as ``method``.

    The module then finds the sources' powers by least squares, and doubts bearings that do not
    explain the covariance. An estimator serves one thread at a time.

    Attributes:
        array: the antennas.
        settings: all that the user gave, such as ``snapshots`` and ``prior``.
        uses_z: set it in the class to get ``z``.
        z: the smoothed matrix of the frame at hand, from the chosen ``combiner``.
    """

    uses_z = False
    z: np.ndarray

    def __init__(self, settings: Settings) -> None:
        self.settings, self.array = settings, settings.array
        self._most = self.most_sources(settings)
        if (settings.num_sources or 1) > self._most:
            raise ValueError(
                f"{settings.num_sources or 1} sources asked for, but the limit of "
                f"{settings.method_name} is {self._most} for antennas at {self.array}"
            )
        # Every source must be explained before those outside the sector are left out. A prior's
        # support says that there is none beyond it, so no estimator need look there.
        prior = checked_prior(settings.prior, self.array)
        support = self.array.check_sector((prior.low, prior.high))
        self._sector = (
            support if settings.sector is None else self.array.check_sector(settings.sector)
        )
        low, high = min(self._sector[0], support[0]), max(self._sector[1], support[1])
        self._searched = (low, high) if high - low < 360 else self.array.view
        self._manifold = self.array.response()
        self._options = settings.kernel_options(self.array, self._sector, settings.num_sources)

    @classmethod
    def most_sources(cls, settings: Settings) -> int:
        """Its limit on ``settings.array``. It raises ValueError for one that it cannot serve."""
        return max(math.comb(settings.array.channels, 2), settings.array.max_sources)

    def angles(self, covariance: np.ndarray, num_sources: int) -> ArrayLike:
        """At most so many bearings in degrees, in any order, from a covariance of shape (L, L)."""
        raise NotImplementedError(f"{type(self).__name__} must define angles()")

    @cached_property
    def scan(self) -> Scan:
        """A grid over the directions to search, which finds the peaks of a spectrum on it."""
        return Scan(self.array, self._searched)

    @cached_property
    def combiner(self) -> Combiner:
        array, settings = self.array, self.settings
        count = settings.num_sources and min(settings.num_sources, array.max_sources)
        chosen, snapshots = settings.combiner, settings.snapshots
        if chosen == "mmse":
            return MmseCombiner(array, snapshots, count, settings.prior, settings.powers)
        if isinstance(chosen, str) and chosen in FIXED_COMBINERS:
            return FixedCombiner(FIXED_COMBINERS[chosen](array))
        if isinstance(chosen, OwnCombiner):
            return chosen.started(array, count or array.max_sources, snapshots)
        return FixedCombiner(neutral_matrix(array, count or array.max_sources, snapshots))

    def combined(self, observed: Observations) -> Observations:
        """With Z, where each frame needs it. The combiner must see each frame of a stream once."""
        if not self.uses_z:
            return observed
        if observed.smoothed is None:
            observed = replace(observed, smoothed=smooth(self.combiner(_covariances(observed))))
        served = self.combiner.served
        if sum(len(rows) for _, rows in served) != len(observed):  # Z was made elsewhere
            served = [(self.combiner.matrix, np.arange(len(observed)))]
        return replace(observed, served=served)

    def __call__(
        self,
        observed: Observations,
        memory: Memory | None = None,
        seconds: float = math.inf,
        frequency: float | None = None,
    ) -> Estimates:
        """The bearings in the first ``combined`` observations: as many as are begun in this time.

        ``frequency`` is the radio's, if its tags tell it.
        """
        learns = self.settings.learn and self.settings.refine and self.settings.runs_music
        lent = memory.tuned_to(self.array, frequency) if memory and learns else None
        with lent or contextlib.nullcontext() as kernel:
            estimates = self._estimate(observed, kernel, seconds)
        diagnostics.check_samples(estimates, observed.part(0, len(estimates)))
        diagnostics.check_bearings(estimates, self.settings.max_std_deg)
        return estimates

    def _estimate(
        self, observed: Observations, memory: _kernels.Memory | None, seconds: float
    ) -> Estimates:
        array, covariances = self.array, _covariances(observed).astype(complex)
        deadline, rows = time.monotonic() + seconds, list[np.ndarray]()
        for frame, covariance in enumerate(covariances):
            if rows and time.monotonic() > deadline:
                break
            rows.append(np.full(self.settings.num_sources or self._most, np.nan))
            if count := self._count(observed.part(frame, frame + 1)):
                if self.uses_z and observed.smoothed is not None:
                    self.z = observed.smoothed[frame]
                found = self._checked(self.angles(covariance.copy(), count), count)
                rows[-1][: len(found)] = np.sort(array.phases(array.unwrapped(found)))
        phases = np.reshape(rows, (len(rows), self.settings.num_sources or self._most))
        fitted = _kernels.assess(self._manifold, vec(covariances[: len(rows)]), phases)
        estimates = Findings(*fitted).estimates(array, self._sector)
        self._check_fit(estimates, observed.part(0, len(rows)))
        return estimates

    def _count(self, frame: Observations) -> int:
        """0 for a frame that is silent or not finite. Maximum likelihood counts if need be."""
        covariance = _covariances(frame)[0]
        if not (np.isfinite(covariance).all() and covariance.diagonal().real.sum() > 0):
            return 0
        if self.settings.num_sources:
            return self.settings.num_sources
        found = self._likelihood.findings(frame, None, math.inf)
        return min(int(np.isfinite(found.phases).sum()), self._most)

    def _checked(self, given: ArrayLike, count: int) -> np.ndarray:
        name = f"the angles from {self.settings.method_name}"
        angles = np.atleast_1d(given)
        angles = self.array.check_angles(name, angles[angles == angles])  # NaN is none
        checks.whole(f"the number of {name}", len(angles), 0, count)
        return angles

    def _check_fit(self, estimates: Estimates, observed: Observations) -> None:
        diagnostics.check_residual(estimates, self.array, observed.snapshots)
        if not self.array.grid:
            diagnostics.check_grating_lobes(estimates, self.array, self._manifold, self._options)

    @cached_property
    def _music(self) -> Music:
        return Music(self.array, self._searched, str(self.settings.method))

    @cached_property
    def _likelihood(self) -> "MaximumLikelihood":
        settings = self.settings
        return MaximumLikelihood(
            settings if settings.runs_music else replace(settings, method="music")
        )


class MaximumLikelihood(Estimator):
    """Minimises log det R + tr(R^-1 Rhat) with model-order selection, starting from MUSIC on Z.

    This is the stochastic maximum-likelihood estimator. With ``learn`` it calibrates itself, and
    then needs Z only for the frames in which the scene has changed.
    """

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._manifold.set_diffuse_field(_diffuse_field(self.array))
        self._kernel = _kernels.Estimator(self._manifold, self._music.finder, self._options)
        # Off a grid it can start from the covariance, and does where Z is slow or impossible.
        array = self.array
        is_quick = array.grid or (array.elevation is not None and array.channels <= _MOST_FOR_Z)
        self.uses_z = bool(is_quick) or settings.combiner not in ("mmse", None)

    def combined(self, observed: Observations) -> Observations:
        can_wait = observed.smoothed is not None or self.settings.learn
        return observed if can_wait else super().combined(observed)

    def _estimate(
        self, observed: Observations, memory: _kernels.Memory | None, seconds: float
    ) -> Estimates:
        return self.findings(observed, memory, seconds).estimates(self.array, self._sector)

    def findings(
        self, observed: Observations, memory: _kernels.Memory | None, seconds: float
    ) -> Findings:
        covariances, size = _covariances(observed), self.array.music_size(self.array.max_sources)

        def z_from(first: int) -> np.ndarray:
            if observed.smoothed is None:
                return vec(smooth(self.combiner(covariances[first : first + 1]))[:, :size, :size])
            return vec(observed.smoothed[first:, :size, :size])

        start = z_from if self.uses_z or observed.smoothed is not None else None
        faulty = observed.clipped | diagnostics.has_strong_dc(covariances, observed.dc_power)
        return Findings(
            *self._kernel.find(vec(covariances), start, observed.snapshots, faulty, memory, seconds)
        )

    def trace(self, observed: Observations) -> Trace:
        """Of the last frame, without a memory."""
        self._kernel.keep_steps(True)
        self.findings(observed, None, math.inf)
        self._kernel.keep_steps(False)
        stop_reason, steps = self._kernel.trace()
        return Trace(stop_reason, [Step(*each) for each in steps])


class CoarrayMusic(Estimator):
    """The paper's estimator: MUSIC on Z, with powers by least squares and first-order error bars.

    Given the covariances, maximum likelihood counts the sources if their number is not set. It
    also checks the result off a grid, where the combiner magnifies an array's flaws unseen.
    """

    uses_z = True

    @cached_property
    def _virtual_manifold(self) -> _kernels.Manifold:
        size = self.array.music_size(self.settings.num_sources or 0)
        return _kernels.LineManifold(range(size), phase_sector(self.array))

    def _estimate(
        self, observed: Observations, memory: _kernels.Memory | None, seconds: float
    ) -> Estimates:
        array, count, likeliest = self.array, self.settings.num_sources, None
        if observed.covariances is not None and not (count and array.grid):
            likeliest = self._likelihood.findings(observed, None, seconds).estimates(array, None)
            observed = observed.part(0, len(likeliest))
        estimates = self._music_on(observed, likeliest.counts if likeliest and not count else count)
        self._check_fit(estimates, observed)
        if likeliest:
            diagnostics.check_agreement(estimates, likeliest)
        return estimates

    def _music_on(self, observed: Observations, counts: int | np.ndarray | None) -> Estimates:
        array, smoothed, covariances = self.array, observed.smoothed, observed.covariances
        assert smoothed is not None and counts is not None
        phases = self._music.phases(smoothed, counts)
        if covariances is None:  # the virtual array gives the powers, and they the covariance
            size = array.music_size(int(counts))
            found = Findings(
                *_kernels.assess(self._virtual_manifold, vec(smoothed[:, :size, :size]), phases)
            )
        else:
            found = Findings(
                *_kernels.assess(self._manifold, np.asarray(vec(covariances), complex), phases)
            )
        snapshots = observed.weighted_snapshots
        if not np.isfinite(snapshots).all():  # so there are no error bars
            return found.estimates(array, self._sector)
        if covariances is None:
            angles = array.angles(np.nan_to_num(found.phases))
            covariances = array.covariance(angles, np.nan_to_num(found.powers), found.noise)
        for matrix, rows in observed.served:
            found.variances[0, rows] = phase_variances(
                self._music, matrix, covariances[rows], found.part(rows), snapshots[rows]
            )
        return found.estimates(array, self._sector)


def _diffuse_field(array: Array) -> np.ndarray:
    """The covariance of reflections from all of the view, which may be the whole sky."""
    low, high = array.view
    angles = np.arange(low + 0.5, high)
    elevations = np.degrees(np.arcsin(_GOLDEN_RATIO * np.arange(len(angles)) % 1))  # evenly spread
    steering = array.steering(angles, elevations if array.elevation is None else None)
    covariance = steering @ steering.conj().T
    covariance *= array.channels / np.trace(covariance).real
    return (covariance + _OWN_FLAWS * np.eye(array.channels)) / (1 + _OWN_FLAWS)


def _covariances(observed: Observations) -> np.ndarray:
    if observed.covariances is None:
        raise ValueError("this takes the covariances, and not only their Z")
    return observed.covariances

"""From the smoothed matrix to bearings, with their powers and error bars."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _kernels
from .. import checks, limits
from ..arrays.geometry import LinearArray, checked_array
from ..coarray.combining import Served, averaging_matrix
from ..coarray.music import ALL_DIRECTIONS, Music, checked_sector
from ..evidence import SampleEvidence
from ..matrices import vec
from . import plain_verdict, search, verdict
from .estimates import Estimates
from .findings import Findings
from .memory import Memory


@dataclass(frozen=True, eq=False)
class Batch:
    """Covariances, shape (frames, L, L), with their Z. Z counts as averaged unless ``served``.

    A search that learns needs Z for few frames, and may be given a way to make it instead.
    """

    covariances: np.ndarray
    smoothed: np.ndarray | Callable[[np.ndarray], np.ndarray]
    served: Served = field(default_factory=list)
    evidence: SampleEvidence | None = None

    def __len__(self) -> int:
        return len(self.covariances)

    def part(self, first: int, last: int) -> "Batch":
        served = [(e, rows[(rows >= first) & (rows < last)] - first) for e, rows in self.served]
        smoothed = self.smoothed if callable(self.smoothed) else self.smoothed[first:last]
        evidence = self.evidence and self.evidence.part(first, last)
        return Batch(self.covariances[first:last], smoothed, served, evidence)

    def smoothed_from(self, first: int) -> np.ndarray:
        """The Z of one frame, and of those after it if they are made already."""
        if callable(self.smoothed):
            return self.smoothed(self.covariances[first : first + 1])
        return self.smoothed[first:]


@dataclass(frozen=True, eq=False)
class CoarrayFinder:
    """MUSIC on Z alone. The error bars need ``snapshots``, and assume the averaging combiner."""

    array: LinearArray
    num_sources: int
    sector: Any = None
    method: str = "music"
    snapshots: float | None = None

    _music: Music = field(init=False, repr=False)
    _response: _kernels.LineResponse = field(init=False, repr=False)
    _averaging: np.ndarray = field(init=False, repr=False)

    def __post_init__(self) -> None:
        vars(self).update(
            num_sources=checked_array(self.array).check_sources(self.num_sources),
            sector=None if self.sector is None else checked_sector(self.sector),
            _music=Music(self.array, None, self.method),
            _response=search.line_response(self.array.virtual),
            _averaging=averaging_matrix(self.array),
        )
        if self.snapshots is not None:
            checks.number("snapshots", self.snapshots, 1, limits.SNAPSHOTS)

    def __call__(self, smoothed: np.ndarray, evidence: SampleEvidence | None = None) -> Estimates:
        phases = self._music.phases(smoothed, self.num_sources)
        found = Findings(*_kernels.assess(self._response, vec(smoothed), phases))
        evidence = evidence or SampleEvidence.clean(len(smoothed))
        worth = np.maximum((self.snapshots or math.inf) / evidence.oversampling, 1)
        if self.snapshots is not None:
            angles = self.array.angles(np.nan_to_num(found.phases))
            implied = vec(self.array.covariance(angles, np.nan_to_num(found.powers), found.noise))
            variances = _kernels.music_variances(self._averaging, implied, *found[:2])
            found.variances[:] = variances / worth[:, None]
        estimates = found.estimates(self.array, self.sector)
        plain_verdict.doubt_fit(estimates, self.array, worth)
        verdict.doubt_samples(estimates, evidence)
        return estimates


@dataclass(frozen=True, eq=False)
class BearingFinder:
    """MUSIC and the likelihood search, for which the physical covariance is needed too.

    Every source must be explained before those outside the ``sector`` are left out. A prior's
    ``support`` says that there is none beyond it, so MUSIC need not look there.
    """

    array: LinearArray
    snapshots: float
    num_sources: int | None
    sector: Any = None
    method: str = "music"
    refine: bool = True
    _: KW_ONLY
    learn: bool = False
    gain_std_db: float = search.GAIN_STD_DB
    phase_std_deg: float = search.PHASE_STD_DEG
    false_alarm: float = search.FALSE_ALARM
    budget: float = search.BUDGET
    support: tuple[float, float] = ALL_DIRECTIONS

    _music: Music = field(init=False, repr=False)
    _response: _kernels.LineResponse = field(init=False, repr=False)
    _estimator: _kernels.LineEstimator = field(init=False, repr=False)
    _averaging: np.ndarray = field(init=False, repr=False)

    def __post_init__(self) -> None:
        array, sector = checked_array(self.array), checked_sector(self.sector)
        array.check_sources(1)
        count = None if self.num_sources is None else array.check_sources(self.num_sources)
        snapshots = checks.number("snapshots", self.snapshots, 1, limits.SNAPSHOTS)
        searched = min(sector[0], self.support[0]), max(sector[1], self.support[1])
        music, response = Music(array, searched, self.method), search.line_response(array)
        options = search.search_options(
            count, self.gain_std_db, self.phase_std_deg, self.false_alarm, self.budget
        )
        vars(self).update(
            num_sources=count,
            sector=None if self.sector is None else sector,
            _music=music,
            _response=response,
            _estimator=_kernels.LineEstimator(response, music.finder, snapshots, options),
            _averaging=averaging_matrix(array),
        )

    def find(
        self,
        batch: Batch,
        memory: Memory,
        seconds: float = math.inf,
        frequency: float | None = None,
    ) -> Estimates:
        """The bearings in the first frames of a batch: as many as can be begun in this time.

        ``frequency`` is the radio's, if its tags tell it.
        """
        evidence = batch.evidence or SampleEvidence.clean(len(batch))
        if self.refine:
            lent = memory.tuned_to(self.array.spacing, frequency)
            with lent if self.learn else contextlib.nullcontext() as kernel:
                found = self._search(batch, evidence, kernel, seconds)
            estimates = found.estimates(self.array, self.sector)
        else:
            estimates = self._plain(batch, evidence, seconds)
        verdict.doubt_channels(estimates, batch.covariances[: len(estimates)])
        verdict.doubt_samples(estimates, evidence.part(0, len(estimates)))
        return estimates

    def _search(
        self, batch: Batch, evidence: SampleEvidence, memory: _kernels.Memory | None, seconds: float
    ) -> Findings:
        def smoothed(first: int) -> np.ndarray:
            return vec(batch.smoothed_from(first))

        frames = vec(batch.covariances)
        faulty = evidence.clipped | verdict.has_strong_dc(batch.covariances, evidence)
        return Findings(
            *self._estimator.find(frames, smoothed, evidence.oversampling, faulty, memory, seconds)
        )

    def _plain(self, batch: Batch, evidence: SampleEvidence, seconds: float) -> Estimates:
        """The paper's chain. The search only counts for it, if it is not told how many."""
        counted = None if self.num_sources else self._search(batch, evidence, None, seconds)
        counts: ArrayLike = self.num_sources or 0
        if counted:
            counts = np.isfinite(counted.phases).sum(axis=1)
            batch = batch.part(0, len(counted.fit))
        frames = np.asarray(vec(batch.covariances), complex)
        worth = np.maximum(self.snapshots / evidence.oversampling[: len(batch)], 1)
        phases = self._music.phases(batch.smoothed_from(0), counts)
        found = Findings(*_kernels.assess(self._response, frames, phases))
        for matrix, rows in batch.served or [(self._averaging, np.arange(len(frames)))]:
            variances = _kernels.music_variances(
                matrix, frames[rows], found.phases[rows], found.powers[rows]
            )
            found.variances[rows] = variances / worth[rows, None]
        estimates = found.estimates(self.array, self.sector)
        plain_verdict.doubt_fit(estimates, self.array, worth)
        if counted:
            plain_verdict.doubt_as_searched(estimates, counted.estimates(self.array, None))
        return estimates

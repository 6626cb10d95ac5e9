"""From the smoothed matrix to bearings, with their powers and error bars."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ... import _kernels
from .. import checks, limits
from ..arrays.geometry import LinearArray, checked_array
from ..coarray.combining import Served, averaging_matrix
from ..coarray.music import ALL_DIRECTIONS, Music, checked_sector, phase_sector
from ..matrices import vec
from .counting import SourceCounter, checked_count
from .estimates import Estimates

_EDGE_MARGIN = 0.05  # radians of phase: about a degree at broadside


@dataclass(frozen=True, eq=False)
class Batch:
    """Covariances, shape (frames, L, L), with their Z. Z counts as averaged unless ``served``."""

    covariances: np.ndarray
    smoothed: np.ndarray
    served: Served = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.covariances)

    def part(self, first: int, last: int) -> "Batch":
        served = [(e, rows[(rows >= first) & (rows < last)] - first) for e, rows in self.served]
        return Batch(self.covariances[first:last], self.smoothed[first:last], served)


@dataclass(frozen=True, eq=False)
class CoarrayFinder:
    """MUSIC on Z alone. The error bars need ``snapshots``, and assume the averaging combiner."""

    array: LinearArray
    num_sources: int
    sector: ArrayLike | None = None
    method: str = "music"
    snapshots: float | None = None

    _music: Music = field(init=False, repr=False)
    _averaging: np.ndarray = field(init=False, repr=False)

    def __post_init__(self) -> None:
        vars(self).update(
            num_sources=checked_array(self.array).check_sources(self.num_sources),
            sector=None if self.sector is None else checked_sector(self.sector),
            _music=Music(self.array, None, self.method),
            _averaging=averaging_matrix(self.array),
        )
        if self.snapshots is not None:
            checks.number("snapshots", self.snapshots, 1, limits.SNAPSHOTS)

    def __call__(self, smoothed: np.ndarray) -> Estimates:
        found = self._music.phases(smoothed, self.num_sources)
        table = _kernels.assess(self.array.virtual.positions, vec(smoothed), found)
        if self.snapshots is not None:
            phases, powers, variances = _columns(table)
            implied = self.array.covariance(
                self.array.angles(np.nan_to_num(phases)), np.nan_to_num(powers), table[:, -2]
            )
            variances[:] = _kernels.music_variances(self._averaging, vec(implied), phases, powers)
            variances /= self.snapshots
        return _estimates(self.array, table, self.sector)


@dataclass(frozen=True, eq=False)
class BearingFinder:
    """MUSIC, the count and refinement, for which the physical covariance is needed too.

    Every source must be explained before those outside the ``sector`` are left out. A prior's
    ``support`` says that there is none beyond it, so MUSIC need not look there.
    """

    array: LinearArray
    snapshots: float
    num_sources: int | None
    sector: ArrayLike | None = None
    method: str = "music"
    refine: bool = True
    support: tuple[float, float] = ALL_DIRECTIONS

    _music: Music = field(init=False, repr=False)
    _refiner: _kernels.Refiner = field(init=False, repr=False)
    _counter: SourceCounter = field(init=False, repr=False)
    _averaging: np.ndarray = field(init=False, repr=False)

    def __post_init__(self) -> None:
        array, sector = checked_array(self.array), checked_sector(self.sector)
        checks.number("snapshots", self.snapshots, 1, limits.SNAPSHOTS)
        searched = min(sector[0], self.support[0]), max(sector[1], self.support[1])
        vars(self).update(
            num_sources=checked_count(array, self.num_sources),
            sector=None if self.sector is None else sector,
            _music=Music(array, searched, self.method),
            _refiner=_kernels.Refiner(array.positions, phase_sector(array, ALL_DIRECTIONS)),
            _counter=SourceCounter(array),
            _averaging=averaging_matrix(array),
        )

    def __call__(self, batch: Batch, seconds: float = math.inf) -> Estimates:
        """A stage that has taken ``seconds`` begins no further frame."""
        covariances, smoothed, served = batch.covariances, batch.smoothed, batch.served
        if self.num_sources is None:
            counts, phases = self._counter(covariances, self.snapshots, smoothed, seconds)
            covariances, smoothed = covariances[: len(counts)], smoothed[: len(counts)]
        else:
            counts = np.full(len(smoothed), self.num_sources)
        if self.num_sources is not None or not self.refine:
            phases = self._music.phases(smoothed, counts)

        frames = np.asarray(vec(covariances), complex)
        if self.refine:
            table = self._refiner.refine(frames, self.snapshots, phases, counts.tolist(), seconds)
        else:
            table = _kernels.assess(self.array.positions, frames, phases)
            phases, powers, variances = _columns(table)
            for matrix, all_rows in served or [(self._averaging, np.arange(len(frames)))]:
                rows = all_rows[all_rows < len(frames)]
                found = _kernels.music_variances(matrix, frames[rows], phases[rows], powers[rows])
                variances[rows] = found / self.snapshots
        return _estimates(self.array, table, self.sector)


def _columns(table: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Views of a kernel's phases, powers and variances. The noise and the fit follow them."""
    width = table.shape[1] // 3
    return table[:, :width], table[:, width : 2 * width], table[:, 2 * width : 3 * width]


def _keep_within(table: np.ndarray, low: float, high: float) -> None:
    phases, powers, variances = _columns(table)
    phases -= 2 * np.pi * np.round((phases - (low + high) / 2) / (2 * np.pi))  # the nearest alias
    # Noise moves a source that is on the edge across it, by a few standard deviations at most.
    inside = phases.clip(low, high)
    margin = np.fmin(3 * np.sqrt(variances), _EDGE_MARGIN)
    outside = np.abs(phases - inside) > margin
    phases[:] = inside
    for column in (phases, powers, variances):
        column[outside] = np.nan
    order = phases.argsort(axis=1)
    for column in (phases, powers, variances):
        column[:] = np.take_along_axis(column, order, axis=1)


def _estimates(array: LinearArray, table: np.ndarray, sector: ArrayLike | None) -> Estimates:
    if sector is not None and sector != ALL_DIRECTIONS:
        _keep_within(table, *array.phases(sector))
    phases, powers, variances = _columns(table)
    angles = array.angles(phases)
    stds = np.minimum(array.angle_stds(angles, np.sqrt(variances)), 90)
    return Estimates(angles, powers, stds, table[:, -2], table[:, -1])

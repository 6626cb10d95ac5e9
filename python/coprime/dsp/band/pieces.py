"""What is kept of a signal in one frame, and how it joins the next frame's piece."""

from __future__ import annotations

import bisect
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._kernels import FADE as GAP_SLICES
from ..arrays.base import Array
from ..association import gate_distances
from ..estimation.estimates import Estimate
from .cells import Box

_OUTSIDE = 0.005  # of the power, on either side of the occupied bandwidth

# Two bearings are one within so many standard deviations, and a little more. That is in radians of
# RMS phase across the array, as is the limit: a vague bearing must not swallow its neighbours.
_SAME_STDS, _SAME_PHASE, _MOST_PHASE = 3.0, 0.1, 0.5
_LEAST_DENSITY = 0.25  # of the best piece's energy in a cell. A fainter one adds mostly noise.


@dataclass(frozen=True, eq=False)
class Sums:
    """The sum of x x^H over some cells.

    Attributes:
        total: shape (L, L).
        cells: how many they are.
        snapshots: the effective number of independent ones.
        clipped: whether a channel ran into its rails meanwhile.
    """

    total: np.ndarray
    cells: float
    snapshots: float
    clipped: bool

    @property
    def energy(self) -> float:
        return float(self.total.trace().real)

    def __add__(self, other: Sums) -> Sums:
        variance = self.energy**2 / self.snapshots + other.energy**2 / other.snapshots
        snapshots = (self.energy + other.energy) ** 2 / variance
        clipped = self.clipped or other.clipped
        return Sums(self.total + other.total, self.cells + other.cells, snapshots, clipped)


@dataclass(frozen=True, eq=False)
class Piece:
    """A signal's extent, and what its cells show. Slices count from the start of the stream.

    Attributes:
        spectrum: the signal's energy in each bin of the box.
        core: where it is strongest, in the slices of its frame.
        channel: its place in the list of fixed channels, if there is one.
        estimate: from the sums, with powers per cell; None until that is made.
        is_joined: whether the sums have grown since.
    """

    box: Box
    spectrum: np.ndarray
    sums: Sums
    core: Box
    channel: int | None = None
    estimate: Estimate | None = None
    is_joined: bool = False

    @property
    def bearings(self) -> Estimate:
        assert self.estimate is not None
        return self.estimate

    @cached_property
    def energy(self) -> float:
        return float(self.spectrum.sum())

    @property
    def density(self) -> float:
        """The energy in one of its cells."""
        return self.energy / self.sums.cells

    @cached_property
    def centre(self) -> float:
        """In bins."""
        return self.box.low + float(self.spectrum @ np.arange(self.box.bins)) / self.energy

    @cached_property
    def extent(self) -> tuple[float, float]:
        """The edges of its occupied bandwidth, in bins."""
        low, high = _occupied(self.spectrum)
        return self.box.low + low, self.box.low + high

    def with_estimate(self, estimate: Estimate) -> Piece:
        """Scaled to the energy that its sources have."""
        scale = estimate.powers.sum() * self.sums.cells / self.energy
        spectrum = self.spectrum * scale if scale > 0 else self.spectrum
        new = Piece(self.box, spectrum, self.sums, self.core, self.channel, estimate)
        vars(new)["centre"] = self.centre
        return new

    def only(self, is_kept: np.ndarray) -> Piece:
        """With only the bearings that are marked, and their share of the spectrum."""
        if is_kept.all():
            return self
        return self.with_estimate(self.bearings.only(np.flatnonzero(is_kept)))


def _occupied(spectrum: np.ndarray) -> tuple[float, float]:
    """The edges of the band that holds 99% of the energy, if bin k reaches from k to k + 1."""
    below = [0.0, *spectrum.cumsum().tolist()]

    def edge(energy: float) -> float:
        k = bisect.bisect_left(below, energy)
        return k - (below[k] - energy) / (below[k] - below[k - 1])

    return edge(_OUTSIDE * below[-1]), edge((1 - _OUTSIDE) * below[-1])


def degrees_per_radian(array: Array, angles: np.ndarray) -> np.ndarray:
    """At each of these bearings, for a radian of RMS phase across the array."""
    return array.angle_stds(angles, np.array(1 / array.spread))


def are_same(
    array: Array, angles: np.ndarray, stds: np.ndarray, others: np.ndarray, their_stds: np.ndarray
) -> np.ndarray:
    """Whether bearings may be one source's. The arrays broadcast."""
    degrees = degrees_per_radian(array, angles)
    gate = _SAME_PHASE * degrees, (stds, their_stds), _SAME_STDS, _MOST_PHASE * degrees
    return gate_distances(angles, others, *gate) <= 1


def matches(array: Array, one: Piece, other: Piece) -> np.ndarray:
    """Whether each bearing of one, by row, may be each of the other's."""
    rows, columns = one.bearings, other.bearings
    return are_same(array, rows.angles[:, None], rows.stds[:, None], columns.angles, columns.stds)


def _have_same_bearings(array: Array, one: Piece, other: Piece) -> bool:
    same = matches(array, one, other)
    return len(same) == same.shape[1] and bool(same.any(axis=0).all() and same.any(axis=1).all())


def joined(best: Piece, other: Piece) -> Piece:
    """One piece of two that have the same bearings. It keeps the first's estimate for now."""
    ends = zip(best.box, other.box, (min, max, min, max), strict=True)
    box = Box(*(choose(one, another) for one, another, choose in ends))
    spectrum = np.zeros(box.bins)
    for piece in (best, other):
        spectrum[piece.box.low - box.low : piece.box.high - box.low] += piece.spectrum
    adds = other.density > _LEAST_DENSITY * best.density
    return replace(
        best,
        box=box,
        spectrum=spectrum,
        sums=best.sums + other.sums if adds else best.sums,
        is_joined=best.is_joined or adds,
    )


def continues(array: Array, earlier: Piece, later: Piece) -> bool:
    """Whether a piece goes on where one of the frame before has ended."""
    one, other = earlier.box, later.box
    if other.first - one.last > GAP_SLICES or other.low >= one.high or one.low >= other.high:
        return False
    (low, high), (start, end) = earlier.extent, later.extent
    overlaps = earlier.channel == later.channel and start < high and low < end
    return overlaps and _have_same_bearings(array, earlier, later)

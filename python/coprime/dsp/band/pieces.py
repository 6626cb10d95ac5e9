"""What is kept of a box once its cells are gone."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..estimation.estimates import Estimate
from .cells import Box, Cells, as_matrices, worth

_OUTSIDE = 0.005  # of the power, on either side of the occupied bandwidth


@dataclass(frozen=True, eq=False)
class Sums:
    """The sum of x x^H over some cells.

    Attributes:
        total: shape (L, L).
        cells: how many they are.
        snapshots: how many independent ones they are worth.
        clipped: whether a channel ran into its rails meanwhile.
    """

    total: np.ndarray
    cells: int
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
        spectrum: the signal's energy in each bin of the band.
        channel: its place in the list of fixed channels, if there is one.
        estimate: from the sums, with powers per cell; None until that is made.
        scatter: the standard deviation that noise gives the RMS phase of a lone source across the
            array; infinite if the cells hold several.
        is_joined: whether the sums have grown since.
    """

    box: Box
    spectrum: np.ndarray
    sums: Sums
    channel: int | None = None
    estimate: Estimate | None = None
    scatter: float = math.inf
    is_joined: bool = False

    @property
    def bearings(self) -> Estimate:
        assert self.estimate is not None
        return self.estimate

    @property
    def centre(self) -> float:
        """In bins."""
        low, high = self.box.low, self.box.high
        return float(self.spectrum[low:high] @ np.arange(low, high) / self.spectrum[low:high].sum())

    def with_estimate(self, estimate: Estimate) -> Piece:
        """Scaled to the energy that its sources have."""
        scale = np.nansum(estimate.powers) * self.sums.cells / self.spectrum.sum()
        spectrum = self.spectrum * scale if scale > 0 else self.spectrum
        scatter = math.inf
        if len(estimate.powers) == 1 and estimate.powers[0] > 0:
            noise = max(estimate.noise_power, 0) / (len(self.sums.total) * estimate.powers[0])
            scatter = math.sqrt(noise * (1 + noise) / (2 * self.sums.snapshots))
        return replace(self, spectrum=spectrum, estimate=estimate, scatter=scatter, is_joined=False)


def measured(cells: Cells, box: Box, origin: int, clipped: bool, channel: int | None) -> Piece:
    """The piece in a box of a frame that begins at slice ``origin``."""
    sums, channels = cells.sums(box).astype(float), cells.channels
    # Noise adds nothing to the products of different channels, so no floor need be known.
    energies = np.maximum(sums[channels:].sum(axis=1) @ sums[channels:], 0) + 1e-200
    spectrum = np.zeros(cells.whole.bins)
    spectrum[box.low : box.high] = energies / energies.sum()
    if channel is None:  # a strong signal's skirts hold mostly noise
        low, high = occupied(energies)
        sums = sums[:, int(low) : int(high) + 1]
    powers = sums[:channels].sum(axis=0)
    snapshots = worth(box.slices) * worth(powers.sum() ** 2 / (powers @ powers))
    total = Sums(as_matrices(sums.sum(axis=1)), box.slices * len(powers), snapshots, clipped)
    return Piece(
        box._replace(first=origin + box.first, last=origin + box.last), spectrum, total, channel
    )


def occupied(spectrum: np.ndarray) -> tuple[float, float]:
    """The edges of the band that holds 99% of the energy, if bin k reaches from k to k + 1."""
    below = np.concatenate([[0], spectrum.cumsum()])
    shares = np.array([_OUTSIDE, 1 - _OUTSIDE])
    low, high = np.interp(below[-1] * shares, below, np.arange(len(below))).tolist()
    return low, high

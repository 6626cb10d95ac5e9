"""What a frame's samples show, and its covariance does not."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

EvidenceRun = tuple[int, float, bool, float]  # a number of frames, and the values that they share


class SampleEvidence(NamedTuple):
    """A value for each frame.

    Attributes:
        oversampling: how many samples are worth one independent snapshot; 1 if they are white.
        clipped: whether a channel ran into its rails.
        dc_power: that of the channels' constant offsets, as their mean; 0 if none shows.
    """

    oversampling: np.ndarray
    clipped: np.ndarray
    dc_power: np.ndarray

    @classmethod
    def clean(cls, frames: int) -> "SampleEvidence":
        return cls(np.ones(frames), np.zeros(frames, bool), np.zeros(frames))

    @classmethod
    def of_runs(cls, runs: Sequence[EvidenceRun]) -> "SampleEvidence":
        frames, *columns = zip(*runs, strict=True)
        return cls(*(np.repeat(column, frames) for column in columns))

    def part(self, first: int, last: int) -> "SampleEvidence":
        return SampleEvidence(*(column[first:last] for column in self))

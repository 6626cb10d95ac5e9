"""What the receiver finds: one frame's result, and a batch of them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Estimate:
    """One frame's bearings. A direction that was not found is absent.

    Attributes:
        angles: degrees from broadside, ascending.
        frame: the frame's number in its stream.
    """

    angles: np.ndarray
    frame: int = 0

    @property
    def valid(self) -> bool:
        """Whether the frame holds a bearing."""
        return len(self.angles) > 0

    def as_dict(self) -> dict[str, object]:
        """The result in plain types, under the keys of messages and JSON lines."""
        return {"frame": self.frame, "valid": self.valid, "angles_deg": self.angles.tolist()}


@dataclass(eq=False)
class Estimates:
    """The results of successive frames, a row each, with NaN after each frame's bearings."""

    angles: np.ndarray
    first_frame: int = 0

    def __len__(self) -> int:
        return len(self.angles)

    def __iter__(self) -> Iterator[Estimate]:
        return map(self.__getitem__, range(len(self)))

    def __getitem__(self, row: int) -> Estimate:
        row = range(len(self))[row]
        return Estimate(self.angles[row, np.isfinite(self.angles[row])], self.first_frame + row)

"""Six fixed scenes in noise of power 1, with their bounds from an independent implementation."""

from dataclasses import dataclass

import numpy as np
from gnuradio import coprime

from . import reference


@dataclass
class FixedScene:
    pair: tuple
    snr_db: list
    snapshots: int
    bound: float  # RMS over the sources, in degrees

    def __post_init__(self):
        self.array = coprime.LinearArray.coprime(*self.pair)
        self.angles = reference.spread_angles(len(self.snr_db))
        self.powers = 10 ** (np.array(self.snr_db) / 10)

    def __str__(self):
        return f"{self.pair[0]}-{self.pair[1]}-K{len(self.angles)}"


SCENES = [
    FixedScene((2, 3), [10] * 7, 1000, 0.1092),
    FixedScene((2, 3), [20] * 3, 1000, 0.0116),
    FixedScene((2, 5), [10] * 7, 1000, 0.0230),
    FixedScene((2, 5), [10] * 9, 100, 0.1462),
    FixedScene((2, 5), [10] * 11, 1000, 0.2010),
    FixedScene((2, 5), [30, 10, 20, 5, 25], 1000, 0.0135),
]

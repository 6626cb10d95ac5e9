"""A second path of a signal, as the simulator makes it and as the receiver finds it."""

from dataclasses import dataclass

import numpy as np

from . import checks


@dataclass(frozen=True)
class Echo:
    """A coherent copy of source number ``source``, from another ``angle`` in degrees."""

    source: int
    angle: float
    gain_db: float = -6.0
    phase_deg: float = 0.0

    def __post_init__(self) -> None:
        checks.whole("an echo's source", self.source, 0)
        checks.number("an echo's angle", self.angle, -360, 360)
        checks.number("an echo's gain_db", self.gain_db)
        checks.number("an echo's phase_deg", self.phase_deg)

    @property
    def gain(self) -> complex:
        return 10 ** (self.gain_db / 20) * np.exp(1j * np.radians(self.phase_deg))

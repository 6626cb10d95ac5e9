"""The paper's signal model: y = S xi + n, with circular Gaussian symbols and noise."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays.geometry import LinearArray, checked_array
from ..coarray.powers import checked_powers, spread
from ..echo import Echo
from .imperfections import Imperfections


@dataclass(frozen=True, eq=False)
class Simulation:
    """Sources as an array hears them. The settings are those of ``array_source``."""

    array: LinearArray
    angles: ArrayLike
    source_powers: ArrayLike = 10.0
    noise_power: float = 1.0
    imperfections: Imperfections | None = None
    echoes: Sequence[Echo] = ()
    mixing: np.ndarray = field(init=False, repr=False)

    def __post_init__(self) -> None:
        checked_array(self.array)
        object.__setattr__(self, "angles", checks.numbers("angles", self.angles, -90, 90))
        object.__setattr__(self, "source_powers", checked_powers(self.source_powers))
        checks.number("noise_power", self.noise_power, 0)
        vars(self)["mixing"] = self._mixing()

    def check_counts(self) -> "Simulation":
        """Refuses powers or echoes that do not match the sources, as a live change may leave."""
        count = np.size(self.angles)
        checked_powers(self.source_powers, count)
        for echo in self.echoes:
            checks.whole("an echo's source, counted from 0,", echo.source, high=count - 1)
        return self

    def _mixing(self) -> np.ndarray:
        """The paper's A = [S sqrt(d), sigma I], shape (L, K + L): y = A x for white x."""
        respond = (self.imperfections or Imperfections()).response
        sources = respond(self.array, np.asarray(self.angles))
        for echo in self.echoes:
            if not isinstance(echo, Echo):
                raise ValueError(f"echoes must be a list of Echo, not of {echo!r}")
            # After a live change the source may be gone, and then the slice is empty.
            copy = echo.gain * respond(self.array, np.array([echo.angle]))
            sources[:, echo.source : echo.source + 1] += copy
        amplitudes = np.sqrt(spread(self.source_powers, np.size(self.angles)))
        noise = np.sqrt(self.noise_power) * np.eye(self.array.channels)
        return np.hstack([sources * amplitudes, noise])

    def draw(self, rng: np.random.Generator, snapshots: int) -> np.ndarray:
        """The next samples, shape (L, snapshots). They do not depend on how draws are cut."""
        white = rng.standard_normal((snapshots, 2 * self.mixing.shape[1]), np.float32)
        return (self.mixing / np.sqrt(2)).astype(np.complex64) @ white.view(np.complex64).T


def generator(seed: int | None) -> np.random.Generator:
    """Random numbers that repeat for a seed, and are new each time for None."""
    return np.random.default_rng(None if seed is None else checks.whole("seed", seed, 0))


def simulate(
    array: LinearArray,
    angles: ArrayLike,
    snapshots: int,
    source_powers: ArrayLike = 10.0,
    noise_power: float = 1.0,
    seed: int | None = None,
    *,
    imperfections: Imperfections | None = None,
    echoes: Sequence[Echo] = (),
) -> np.ndarray:
    """Samples of shape (L, snapshots), the same that ``array_source`` gives for this seed."""
    scene = Simulation(
        array, angles, source_powers, noise_power, imperfections, echoes
    ).check_counts()
    return scene.draw(generator(seed), checks.whole("snapshots", snapshots, 1))

"""What is known of the source powers d and the noise power sigma^2."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import checks


class PowerMoments(NamedTuple):
    """The four numbers through which the powers enter the MMSE design, or their expectations."""

    squares: float  # sum of d_k^2
    products: float  # sum of d_k d_l over k != l
    signal_noise: float  # sigma^2 times the sum of d_k
    noise_squared: float  # sigma^4

    @classmethod
    def of(cls, source_powers: np.ndarray, noise_power: float) -> PowerMoments:
        total, squares = float(source_powers.sum()), float(source_powers @ source_powers)
        return cls(squares, total**2 - squares, noise_power * total, noise_power**2)


def spread(source_powers: ArrayLike, count: int) -> np.ndarray:
    """One power for each of ``count`` sources.

    A list of another length, as after a live change of the count, gives each source its mean.
    """
    powers = np.atleast_1d(np.asarray(source_powers, float))
    return powers if len(powers) == count else np.full(count, powers.mean() if len(powers) else 1)


def checked_powers(source_powers: ArrayLike, count: int | None = None) -> np.ndarray:
    """Linear powers, one for all sources or, if ``count`` is given, exactly one for each."""
    powers = checks.numbers("source_powers", source_powers, 0)
    if count is not None and len(powers) not in (1, count):
        raise ValueError(f"source_powers has {len(powers)} values for {count} sources")
    return powers


@dataclass(frozen=True, init=False)
class KnownPowers:
    """The powers are known.

    Args:
        source_powers: d, linear; one for each source, or one number for all.
        noise_power: sigma^2, linear.
    """

    source_powers: tuple[float, ...]
    noise_power: float

    def __init__(self, source_powers: ArrayLike, noise_power: float = 1.0) -> None:
        powers = checked_powers(source_powers)
        if not powers.any():
            raise ValueError("source_powers must hold a power above 0")
        object.__setattr__(self, "source_powers", tuple(powers.tolist()))
        object.__setattr__(self, "noise_power", checks.number("noise_power", noise_power, 0))

    def moments(self, num_sources: int) -> PowerMoments:
        return PowerMoments.of(spread(self.source_powers, num_sources), self.noise_power)


def power_model(
    num_sources: int, source_powers: ArrayLike | None, noise_power: float | None
) -> KnownPowers:
    """The model that the keyword arguments of a block or function describe."""
    powers = checked_powers(10.0 if source_powers is None else source_powers, num_sources)
    return KnownPowers(powers, 1.0 if noise_power is None else noise_power)

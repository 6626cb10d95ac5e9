"""Setters that several blocks share.

A block keeps its settings in one object from ``dsp``, which checks them as it is built. A setter
builds a new one in the caller's thread and swaps it in, so ``work`` never sees half a change and
a refused value leaves the old settings running.
"""

import dataclasses
import threading
from typing import Any

from numpy.typing import ArrayLike

from ..dsp.geometry import LinearArray, checked_array
from ..dsp.powers import KnownPowers, PowerModel, checked_model, checked_powers
from ..dsp.priors import Prior


class Configurable:
    """A block whose ``settings`` can change while it runs."""

    def __init__(self, settings: Any) -> None:
        self.settings = settings
        self._changing = threading.RLock()

    def configure(self, **changes: Any) -> None:
        """Changes several settings at once."""
        with self._changing:
            self.settings = dataclasses.replace(self.settings, **changes)


def same_positions(present: LinearArray, array: LinearArray) -> LinearArray:
    """Returns ``array``, which may differ in spacing only: positions set the sizes of ports."""
    if checked_array(array).positions != present.positions:
        raise ValueError(
            f"positions cannot change from {present.positions} to {array.positions} "
            "once the block is made"
        )
    return array


class ArraySetters(Configurable):
    def set_array(self, array: LinearArray) -> None:
        self.configure(array=same_positions(self.settings.array, array))

    def set_frequency(self, frequency: float) -> None:
        """For an array in metres: the signal's frequency in hertz."""
        self.set_array(self.settings.array.at(frequency))


class CountSetter(ArraySetters):
    def set_num_sources(self, num_sources: int | None) -> None:
        self.configure(num_sources=num_sources)


class SearchSetters(CountSetter):
    def set_sector(self, sector: ArrayLike | None) -> None:
        self.configure(sector=sector)


class SnapshotsSetter(Configurable):
    def set_snapshots(self, snapshots: int) -> None:
        self.configure(snapshots=snapshots)


class DesignSetters(CountSetter, SnapshotsSetter):
    def set_prior(self, prior: Prior | None) -> None:
        self.configure(prior=prior)

    def set_powers(self, powers: PowerModel | None) -> None:
        self.configure(powers=checked_model(powers))

    def set_source_powers(self, source_powers: ArrayLike) -> None:
        """Switches to known powers. The noise power stays, or is 1 if it was not known."""
        powers = checked_powers(source_powers, self.settings.num_sources)
        self.set_powers(KnownPowers(powers, getattr(self.settings.powers, "noise_power", 1.0)))

    def set_noise_power(self, noise_power: float) -> None:
        if not isinstance(self.settings.powers, KnownPowers):
            raise ValueError("noise_power goes with known powers: set source_powers first")
        self.set_powers(KnownPowers(self.settings.powers.source_powers, noise_power))


class ReceiverSetters(DesignSetters, SearchSetters):
    def set_combiner(self, combiner: str) -> None:
        self.configure(combiner=combiner)

    def set_refine(self, refine: bool) -> None:
        self.configure(refine=refine)

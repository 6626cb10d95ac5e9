"""The setters that several blocks have. Companion calls them by name."""

from collections.abc import Callable
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from ...dsp.arrays.base import Array
from ...dsp.coarray.powers import KnownPowers, PowerModel, checked_model, checked_powers
from ...dsp.coarray.priors import Prior
from ...io.calibration_files import CalibrationLike

BlockClass = TypeVar("BlockClass", bound=type)

ARRAY = ("array", "frequency")
DESIGN = ("snapshots", "num_sources", "prior", "powers", "source_powers", "noise_power")
SEARCH = ("learn", "gain_std_db", "phase_std_deg", "false_alarm", "budget")
RECEIVER = (*ARRAY, *DESIGN, *SEARCH, "combiner", "refine", "sector")


def with_setters(*names: str) -> Callable[[BlockClass], BlockClass]:
    """Gives a block the function ``set_<name>`` of this module, for each name."""

    def attach(block: BlockClass) -> BlockClass:
        for name in names:
            setattr(block, f"set_{name}", globals()[f"set_{name}"])
        return block

    return attach


def set_array(self: Any, array: Array) -> None:
    self.configure(array=array)


def set_frequency(self: Any, frequency: float) -> None:
    """Tells an array in metres of a retune, in hertz, if the radio does not tag its samples."""
    self.configure(array=self.settings.array.at(frequency))


def set_calibration(self: Any, calibration: CalibrationLike) -> None:
    self.configure(calibration=calibration)


def set_snapshots(self: Any, snapshots: int) -> None:
    self.configure(snapshots=snapshots)


def set_windows(self: Any, snapshots: int, overlap: int, skip: int, forgetting: float) -> None:
    """For settings that limit each other, as the overlap and the snapshots do."""
    self.configure(snapshots=snapshots, overlap=overlap, skip=skip, forgetting=forgetting)


def set_remove_dc(self: Any, remove_dc: bool) -> None:
    self.configure(remove_dc=remove_dc)


def set_num_sources(self: Any, num_sources: int | None) -> None:
    self.configure(num_sources=num_sources)


def set_channels(self: Any, channels: ArrayLike | None) -> None:
    self.configure(channels=channels)


def set_threshold_db(self: Any, threshold_db: float) -> None:
    self.configure(threshold_db=threshold_db)


def set_combiner(self: Any, combiner: str) -> None:
    self.configure(combiner=combiner)


def set_refine(self: Any, refine: bool) -> None:
    self.configure(refine=refine)


def set_sector(self: Any, sector: ArrayLike | None) -> None:
    self.configure(sector=sector)


def set_learn(self: Any, learn: bool) -> None:
    self.configure(learn=learn)


def set_gain_std_db(self: Any, gain_std_db: float) -> None:
    self.configure(gain_std_db=gain_std_db)


def set_phase_std_deg(self: Any, phase_std_deg: float) -> None:
    self.configure(phase_std_deg=phase_std_deg)


def set_false_alarm(self: Any, false_alarm: float) -> None:
    self.configure(false_alarm=false_alarm)


def set_budget(self: Any, budget: float) -> None:
    self.configure(budget=budget)


def set_prior(self: Any, prior: Prior | None) -> None:
    self.configure(prior=prior)


def set_powers(self: Any, powers: PowerModel | None) -> None:
    self.configure(powers=checked_model(powers))


def set_source_powers(self: Any, source_powers: ArrayLike) -> None:
    """Switches to known powers. The noise power stays, or is 1 if it was not known."""
    settings = self.settings
    powers = checked_powers(source_powers, settings.num_sources)
    self.configure(powers=KnownPowers(powers, getattr(settings.powers, "noise_power", 1.0)))


def set_noise_power(self: Any, noise_power: float) -> None:
    powers = self.settings.powers
    if not isinstance(powers, KnownPowers):
        raise ValueError("noise_power goes with known powers: set source_powers first")
    self.configure(powers=KnownPowers(powers.source_powers, noise_power))

"""What a KrakenSDR would send of a scene or a recording, with its calibrations."""

from __future__ import annotations

import dataclasses
import functools
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...dsp import checks
from ...dsp.coarray.powers import spread
from ...dsp.simulation.signals import Gaussian
from ...dsp.simulation.sources import Simulation
from ...dsp.simulation.stream import Stream
from ..recordings.recording import Recording
from .control import Command
from .packets import Header, Version2

USUAL_GAIN_DB = 30.0
_USUAL_LEVEL = 0.15  # RMS of full scale, at that gain
_LIMITS = {"frequency": (24e6, 1766e6), "gain": (0.0, 50.0)}

Draw = Callable[[float, int], np.ndarray]  # the next samples at a frequency, with an RMS near 1


@dataclasses.dataclass
class PretendRadio:
    """After a change of frequency or gain its channels have random phases for ``cooldown`` seconds,
    and then hear the noise source for ``burst`` seconds. A burst also comes every ``period``.
    In a ``mode`` of the second generation, they are never calibrated.
    """

    draw: Draw
    channels: int
    frequency: float
    rate: float = Version2.RATE
    is_tunable: bool = True
    cooldown: float = 1.0
    burst: float = 0.3
    period: float = 20.0
    mode: str | None = None

    def __post_init__(self) -> None:
        for name in ("cooldown", "burst", "period"):
            checks.number(name, getattr(self, name), 0)
        self.gain_db = USUAL_GAIN_DB
        self._rng = np.random.default_rng(0)
        self._commands: list[Command] = []
        self._began, self._now = time.time(), 0.0
        self._burst_at = self.period or np.inf
        self._calibrated = True

    @classmethod
    def of_scene(
        cls, scene: Simulation, seed: int | None = None, offsets: ArrayLike = 0.0, **behaviour: Any
    ) -> PretendRadio:
        """Its array must know its frequency. Each signal is moved by ``offsets`` hertz, which may
        take it out of the band, and then stays at its own frequency through any retune."""
        home = checks.positive("the array's frequency", scene.array.frequency)
        stream, level = Stream(seed), np.float32(np.linalg.norm(scene.mixing, axis=1).max())
        moves = np.broadcast_to(offsets, np.shape(scene.angles))

        @functools.lru_cache(maxsize=1)
        def tuned_to(frequency: float) -> Simulation:
            shifts = (moves + home - frequency) / Version2.RATE
            return _shifted(dataclasses.replace(scene, array=scene.array.at(frequency)), shifts)

        def draw(frequency: float, count: int) -> np.ndarray:
            return stream.draw(tuned_to(frequency), count) / level

        return cls(draw, scene.array.channels, home, Version2.RATE, True, **behaviour)

    @classmethod
    def of_recording(cls, recording: Recording, **behaviour: Any) -> PretendRadio:
        """It plays in a loop, at the recording's first frequency."""
        place, start = 0, recording.read(0, min(recording.length, 2**16))
        level = np.float32(np.sqrt(np.mean(np.abs(start) ** 2, axis=1)).max() or 1)

        def draw(_: float, count: int) -> np.ndarray:
            nonlocal place
            parts = []
            while count:
                taken = min(count, recording.length - place)
                parts.append(recording.read(place, taken))
                place, count = (place + taken) % recording.length, count - taken
            return np.hstack(parts) / level

        if not (frequency := recording.frequency_at(0)):
            raise ValueError(f"{recording.name} does not state its frequency: give the --frequency")
        rate = recording.sample_rate or Version2.RATE
        return cls(draw, recording.channels, frequency, rate, False, **behaviour)

    def obey(self, command: Command) -> str | None:
        """Takes effect with the next packet, or else says why not. Any thread may call it."""
        low, high = _LIMITS[command.setting]
        if not low <= command.value <= high:
            return f"the {command.setting} must be from {low:g} to {high:g}"
        if command.setting == "frequency" and not self.is_tunable:
            is_there = abs(command.value - self.frequency) < 1
            return None if is_there else f"the recording is at {self.frequency:.10g} Hz"
        self._commands.append(command)
        return None

    def next(self, count: int) -> tuple[Header, np.ndarray]:
        """A packet's header, without its counter, and its samples."""
        while self._commands:
            setting, value = self._commands.pop(0)
            name = "gain_db" if setting == "gain" else setting
            if value != getattr(self, name):
                setattr(self, name, value)
                self._calibrated, self._burst_at = False, self._now + self.cooldown
        if self._now >= self._burst_at + self.burst:
            self._calibrated, self._burst_at = True, self._now + (self.period or np.inf)
        in_burst = self._now >= self._burst_at
        self._now += count / self.rate

        samples = self.draw(self.frequency, count)
        if in_burst:
            noise = self._rng.standard_normal(2 * count, np.float32).view(np.complex64)
            samples = noise + np.float32(0.1) * samples
        elif self.mode or not self._calibrated:
            samples *= np.exp(2j * np.pi * np.random.default_rng(1).random((self.channels, 1)))
        samples *= np.float32(_USUAL_LEVEL * 10 ** ((self.gain_db - USUAL_GAIN_DB) / 20))
        parts = np.ascontiguousarray(samples).view(np.float32)
        overdrive = bool(parts.max() > 1 or parts.min() < -1)
        state = self._calibrated and not in_burst, in_burst, overdrive
        tuning = self.frequency, self.rate, self.gain_db
        header = Header(
            self.channels, count, *tuning, *state, 0, self._began + self._now, self.mode
        )
        return header, (parts.clip(-1, 1) if overdrive else parts).view(np.complex64)


def _shifted(scene: Simulation, shifts: np.ndarray) -> Simulation:
    """By so many cycles a sample. Noise that fills the band is taken to fill every band."""
    signals = [scene.signal(source) for source in range(len(shifts))]
    powers = spread(scene.source_powers, len(shifts)).copy()
    for source, signal in enumerate(signals):
        if isinstance(signal, Gaussian) and signal.bandwidth == 1:
            continue
        if abs(offset := signal.offset + shifts[source]) < 0.5:
            signals[source] = dataclasses.replace(signal, offset=offset)
        else:
            powers[source] = 0
    return dataclasses.replace(scene, signals=signals, source_powers=powers)

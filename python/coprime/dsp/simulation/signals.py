"""What a source sends. Frequencies are in cycles per sample, and times in samples."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .lowpass import NARROWEST, LowPass, checked_bandwidth

WAVEFORMS = ("gaussian", "tone", "fm")


@dataclass(frozen=True)
class Bursts:
    """On for ``length`` samples from sample ``start``, and again after each ``period``, if any."""

    length: int
    period: int | None = None
    start: int = 0

    def __post_init__(self) -> None:
        checks.whole("a burst's length, in samples,", self.length, 1)
        checks.whole("a burst's start, in samples,", self.start, 0)
        if self.period is not None:
            checks.whole("a burst's period, in samples,", self.period, self.length)

    def on(self, times: np.ndarray) -> np.ndarray:
        since = times - self.start
        return (since >= 0) & ((since % self.period if self.period else since) < self.length)


@dataclass(frozen=True)
class Signal:
    """A waveform of power 1 while it is on. By itself, a bare carrier."""

    offset: float = 0.0
    bursts: Bursts | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        checks.number("offset, in cycles per sample,", self.offset, -0.5, 0.5)
        if not isinstance(self.bursts, Bursts | None):
            raise ValueError(f"bursts must be Bursts or None, not {self.bursts!r}")

    @property
    def noise_band(self) -> float:
        """The width of the noise that ``modulate`` is given."""
        return 1.0

    def modulate(self, noise: np.ndarray) -> tuple[np.ndarray | float, np.ndarray | float]:
        """The amplitude and the frequency of each sample, from circular noise of power 1."""
        return 1.0, self.offset


@dataclass(frozen=True)
class Tone(Signal):
    """A carrier at ``offset`` cycles per sample from the centre. The seed gives its phase."""


@dataclass(frozen=True)
class Gaussian(Signal):
    """Gaussian noise that fills ``bandwidth`` of the band, around ``offset`` cycles per sample."""

    bandwidth: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checked_bandwidth("bandwidth", self.bandwidth)

    @property
    def noise_band(self) -> float:
        return self.bandwidth

    def modulate(self, noise: np.ndarray) -> tuple[np.ndarray, float]:
        return noise, self.offset


@dataclass(frozen=True)
class FM(Signal):
    """A carrier at ``offset`` whose frequency follows noise, so that no two are coherent.

    Args:
        deviation: the RMS swing of the frequency. All three are in cycles per sample.
        audio: the highest frequency of the noise.
    """

    deviation: float = 0.01
    audio: float = 0.005

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.number("deviation, in cycles per sample,", self.deviation, 0, 0.5)
        checks.number("audio, in cycles per sample,", self.audio, NARROWEST / 2, 0.5)

    @property
    def noise_band(self) -> float:
        return 2 * self.audio

    def modulate(self, noise: np.ndarray) -> tuple[float, np.ndarray]:
        return 1.0, self.offset + self.deviation * np.sqrt(2) * noise.real


WHITE = Gaussian()
Signals = Signal | Sequence[Signal] | None


def checked_signals(signals: Signals) -> tuple[Signal, ...]:
    listed = tuple(signals) if isinstance(signals, list | tuple | np.ndarray) else (signals,)
    for signal in listed:
        if not isinstance(signal, Signal | None):
            raise ValueError(f"signals must be Gaussian, Tone or FM, or a list, not {signal!r}")
    return tuple(signal or WHITE for signal in listed or [None])


class Oscillator:
    """What a source keeps from one draw to the next, whatever it sends: a phase and a filter."""

    def __init__(self) -> None:
        self._turns: float | None = None
        self._filter = LowPass()

    def __call__(self, signal: Signal, white: np.ndarray, times: np.ndarray) -> np.ndarray:
        """The signal at these times, made from the source's own white noise of power 1."""
        if self._turns is None:
            self._turns = 0.0 if isinstance(signal, Gaussian) else np.angle(white[0]) / (2 * np.pi)
        noise = self._filter(white, signal.noise_band)
        amplitude, frequency = signal.modulate(noise / np.sqrt(self._filter.noise_gain))
        turns = self._turns + np.cumsum(np.broadcast_to(frequency, len(white)))
        self._turns = turns[-1] % 1
        wave = amplitude * np.exp(2j * np.pi * turns)
        return wave * signal.bursts.on(times) if signal.bursts else wave


def signals_in_hertz(
    sample_rate: float,
    waveform: str | Sequence[str] = "gaussian",
    offset: ArrayLike = 0.0,
    bandwidth: ArrayLike = 0.0,
    deviation: ArrayLike = 2500.0,
    audio: ArrayLike = 3000.0,
    burst_length: ArrayLike = 0.0,
    burst_period: ArrayLike = 1.0,
    burst_start: ArrayLike = 0.0,
) -> list[Signal]:
    """Signals from hertz and seconds. Each setting is one for all sources, or one for each.

    Args:
        waveform: "gaussian", "tone" or "fm".
        bandwidth: of a Gaussian signal; 0 for the whole band.
        deviation, audio: of an FM signal.
        burst_length: 0 for a source that is always on.
        burst_period: 0 for a single burst.
    """
    rate = checks.positive("sample_rate", sample_rate)
    names = np.atleast_1d(waveform).tolist()
    columns = {
        "waveform": np.array([checks.choice("waveform", name, WAVEFORMS) for name in names]),
        "offset": checks.numbers("offset", offset, -rate / 2, rate / 2) / rate,
        "bandwidth": checks.numbers("bandwidth", bandwidth, 0, rate) / rate,
        "deviation": checks.numbers("deviation", deviation, 0) / rate,
        "audio": checks.numbers("audio", audio, 0) / rate,
        "burst_length": checks.numbers("burst_length", burst_length, 0) * rate,
        "burst_period": checks.numbers("burst_period", burst_period, 0) * rate,
        "burst_start": checks.numbers("burst_start", burst_start, 0) * rate,
    }
    lists = {name: len(column) for name, column in columns.items() if len(column) != 1}
    if len(set(lists.values())) > 1:
        counts = ", ".join(f"{name} has {count}" for name, count in lists.items())
        raise ValueError(f"each list needs a value for each source, but {counts}")
    return [_signal(*row) for row in zip(*np.broadcast_arrays(*columns.values()), strict=True)]


def _signal(
    waveform: str, offset: float, bandwidth: float, deviation: float, audio: float, *timing: float
) -> Signal:
    length, period, start = map(round, timing)
    bursts = Bursts(length, period if timing[1] else None, start) if timing[0] else None
    if waveform == "fm":
        return FM(offset, deviation, audio, bursts=bursts)
    if waveform == "tone":
        return Tone(offset, bursts=bursts)
    return Gaussian(offset, bandwidth or 1.0, bursts=bursts)

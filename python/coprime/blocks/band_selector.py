"""Choosing one signal out of the band."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio import filter, gr

from ..dsp import checks, limits
from ..dsp.arrays.base import Array, checked_array
from .plumbing import tags
from .plumbing.block import Streams
from .plumbing.channels import ChannelBlock
from .plumbing.clipping import ClipRelay
from .plumbing.lifetime import KeptAlive
from .plumbing.relay import Relay
from .plumbing.timeline import Break

_PIECE = 2**15  # samples mixed at a time: enough to hide the cost of a call, and within the cache


class band_selector(KeptAlive, gr.hier_block2):
    """Shifts, filters and decimates all channels alike: L streams in, L out.

    One oscillator feeds every mixer, so the offset can change without the channels losing their
    phases. The rate falls to just above the bandwidth, which keeps the samples of noise nearly
    independent, as the count and the error bars assume.

    Args:
        array: the antennas.
        sample_rate: of the input, in hertz. It holds over what the radio's tags say.
        offset: the signal's distance from the centre of the band, in hertz.
        bandwidth: the width to keep, in hertz.

    Attributes:
        decimation: input samples for each output sample.
    """

    def __init__(self, array: Array, sample_rate: float, offset: float, bandwidth: float) -> None:
        settings = _Settings(array, sample_rate, offset, bandwidth)
        taps = filter.firdes.low_pass(1, sample_rate, bandwidth / 2, bandwidth / 5)
        self._mixer = _Mixer(settings, memory=len(taps) - 1)
        self.decimation = settings.decimation
        ports = gr.io_signature(array.channels, array.channels, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, type(self).__name__, ports, ports)
        for channel in range(array.channels):
            low_pass = filter.fir_filter_ccf(self.decimation, taps)
            self.connect((self, channel), (self._mixer, channel), low_pass, (self, channel))

    def set_offset(self, offset: float) -> None:
        self._mixer.configure(offset=offset)

    @property
    def error(self) -> Exception | None:
        """The exception that ended the block, if one did."""
        return self._mixer.error


@dataclass(frozen=True)
class _Settings:
    array: Array
    sample_rate: float
    offset: float
    bandwidth: float

    def __post_init__(self) -> None:
        checked_array(self.array)
        rate = checks.positive("sample_rate", self.sample_rate)
        name = f"at a sample rate of {rate:g} Hz, the bandwidth"
        checks.number(name, self.bandwidth, rate / limits.DECIMATION, rate)
        checks.number("the offset from the band's centre", self.offset, -rate / 2, rate / 2)

    @property
    def decimation(self) -> int:
        return int(self.sample_rate // self.bandwidth)


class _Mixer(ChannelBlock[_Settings]):
    """Shifts the channels once they are in step, and tags them for the filters' output rate.

    The filters remember ``memory`` samples. Their output is stale while they hold any that were
    stale, or are from before a retune.
    """

    def __init__(self, settings: _Settings, memory: int) -> None:
        channels = settings.array.channels
        super().__init__(settings, [np.complex64] * channels, settings.sample_rate)
        self._relay = Relay(self.timeline)
        self._clip_relay = ClipRelay(self.timeline, channels)
        self._turns = 0.0  # the oscillator's phase
        self._memory, self._tail = memory, 0
        self._tuning: float | None = None
        self.set_relative_rate(1, _PIECE)  # for large buffers upstream
        for channel in range(channels):
            self.set_min_output_buffer(channel, 2 * _PIECE)

    def start(self) -> bool:
        self._relay.forget()
        self._clip_relay.forget()
        return super().start()

    def take_up(self, before: Any, settings: _Settings) -> None:
        self._step = -settings.offset / settings.sample_rate
        self._wave = np.exp(2j * np.pi * self._step * np.arange(_PIECE)).astype(np.complex64)

    def restart(self, cause: Break) -> None:
        self._relay.restart(cause)
        self._relay.forget(tags.STALE)  # which passes on a break that no other tag shows

    def advance(
        self, inputs: Streams, first: int, last: int, outputs: Streams, written: int
    ) -> tuple[int, int]:
        count = min(last - first, len(outputs[0]) - written, _PIECE)
        timeline = self.timeline
        is_stale = timeline.incoherent or timeline.tagged_stale
        if is_stale or self._tuning not in (None, timeline.frequency):
            self._tail = self._memory
        self._tuning = timeline.frequency
        self._announce(self.nitems_written(0) + written, is_stale or self._tail > 0)
        if self._tail and not is_stale:
            count = min(count, self._tail)
            self._tail -= count
        wave = self._wave[:count] * np.complex64(np.exp(2j * np.pi * self._turns))
        self._turns = (self._turns + self._step * count) % 1
        for stream, output in zip(inputs, outputs, strict=True):
            np.multiply(stream[first : first + count], wave, out=output[written : written + count])
        self._clip_relay.tell(self, self.nitems_written(0) + written, inputs, first, count)
        return count, count

    def _announce(self, item: int, is_stale: bool) -> None:
        """Tags the next sample that the filters keep, so that its time stays true."""
        timeline, settings = self.timeline, self.in_use
        facts = {
            tags.RATE: (timeline.rate or settings.sample_rate) / settings.decimation,
            tags.FREQUENCY: timeline.frequency,
            tags.BAND_OFFSET: float(settings.offset + (timeline.band_offset or 0)),
            tags.STALE: is_stale,
        }
        wait = -item % settings.decimation
        self._relay.tell(self, item + wait, timeline.sample + wait, facts)

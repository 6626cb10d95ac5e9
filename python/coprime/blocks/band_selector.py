"""Choosing one signal out of the band."""

import numpy as np
import pmt
from gnuradio import analog, blocks, filter, gr

from ..dsp import checks, limits
from ..dsp.geometry import LinearArray, checked_array
from . import tags
from .base import Block, KeptAlive, Streams


class band_selector(KeptAlive, gr.hier_block2):
    """Shifts, filters and decimates all channels alike: L streams in, L out.

    One oscillator feeds every mixer, so the offset can change without the channels losing their
    phases. The rate falls to just above the bandwidth, which keeps the samples of noise nearly
    independent, as the count and the error bars assume.

    Args:
        array: the antennas.
        sample_rate: of the input, in hertz.
        offset: the signal's distance from the centre of the band, in hertz.
        bandwidth: the width to keep, in hertz.

    Attributes:
        decimation: input samples for each output sample.
    """

    def __init__(
        self, array: LinearArray, sample_rate: float, offset: float, bandwidth: float
    ) -> None:
        channels = checked_array(array).channels
        self._rate = checks.positive("sample_rate", sample_rate)
        name = f"at a sample rate of {sample_rate:g} Hz, the bandwidth"
        checks.number(name, bandwidth, sample_rate / limits.DECIMATION, sample_rate)
        self.decimation = int(sample_rate // bandwidth)
        self._oscillator = analog.sig_source_c(sample_rate, analog.GR_COS_WAVE, 0, 1)
        self._retagger = _Retagger(sample_rate, self.decimation)
        self.set_offset(offset)

        ports = gr.io_signature(channels, channels, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, type(self).__name__, ports, ports)
        taps = filter.firdes.low_pass(1, sample_rate, bandwidth / 2, bandwidth / 5)
        for channel in range(channels):
            mixer, low_pass = blocks.multiply_cc(), filter.fir_filter_ccf(self.decimation, taps)
            self.connect(self._oscillator, (mixer, 1))
            if channel == 0:
                self.connect((self, 0), mixer, low_pass, self._retagger, (self, 0))
            else:
                mixer.set_tag_propagation_policy(gr.TPP_DONT)  # they would give the old rate
                self.connect((self, channel), mixer, low_pass, (self, channel))

    def set_offset(self, offset: float) -> None:
        self._retagger.offset = checks.number(
            "the offset from the band's centre", offset, -self._rate / 2, self._rate / 2
        )
        self._oscillator.set_frequency(-offset)


class _Retagger(Block, gr.sync_block):
    """Passes samples and tags on, with the new rate and the band's offset."""

    def __init__(self, sample_rate: float, decimation: int) -> None:
        self.offset = 0.0
        self._told: float | None = None
        self._rate, self._decimation = sample_rate, decimation
        gr.sync_block.__init__(self, "band_selector", [np.complex64], [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def work(self, inputs: Streams, outputs: Streams) -> int:
        outputs[0][:] = inputs[0]
        if self._told is None:
            self.add_item_tag(
                0, self.nitems_written(0), tags.RATE, pmt.from_double(self._rate / self._decimation)
            )
        if self._told != self.offset:
            self._told = self.offset
            offset = pmt.from_double(self._told)
            self.add_item_tag(0, self.nitems_written(0), tags.BAND_OFFSET, offset)
        for tag in self.get_tags_in_window(0, 0, len(inputs[0])):
            rate = pmt.eq(tag.key, tags.RATE) and tags.read_positive(tag.value)
            value = pmt.from_double(rate / self._decimation) if rate else tag.value
            self.add_item_tag(0, tag.offset, tag.key, value, tag.srcid)
        return len(inputs[0])

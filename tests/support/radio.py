"""What a radio adds to ideal samples."""

import queue

import numpy as np
import pmt
from gnuradio import gr

from . import reference
from .flowgraphs import C6, tag

PHASES = np.array([0, 179.9, -120, 45, 97, -179.9])
GAINS = np.array([1, 0.7, 1.4, 1.1, 0.9, 1.2]) * np.exp(1j * np.radians(PHASES))


def scene(rng, angles, length, power=10.0):
    return reference.samples(rng, C6.positions, angles, length, power)


def delayed(samples, delays):
    """Each channel late by its delay. The ends wrap around."""
    return np.array([np.roll(row, delay) for row, delay in zip(samples, delays, strict=True)])


def uhd_tags(offset, seconds, frequency=433e6, rate=1e6):
    """The three tags that UHD sends at the start, after an overflow and after a retune."""
    time = pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(seconds % 1))
    return [
        gr.python_to_tag({"offset": offset, "key": pmt.intern("rx_time"), "value": time}),
        tag(offset, "rx_rate", rate),
        tag(offset, "rx_freq", frequency),
    ]


class Radio(gr.sync_block):
    """Plays ``samples`` in a loop on all channels, and does what it is told between two calls."""

    def __init__(self, samples, rate=1e6):
        super().__init__("radio", [], [np.complex64] * len(samples))
        self.samples, self.rate = samples, rate
        self.places = np.zeros(len(samples), int)  # of each channel's next sample
        self._orders = queue.SimpleQueue()

    def order(self, action):
        """Has ``action()`` called before the next sample."""
        self._orders.put(action)

    def send_tags(self, frequency, channels=None):
        for channel in range(len(self.places)) if channels is None else channels:
            seconds = 100 + self.places[channel] / self.rate
            for one in uhd_tags(self.nitems_written(channel), seconds, frequency, self.rate):
                self.add_item_tag(channel, one)

    def work(self, inputs, outputs):
        try:
            while True:
                self._orders.get(timeout=0.0005)()
        except queue.Empty:
            count = min(len(outputs[0]), 1500)
        for output, row, place in zip(outputs, self.samples, self.places, strict=True):
            output[:count] = row.take(place + np.arange(count), mode="wrap")
        self.places += count
        return count

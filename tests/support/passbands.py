"""Channels that differ across the band, made with NumPy's FFT. The ends wrap around."""

import numpy as np

from . import reference

DELAYS = np.array([0, 3.3, -7.4, 12.2, 5.45])


def band_noise(rng, length, centre=0.0, width=1.0):
    """Of unit power. Frequencies are shares of the sample rate."""
    inside = np.abs(np.fft.fftfreq(length) - centre) <= width / 2
    return np.fft.ifft(np.fft.fft(reference.white(rng, length)) * inside) / np.sqrt(inside.mean())


def response(frequencies, delays, echoes=0.0):
    """Each channel is late, and has a reflection of this complex size three samples later."""
    ripple = 1 + np.reshape(echoes, (-1, 1)) * np.exp(-6j * np.pi * np.asarray(frequencies))
    return np.exp(-2j * np.pi * np.outer(delays, frequencies)) * ripple


def heard(rng, signal, steering, delays, echoes=0.0, snr_db=20):
    shape = response(np.fft.fftfreq(len(signal)), delays, echoes)
    clean = np.reshape(steering, (-1, 1)) * np.fft.ifft(np.fft.fft(signal) * shape)
    return (clean + 10 ** (-snr_db / 20) * reference.white(rng, *clean.shape)).astype(np.complex64)


class Channels:
    """A line of antennas on a radio with random gains."""

    def __init__(self, rng, delays=DELAYS, echoes=0.0, positions=(0, 1, 4, 7, 9)):
        self.rng, self.delays, self.echoes = rng, delays, echoes
        self.positions = positions[: len(delays)]
        self.gains = rng.uniform(0.7, 1.4, len(delays)) * np.exp(7j * rng.random(len(delays)))

    def pilot(self, length=8192, centre=0.0, width=0.75, snr_db=20):
        return self.signal(length, centre, width, 0, snr_db)

    def signal(self, length=8192, centre=0.25, width=0.02, angle=20, snr_db=20):
        signal = band_noise(self.rng, length, centre, width)
        steering = reference.steering(self.positions, [angle])
        return self.gains[:, None] * heard(
            self.rng, signal, steering, self.delays, self.echoes, snr_db
        )

"""Samples as radios deliver them, in plain NumPy."""

import numpy as np

from . import reference


def low_passed(rng, rows, length, share):
    """Gaussian noise of unit power that fills ``share`` of the band, around 0 Hz."""
    spectrum = np.fft.fft(reference.white(rng, rows, 4 * length))
    spectrum[:, np.abs(np.fft.fftfreq(4 * length)) > share / 2] = 0
    return np.fft.ifft(spectrum)[:, :length] / np.sqrt(share)


def phasors(rng, *shape):
    return np.exp(2j * np.pi * rng.random(shape))


def tone(rng, rows, length, frequency=None):
    """Of unit amplitude, with a random phase on each row."""
    frequency = rng.uniform(0.01, 0.49) if frequency is None else frequency
    return phasors(rng, rows, 1) * np.exp(2j * np.pi * frequency * np.arange(length))


def converted(samples, bits=None):
    """Through a converter whose full scale is 1. Without ``bits`` it only clips."""
    parts = np.ascontiguousarray(samples, complex).view(float)
    if bits is None:
        return np.clip(parts, -1, 1).view(complex)
    scale = 2 ** (bits - 1)
    return (np.clip(np.round(parts * scale), -scale, scale - 1) / scale).view(complex)

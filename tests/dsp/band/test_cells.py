"""The channeliser and its kernels, against plain NumPy."""

import numpy as np
import pytest
from gnuradio.coprime import _kernels
from gnuradio.coprime.dsp.band.cells import OVERLAP, Box, as_matrix
from gnuradio.coprime.dsp.band.channeliser import Channeliser

from support.bands import white


def plain_cells(x, bins):
    """Every second bin of a transform of twice the length."""
    window = np.kaiser(2 * bins + 1, 4 * np.pi)[:-1]
    slices = np.lib.stride_tricks.sliding_window_view(x, 2 * bins, axis=1)[:, :: bins // 2]
    spectra = np.fft.fftshift(np.fft.fft(slices * window)[..., ::2], axes=-1)
    return spectra.swapaxes(0, 1) / np.sqrt(bins * np.sum(window**2))


@pytest.mark.parametrize(
    ("channels", "bins", "count"), [(2, 16, 100), (5, 50, 2777), (9, 300, 11000)]
)
def test_cells_and_their_sums(each_instruction_set, rng, channels, bins, count):
    x = white(rng, channels, count).astype(np.complex64)
    cells, expected = Channeliser(channels, bins, None, False)(list(x)), plain_cells(x, bins)
    assert np.allclose(cells.values, expected, atol=1e-6)
    assert np.allclose(cells.power, np.sum(np.abs(expected) ** 2, axis=1), rtol=1e-4)
    for _ in range(20):
        times, band = (np.sort(rng.choice(n + 1, 2, False)).tolist() for n in (len(expected), bins))
        part = expected[slice(*times), :, slice(*band)]
        sums = np.einsum("tlk,tmk->lmk", part, part.conj())
        assert np.allclose(as_matrix(cells.sums(Box(*times, *band))), sums, atol=1e-4)


def test_neighbouring_cells_are_as_dependent_as_is_assumed(rng):
    values = Channeliser(2, 64, None, False)(list(white(rng, 2, 2**18).astype(np.complex64))).values
    power = np.mean(np.abs(values) ** 2)
    assert 64 * power == pytest.approx(1, abs=0.01)
    in_time, in_frequency = (
        np.mean(np.abs(products.mean(axis=0)) ** 2) / power**2
        for products in (values[1:] * values[:-1].conj(), values[..., 1:] * values[..., :-1].conj())
    )
    assert in_time + in_frequency == pytest.approx(OVERLAP, abs=0.01)
    assert in_time == pytest.approx(in_frequency, rel=0.15)


def test_steps_are_found_where_they_are(rng):
    levels = np.repeat([1, 4, 1, 1e5, 1], [100, 30, 150, 3, 80])
    powers = levels * rng.gamma(40, 1 / 40, len(levels))
    edges = _kernels.steady_stretches(powers[:, None].astype(np.float32), 40)
    assert edges == [0, 100, 130, 280, 283, 363]

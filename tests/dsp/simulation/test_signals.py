import numpy as np
import pytest
from gnuradio import coprime
from gnuradio.coprime import FM, Bursts, Gaussian, Tone

from support import reference
from support.flowgraphs import C6


def alone(signal, count=2**16, seed=1):
    """What one channel hears of a source of power 4 at broadside, without noise."""
    return coprime.simulate(C6, [0], count, 4, 0, seed, signals=signal)[0]


def frequencies(x):
    return np.angle(x[1:] * x[:-1].conj()) / (2 * np.pi)


def share_within(x, centre, half_width):
    spectrum = np.abs(np.fft.fft(x * np.hanning(len(x)))) ** 2
    return spectrum[np.abs(np.fft.fftfreq(len(x)) - centre) < half_width].sum() / spectrum.sum()


@pytest.mark.parametrize("defaults", [{}, {"signals": Gaussian(), "faults": coprime.Faults()}])
def test_a_plain_scene_is_the_seeds_normal_numbers_mixed(defaults):
    white = np.random.default_rng(7).standard_normal((500, 16), np.float32).view(np.complex64).T
    sources = reference.steering(C6.positions, [-30, 20]) @ ([[2], [1]] * white[:2])
    x = coprime.simulate(C6, [-30, 20], 500, [4, 1], 0.25, 7, **defaults)
    np.testing.assert_allclose(x, (sources + 0.5 * white[2:]) / np.sqrt(2), atol=1e-5)


def test_a_tone_has_its_power_and_frequency():
    x = alone(Tone(-0.123))
    np.testing.assert_allclose(np.abs(x), 2, rtol=1e-6)
    np.testing.assert_allclose(frequencies(x), -0.123, atol=1e-6)


def test_fm_has_a_constant_envelope_and_its_deviation_and_audio():
    x = alone(FM(0.2, deviation=0.03, audio=0.02))
    swing = frequencies(x) - 0.2
    np.testing.assert_allclose(np.abs(x), 2, rtol=1e-6)
    assert (swing.mean(), swing.std()) == pytest.approx((0, 0.03), abs=0.002)
    assert share_within(swing, 0, 0.01) == pytest.approx(0.5, abs=0.05)
    assert share_within(swing, 0, 0.026) > 0.99


@pytest.mark.parametrize(("offset", "width"), [(0.25, 0.05), (-0.1, 0.3), (0, 0.9)])
def test_a_gaussian_signal_keeps_its_power_and_fills_its_band(offset, width):
    x = alone(Gaussian(offset, width))
    assert np.mean(np.abs(x) ** 2) == pytest.approx(4, rel=0.06)
    assert share_within(x, offset, width / 4) == pytest.approx(0.5, abs=0.04)
    assert share_within(x, offset, 0.65 * width) > 0.99


def test_a_narrow_signal_has_its_power_from_the_first_sample():
    first = [alone(Gaussian(bandwidth=0.02), 1, seed)[0] for seed in range(150)]
    assert np.mean(np.abs(first) ** 2) == pytest.approx(4, rel=0.25)


@pytest.mark.parametrize("signal", [Tone, FM, Gaussian])
@pytest.mark.parametrize(("period", "on"), [(4, "0001100110"), (None, "0001100000")])
def test_bursts_only_switch_the_signal(signal, period, on):
    x = alone(signal(0.1, bursts=Bursts(2, period, start=3)), 10)
    np.testing.assert_allclose(x, alone(signal(0.1), 10) * list(map(int, on)), atol=1e-6)


@pytest.mark.parametrize(
    ("signals", "coherence"),
    [(Tone(0.1), 1), ([Tone(0.1), Tone(0.11)], 0), (FM(0.1), 0), (Gaussian(0.1, 0.2), 0)],
)
def test_only_carriers_on_one_frequency_are_coherent(signals, coherence):
    x = coprime.simulate(C6, [-20, 30], 50_000, 1, 0, 1, signals=signals)
    a, b = np.linalg.pinv(reference.steering(C6.positions, [-20, 30])) @ x
    assert abs(np.mean(a * b.conj())) == pytest.approx(coherence, abs=0.1)


def test_a_source_moves_past_endfire_and_its_echo_stays():
    scene = {"signals": Tone(), "angle_rates": 0.01, "echoes": [coprime.Echo(0, -40, -20)]}
    x = coprime.simulate(C6, [10], 20_000, 4, 0, 1, **scene)
    path = reference.steering(C6.positions, 10 + 0.01 * np.arange(20_000))
    expected = 2 * (path + 0.1 * reference.steering(C6.positions, [-40]))
    np.testing.assert_allclose(x * np.exp(-1j * np.angle(x[0, 0])), expected, atol=1e-5)


def test_hertz_and_seconds_become_cycles_and_samples():
    found = coprime.signals_in_hertz(
        1000, ["fm", "tone", "gaussian"], [100, -250, 0], 50, 20, 10, [0, 0.1, 0.2], [1, 1, 0], 0.5
    )
    assert found == [
        FM(0.1, 0.02, 0.01),
        Tone(-0.25, bursts=Bursts(100, 1000, 500)),
        Gaussian(0, 0.05, bursts=Bursts(200, None, 500)),
    ]


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda: Tone(25e3), "offset, in cycles per sample, must be at most 0.5"),
        (lambda: Gaussian(bandwidth=0), "bandwidth, as a share of the sample rate, must be"),
        (lambda: FM(deviation=-1), "deviation"),
        (lambda: Bursts(10, 5), "period, in samples, must be at least 10"),
        (lambda: Tone(bursts=(1, 2)), "bursts must be Bursts"),
        (lambda: alone("tone"), "signals must be Gaussian, Tone or FM"),
        (lambda: alone([Tone(), FM()]), "signals has 2 values for 1 sources"),
        (lambda: coprime.simulate(C6, [0], 1, angle_rates=[0, 1]), "angle_rates has 2 values"),
        (lambda: coprime.signals_in_hertz(1e3, "am"), "one of gaussian, tone, fm"),
        (lambda: coprime.signals_in_hertz(1e3, ["fm"] * 2, [1, 2, 3]), "has 2, offset has 3"),
    ],
)
def test_mistakes_are_named(mistake, cause):
    with pytest.raises(ValueError, match=cause):
        mistake()

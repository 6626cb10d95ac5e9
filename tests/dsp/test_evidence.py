import numpy as np
import pytest
from gnuradio import coprime
from gnuradio.coprime import _kernels
from gnuradio.coprime.dsp.covariance import Windowing, measure
from gnuradio.coprime.dsp.evidence import SampleEvidence

from support import reference
from support.reference import white
from support.samples import converted, low_passed, phasors, tone

Q = 1024


def alone(make, trials=20):
    """The evidence of so many frames, each measured by itself."""
    found = [measure(np.ascontiguousarray(make(), np.complex64))[1] for _ in range(trials)]
    return SampleEvidence(*map(np.concatenate, zip(*found, strict=True)))


def streamed(samples, snapshots=Q, cuts=(), **options):
    streams, runs, first = list(samples.astype(np.complex64)), [], 0
    kernel = Windowing(len(streams), snapshots, **options).kernel()
    frames = np.empty((4096, len(streams) ** 2), np.complex64)
    for last in (*cuts, samples.shape[1]):
        first += kernel.push(streams, first, last, frames)[0]
        runs += kernel.evidence()
    return SampleEvidence.of_runs(runs)


def is_clean(evidence):
    return (evidence.oversampling == 1).all() and not np.any(evidence[1:])


@pytest.mark.parametrize("channels", [2, 5, 16])
@pytest.mark.parametrize("share", [0.02, 0.05, 0.2, 0.5])
def test_a_share_of_the_band_is_worth_that_share_of_the_samples(rng, channels, share):
    found = alone(lambda: low_passed(rng, channels, Q, share), 60 if channels == 2 else 10)
    assert np.median(found.oversampling) == pytest.approx(1 / share, rel=0.25)
    assert not found.dc_power.any()


def test_filtered_noise_shows_under_a_white_source_and_narrow_sources_over_white_noise(rng):
    steering = np.exp(1j * np.pi * np.outer([0, 2, 3, 4, 6, 9], np.linspace(-0.8, 0.8, 7)))
    for make in (
        lambda: 3 * steering[:, :1] * white(rng, 1, Q) + low_passed(rng, 6, Q, 0.05),
        lambda: 3 * steering @ low_passed(rng, 7, 2000, 0.05) + white(rng, 6, 2000),
    ):
        assert np.median(alone(make).oversampling) == pytest.approx(20, rel=0.25)


def bursts(rng):
    on = np.abs(np.arange(Q) - rng.uniform(0, Q, (2, 1))) < 200
    return phasors(rng, 5, 2) @ (on * white(rng, 2, Q))


@pytest.mark.parametrize(
    "signal",
    [
        lambda rng: tone(rng, 5, Q),
        lambda rng: tone(rng, 5, Q, rng.uniform(2, 20) / Q),
        lambda rng: phasors(rng, 5, 1) * low_passed(rng, 1, Q, 0.02),
        bursts,
    ],
    ids=["tone", "tone near 0 Hz", "narrow at 0 Hz", "bursts"],
)
def test_signals_that_leave_white_noise_its_worth_are_clean(rng, signal):
    assert is_clean(alone(lambda: 10 * signal(rng) + white(rng, 5, Q), 40))


@pytest.mark.parametrize("channels", [1, 2, 7, 64])
def test_white_samples_are_clean_at_any_length(rng, channels):
    for length in (1, 2, 7, 63, 64, 129, 1000):
        assert is_clean(alone(lambda n=length: white(rng, channels, n), 3))


@pytest.mark.parametrize("value", [0, np.nan, np.inf])
def test_unusable_frames_say_nothing_and_the_stream_recovers(rng, value):
    x = low_passed(rng, 4, 4 * Q, 0.1)
    x[:, :Q] = value
    found = streamed(x)
    assert is_clean(found.part(0, 1))
    np.testing.assert_allclose(found.oversampling[1:], 10, rtol=0.5)


def test_faint_dc_shows_beside_a_strong_source_in_corrected_units(rng):
    def make():
        source = 10 * phasors(rng, 5, 1) * white(rng, 1, 4000)
        return source + white(rng, 5, 4000) + 10 ** (-15 / 20) * phasors(rng, 5, 1)

    assert alone(make).dc_power.all()
    x, gains = make().astype(np.complex64), np.arange(1, 6) * phasors(rng, 5)
    expected = np.mean(np.abs(x.mean(axis=1) / gains) ** 2)
    assert measure(x, gains)[1].dc_power == pytest.approx(expected, rel=1e-4)


@pytest.mark.usefixtures("each_instruction_set")
@pytest.mark.parametrize("length", [2, 37, 5000])
def test_dc_is_removed_from_80_db_above_the_noise(rng, length):
    x = (white(rng, 5, length) + 1e4 * phasors(rng, 5, 1)).astype(np.complex64)
    covariances, evidence = measure(x, remove_dc=True)
    np.testing.assert_allclose(covariances[0], np.cov(x.astype(complex), bias=True), atol=1e-5)
    assert is_clean(evidence)


def test_removing_dc_leaves_nothing_of_a_constant_and_refuses_one_sample(rng):
    x = np.repeat(phasors(rng, 4, 1), 100, axis=1).astype(np.complex64)
    assert not measure(x, remove_dc=True)[0].any()
    with pytest.raises(ValueError, match="2 snapshots or more"):
        measure(x[:, :1], remove_dc=True)


def test_estimate_doa_finds_the_source_alone_once_dc_is_removed(rng):
    array = coprime.LinearArray((0, 1, 4, 7, 9))
    x = coprime.simulate(array, [20], 4000, seed=1) + phasors(rng, 5, 1)
    assert coprime.estimate_doa(x, array, remove_dc=True).angles == pytest.approx([20], abs=0.2)


@pytest.mark.parametrize("bits", [8, 12, 16, None])
def test_clipping_is_found_at_any_word_length(rng, bits):
    noise = white(rng, 5, 20 * Q)
    for x in (
        1.1 * tone(rng, 5, 20 * Q) + 0.002 * noise,
        noise / np.sqrt(2),
    ):  # the last at 2 sigma
        assert streamed(converted(x, bits)).clipped.all()


@pytest.mark.parametrize("bits", [8, 12, None])
@pytest.mark.parametrize(
    "signal",
    [
        lambda rng, n: rng.uniform(0.1, 0.99) * tone(rng, 4, n),
        lambda rng, n: 0.9 * tone(rng, 4, n, 1 / rng.integers(2, 40)),
        lambda rng, n: rng.uniform(0.002, 0.05) * white(rng, 4, n),
        lambda rng, n: 0.6 * 1j ** rng.integers(4, size=n) + rng.random() / 50 * white(rng, 4, n),
    ],
    ids=["tone", "periodic", "faint", "QPSK"],
)
def test_signals_that_repeat_their_peaks_are_not_clipped(rng, bits, signal):
    for _ in range(10):
        assert not streamed(converted(signal(rng, 8 * Q), bits)).clipped.any()


@pytest.mark.parametrize("bits", [8, 12, None])
def test_noise_that_clips_a_little_is_found_once_it_matters(rng, bits):
    def at(sigmas, frames):
        return converted(np.sqrt(2) / sigmas * white(rng, 5, frames * Q), bits)

    # The rails hold 1.6% of the values at 2.4 sigma, 0.7% at 2.7 and 0.006% at 4.
    assert alone(lambda: at(2.4, 1)).clipped.all()
    found = streamed(np.hstack([at(8, 30), at(2.7, 50), at(4, 30)])).clipped
    assert not found[:30].any() and found[38:80].all() and not found[80:].any()


def test_slight_clipping_that_begins_during_a_probe_is_found(rng):
    level = np.where(np.arange(8 * Q) < Q, 0.1, np.sqrt(2) / 2.4)
    assert streamed(converted(level * white(rng, 5, 8 * Q), 8)).clipped[2:].all()


@pytest.mark.parametrize("snapshots", [Q, 16 * Q])
def test_short_bursts_mark_their_frames(rng, snapshots):
    on = np.arange(160 * Q) % 3137 < 300
    x = np.where(on, 1.6, 0.16) * tone(rng, 5, len(on)) + 0.05 * white(rng, 5, len(on))
    found = streamed(converted(x, 8), snapshots).clipped
    shares = on.reshape(-1, snapshots).mean(axis=1)
    assert found[shares > 0.01].all() and not found[shares == 0].any()


def clipped_burst(rng, frames, first, last, channels=5):
    level = np.full(frames * Q, 0.4)
    level[first * Q : last * Q] = 1.6
    x = level * tone(rng, channels, frames * Q) + 0.01 * white(rng, channels, frames * Q)
    return converted(x, 8)


def test_a_burst_marks_the_frames_that_hold_it(rng):
    x = clipped_burst(rng, 40, 10, 14)
    assert streamed(x).clipped.nonzero()[0].tolist() == [10, 11, 12, 13]
    assert streamed(x, overlap=Q // 2).clipped.nonzero()[0].tolist() == list(range(19, 28))
    assert streamed(x, skip=2 * Q).clipped.nonzero()[0].tolist() == [4]
    short = streamed(x, 64).clipped.nonzero()[0]  # eight share a look
    assert 160 <= short[0] <= 168 and 223 <= short[-1] <= 239 and (np.diff(short) == 1).all()


@pytest.mark.parametrize("channel", range(4))
def test_one_channel_that_starts_to_clip_is_found_within_a_frame(rng, channel):
    x = clipped_burst(rng, 8, 0, 0, 4)
    x[channel] = clipped_burst(rng, 8, 3, 8, 1)
    found = streamed(x).clipped
    assert not found[:3].any() and found[4:].all()


def test_clipping_lasts_while_the_average_holds_a_hundredth_of_it(rng):
    x = clipped_burst(rng, 40, 10, 11)
    levels = np.mean(np.abs(x.reshape(5, 40, Q)) ** 2, axis=(0, 2))
    weights = 0.5 ** np.arange(1, 31)
    shares = weights * levels[10] / (weights * levels[10] + (1 - weights) * levels[0])
    expected = [False] * 10 + list(shares > 0.01)
    assert streamed(x, forgetting=0.5).clipped.tolist() == expected


def test_a_change_of_level_is_probed_at_once_and_a_quiet_one_in_time(rng):
    length = 2**20
    x = white(rng, 3, length)
    x[:, 100 * Q :] += phasors(rng, 3, 1)
    x[:, 300 * Q :] = np.sqrt(2) * low_passed(rng, 3, 2**16, 0.2)[:, np.arange(724 * Q) % 2**16]
    found = streamed(x)
    assert is_clean(found.part(0, 100))
    np.testing.assert_allclose(found.dc_power[101:300], 1, rtol=0.2)
    np.testing.assert_allclose(found.oversampling[300 + 513 :], 5, rtol=0.5)
    assert not found.dc_power[300 + 513 :].any()


@pytest.mark.parametrize("change", ["DC begins", "DC ends", "filter"])
def test_a_change_under_a_strong_source_shows_in_a_few_frames(rng, change):
    x = white(rng, 5, 240 * Q)
    before, after = np.split(x, [200 * Q], axis=1)
    if change == "filter":
        after[:] = np.sqrt(0.2) * low_passed(rng, 5, 40 * Q, 0.2)
    else:
        (after if change == "DC begins" else before)[:] += 0.7
    found = streamed(x + 10 * phasors(rng, 5, 1) * white(rng, 1, 240 * Q))
    assert is_clean(found.part(205, 240) if change == "DC ends" else found.part(0, 200))
    if change == "filter":
        np.testing.assert_allclose(found.oversampling[205:], 5, rtol=0.5)
    else:
        assert found.dc_power[205 if change == "DC begins" else 0 :][:35].all()


@pytest.mark.parametrize(
    "windows",
    [{}, {"snapshots": 50}, {"snapshots": 700, "overlap": 433}, {"snapshots": 99, "skip": 1500}],
)
def test_evidence_depends_neither_on_cuts_nor_on_the_instruction_set(rng, windows):
    level = np.repeat(rng.choice([0.2, 1.5], 12), 2500)
    x = converted(level * low_passed(rng, 3, len(level), 0.1) + 0.3 * phasors(rng, 3, 1), 12)
    expected = streamed(x, **windows)
    assert 0 < expected.clipped.mean() < 1 and expected.dc_power.any()
    try:
        for name in _kernels.instruction_sets():
            _kernels.use_instruction_set(name)
            found = streamed(x, cuts=np.sort(rng.integers(len(level), size=2000)), **windows)
            np.testing.assert_allclose(found, expected, rtol=1e-3)
    finally:
        _kernels.use_instruction_set("")


def test_probed_frames_have_the_same_covariance(rng):
    x = (low_passed(rng, 3, 5000, 0.1) + 2).astype(np.complex64)
    frames = np.empty((24, 9), np.complex64)
    Windowing(3, 300, overlap=100).kernel().push(list(x), 0, 5000, frames)
    expected = reference.windowed_covariances(x, 300, 200)
    np.testing.assert_allclose(frames.reshape(-1, 3, 3).swapaxes(1, 2), expected, atol=2e-5)

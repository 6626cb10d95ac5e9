"""Fractions of a sample and ripple in flowgraphs, and marking a calibration as stale."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, coprime, gr
from numpy.testing import assert_allclose

from support.flowgraphs import (
    collect,
    covariances,
    estimates,
    feed,
    link,
    near,
    next_results,
    relock,
    restart,
    run,
    running,
    wait_until,
)
from support.passbands import DELAYS, Channels, heard
from support.radio import Radio, uhd_tags

LINE = coprime.LinearArray([0, 1, 4, 7, 9])
ECHOES = np.array([0, 0.1, 0.15j, -0.1, 0.05 - 0.1j])
FIRST = 7 + 32  # the first sample of channel 0 that is used: its skip, and the filter's margin


@pytest.fixture
def radio(rng):
    return Channels(rng, DELAYS, ECHOES)


@pytest.fixture
def calibration(radio):
    return coprime.calibrate(radio.pilot(), LINE, frequency=433e6)


@pytest.fixture(params=["calibrator", "estimator"])
def chain(request, calibration):
    """Makes blocks of which the first applies the calibration."""

    def make(snapshots=1000, last=coprime.doa_estimator, **options):
        if request.param == "estimator":
            return [last(LINE, snapshots, calibration=calibration, **options)]
        return [coprime.calibrator(LINE, calibration=calibration), last(LINE, snapshots, **options)]

    return make


def read_true(frames):
    return len(frames) > 0 and all(f.trusted and near(f.angles, [20], 0.2) for f in frames)


@pytest.mark.parametrize("piece", [None, 13, 1500])
def test_frames_are_those_of_apply_however_the_stream_is_cut(radio, calibration, chain, piece):
    x = radio.signal(4000)
    *front, last = chain(500, coprime.covariance_estimator)
    flowgraph, sink = feed(x, *front, last, piece=piece), blocks.vector_sink_c(25)
    flowgraph.connect(last, sink)
    run(flowgraph)
    windows = calibration.apply(x)[:, :3500].reshape(5, 7, 500)
    expected = np.einsum("kfq,lfq->flk", windows, windows.conj()) / 500
    assert_allclose(np.reshape(sink.data(), (-1, 5, 5)), expected, atol=1e-4)


def test_more_frames_than_the_output_holds_lose_no_sample(radio, calibration):
    x = radio.signal(20_000)
    found, _ = covariances(x, coprime.covariance_estimator(LINE, 1, calibration=calibration))
    assert_allclose(found[:, 1, 1], np.abs(calibration.apply(x)[1]) ** 2, atol=1e-4)


@pytest.mark.parametrize("tags", [[], uhd_tags(0, 0)], ids=["counted", "tagged"])
def test_frames_keep_their_time(radio, chain, tags):
    found = estimates(radio.signal(4200), *chain(sample_rate=1e6), tags=tags)
    assert read_true(found)
    counted_behind_the_skip = not tags and len(chain()) == 2
    first = FIRST - 7 * counted_behind_the_skip
    assert_allclose([1e6 * frame.time for frame in found], first + 1000 * np.arange(4), atol=0.01)


@pytest.mark.parametrize("piece", [None, 29])
@pytest.mark.parametrize("frequency", [433e6, 434e6], ids=["gap", "retune"])
def test_no_frame_mixes_the_two_sides_of_a_break(radio, chain, piece, frequency):
    x = np.hstack([100 * radio.signal(2060, angle=-40), radio.signal(2200)])
    tags = uhd_tags(0, 5) + uhd_tags(2060, 9 if frequency == 433e6 else 5.00206, frequency)
    found = estimates(x, *chain(), tags=tags, piece=piece)
    assert [np.round(frame.angles).tolist() for frame in found] == [[-40], [20], [20]]
    assert [frame.trusted for frame in found] == [True] + [frequency == 433e6] * 2
    start = 9 if frequency == 433e6 else 5.00206
    assert found[1].time == pytest.approx(start + FIRST / 1e6, abs=1e-7)


def test_clipping_is_still_noticed(radio, chain):
    x = radio.signal(12_000, width=0.2)
    x[:, 4000:] = np.clip(x[:, 4000:].real, -1, 1) + 1j * np.clip(x[:, 4000:].imag, -1, 1)
    found = estimates(x, *chain())
    assert read_true(found[:3]) and all("clipping" in frame.doubts for frame in found[6:])


def test_restarts_and_new_calibrations_while_running(radio, calibration, chain):
    flowgraph, source, made = gr.top_block(), Radio(radio.signal()), chain()
    link(flowgraph, 5, source, *made)
    found = collect(made[-1])
    with running(flowgraph):
        for change in (
            relock,
            restart,
            lambda _: made[0].set_calibration(calibration.select(range(5))),
        ):
            next_results(found)
            change(flowgraph)
        next_results(found, 20)
        assert read_true(found[:])
        made[0].set_calibration(coprime.Calibration(calibration.gains, calibration.delays))
        wait_until(lambda: not read_true(found[-1:]))
        made[0].set_calibration(calibration)
        wait_until(lambda: read_true(found[-1:]))


@pytest.mark.parametrize("earlier", [None, [0, 2.6, -7.1, 3.3, 0.5]])
def test_a_live_pilot_with_or_without_an_earlier_calibration(rng, radio, earlier):
    earlier = earlier and coprime.calibrate(Channels(rng, earlier, ECHOES[::-1]).pilot(), LINE)
    calibrator = coprime.calibrator(LINE, calibration=earlier, at_start=True)
    x = np.hstack([radio.pilot(8300), radio.signal(5000)])
    found = estimates(x, calibrator, coprime.doa_estimator(LINE, 1000))
    assert_allclose(calibrator.calibration.total_delays, DELAYS, atol=0.02)
    assert read_true(found[-3:])


def test_a_tone_renews_the_gains_and_keeps_the_rest(rng, radio, calibration):
    radio.gains = radio.gains * np.exp(1j * np.arange(5))
    tone = np.exp(-0.5j * np.pi * np.arange(8300))
    pilot = heard(rng, tone, radio.gains, DELAYS, ECHOES)
    calibrator = coprime.calibrator(LINE, calibration=calibration, at_start=True)
    x = np.hstack([pilot, radio.signal(5000)])
    assert read_true(estimates(x, calibrator, coprime.doa_estimator(LINE, 1000))[-3:])


def selector(offset=2.5e5):
    return coprime.band_selector(LINE, 1e6, offset, 1e5)


def test_ahead_of_a_band_selector(radio, calibration):
    front = coprime.calibrator(LINE, calibration=calibration), selector()
    assert read_true(estimates(radio.signal(20_000), *front, coprime.doa_estimator(LINE, 500)))


def test_behind_a_band_selector_one_of_the_whole_band_is_stale(radio, chain):
    found = estimates(radio.signal(20_000), selector(), *chain(500))
    assert found and all(frame.calibration_stale for frame in found)


def test_one_measured_behind_a_band_selector_holds_at_that_offset(radio):
    calibrator = coprime.calibrator(LINE, 2000)
    x = np.hstack([radio.pilot(21_000), radio.signal(20_000, 0.27)])
    assert read_true(estimates(x, selector(), calibrator, coprime.doa_estimator(LINE, 500))[-2:])
    for offset, stale in ((2.5e5, False), (2.6e5, True)):
        estimator = coprime.doa_estimator(LINE, 500, calibration=calibrator.calibration)
        assert estimates(x, selector(offset), estimator)[-1].calibration_stale == stale


def test_what_is_learned_keeps_the_fractions_and_the_ripple(radio, calibration):
    estimator = coprime.doa_estimator(LINE, 1000, calibration=calibration)
    estimates(radio.signal(), estimator)
    learned = estimator.learned_calibration()
    assert read_true([coprime.estimate_doa(radio.signal(centre=-0.3), LINE, calibration=learned)])


def play(source, samples):
    """Returns once the next block has read all that came before: its buffer holds 8192."""
    source.samples = samples
    enough = source.places[0] + 20_000
    wait_until(lambda: source.places[0] > enough)


def post(block, message):
    block.to_basic_block()._post(pmt.intern("calibrate"), pmt.to_pmt(message))


@pytest.mark.parametrize(
    "mark",
    [
        lambda block: block.mark_stale(),
        lambda block: post(block, {"stale": True}),
        lambda block: block.set_gain([30, 40]),
    ],
)
def test_a_marked_calibration_is_stale_until_a_pilot_succeeds(radio, mark, caplog):
    pilot, source = radio.pilot(), Radio(radio.pilot())
    calibrator = coprime.calibrator(LINE, 2000, gain=[30, 30])
    flowgraph, results = gr.top_block(), blocks.message_debug()
    estimator = coprime.doa_estimator(LINE, 2000, 1)
    link(flowgraph, 5, source, calibrator, estimator)
    flowgraph.msg_connect(calibrator, "calibration", results, "store")
    found = collect(estimator)
    with running(flowgraph):
        wait_until(lambda: found and found[-1].trusted)
        calibrator.set_gain([30, 30])
        assert not any(frame.calibration_stale for frame in next_results(found, 10))
        mark(calibrator)
        wait_until(lambda: found[-1].calibration_stale)
        play(source, radio.pilot(snr_db=-40))
        calibrator.recalibrate()
        wait_until(lambda: "calibration failed" in caplog.text)
        play(source, pilot)
        assert all(frame.calibration_stale for frame in next_results(found, 10))
        assert results.num_messages() == 1
        calibrator.recalibrate()
        wait_until(lambda: found[-1].trusted)
    assert_allclose(pmt.to_python(results.get_message(0))["fractions"][1], 0.3, atol=0.03)


def test_the_message_has_the_rows_of_the_ripple_in_one_vector(radio):
    calibrator, results = coprime.calibrator(LINE), blocks.message_debug()
    flowgraph = feed(radio.pilot(), calibrator, coprime.doa_estimator(LINE, 4000), repeat=True)
    flowgraph.msg_connect(calibrator, "calibration", results, "store")
    with running(flowgraph):
        wait_until(results.num_messages)
    rows = pmt.to_python(results.get_message(0))["ripple_deg"].reshape(5, -1)
    assert_allclose(rows, np.angle(calibrator.calibration.ripple, deg=True))

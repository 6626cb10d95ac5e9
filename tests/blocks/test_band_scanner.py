import numpy as np
import pmt
import pytest
from gnuradio import blocks, coprime, gr

from support import bands
from support.bands import LINE, Emitter, samples_of
from support.flowgraphs import (
    collect,
    estimates,
    feed,
    near,
    relock,
    run,
    running,
    tag,
    wait_until,
)

RATE, FRAME = 240e3, 2**14
STEADY, PULSE = Emitter(-6e4, 10e3, -30, 10), Emitter(4e4, 5e3, 20, 15, times=[(0.125, 0.02)])


def scene(rng, emitters=(STEADY, PULSE), count=5 * FRAME, **options):
    return samples_of(emitters, rng, count=count, rate=RATE, **options)


def scanner(**settings):
    return coprime.band_scanner(LINE, RATE, frame=FRAME, **settings)


def heard(flowgraph, block, port="doa"):
    debug = blocks.message_debug()
    flowgraph.msg_connect(block, port, debug, "store")
    return lambda: [pmt.to_python(debug.get_message(n)) for n in range(debug.num_messages())]


@pytest.mark.parametrize("piece", [None, 777])
def test_a_steady_signal_comes_each_frame_and_a_pulse_across_frames_once(rng, piece):
    found = estimates(scene(rng), scanner(), piece=piece)
    assert [each.estimate.frame for each in found] == list(range(6))
    [pulse], steady = bands.found_for(PULSE, found), bands.found_for(STEADY, found)
    assert (pulse.start, pulse.duration) == pytest.approx((0.125, 0.02), abs=2e-3)
    assert near([each.estimate.angles[0] for each in steady], [-30] * 5, 0.2)
    ends = [each.start + each.duration for each in steady]
    assert near([each.start for each in steady], [0, *ends[:-1]], 1e-9)
    assert ends[-1] == pytest.approx(5 * FRAME / RATE)


def test_messages_bring_even_the_last_frame_to_logs_and_tracks(rng, tmp_path):
    block, tracker = scanner(), coprime.tracker(interval=0)
    flowgraph, found = feed(scene(rng), block), collect(block)
    messages, spectra = heard(flowgraph, block), heard(flowgraph, block, "band")
    flowgraph.msg_connect(block, "doa", tracker, "doa")
    flowgraph.msg_connect(block, "band", tracker, "band")
    for name in ("a.csv", "a.jsonl"):
        flowgraph.msg_connect(block, "doa", coprime.bearing_log(tmp_path / name), "doa")
        flowgraph.msg_connect(tracker, "doa", coprime.bearing_log(tmp_path / f"t{name}"), "doa")
    run(flowgraph)

    expected = [each.as_dict() for each in found]
    for rows in (
        messages(),
        *(coprime.read_bearing_log(tmp_path / n) for n in ("a.csv", "a.jsonl")),
    ):
        assert [coprime.Emission.from_dict(row).as_dict() for row in rows] == expected
    assert [(each["sample_rate"], each["frequency"]) for each in spectra()] == [(RATE, 433e6)] * 5
    [track] = tracker.tracks()
    assert (track.id, round(track.angle), round(track.frequency, -4)) == (1, -30, 432.94e6)
    for name in ("ta.csv", "ta.jsonl"):
        *_, last = coprime.read_bearing_log(tmp_path / name)
        assert (last["tracks"], last["angles_deg"], last["rates_deg_s"]) == (
            [1],
            [track.angle],
            [track.rate],
        )
        assert last["frequencies"] == [track.frequency]


def test_a_tracker_that_falls_behind_still_reports_each_frame():
    rate, seconds = 24e3, 14
    signals = coprime.signals_in_hertz(
        rate, "tone", [-5e3, 4e3], burst_length=[0, 4], burst_period=0, burst_start=4
    )
    x = coprime.simulate(LINE, [-30, 20], int(seconds * rate), seed=1, signals=signals)
    block, tracker = coprime.band_scanner(LINE, rate, frame=12_000), coprime.tracker()
    flowgraph, frames, reports = feed(x, block), [], []
    block.add_listener(frames.append)

    def stall(report):
        reports.append(report)
        wait_until(lambda: len(reports) != 2 or len(frames) >= 2 * seconds - 1)

    tracker.add_listener(stall)
    for port in ("doa", "band"):
        flowgraph.msg_connect(block, port, tracker, port)
    run(flowgraph)
    for angle, start, end in ((-30, 1, seconds), (20, 5, 8)):
        meanwhile = [each.tracks for each in reports if start < each.estimate.time < end]
        assert len(meanwhile) >= 2 * (end - start) - 1
        assert all(any(abs(track.angle - angle) < 1 for track in each) for each in meanwhile)


def test_the_floor_follows_the_roll_off_under_signals_too(rng):
    block = coprime.band_scanner(LINE, RATE, frame=2**17)
    estimates(scene(rng, [STEADY, Emitter(3e4, 6e4, 5, 20)], 2**17, shape=bands.rolled_off), block)
    spectrum = block.spectrum()
    truth = 20 * np.log10(bands.rolled_off(spectrum.offsets / RATE)) - 10 * np.log10(RATE)
    assert np.abs(spectrum.floor_db - truth)[10:-10].max() < 1


def test_gaps_retunes_and_the_radios_own_calibration(rng):
    """The same wave comes from the same angle at a longer wavelength."""
    far = LINE.at(300e6)
    parts = [scene(rng, [STEADY], 10_000, array=array) for array in (LINE, LINE, far)]
    parts.insert(2, scene(rng, [Emitter(0, RATE, 0, 20)], 10_000))
    tags = [
        *(tag(0, "rx_rate", RATE), tag(0, "rx_freq", 433e6), tag(0, "rx_time", (100, 0.0))),
        tag(10_000, "rx_time", (200, 0.0)),
        *(tag(20_000, "noise_source", True), tag(30_000, "noise_source", False)),
        *(tag(30_000, "rx_freq", 300e6), tag(30_000, "heading", 45.0)),
    ]
    calibration = coprime.Calibration(np.ones(5), frequency=433e6)
    found = estimates(
        np.hstack(parts), coprime.band_scanner(LINE, calibration=calibration), tags=tags
    )
    assert near([each.start for each in found], [100, 200, 200 + 20_000 / RATE], 1e-6)
    results = [each.estimate for each in found]
    assert near([each.angles[0] for each in results], [-30] * 3, 0.3)
    assert near([each.frequency for each in results], np.array([433e6, 433e6, 300e6]) - 6e4, 1e3)
    assert [(each.doubts, each.heading) for each in results] == [((), None)] * 2 + [
        (("calibration_stale",), 45)
    ]


def test_clipping_that_is_told_from_upstream(rng):
    tags = [tag(FRAME + 1000, "clipped", True), tag(FRAME + 2000, "clipped", False)]
    found = estimates(scene(rng, [STEADY], 3 * FRAME), scanner(), tags=tags)
    assert [each.estimate.doubts for each in found] == [(), ("clipping",), ()]


def test_settings_change_while_it_runs_and_it_outlives_a_lock(rng):
    block = scanner()
    flowgraph = feed(scene(rng, [STEADY, PULSE._replace(times=())]), block, repeat=True)
    messages = heard(flowgraph, block)

    def comes(*angles):
        wait_until(lambda: near([each.estimate.angles[0] for each in block.latest()], angles))

    with running(flowgraph):
        comes(-30, 20)
        block.set_channels([(4e4, 5e3)])
        comes(20)
        with pytest.raises(ValueError, match="threshold_db"):
            block.set_threshold_db(100)
        relock(flowgraph)
        block.configure(channels=None, sector=(-60, 0))
        comes(-30)
        before = len(messages())
        wait_until(lambda: len(messages()) > before)


def test_without_a_rate_it_ends_and_says_why(rng):
    block = coprime.band_scanner(LINE)
    flowgraph = feed(scene(rng), block)
    heard(flowgraph, block)
    run(flowgraph)
    assert "give the sample_rate" in str(block.error)


@pytest.mark.parametrize("rate", [None, 1e4])
def test_a_tracker_behind_the_estimator(rate):
    source = coprime.array_source(LINE, [-20, 30], seed=1, angle_rates=[3e-4, 0])
    estimator, tracker = coprime.doa_estimator(LINE, 1000, sample_rate=rate), coprime.tracker()
    flowgraph, reports = gr.top_block(), []
    for channel in range(5):
        flowgraph.connect((source, channel), blocks.head(8, 30_000), (estimator, channel))
    flowgraph.msg_connect(estimator, "doa", tracker, "doa")
    tracker.add_listener(reports.append)
    run(flowgraph)
    assert len(reports) == 30
    assert near(
        [(track.angle, track.rate) for track in tracker.tracks()], [(-11.15, 3), (30, 0)], 0.1
    )

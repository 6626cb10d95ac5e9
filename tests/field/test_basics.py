"""Situations that users of direction finders report, each with its right outcome."""

import json
import os
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, coprime, gr

from support import reference
from support.companion import grcc, python, write_flowgraph
from support.data import ROOT
from support.flowgraphs import (
    C6,
    collect,
    covariances,
    estimates,
    feed,
    link,
    near,
    run,
    running,
    wait_until,
)
from support.radio import GAINS, PHASES, delayed, scene, uhd_tags


def finder(num_sources=1, snapshots=1000, **options):
    return coprime.doa_estimator(C6, snapshots, num_sources, **options)


def write_raw(samples):
    for channel, row in enumerate(samples):
        row.astype(np.complex64).tofile(f"rx{channel}.dat")
    return [Path(f"rx{channel}.dat") for channel in range(len(samples))]


@pytest.mark.parametrize("pilot_angle", [0, 30], ids=["splitter", "transmitter"])
def test_a_pilot_removes_the_phases_of_a_power_up(rng, pilot_angle):
    x = GAINS[:, None] * np.hstack([scene(rng, [pilot_angle], 4000), scene(rng, [20], 3000)])
    calibrator = coprime.calibrator(C6, 4000, pilot_angle)
    found = estimates(x, calibrator, finder())
    assert [frame.valid for frame in found] == [False] * 4 + [True] * 3
    assert all(near(frame.angles, [20]) and not frame.calibration_stale for frame in found[4:])
    np.testing.assert_allclose(calibrator.calibration.gains, GAINS, atol=0.03)


def test_a_message_recalibrates_without_a_restart():
    source = coprime.array_source(C6, [0], seed=1, sample_rate=1e6)
    calibrator, estimator = coprime.calibrator(C6, 4000), finder()
    flowgraph, results = gr.top_block(), blocks.message_debug()
    link(flowgraph, 6, source, calibrator, estimator)
    flowgraph.msg_connect(calibrator, "calibration", results, "store")
    with running(flowgraph):
        wait_until(lambda: near(estimator.angles(), [0]))
        source.configure(angles=[30], imperfections=coprime.Imperfections(phases_deg=PHASES))
        wait_until(lambda: estimator.latest().fit < 0.8)
        for message in ({"pilot_angle": "nonsense"}, {"pilot_angle": 30}):
            calibrator.to_basic_block()._post(pmt.intern("calibrate"), pmt.to_pmt(message))
        wait_until(lambda: results.num_messages() == 2)
        source.set_angles([20])
        wait_until(lambda: near(estimator.angles(), [20]))
    assert pmt.to_python(results.get_message(1))["quality"] == pytest.approx(10 / 11, abs=0.02)


@pytest.mark.parametrize("where", ["on the samples", "on the covariance"])
def test_a_retune_makes_the_calibration_stale_and_a_repeated_tag_does_not(rng, where):
    calibration = coprime.Calibration(GAINS, frequency=433e6)
    chain = [coprime.calibrator(C6, calibration=calibration), finder()]
    if where == "on the covariance":
        chain = [finder(calibration=calibration)]
    tags = uhd_tags(0, 5) + uhd_tags(1500, 5.0015) + uhd_tags(3000, 5.003, 434e6)
    found = estimates(GAINS[:, None] * scene(rng, [20], 5000), *chain, tags=tags)
    assert [frame.calibration_stale for frame in found] == [False] * 3 + [True] * 2
    assert [frame.frequency for frame in found] == [433e6] * 3 + [434e6] * 2
    assert all(near(frame.angles, [20]) for frame in found)


def test_a_noise_pilot_finds_and_removes_delays(rng):
    delays = [0, 3, -7, 120, 0, 1]
    x = GAINS[:, None] * delayed(np.hstack([scene(rng, [0], 5000), scene(rng, [20], 6000)]), delays)
    calibrator = coprime.calibrator(C6, 4000)
    live = estimates(x, calibrator, finder(), piece=50)
    assert calibrator.calibration.delays == tuple(delays)
    stored = estimates(x, finder(calibration=calibrator.calibration))
    for found in (live, stored):
        assert all(near(frame.angles, [20]) and frame.fit > 0.95 for frame in found[-3:])


def test_a_tone_pilot_says_that_it_cannot_find_delays(rng, caplog):
    tone = np.exp(0.3j * np.arange(4000)) + 0.1 * reference.white(rng, 6, 4000)
    calibration = coprime.calibrate(delayed(tone, [0, 3, -7, 120, 0, 1]), C6)
    assert not calibration.delays_measured
    assert calibration.delays == (0,) * 6
    assert "cannot show sample delays" in caplog.text


@pytest.mark.parametrize("combiner", ["selection", "averaging", "mmse"])
@pytest.mark.parametrize("refine", [False, True])
def test_cable_order_does_not_matter(rng, combiner, refine):
    x, cables = scene(rng, [-40, 5, 20], 1000), coprime.LinearArray([0, 2, 4, 3, 6, 9])
    np.testing.assert_allclose(
        coprime.estimate_doa(x[[0, 1, 3, 2, 4, 5]], cables, 3, combiner, refine).angles,
        coprime.estimate_doa(x, C6, 3, combiner, refine).angles,
        atol=1e-4,
    )


@pytest.mark.parametrize("piece", [None, 333])
def test_no_frame_spans_a_gap_and_each_carries_its_time_once(rng, piece):
    x = scene(rng, [20], 5000)
    tags = uhd_tags(0, 100.5) + uhd_tags(2500, 100.5 + 2501e-6)  # one sample is lost
    frames, seen = covariances(x, coprime.covariance_estimator(C6, 1000), tags=tags, piece=piece)
    expected = [reference.sample_covariance(x[:, s : s + 1000]) for s in (0, 1000, 2500, 3500)]
    np.testing.assert_allclose(frames, expected, atol=1e-4)
    times = [(tag.offset, sum(tag.value)) for tag in seen if tag.key == "rx_time"]
    seconds = [100.5, 100.501, 100.502501, 100.503501]
    np.testing.assert_allclose(times, list(enumerate(seconds)), rtol=0, atol=1e-9)
    found = estimates(x, finder(), tags=tags, piece=piece)
    np.testing.assert_allclose([frame.time for frame in found], seconds, rtol=0, atol=1e-9)


@pytest.mark.parametrize("forgetting", [0, 0.8])
@pytest.mark.parametrize("count", [1, None])
@pytest.mark.parametrize("bad", [0, np.nan, np.inf])
def test_a_bad_window_spoils_only_its_own_frame(rng, bad, count, forgetting):
    x = scene(rng, [20], 4000)
    x[:, 1000:2000] = bad
    found = estimates(x, finder(count, forgetting=forgetting))
    assert [frame.valid for frame in found] == [True, False, True, True]
    assert near(found[2].angles, [20]) and np.isnan(found[1].noise_power)


def test_a_dead_or_clipping_channel_is_named_once(rng, caplog):
    x = scene(rng, [20], 300_000)
    x[2] = 0
    x[4] = x[4].view(np.float32).clip(-3, 3).view(np.complex64)
    estimates(x, finder())
    dead, clipping = caplog.messages
    assert dead.startswith("channel 2 looks dead") and clipping.startswith("channel 4 is clipping")


@pytest.mark.parametrize("count", [1, None])
@pytest.mark.parametrize(("noise", "snapshots"), [(0, 1000), (0, 1), (1, 1)])
def test_no_noise_or_one_snapshot(rng, noise, snapshots, count):
    x = reference.samples(rng, C6.positions, [20], 3 * snapshots, 1e4, noise)
    found = estimates(x, finder(count, snapshots))
    assert len(found) == 3
    assert all(near(frame.angles, [20]) for frame in found)


def test_eight_sources_are_refused_everywhere_with_the_limit(rng, command, tmp_path):
    for refused in (
        lambda: finder(8),
        lambda: finder(1).set_num_sources(8),
        lambda: coprime.music_sink(C6, 1).set_num_sources(8),
        lambda: coprime.music_spectrum(C6, 8),
        lambda: coprime.mmse_combiner(C6, 100, 8),
    ):
        with pytest.raises(ValueError, match="the limit is 7"):
            refused()
    files = write_raw(scene(rng, [20], 100))
    assert "the limit is 7" in command("estimate", *files, "--coprime 2,3 --sources 8").refusal
    block = {"finder": ("coprime_doa_estimator", {"num_sources": 8})}
    assert "the limit is 7" in grcc(tmp_path, write_flowgraph(tmp_path / "a.grc", block)).stdout


@pytest.mark.parametrize("refine", [False, True])
def test_three_sources_asked_for_while_running_where_one_exists(refine):
    flowgraph, estimator = gr.top_block(), finder(refine=refine)
    link(flowgraph, 6, coprime.array_source(C6, [20], seed=1), estimator)
    found = collect(estimator)
    with running(flowgraph):
        wait_until(lambda: found)
        estimator.set_num_sources(3)
        enough = len(found) + 500
        wait_until(lambda: len(found) > enough)
    for frame in found[enough - 100 : enough]:
        *extra, strongest = np.argsort(frame.powers)
        assert near(frame.angles[[strongest]], [20])
        assert np.all(frame.powers[extra] < 0.5)
    assert refine or len(found[enough].angles) > 1


@pytest.mark.parametrize("count", [None, 1])
def test_no_valid_bearing_between_bursts(rng, count):
    x = np.hstack([scene(rng, [20] if frame % 10 == 3 else [], 1000) for frame in range(50)])
    found = estimates(x, finder(count))
    assert [frame.frame for frame in found if frame.valid] == [3, 13, 23, 33, 43]
    assert all(near(frame.angles, [20]) for frame in found if frame.valid)


@pytest.mark.parametrize("count", [None, 1])
def test_a_coherent_echo_lowers_the_fit_and_the_manual_says_why(count):
    clean, echoed = (
        coprime.estimate_doa(coprime.simulate(C6, [20], 1000, seed=1, echoes=echoes), C6, count)
        for echoes in ([], [coprime.Echo(0, -35, -6)])
    )
    assert clean.fit > 0.95 and echoed.fit < 0.7
    assert "coherent echo" in (ROOT / "docs/hardware.md").read_text()


def test_compass_bearings_in_front_and_behind(rng, tmp_path):
    estimator, log = finder(), coprime.bearing_log(tmp_path / "log.jsonl", heading=350)
    flowgraph = feed(scene(rng, [20], 1000), estimator)
    flowgraph.msg_connect(estimator, "doa", log, "doa")
    run(flowgraph)
    line = json.loads((tmp_path / "log.jsonl").read_text())
    assert near(line["compass_deg"], [10]) and near(line["compass_behind_deg"], [150])
    assert "front from back" in (ROOT / "docs/conventions.md").read_text()


def test_megahertz_for_hertz_and_wide_spacing_are_warned_of(command):
    with pytest.warns(UserWarning, match="write 433e6"):
        coprime.LinearArray([0, 1, 3], spacing_m=0.33, frequency=433)
    with pytest.warns(UserWarning, match="above half a wavelength"):
        coprime.LinearArray([0, 1, 3], spacing_m=0.33, frequency=868e6)
    assert "write 433e6" in command("array --channels 4 --frequency 433").err


def test_transposed_samples_get_the_expected_shape(rng):
    with pytest.raises(ValueError, match=r"shape \(6, snapshots\).*samples\.T"):
        coprime.estimate_doa(scene(rng, [20], 100).T, C6, 1)


@pytest.mark.parametrize("snapshots", [1, 8191, 8192, 2**20])
def test_three_frames_and_a_sample_give_three_frames(rng, tmp_path, snapshots):
    x = np.resize(scene(rng, [20], 4099).T, (3 * snapshots + 1, 6)).T
    for piece in (None, 1 + snapshots // 7):
        flowgraph, estimator = gr.top_block(), finder(1, snapshots)
        for channel, row in enumerate(x):
            row.tofile(tmp_path / f"{channel}.dat")
            source = blocks.file_source(gr.sizeof_gr_complex, str(tmp_path / f"{channel}.dat"))
            if piece:
                source.set_max_noutput_items(piece)
            flowgraph.connect(source, (estimator, channel))
        found = collect(estimator)
        run(flowgraph)
        assert len(found) == (3 * snapshots + 1) // snapshots


def test_blocks_without_a_name_survive_garbage_collection():
    program = """
import gc
from gnuradio import blocks, coprime, gr
array, flowgraph = coprime.LinearArray([0, 1]), gr.top_block()
def build():
    source, whole = coprime.array_source(array, [20], seed=1), coprime.doa_estimator(array, 99, 1)
    covariance = coprime.covariance_estimator(array, 100)
    for channel in (0, 1):
        flowgraph.connect((source, channel), blocks.head(8, 1000), (covariance, channel))
        flowgraph.connect((source, channel), blocks.head(8, 1000), (whole, channel))
    flowgraph.connect(covariance, coprime.averaging_combiner(array),
                      coprime.spatial_smoothing(array), coprime.music_spectrum(array, 1, 8), sink)
sink = blocks.vector_sink_f(8)
build()
gc.collect()
flowgraph.run()
print(len(sink.data()))
"""
    assert python("-c", program) == "80\n"


def test_one_scene_gives_the_same_bearings_in_every_format(command):
    def bearings(name, datatype):
        assert command("simulate --length 2048 -o", name, "--datatype", datatype).status == 0
        return [frame["angles_deg"] for frame in command("estimate --json", name).frames]

    expected = bearings("plain.sigmf-meta", "cf32_le")
    np.testing.assert_allclose(expected, [[-30, 20]] * 2, atol=0.1)
    for datatype in ("cf32_le", "ci16_le", "cu8"):
        for suffix in ("sigmf-meta", "sigmf-collection", "sigmf"):
            found = bearings(f"{datatype}{len(suffix)}.{suffix}", datatype)
            np.testing.assert_allclose(found, expected, atol=0.005)


def test_files_of_unequal_length_or_rate_or_cut_mid_sample(rng, command):
    files = write_raw(scene(rng, [20], 3000))
    os.truncate(files[3], 8 * 2000 + 5)
    outcome = command("estimate", *files, "--coprime 2,3 --snapshots 1000 --json")
    assert [near(frame["angles_deg"], [20]) for frame in outcome.frames] == [True, True]
    assert "rx3.dat ends in the middle of a sample" in outcome.err
    assert "using the 2000 samples of rx3.dat" in outcome.err

    command("simulate -o a.sigmf-collection")
    meta = Path("a-4.sigmf-meta")
    meta.write_text(meta.read_text().replace("1000000.0", "2000000.0"))
    assert "differ in sample rate" in command("estimate a.sigmf-collection").refusal


def test_positions_in_every_usual_form(rng, command):
    for form in ([0, 2, 3], (0, 2, 3), np.array([0, 2, 3]), np.array([0.0, 2.0, 3.0])):
        assert coprime.LinearArray(form).positions == (0, 2, 3)
    files = write_raw(scene(rng, [20], 1000)[:3])

    def estimate(positions):
        return command("estimate --json", *files, "--positions", Path(positions))  # as one word

    for text in ("0,2,3", "0, 2, 3", "[0 2 3]", "(0, 2, 3)", "0;2;3", "-2,0,1"):
        assert near(estimate(text).frames[0]["angles_deg"], [20])
    assert "position 2 is repeated" in estimate("0,2,2").refusal
    assert "position 2.5 is fractional" in estimate("0,2.5,3").refusal


def test_blocks_run_without_a_display_uhd_or_matplotlib(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    absent = "matplotlib gnuradio.uhd gnuradio.qtgui PyQt5 pyqtgraph sigmf tqdm threadpoolctl"
    example = ROOT / "examples/find_sources.py"
    program = (
        f"import runpy, sys; sys.modules.update(dict.fromkeys({absent.split()})); "
        f"runpy.run_path({str(example)!r})"
    )
    assert near(json.loads(python("-c", program)), [-53, -32, -14, 1, 17, 35, 58], 1)

import os

import numpy as np
import pmt
import pytest
from gnuradio import coprime, gr
from gnuradio.coprime.blocks.plumbing import messages
from gnuradio.coprime.cli import demo
from gnuradio.coprime.dsp.estimation.verdict import Doubt
from gnuradio.coprime.gui.band_display import display_for
from PyQt5.QtGui import QImage
from PyQt5.QtWidgets import QApplication

from support.any_arrays import RING
from support.bands import LINE, Emitter, samples_of
from support.flowgraphs import C6, feed, near, run, running, wait_until
from support.radio import scene
from support.verdicts import Publisher, batch

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(scope="module", autouse=True)
def application():
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    return QApplication.instance() or QApplication([])


def showing(samples, display, **options):
    estimator = coprime.doa_estimator(C6, 1000, spectrum_points=181)
    flowgraph = feed(samples, estimator, **options)
    flowgraph.connect(estimator, display)
    flowgraph.msg_connect(estimator, "doa", display, "doa")
    return flowgraph


def until(widget, text):
    wait_until(lambda: widget.refresh() or text in widget.status.text())
    widget.refresh()
    widget.grab()  # paints it


def test_spectrum_bearing_and_mirror_image_are_drawn_where_they_are(rng):
    display = coprime.doa_display(points=181, polar=True)
    with running(showing(scene(rng, [30], 1000), display, repeat=True)):
        until(display.widget, "°")
        wait_until(
            lambda: display.widget.refresh() or display.widget.plots[0].traces[0].xData is not None
        )
    cartesian, polar = display.widget.plots
    angles, levels = cartesian.traces[0].getData()
    assert angles[levels.argmax()] == 30
    assert near([np.nanmean(cartesian.error_bars.xData)], [30], 0.1)
    tips = np.column_stack(polar.bearings.getData())[[1, 5]]
    np.testing.assert_allclose(tips, [[0.5, 0.866], [0.5, -0.866]], atol=0.005)
    assert near(display.widget.history.dots.yData[-1:], [30], 0.1)


@pytest.mark.parametrize("heading", [None, 100])
def test_a_rings_bearing_is_drawn_once_on_the_rose(heading):
    display, estimator = (
        coprime.doa_display(points=361, polar=True),
        coprime.doa_estimator(RING, 1000, spectrum_points=361),
    )
    display.set_heading(heading)
    flowgraph = feed(coprime.simulate(RING, [170], 1000, 100, seed=1), estimator, repeat=True)
    flowgraph.connect(estimator, display)
    flowgraph.msg_connect(estimator, "doa", display, "doa")
    cartesian, rose = display.widget.plots
    with running(flowgraph):
        until(display.widget, "°")
        wait_until(lambda: display._spectra)
    display.widget.refresh()
    angles, levels = cartesian.traces[0].getData()
    assert angles[levels.argmax()] == 170
    assert near(np.degrees(np.arctan2(*rose.dots.getData())) % 360, [170 + (heading or 0)], 0.1)
    status = display.widget.status.text()
    assert "mirror" not in status and ("bearing 270.0°" in status) == bool(heading)


@pytest.mark.parametrize(("level", "text"), [(np.nan, "Invalid"), (0, "Invalid"), (1, "No source")])
def test_frames_without_a_bearing_and_bad_messages(rng, level, text):
    display = coprime.doa_display(points=181)
    display.to_basic_block()._post(pmt.intern("doa"), pmt.from_long(3))
    with running(showing(level * scene(rng, [], 1000), display, repeat=True)):
        until(display.widget, text)
    assert display.widget.plots[0].bearings.getData()[0] is None


def test_an_unfinished_search_is_marked():
    display = coprime.doa_display(points=181)
    display._on_result(pmt.to_pmt({"angles_deg": np.array([20.0]), "finished": False}))
    until(display.widget, "UNFINISHED")


def reddish_pixels(plot):
    image = plot.grab().toImage().convertToFormat(QImage.Format_RGBA8888)
    pixels = np.frombuffer(image.bits().asstring(image.sizeInBytes()), np.uint8).astype(int)
    return np.sum(pixels[0::4] > pixels[2::4] + 40)


@pytest.mark.parametrize("trusted", [True, False])
def test_only_a_trusted_bearing_and_its_echo_are_red_in_each_plot(trusted):
    display, found = coprime.doa_display([]), batch()
    widget = display.widget
    widget.show()
    plots = *widget.plots, widget.history
    legends = [reddish_pixels(plot) for plot in plots]
    display._on_result(pmt.to_pmt(found[1 if trusted else 2].as_dict()))
    until(widget, "Trusted" if trusted else "Doubts: CLIPPING, DC")
    for plot, before in zip(plots, legends, strict=True):
        assert (reddish_pixels(plot) > before) == trusted
    drawn = widget.history.dots if trusted else widget.history.doubted_dots
    assert drawn.yData.tolist() == widget.plots[0].dots.xData.tolist() == [-30, 20]


def test_an_echo_is_tied_to_its_source():
    display, publisher, flowgraph = coprime.doa_display([]), Publisher(), gr.top_block()
    flowgraph.msg_connect(publisher, "doa", display, "doa")
    with running(flowgraph):
        publisher.send(batch())
        wait_until(lambda: len(display._inbox._results) == 6)
    until(display.widget, "-30.00° ±0.60 (95%) (echo -70.0°, -40.0 dB)    20.00° ±0.40 (99%)")
    assert "K-factor 60, 12 dB." in display.widget.status.text()
    cartesian, polar = display.widget.plots
    assert cartesian.ties.xData[[0, -2]].tolist() == [-30, -70]
    assert cartesian.dots.yData[0] - cartesian.echoes.yData[0] == pytest.approx(40)
    assert np.degrees(np.arctan2(*polar.echoes.getData()))[[0, 2]] == pytest.approx([-70, -110])
    assert display.widget.history.ties.yData.tolist() == [-30, -70]


def test_the_status_line_names_every_doubt_with_a_hint():
    display = coprime.doa_display([])
    for doubt in Doubt:
        display._on_result(pmt.to_pmt({"angles_deg": [20.0], "doubts": [doubt.name.lower()]}))
        display.widget.refresh()
        assert f"Doubts: {doubt.name} (" in display.widget.status.text()


def test_the_reasons_are_shown_as_text():
    display, reason = coprime.doa_display([]), "channel <b>3</b> is dead"
    display._on_result(pmt.to_pmt({"angles_deg": [20.0], "doubts": ["dc"], "reasons": [reason]}))
    display.widget.refresh()
    assert reason in display.widget.status.text().splitlines()
    assert "&lt;b&gt;3" in display.widget.status.toolTip()


def test_it_survives_restarts_and_closing_and_never_holds_the_flowgraph_up(rng):
    display = coprime.doa_display(points=181)
    flowgraph = showing(scene(rng, [30], 1000), display, repeat=True)
    for _ in range(2):
        display.widget.status.clear()
        with running(flowgraph):
            display.widget.show()
            until(display.widget, "°")
            display.widget.close()
    closed = coprime.doa_display(points=181)
    closed.widget.close()
    run(showing(scene(rng, [30], 100_000), closed))  # nothing draws meanwhile
    assert closed.error is None


def test_the_demos_sliders_change_the_scene():
    comparison = demo.Comparison(1, 1e6)
    window, finder = demo.live_window(comparison), comparison.finders["refined"]
    with running(comparison):
        wait_until(lambda: near(finder.angles(), demo.LINE.angles, 1))
        window.sliders["Source 7 (°)"].setValue(80 + 70)
        window.sliders["SNR (dB)"].setValue(20 + 30)
        window.sliders["Snapshots"].setValue(9)
        wait_until(lambda: near(finder.angles()[-1:], [70]) and finder.latest().powers[0] > 500)
        bound = coprime.cramer_rao_bound(
            demo.LINE.array, [*demo.LINE.angles[:-1], 70], 10_000, 1000
        )
        wait_until(lambda: near(finder.latest().stds, bound, bound.min() / 5))


def test_the_live_demo_says_so_when_there_is_no_screen(command, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert "no display" in command("demo --gui").refusal


def test_tracks_are_numbered_rings(rng):
    display, tracker = coprime.doa_display([]), coprime.tracker()
    estimator = coprime.doa_estimator(C6, 1000, sample_rate=1e4)
    flowgraph = feed(scene(rng, [-20, 30], 20_000), estimator)
    flowgraph.msg_connect(estimator, "doa", tracker, "doa")
    flowgraph.msg_connect(tracker, "doa", display, "doa")
    run(flowgraph)
    until(display.widget, "#2: ")
    marks = display.widget.plots[0].tracks
    assert near(marks.rings.xData, [-20, 30])
    assert [label.toPlainText() for label in marks.labels] == ["#1", "#2"]
    assert near(np.unique(display.widget.history.tracks.yData.round()), [-20, 30])


def test_the_band_gives_the_lowest_confidence():
    display = coprime.band_display()
    display._on_result(messages.encode_report(coprime.Emission(1e5, 1e4, 0, 0.1, 10, batch()[1])))
    levels = np.zeros(64)
    spectrum = {"spectrum_db": levels, "floor_db": levels, "sample_rate": 1e6, "time": 0.1}
    display._on_band(pmt.to_pmt(spectrum))
    display.widget.refresh()
    assert "Lowest confidence: 95%" in display.widget.status.text()


def test_the_band_shows_each_bearing_at_its_frequency(rng):
    emitters = [Emitter(-6e4, 10e3, -30, 10), Emitter(4e4, 5e3, 20, 15)]
    scanner = coprime.band_scanner(LINE, 240e3)
    flowgraph = feed(samples_of(emitters, rng, count=2**15, rate=240e3), scanner, repeat=True)
    widget = display_for(flowgraph, scanner, "<b>", with_tracks=True).widget
    with running(flowgraph):
        wait_until(lambda: widget.refresh() or len(widget.tracks.labels) == 2)
        until(widget, "Bearings: ")
    for marks in (widget.dots[True], widget.tracks.rings):
        assert near(np.unique(marks.xData.round(2)), [432.94, 433.04], 0.001)
        assert near(np.unique(marks.yData.round()), [-30, 20])
    megahertz, levels = widget.spectrum.getData()
    assert abs(megahertz[levels.argmax()] - 433.04) < 0.003

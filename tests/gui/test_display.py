import os

import numpy as np
import pmt
import pytest
from gnuradio import coprime
from gnuradio.coprime.cli import demo
from PyQt5.QtWidgets import QApplication

from support.flowgraphs import C6, feed, near, run, running, wait_until
from support.radio import scene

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
        wait_until(lambda: near(finder.angles(), demo.ANGLES, 1))
        window.sliders["Source 7 (°)"].setValue(80 + 70)
        window.sliders["SNR (dB)"].setValue(20 + 30)
        window.sliders["Snapshots"].setValue(9)
        wait_until(lambda: near(finder.angles()[-1:], [70]) and finder.latest().powers[0] > 500)
        bound = coprime.cramer_rao_bound(demo.ARRAY, [*demo.ANGLES[:-1], 70], 10_000, 1000)
        wait_until(lambda: near(finder.latest().stds, bound, bound.min() / 5))


def test_the_live_demo_says_so_when_there_is_no_screen(command, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert "no display" in command("demo --gui").refusal

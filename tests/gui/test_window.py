"""The window of listen and scan, under the mouse."""

import os
from pathlib import Path

import numpy as np
import pytest
from gnuradio import coprime, gr
from gnuradio.coprime.dsp.simulation.sources import Simulation
from gnuradio.coprime.gui.band_display import display_for
from gnuradio.coprime.io.radios.pretend_radio import PretendRadio
from gnuradio.coprime.io.radios.stand_in import StandIn
from PyQt5.QtCore import QPoint, QPointF, Qt
from PyQt5.QtTest import QTest
from PyQt5.QtWidgets import QApplication

from support.bands import Emitter, samples_of
from support.flowgraphs import feed, link, near, running, wait_until
from support.heimdall import HOST
from support.traffic import RING

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

RATE = 240e3
STRONG, WEAK = Emitter(-6e4, 10e3, -100, 30), Emitter(4e4, 10e3, 20, 8)


@pytest.fixture(scope="module", autouse=True)
def application():
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    return QApplication.instance() or QApplication([])


def until(condition):
    wait_until(lambda: QApplication.processEvents() or condition())


def click(plot, megahertz, button=Qt.LeftButton):
    view = plot.getViewBox()
    place = view.mapViewToScene(QPointF(megahertz, view.viewRect().center().y()))
    QTest.mouseClick(plot.viewport(), button, pos=plot.mapFromScene(place))


def heights(widget):
    dots = widget.plots.dots[True].yData
    return [] if dots is None else np.unique(dots.round(-1)).tolist()


def test_101_a_signal_is_followed_by_its_compass_bearing_squelched_and_recorded(rng, tmp_path):
    scanner = coprime.band_scanner(RING, RATE)
    recorder = coprime.triggered_recorder(RING, tmp_path, 0, sample_rate=RATE)
    samples = samples_of([STRONG, WEAK], rng, RING, 2**16, RATE)
    relay = coprime.pose_tagger(RING)
    flowgraph = feed(samples, relay, scanner, repeat=True)
    link(flowgraph, 5, relay, recorder)
    display = display_for(flowgraph, scanner, "", heading=30)
    flowgraph.msg_connect(display, "record", recorder, "trigger")
    flowgraph.msg_connect(recorder, "status", display, "status")
    widget = display.widget
    widget.show()
    with running(flowgraph):
        until(lambda: heights(widget) == [50, 290])
        assert not (widget.record.isEnabled() or widget.frequency.isVisible())
        click(widget.plots.past_band, 432.942)
        until(lambda: "bearing 2" in widget.rose.status.text())
        rose = widget.rose.plots[1].dots.getData()
        assert near(np.degrees(np.arctan2(*rose)) % 360, [290])
        assert near([widget.level.value()], [30], 2)

        QTest.mouseClick(widget.record, Qt.LeftButton)
        until(lambda: any(each.stat().st_size > 2e5 for each in tmp_path.glob("*data")))
        QTest.mouseClick(widget.record, Qt.LeftButton)
        until(lambda: "Recorded" in widget.notice.text())

        while widget.squelch.value() < 20:
            QTest.mouseClick(
                widget.squelch, Qt.LeftButton, pos=widget.squelch.rect().topRight() + QPoint(-4, 6)
            )
        until(lambda: heights(widget) == [290])
        click(widget.plots.bearings, 433.0, Qt.RightButton)
        assert widget.followed is None
    [path] = Path(tmp_path).glob("*meta")
    clip = coprime.open_recording(path)
    assert clip.frequency_at(0) == pytest.approx(432.94e6, abs=500) and clip.sample_rate < 30e3
    x = clip.read(0, clip.length)
    assert near(coprime.estimate_doa(x, RING, 1).angles, [-100])
    assert np.mean(np.abs(x) ** 2) == pytest.approx(1e3 * STRONG.bandwidth / RATE, rel=0.15)


def test_the_controls_tune_the_radio():
    radio = PretendRadio.of_scene(Simulation(RING, [40]), 1, cooldown=0.05, burst=0.05, period=0)
    with StandIn(radio, packet_samples=2**15) as server:
        ports = server.data_port, server.control_port
        source, flowgraph = coprime.kraken_source(RING, HOST, None, None, 2, *ports), gr.top_block()
        link(flowgraph, 5, source, scanner := coprime.band_scanner(RING, live=True))
        display = display_for(flowgraph, scanner, "", gain_db=30)
        flowgraph.msg_connect(display, "command", source, "command")
        widget = display.widget
        widget.show()
        with running(flowgraph):
            until(lambda: widget.frequency.value() == 433)
            assert (radio.frequency, radio.gain_db) == (433e6, 30)
            QTest.keyClick(widget.frequency, Qt.Key_Up)
            QTest.keyClick(widget.gain, Qt.Key_Down)
            until(lambda: (radio.frequency, radio.gain_db) == (433.1e6, 28))
            until(lambda: near([np.mean(widget.plots.spectrum.xData)], [433.1], 0.01))

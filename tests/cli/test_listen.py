"""Against the stand-in, on loopback."""

import json
import re
import signal
import time

import numpy as np
import pytest
from gnuradio import coprime
from gnuradio.coprime.io.radios.pretend_radio import PretendRadio
from gnuradio.coprime.io.radios.stand_in import StandIn

from support.flowgraphs import near
from support.heimdall import (
    HOST,
    Script,
    deaf_port,
    packet,
    plane_waves,
    ring_points,
    ring_stand_in,
    started,
    where,
)

RING = "--ring 5 --radius-m 0.29"
ANGLES = [-120, 40]


@pytest.mark.parametrize("version", [1, 2])
def test_live_bearings_a_log_and_a_recording_that_gives_the_same(command, version):
    with ring_stand_in(version) as server:
        extras = "--frequency 433.92e6 --gain 28 --heading 10 --log a.csv --record a.sigmf-meta"
        live = command(
            "listen", where(server), RING, extras, "--duration 1 --snapshots 30000 --json"
        ).frames
    assert server.error is None
    assert server.radio.gain_db == 28 and live[-1]["frequency"] == 433.92e6
    assert len(list(coprime.read_bearing_log("a.csv"))) == len(live)
    for frames in (live, command("estimate a.sigmf-meta --snapshots 30000 --json").frames):
        assert len(frames) > 3
        assert all(frame["trusted"] and near(frame["compass_deg"], [250, 50]) for frame in frames)


def test_one_signal_of_the_band_at_the_servers_own_frequency(command):
    with ring_stand_in() as server:
        outcome = command(
            "listen", where(server), RING, "--duration 0.8 --offset 1e5 --bandwidth 5e4 --json"
        )
    assert outcome.frames and server.radio.frequency == 400e6
    assert all(near(frame["angles_deg"], ANGLES) for frame in outcome.frames)


def test_the_window(command, monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    with (
        ring_stand_in() as server,
        started("listen", where(server), RING, "--gui --duration 0.7 --log a.jsonl") as process,
    ):
        assert (process.communicate(timeout=30)[0], process.returncode) == ("", 0)
    assert near(next(coprime.read_bearing_log("a.jsonl"))["angles_deg"], ANGLES)


@pytest.mark.parametrize(
    ("version", "stop"), [(1, signal.SIGINT), (2, signal.SIGINT), (2, signal.SIGTERM)]
)
def test_ctrl_c_leaves_a_readable_recording(command, version, stop):
    with started(
        f"serve --server-version {version} --data-port 0 --control-port 0 --duration 30"
    ) as server:
        server.stdout.readline()
        ports = "--data-port {} --control-port {}".format(
            *re.findall(r" (\d+)", server.stdout.readline())[-2:]
        )
        with started(
            f"listen {HOST} --server-version {version}", ports, RING, "--json --record a.sigmf"
        ) as process:
            assert near(json.loads(process.stdout.readline())["angles_deg"], ANGLES, 1.5)
            process.send_signal(stop)
            assert "Traceback" not in process.communicate(timeout=20)[1]
            assert process.returncode == (130 if stop == signal.SIGINT else 0)
        server.send_signal(signal.SIGINT)
        assert server.communicate(timeout=20) == ("", "")
    assert near(
        command("estimate a.sigmf --snapshots 100000 --json").frames[0]["angles_deg"], ANGLES, 1.5
    )


def test_the_stand_in_plays_a_recording(command):
    command("simulate -o a.sigmf-meta --sample-rate 2.4e6 --length 50000 --angles 75", RING)
    with StandIn(PretendRadio.of_recording(coprime.open_recording("a.sigmf-meta"))) as server:
        outcome = command(
            "listen",
            where(server),
            RING,
            "--frequency 100e6 --duration 0.5 --snapshots 9000 --json",
        )
    assert np.median([frame["angles_deg"][0] for frame in outcome.frames]) == pytest.approx(
        75, abs=0.3
    )
    assert "the recording is at 433920000 Hz" in outcome.err


def test_mistakes_get_one_line(command):
    assert "HOST" in command("listen", RING).refusal
    with deaf_port() as port:
        nowhere = f"{HOST} --data-port {port} --control-port {port}"
        assert (
            f"nothing listens for data at {HOST}:{port}" in command("listen", nowhere, RING).refusal
        )
        assert "--ring 5" in command("listen", nowhere).refusal
        assert "write 433.92e6" in command("listen", nowhere, RING, "--frequency 433.92").refusal
    with ring_stand_in() as server:
        assert (
            "has 5 channels, but the array needs 4"
            in command("listen", where(server), "--ring 4 --radius 0.3").refusal
        )
        assert (
            "already in use"
            in command(f"serve --data-port {server.data_port} --control-port 0").refusal
        )


def test_the_duration_ends_the_wait_for_a_server(command):
    """Case 84."""
    with deaf_port() as port:
        outcome = command("listen", HOST, RING, f"--data-port {port} --wait --duration 0.2")
    assert outcome.status == 2 and "no samples came in 0.2 s: nothing listens" in outcome.err


@pytest.mark.parametrize("mode", ["independent", "sweep"])
def test_a_mode_without_bearings_is_named(command, mode):
    """Case 77."""
    server = ring_stand_in()
    server.radio.mode = mode
    with server:
        outcome = command("listen", where(server), RING, "--duration 0.1")
    assert outcome.status == 2 and f"0.1 s: the server is in {mode} mode" in outcome.err


def test_a_pause_of_the_second_generation_is_a_warning(command):
    """Case 76."""
    with ring_stand_in() as server:
        draw, pauses = server.radio.draw, iter([0] * 20 + [0.5])
        server.radio.draw = lambda *how: time.sleep(next(pauses, 0)) or draw(*how)
        assert "late or lost" in command("listen", where(server), RING, "--duration 1.2").err


@pytest.mark.parametrize("rates", [[3e5], [1.2e6, 6e5]], ids=["decimated", "halved"])
def test_the_band_follows_the_rate_of_the_data(rng, command, rates):
    """Case 74. A calibration comes first, and another transmitter is at half the offset."""

    def frames():
        yield packet(1, np.ones((5, 100)), noise=1)
        time.sleep(0.1)
        yield from data

    data = []
    for count, rate in enumerate(rates, 1):
        x = plane_waves(rng, ring_points(0.42), [40, -120], 2**16, [1e5 / rate, 5e4 / rate])
        data.append(packet(1, x, count=count, rate=rate))
    with Script(frames(), version=1) as script:
        server = f"{HOST} --server-version 1 --data-port {script.port} --duration 0.7"
        band = "--offset 1e5 --bandwidth 25e3 --snapshots 500 --json"
        found = command("listen", server, "--ring 5 --radius 0.42", band).frames
    trusted = [frame for frame in found if frame["trusted"]]
    assert len(trusted) >= len(found) - 1 >= 3
    assert all(near(frame["angles_deg"], [40]) for frame in trusted)

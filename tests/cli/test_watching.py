"""Events, triggered recordings, sweeps and shed work. Servers are stand-ins on loopback."""

import contextlib
import json
import os
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio import coprime
from gnuradio.coprime.dsp.band.bearings import BandFinder
from gnuradio.coprime.dsp.simulation.sources import Simulation
from gnuradio.coprime.io.radios.pretend_radio import PretendRadio
from gnuradio.coprime.io.radios.stand_in import StandIn

from support import bands, nights, traffic
from support.bands import Emitter
from support.flowgraphs import near, wait_until
from support.heimdall import started, where

RING = "--ring 5 --radius-m 0.29 --no-picture"
ARRAY = coprime.PlanarArray.circle(5, radius_m=0.29, frequency=433.92e6)
TALK = [
    Emitter(-4e4, 11e3, -100, 20, "fm", [(0.3, 1.0), (2.2, 0.4)]),
    Emitter(-4e4, 11e3, 30, 15, "fm", [(0.9, 0.9)]),
    Emitter(3e4, 7e3, 150, 10, "noise", [(3.0 + 0.06 * n, 0.03) for n in range(10)]),
]


def save(samples, rate, name="air.sigmf-meta"):
    writer = coprime.create_recording(name, ARRAY, rate)
    writer.write(list(samples))
    writer.finish()


@pytest.fixture
def air(command, rng):
    save(samples := bands.samples_of(TALK, rng, ARRAY, 2**19, 120e3), 120e3)
    return samples


def test_an_event_for_each_transmission(command, air):
    found = command("scan air.sigmf-meta --events --json --no-picture --log a.csv").frames
    found.sort(key=lambda each: each["start"])
    assert near([each["start"] for each in found], [0.3, 0.9, 2.2, 3.0], 0.02)
    assert near([each["duration"] for each in found], [1.0, 0.9, 0.4, 0.57], 0.02)
    assert near([each["angles_deg"][0] for each in found], [-100, 30, -100, 150])
    assert near([each["offset"] for each in found], [-4e4, -4e4, -4e4, 3e4], 500)
    assert near([each["snr_db"] for each in found], [20, 15, 20, 10], 2)
    assert all(each["trusted"] for each in found)
    emission = command("scan air.sigmf-meta --json --no-picture").frames[0]
    assert found[0].keys() >= emission.keys()
    rows = command("report a.csv --json --no-picture").frames
    assert near([each["on_air"] for each in rows], [1.4, 0.9, 0.57], 0.05)


def test_a_trigger_records_from_before_to_after_within_the_limit(command, air):
    words = "scan air.sigmf-meta --no-picture --trigger --margin 0.1 --at -4e4,12e3"
    assert command(words).status == 0
    clips = [coprime.open_recording(each) for each in Path("coprime-recordings").glob("*meta")]
    for clip, (start, end) in zip(
        sorted(clips, key=lambda c: -c.length), [(0.2, 1.9), (2.1, 2.7)], strict=True
    ):
        samples = clip.read(0, clip.length)
        [first] = np.flatnonzero(air[0] == samples[0, 0])
        assert near([first / 120e3, (first + clip.length) / 120e3], [start, end], 0.02)
        assert np.array_equal(samples, air[:, first : first + clip.length])

    before = {path: path.read_bytes() for path in Path("coprime-recordings").iterdir()}
    assert "reached its limit" in command(words, "--disk-limit 16M").err
    after = {path: path.read_bytes() for path in Path("coprime-recordings").iterdir()}
    assert before.items() <= after.items() and 15.9e6 < sum(map(len, after.values())) <= 16e6


def stand_in(offsets, angles, ports=(0, 0), **bursts):
    signals = coprime.signals_in_hertz(2.4e6, "tone", **bursts)
    scene = Simulation(ARRAY, angles, 1.0, signals=signals)
    radio = PretendRadio.of_scene(scene, 1, offsets, cooldown=0.1, burst=0.05, period=0)
    return StandIn(radio, 2, *ports, packet_samples=2**15)


def test_a_sweep_finds_each_transmitter_at_its_own_frequency(command):
    with stand_in([-2.5e6, 2e5, 2.2e6], [-120, 40, 100]) as server:
        words = "--sweep 431e6:436.5e6 --dwell 0.2 --events --json --log a.jsonl"
        records = command("scan --host", where(server), RING, words).frames
    retunes = [each["frequency"] for each in records if each.get("cause") == "retune"]
    assert near([records[0]["frequency"], *retunes], [431.9167e6, 433.75e6, 435.5833e6], 100)
    rows = command("report a.jsonl --json").frames
    assert near([each["frequency"] for each in rows], [431.42e6, 434.12e6, 436.12e6], 500)
    assert near([each["angle_deg"] for each in rows], [-120, 40, 100])
    assert all(each["on_air"] >= 0.2 for each in rows)


def test_97_the_recording_is_whole_and_the_scanner_says_what_it_shed(command, rng, monkeypatch):
    """Here a bearing takes 20 ms, and there are twenty in a frame of 109."""
    senders, quick = traffic.many(rng, 20), BandFinder.__call__
    save(traffic.samples_of(senders, rng, ARRAY), 2.4e6)
    monkeypatch.setattr(
        BandFinder, "__call__", lambda *parts: time.sleep(0.02 * len(parts[1])) or quick(*parts)
    )
    radio = PretendRadio.of_recording(coprime.open_recording("air.sigmf-meta"), period=0)
    with StandIn(radio, packet_samples=2**15) as server:
        words = "--duration 2.5 --record kept.sigmf-meta --events --json"
        outcome = command("scan --host", where(server), RING, words)
    kept = json.loads(Path("kept.sigmf-meta").read_text())
    assert len(kept["captures"]) == 1 and "dropped" not in outcome.err
    assert coprime.open_recording("kept.sigmf-meta").length > 2.2 * 2.4e6
    assert "sheds work" in outcome.err
    assert max(each.get("skipped", 0) for each in outcome.frames) >= 10
    strongest = max(senders, key=lambda each: each.snr_db)
    heard = [each for each in outcome.frames if each["kind"] == "event"]
    own = [each for each in heard if abs(each["offset"] - strongest.offset) < 3e3]
    assert sum(each["duration"] for each in own) > 2


def test_an_outage_is_marked_and_a_kill_loses_no_finished_event(command):
    def logged():
        with contextlib.suppress(FileNotFoundError):
            return list(coprime.read_bearing_log("a.jsonl"))
        return []

    def count(kind):
        return sum(each.get("cause", each["kind"]) == kind for each in logged())

    bursts = {"burst_length": 0.2, "burst_period": 0.6}
    with contextlib.ExitStack() as stack:
        with stand_in([2e5], [40], **bursts) as server:
            process = started("scan --host", where(server), RING, "--events --json --log a.jsonl")
            stack.enter_context(process), stack.callback(process.kill)
            wait_until(lambda: count("event") >= 2)
        left = time.time()
        time.sleep(1.5)
        before = count("event")
        with stand_in([2e5], [40], (server.data_port, server.control_port), **bursts):
            back = time.time()
            wait_until(lambda: count("event") >= before + 2)
            process.kill()
            printed = [json.loads(line) for line in process.stdout if line.endswith("\n")]
    records = logged()
    assert records[0]["cause"] == "start"
    gap = max((each for each in records if each.get("cause") == "gap"), key=lambda e: e["duration"])
    assert gap["start"] <= left + 0.3 and gap["start"] + gap["duration"] >= back - 0.3
    assert [each["start"] for each in printed] == [
        each["start"] for each in records[: len(printed)]
    ]
    assert all(
        each["start"] > back - 0.3 for each in [r for r in records if r["kind"] == "event"][before:]
    )


def test_a_log_of_yesterday_is_put_aside(tmp_path):
    log = coprime.BearingLog(path := tmp_path / "a.csv", rotate="day")
    (tmp_path / "a-20200102T030405Z.csv").write_text("mine")
    log.write([nights.emission(0, 10, 0, 1)] * 1)
    os.utime(path, (0, 1577934245))
    log.write([nights.emission(0, 20, 1, 2)])
    log.write([nights.emission(0, 30, 2, 3)])
    old, new = map(coprime.read_bearing_log, (tmp_path / "a-20200102T030405Z-2.csv", path))
    assert [[each["angles_deg"][0] for each in rows] for rows in (old, new)] == [[10], [20, 30]]
    assert (tmp_path / "a-20200102T030405Z.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("x.npy --events --track", "not both"),
        ("x.npy --sweep 430e6:440e6", "--sweep tunes a --host"),
        ("x.npy --sweep 440e6:430e6", "a range such as"),
        ("x.npy --sweep 430:440", "in hertz"),
        ("x.npy --folder clips", "go with --trigger"),
        ("x.npy --rotate day", "goes with a --log"),
        ("x.npy --rotate week --log a.csv", "a size such as"),
        ("x.npy --trigger --disk-limit lots", "a size such as"),
        ("x.npy --trigger --folder x.npy", "name a folder"),
        ("x.npy --events --pause -1", "pause"),
    ],
)
def test_mistakes(command, words, cause):
    command("simulate -o x.npy --positions 0,1,3 --length 3000")
    assert cause in command("scan --positions 0,1,3 --sample-rate 1e6", words).refusal

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from gnuradio import coprime
from pyproj import Geod

from support import nights
from support.nights import BEGAN, CENTRE, emission


def test_a_night_is_small_and_each_talker_has_its_times(command, rng):
    talk = nights.log_night(rng, "night.jsonl", hours=0.5)
    assert 20 * Path("night.jsonl").stat().st_size < 5e6
    assert len(list(coprime.read_bearing_log("night.jsonl"))) == sum(map(len, talk))
    rows = command("report night.jsonl --json").frames
    for row, (offset, angle), spans in zip(rows, nights.TALKERS, talk, strict=True):
        assert row["frequency"] == pytest.approx(CENTRE + offset, abs=50)
        assert row["compass_deg"] == pytest.approx((angle + 30) % 360, abs=0.1)
        assert (row["first"], row["last"]) == pytest.approx((spans[0, 0], spans[-1, 1]), abs=1e-3)
        assert row["on_air"] == pytest.approx(np.diff(spans).sum(), abs=0.01)
        assert (row["transmissions"], row["trusted"], row["fix"]) == (len(spans), True, None)
    assert Path("coprime-report.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("ending", ["csv", "jsonl"])
def test_rotated_logs_are_read_in_any_order_and_outages_are_told(command, ending):
    log = coprime.BearingLog(f"a.{ending}", rotate=1500)
    for n in range(12):
        log.write([emission(1e5, 20, BEGAN + 10 * n, BEGAN + 10 * n + 2)])
    log.write([coprime.Outage.of("gap", BEGAN + 120, 30, CENTRE, 0, 2.4e6)])
    log.write([coprime.Outage.of("start", BEGAN + 250, 0, CENTRE, 0, 2.4e6)])
    files = sorted(Path().glob("a*"), reverse=True)
    assert len(files) > 2 and max(each.stat().st_size for each in files) <= 1500
    outcome = command("report --no-picture", *files, files[0])
    title, _, row, _, gap, stopped, running = outcome.out.splitlines()
    assert title == "1 transmitter, from 2027-01-15T08:00:00.00Z to 2027-01-15T08:04:10.00Z"
    assert row.split()[3:7] == ["08:00:00.00", "08:01:52.00", "24.00", "12"]
    assert gap == "For 30.0 s, no samples came (once)"
    assert stopped == "For 100.0 s, the scanner did not run (once)"
    assert running.startswith("The last scan still runs")


def test_stations_that_hear_one_transmitter_give_one_row_with_its_fix(command):
    target = 48.01, 11.02
    for n, place in enumerate([(48.0, 11.0), (48.03, 11.01), (48.0, 11.05)]):
        azimuth = Geod(ellps="WGS84").inv(*place[::-1], *target[::-1])[0]
        pose = {"latitude": place[0], "longitude": place[1], "heading": 0.0, "station": f"s{n}"}
        times = BEGAN + 10 * np.arange(n, 6)
        coprime.BearingLog(f"{n}.jsonl").write(
            emission(1e5, azimuth, t, t + 2, **pose) for t in times
        )
    [row] = command("report 0.jsonl 1.jsonl 2.jsonl --json --no-picture").frames
    assert (row["fix"]["latitude"], row["fix"]["longitude"]) == pytest.approx(target, abs=1e-4)
    assert (row["on_air"], row["transmissions"]) == (12, 6)


def test_the_frames_of_estimate_are_read_too(command):
    command("simulate -o a.sigmf-meta --angles -30,20 --length 48000 --sample-rate 48e3")
    command("estimate a.sigmf-meta --snapshots 480 --log a.csv")
    rows = command("report a.csv --json --no-picture").frames
    assert [row["angle_deg"] for row in rows] == pytest.approx([-30, 20], abs=0.2)
    assert [row["on_air"] for row in rows] == pytest.approx([1, 1], abs=0.02)


def test_a_name_that_the_terminal_cannot_show_is_escaped(tmp_path):
    heard = (emission(1e5, 20, BEGAN, BEGAN + 2, station=name) for name in ("Süd", "Nord"))
    coprime.BearingLog(log := tmp_path / "a.csv").write(heard)
    printed = subprocess.check_output(
        ["gr_coprime", "report", log, "--no-picture"],
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        timeout=60,
    )
    assert rb"S\xfcd" in printed and b"Nord" in printed


def test_mistakes(command):
    Path("notes.jsonl").write_text("my notes\n")
    coprime.BearingLog("empty.csv")
    assert "not a readable bearing log" in command("report notes.jsonl").refusal
    assert "nothing was heard" in command("report empty.csv").err
    for name, time in (("dated.csv", BEGAN), ("undated.csv", 5)):
        coprime.BearingLog(name).write([emission(0, 0, time, time + 1)])
    assert "undated.csv has no dates" in command("report dated.csv undated.csv").refusal
    coprime.BearingLog("odd.csv").write([coprime.Outage.of("lunch", 5, 1, CENTRE, 0, 2.4e6)])
    assert "cause must be one of start, stop" in command("report odd.csv").refusal
    assert "names the picture" in command("report dated.csv -o out.csv").refusal
    assert "is no log" in command("report .").refusal
    assert "No such file" in command("report none.csv").refusal
    assert "already exists" in command("report empty.csv -o notes.jsonl").refusal

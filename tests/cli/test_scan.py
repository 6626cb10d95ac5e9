import re
from pathlib import Path

import pytest
from gnuradio import coprime

from support.flowgraphs import near
from support.heimdall import ring_stand_in, where

SCENE = (
    "simulate -o a.sigmf-meta --positions 0,1,4,7,9 --frequency 5e9 --sample-rate 240e3 "
    "--length 240e3 --angles -30,20,45 --snr-db 0,0,-10 --waveform fm,fm,tone "
    "--offset -8e4,3e4,9e4 --burst-length 0,0,0.02 --burst-period 0.4 --angle-rates 0,6,0"
)


def rows(text):
    return [
        [float(word) for word in line.split()[:6]] for line in re.findall(r"^ +\d.*", text, re.M)
    ]


def test_a_row_for_each_transmitter_and_a_picture(command):
    assert command(SCENE).status == 0
    outcome = command("scan a.sigmf-meta")
    assert outcome.status == 0, outcome.err
    frequencies, _, _, on_air, angles, _ = zip(*rows(outcome.out), strict=True)
    assert near(frequencies, [4999.92, 5000.03, 5000.09], 0.001)
    assert near(on_air, [1, 1, 0.06], 0.01)
    assert near(angles, [-30, 23, 45])
    first, last = map(float, re.search(r"moved: (\S+) to (\S+)", outcome.out).groups())
    assert 20 < first < 22 < 25 < last < 26  # a frame is 0.8 degrees of its way from 20 to 26
    assert Path("coprime-scan.png").read_bytes().startswith(b"\x89PNG")
    assert "already exists" in command("scan a.sigmf-meta -o coprime-scan.png").refusal


def test_emissions_channels_and_tracks(command):
    command(SCENE)
    pulses = command("scan a.sigmf-meta --at 9e4,5e3 --json --no-picture --log a.csv").frames
    assert near([each["start"] for each in pulses], [0, 0.4, 0.8], 0.003)
    assert [each["snr_db"] for each in coprime.read_bearing_log("a.csv")] == [
        p["snr_db"] for p in pulses
    ]
    last = command("scan a.sigmf-meta --track --json --no-picture --sector -40,40").frames[-1]
    assert near(last["rates_deg_s"], [0, 6], 0.3)
    table = command(
        "estimate a.sigmf-meta --track --offset 3e4 --bandwidth 2e4 --snapshots 500"
    ).out
    assert near([float(re.findall(r"track 1: (\S+) deg/s", table)[-1])], [6])
    assert not list(Path().glob("*.png"))


def test_live(command):
    with ring_stand_in() as server:
        outcome = command(f"scan --host {where(server)} --ring 5 --radius-m 0.29 --duration 1.5")
    assert outcome.status == 0, outcome.err
    assert near(
        [row[4] for row in rows(outcome.out.partition("transmitters in")[2])], [-120, 40], 1
    )


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "give the files of a recording, or the --host"),
        ("127.0.0.1 --ring 5 --radius 0.4", "write --host 127.0.0.1"),
        ("x.npy --positions 0,1,3", "give --sample-rate"),
        ("x.npy --positions 0,1,3 --sample-rate 1e6 --at 5", "an offset and a width"),
        ("x.npy --positions 0,1,3 --sample-rate 1e6 --at 9e5,1e3", "outside the band"),
        ("x.npy --positions 0,1,3 --sample-rate 1e6 --bins 4096", "too few samples"),
        ("x.npy --positions 0,1,3 --sample-rate 1e6 --gain 3", "--gain is for a --host"),
    ],
)
def test_mistakes(command, words, cause):
    command("simulate -o x.npy --positions 0,1,3 --length 3000")
    assert cause in command("scan", words).refusal


def test_the_demo_finds_all_of_its_band(command):
    outcome = command("demo --band")
    lines = re.findall(r"^\D*?(?:20 ms pulses)? +(-?\d+\.\d\d) +(.*)", outcome.out, re.M)
    assert len(lines) == 13
    assert near(
        [float(rest.split()[4]) for _, rest in lines[:-1]], [float(a) for a, _ in lines[:-1]]
    )
    assert "moved" in lines[-1][1]
    on_air = sorted(float(rest.split()[3]) for _, rest in lines)
    assert near(on_air, [4 * 0.02] + 12 * [2], 0.01)


def test_a_simulated_signal_has_its_own_wavelength(command):
    command(
        "simulate -o a.sigmf-meta --frequency 27e6 --length 2e5 --angles -60,40 --waveform fm "
        "--offset -4e5,4e5"
    )
    assert near([row[4] for row in rows(command("scan a.sigmf-meta").out)], [-60, 40], 0.1)


def test_a_signal_that_no_scene_explains_is_listed_and_doubted(command):
    command(
        "simulate -o a.sigmf-meta --length 3e5 --ring 5 --radius-m 0.29 --angles 40,-100 "
        "--waveform fm --offset 1e5,-2e5 --phase-std-deg 90"
    )
    outcome = command("scan a.sigmf-meta --no-picture")
    listed = rows(outcome.out)
    assert {round(row[0], 2) for row in listed} == {433.72, 434.02}
    assert f"({len(listed)} with no trusted bearing)" in outcome.out


def test_a_report_has_every_track_up_to_the_end_of_its_frame(command):
    command(SCENE)
    reports = command("scan a.sigmf-meta --track --json --no-picture --sector -40,40").frames
    silences = [report["silences"] for report in reports if len(report["angles_deg"]) == 2]
    assert len(silences) > 3 and max(map(max, silences)) < 0.01

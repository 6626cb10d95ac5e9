import csv
import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import coprime, gr

from support.flowgraphs import C6, collect, feed, near, run, running, wait_until
from support.radio import scene
from support.verdicts import FRAMES, Publisher, batch

ENDLESS = """
import sys
from gnuradio import coprime, gr
array, flowgraph = coprime.LinearArray([0, 1, 3]), gr.top_block()
source = coprime.array_source(array, [20], sample_rate=1e5)
finder = coprime.doa_estimator(array, 500, 1)
for channel in range(3):
    flowgraph.connect((source, channel), (finder, channel))
flowgraph.msg_connect(finder, "doa", coprime.bearing_log(sys.argv[1]), "doa")
flowgraph.run()
"""
VERSION_1 = (
    "version,logged_utc,frame,time,frequency,valid,noise_power,fit,calibration_stale,"
    "angle_deg,std_deg,power,compass_deg,compass_behind_deg\n"
    "1,2026-01-05T10:00:00.000+00:00,0,0.5,433e6,true,1.0,0.9,false,-30.0,0.1,9.5,320.0,200.0\n"
    "1,2026-01-05T10:00:00.000+00:00,0,0.5,433e6,true,1.0,0.9,false,20.0,0.2,9.0,10.0,150.0\n"
    "1,2026-01-05T10:00:00.000+00:00,1,,,false,,,false,,,,,\n"
)
suffixes = pytest.mark.parametrize("name", ["log.csv", "log.jsonl"])


@suffixes
def test_every_frame_of_a_fast_flowgraph_is_logged(rng, tmp_path, name):
    x = scene(rng, [-30, 20], 100_000)
    x[:, 100:200] = np.nan
    estimator = coprime.doa_estimator(C6, 100, 2, refine=False, sample_rate=1e3)
    log, found = coprime.bearing_log(tmp_path / name), collect(estimator)
    log.to_basic_block()._post(pmt.intern("doa"), pmt.intern("not a result"))
    flowgraph = feed(x, estimator)
    flowgraph.msg_connect(estimator, "doa", log, "doa")
    run(flowgraph)
    logged = list(coprime.read_bearing_log(tmp_path / name))
    assert len(logged) == 1000
    for fields, estimate in zip(logged, found, strict=True):
        assert fields.items() >= estimate.as_dict().items()
    assert logged[10]["time"] == pytest.approx(1)


@suffixes
def test_a_killed_process_leaves_a_log_that_reads_and_continues(tmp_path, name):
    path = tmp_path / name
    with subprocess.Popen([sys.executable, "-c", ENDLESS, path]) as process:
        try:
            wait_until(lambda: path.exists() and path.stat().st_size > 5000)
        finally:
            process.kill()
    before = list(coprime.read_bearing_log(path))
    assert len(before) > 10 and all(near(frame["angles_deg"], [20], 1) for frame in before)

    path.write_bytes(path.read_bytes()[:-9])  # as after a power cut
    coprime.BearingLog(path).write([coprime.Estimate.from_dict({"angles_deg": [5]})])
    *kept, added = coprime.read_bearing_log(path)
    assert kept == before[:-1] and added["angles_deg"] == [5]


def test_a_full_disk_gets_one_clear_line(command, tmp_path):
    command("simulate -o a.sigmf-meta")
    (tmp_path / "full.jsonl").symlink_to("/dev/full")
    refusal = command("estimate a.sigmf-meta --log full.jsonl").refusal
    assert refusal.endswith("full.jsonl: No space left on device")


def test_a_version_1_log(tmp_path):
    (tmp_path / "log.csv").write_text(VERSION_1)
    first, second = coprime.read_bearing_log(tmp_path / "log.csv")
    assert (first["angles_deg"], first["compass_deg"]) == ([-30, 20], [320, 10])
    assert (second["valid"], second["angles_deg"], second["time"]) == (False, [], None)


def test_json_lines_without_the_key_finished_are_continued_with_it(tmp_path):
    path = tmp_path / "log.jsonl"
    path.write_text('{"version": 1, "frame": 0, "angles_deg": [20.0]}\n')
    unfinished = coprime.Estimate.from_dict({"angles_deg": [5], "finished": False})
    coprime.BearingLog(path).write([unfinished])
    frames = map(coprime.Estimate.from_dict, coprime.read_bearing_log(path))
    assert [(frame.angles[0], frame.finished) for frame in frames] == [(20, True), (5, False)]


def check_frames(logged, expected):
    for frame, fields in zip(logged, expected, strict=True):
        assert {key: frame[key] for key in fields} == fields
        assert frame["version"] == 8


@suffixes
def test_doubts_and_echoes_are_read_back(tmp_path, name):
    coprime.BearingLog(tmp_path / name, heading=10).write(batch())
    check_frames(coprime.read_bearing_log(tmp_path / name), FRAMES)


@suffixes
def test_a_source_with_two_echoes(tmp_path, name):
    echoes = coprime.Echo(0, 5, -3, 10), coprime.Echo(0, 15, -9, 20), coprime.Echo(1, 25)
    result = coprime.Estimate(np.array([-30.0, 40]), np.ones(2), np.ones(2), 1, 1, echoes=echoes)
    coprime.BearingLog(tmp_path / name).write([result])
    [frame] = map(coprime.Estimate.from_dict, coprime.read_bearing_log(tmp_path / name))
    assert (frame.angles.tolist(), frame.echoes) == ([-30, 40], echoes)


def test_a_spreadsheet_finds_each_echo_on_its_sources_row(tmp_path):
    coprime.BearingLog(tmp_path / "log.csv").write(batch())
    with (tmp_path / "log.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["frame"] == "2"]
    assert [(row["confidence"], row["k_factor_db"]) for row in rows] == [
        ("0.95", "60.0"),
        ("0.99", "12.5"),
    ]
    columns = "angle_deg", "trusted", "doubts", "echo_angle_deg", "echo_gain_db"
    assert [[row[column] for column in columns] for row in rows] == [
        ["-30.0", "false", "clipping dc", "", ""],
        ["20.0", "false", "clipping dc", "55.0", "-20.0"],
    ]


@pytest.mark.parametrize("header_end", ["", ",,,,,,", ",trusted,doubts,finished"])
def test_a_version_1_csv_is_continued_with_verdicts(tmp_path, header_end):
    path = tmp_path / "log.csv"
    path.write_text(VERSION_1)
    before = list(coprime.read_bearing_log(path))
    for _ in range(2):
        coprime.BearingLog(path).write(batch())
    assert path.read_text().startswith(VERSION_1)
    with path.open() as file:  # a user's script
        assert sum(float(row["angle_deg"] or 0) == 20 for row in csv.DictReader(file)) == 11

    path.write_text(path.read_text().replace("\n", header_end + "\n", 1))
    first, second, *added = coprime.read_bearing_log(path)
    assert [first, second] == before
    assert not first.keys() & {"trusted", "doubts", "echoes", "finished"}
    check_frames(added, FRAMES * 2)


def test_a_version_1_csv_whose_header_was_given_the_new_names_is_continued(tmp_path):
    path = tmp_path / "log.csv"
    names = ",trusted,doubts,finished,echo_angle_deg,echo_gain_db,echo_phase_deg\n"
    path.write_text(VERSION_1.replace("\n", names, 1))
    coprime.BearingLog(path).write(batch())
    first, _, *added = coprime.read_bearing_log(path)
    assert "trusted" not in first
    check_frames(added, FRAMES)


def test_a_version_2_csv_is_continued_with_a_rings_bearings(tmp_path):
    path = tmp_path / "log.csv"
    names = ",trusted,doubts,finished,echo_angle_deg,echo_gain_db,echo_phase_deg\n"
    row = "2,,0,,,true,,,false,20,,,,,true,,true,-5,-6,0\n"
    path.write_text(VERSION_1.partition("\n")[0] + names + row)
    fields = {"angles_deg": [170], "elevations_deg": [30], "view_deg": [-180, 180]}
    coprime.BearingLog(path, heading=200).write([coprime.Estimate.from_dict(fields)])
    old, new = coprime.read_bearing_log(path)
    assert old["echoes"][0]["angle_deg"] == -5 and "view_deg" not in old
    assert new.items() >= (fields | {"compass_deg": [10]}).items()
    assert "compass_behind_deg" not in new


def test_a_version_5_csv_is_continued_with_confidences(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text(
        VERSION_1.partition("\n")[0] + ",trusted,doubts,finished,echo_angle_deg,echo_gain_db,"
        "echo_phase_deg,elevation_deg,elevation_std_deg,view_low_deg,view_high_deg,offset,"
        "bandwidth,start,duration,snr_db,track,rate_deg_s,rate_std_deg_s,track_frequency,"
        "track_offset,silence,heading_deg,reasons,kind\n"
        "5,2026-01-05T10:00:00.000+00:00,0,,,true,1.0,0.9,false,20.0,0.1,9.5,,,true,,true,,,,,,"
        "-90.0,90.0,,,,,,,,,,,,,,frame\n"
    )
    coprime.BearingLog(path).write(batch())
    old, *added = coprime.read_bearing_log(path)
    assert "confidences" not in old and coprime.Estimate.from_dict(old).weights == [1]
    check_frames(added, FRAMES)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2,,0,,,true,,,false,20,,,,", "trusted must be true or false"),
        ("2,,0,,,true,,,false,,,,,,true,,true,5,-6,0", "an echo has no source"),
        ("2,,0,,,true,,,false,20,,,,,true,,true,,,,7", "21 values"),
        ("2,,0,,,true,,,false,20,,,,,false,<b>dc</b>,true,,,", "list of words"),
        ("3,,0,,,true,,,false,20,,,,,true,,true,,,,7", "view_deg"),
        ("9,,0,,,true,,,false,20,,,,,true,,true,,,,7", "later gr-coprime"),
    ],
)
def test_a_damaged_or_later_row_is_refused(tmp_path, row, cause):
    (tmp_path / "log.csv").write_text(f"{VERSION_1}{row}\n")
    with pytest.raises(ValueError, match=cause):
        list(coprime.read_bearing_log(tmp_path / "log.csv"))


def test_a_csv_whose_doubts_were_deleted_is_not_read_as_free_of_them(tmp_path):
    path = tmp_path / "log.csv"
    coprime.BearingLog(path).write(batch())
    rows = [line.split(",") for line in path.read_text().splitlines()]
    path.write_text("".join(",".join(row[:15] + row[16:]) + "\n" for row in rows))
    with pytest.raises(ValueError, match="doubts"):
        list(coprime.read_bearing_log(path))


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ((False, False), [0, 1, 2, 3, 4, 5]),
        ((True, False), [0, 1, 2, 4, 5]),
        ((False, True), [0, 1]),
    ],
)
def test_the_block_keeps_valid_or_trusted_frames(tmp_path, capfd, options, kept):
    log, printer = (coprime.bearing_log(path, None, *options) for path in (tmp_path / "a.csv", ""))
    publisher, flowgraph = Publisher(), gr.top_block()
    for block in (log, printer):
        flowgraph.msg_connect(publisher, "doa", block, "doa")
    with running(flowgraph):
        publisher.send(batch())
    assert [frame["frame"] for frame in coprime.read_bearing_log(tmp_path / "a.csv")] == kept
    rows = capfd.readouterr().out.splitlines()[1:]
    assert [int(row[:10]) for row in rows if row[:10].strip()] == kept


def test_another_file_is_left_alone(tmp_path):
    (tmp_path / "mine.csv").write_text("a,b\n")
    with pytest.raises(FileExistsError, match="not a bearing log"):
        coprime.bearing_log(tmp_path / "mine.csv")
    assert (tmp_path / "mine.csv").read_text() == "a,b\n"


@suffixes
def test_the_tail_of_a_line_after_zeros_is_no_record(rng, tmp_path, name):
    """A power cut's zeros may end at any place of a line."""
    path, estimator = tmp_path / name, coprime.doa_estimator(C6, 100, 5, refine=False)
    flowgraph = feed(scene(rng, [-50, -25, 0, 25, 50], 100), estimator)
    flowgraph.msg_connect(estimator, "doa", coprime.bearing_log(path), "doa")
    run(flowgraph)
    whole, [frame] = path.read_text(), coprime.read_bearing_log(path)
    last = whole.splitlines(keepends=True)[-1]
    last = last.replace(",0,", ",1,", 1)  # a frame's number that is also a version
    path.write_text(whole + "".join("\0" * 8 + last[cut:] for cut in range(1, len(last))))
    assert list(coprime.read_bearing_log(path)) == [frame]

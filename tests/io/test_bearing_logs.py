import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import coprime

from support.flowgraphs import C6, collect, feed, near, run, wait_until
from support.radio import scene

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
        expected = estimate.as_dict()
        if name.endswith(".csv"):  # version 1 has no such column
            del expected["finished"]
        assert fields.items() >= expected.items()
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


def test_another_file_is_left_alone(tmp_path):
    (tmp_path / "mine.csv").write_text("a,b\n")
    with pytest.raises(FileExistsError, match="not a bearing log"):
        coprime.bearing_log(tmp_path / "mine.csv")
    assert (tmp_path / "mine.csv").read_text() == "a,b\n"

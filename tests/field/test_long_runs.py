"""A command that runs unattended: its output, its logs and its end."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from gnuradio import coprime

from support.flowgraphs import near
from support.verdicts import FRAMES, batch

suffixes = pytest.mark.parametrize("name", ["log.csv", "log.jsonl"])


def arguments(line, prelude=""):
    program = f"from gnuradio.coprime import cli\n{prelude}\nexit(cli.main())"
    return [sys.executable, "-c", program, *line.split()]


@contextlib.contextmanager
def started(line, prelude=""):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    with subprocess.Popen(
        arguments(line, prelude), text=True, env=environment, start_new_session=True, **pipes
    ) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def stopped(process, which=signal.SIGTERM):
    """As timeout and systemd do it: first the process, then its whole group."""
    process.send_signal(which)
    if which == signal.SIGTERM:
        os.killpg(process.pid, which)
    out, err = process.communicate(timeout=60)
    assert "Traceback" not in err
    return process.returncode, out


def test_only_json_is_on_standard_output(command, tmp_path):
    """Case 68. Not every GNU Radio has something to say in a new home, so one is made to."""
    command("simulate -o a.sigmf-meta --length 3000")
    logs = (
        "from gnuradio import gr\ncli.advice.DoubtTally.add = lambda *_: gr.logger('a').warn('hum')"
    )
    done = subprocess.run(
        arguments("estimate a.sigmf-meta --json", logs),
        env=os.environ | {"HOME": str(tmp_path)},
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert [json.loads(line)["frame"] for line in done.stdout.splitlines()] == [0, 1]
    assert "hum" in done.stderr


def angles(path):
    return [frame["angles_deg"] for frame in coprime.read_bearing_log(path)]


ANGLES = [frame["angles_deg"] for frame in FRAMES]


@suffixes
@pytest.mark.parametrize("rotation", ["moved", "emptied"])
def test_a_log_that_is_rotated_starts_again(tmp_path, name, rotation):
    """Case 83."""
    log = coprime.BearingLog(path := tmp_path / name)
    opening = path.read_text()
    log.write(batch())
    path.rename(tmp_path / "old") if rotation == "moved" else path.write_text("")
    log.write(batch())
    assert path.read_text().startswith(opening) and angles(path) == ANGLES


def test_a_file_that_takes_the_logs_place_is_left_alone(tmp_path):
    log = coprime.BearingLog(path := tmp_path / "log.csv")
    path.write_text("a,b\n")
    with pytest.raises(FileExistsError, match="not a bearing log"):
        log.write(batch())
    assert path.read_text() == "a,b\n"


def test_writers_that_open_one_new_log_give_it_one_header(tmp_path):
    """Case 83."""
    paths, together = [tmp_path / f"{number}.csv" for number in range(30)], threading.Barrier(4)

    def write():
        for path in paths:
            together.wait(30)
            coprime.BearingLog(path).write([batch()[0]])

    writers = [threading.Thread(target=write) for _ in range(together.parties)]
    for writer in writers:
        writer.start()
    for writer in writers:
        writer.join()
    for path in paths:
        assert [line[0] for line in path.read_text().splitlines()] == list("v8888")


def test_logs_with_two_headers_or_none_are_read(tmp_path):
    """Case 83, as earlier releases left it."""
    coprime.BearingLog(path := tmp_path / "log.csv").write(batch())
    text = path.read_text()
    path.write_text(text * 2)
    assert angles(path) == ANGLES * 2
    path.write_text(text.partition("\n")[2])
    assert angles(path) == ANGLES


@suffixes
@pytest.mark.parametrize("zeros", [1, 4096, 2**17 - 100, 200_000])
def test_the_records_on_both_sides_of_zeros_are_read(tmp_path, caplog, name, zeros):
    """Case 83. The zeros begin and end between lines, or within one."""
    results = [
        coprime.Estimate.from_dict({"angles_deg": [angle], "frame": angle}) for angle in (7, 8)
    ]
    coprime.BearingLog(path := tmp_path / name).write(results)
    *lines, line = path.read_bytes().splitlines(keepends=True)
    first = b"".join(lines)
    for before, after in (b"", b""), (line[:70], b""), (line[:-40], line[20:]):
        path.write_bytes(first + before + bytes(zeros) + after + line + bytes(zeros))
        coprime.BearingLog(path).write(batch())
        assert angles(path) == [[7], [8], *ANGLES]
    assert "zeros" in caplog.text


@suffixes
@pytest.mark.parametrize("kind", ["frame", "track"])
def test_a_last_line_is_read_if_it_lacks_only_its_end(command, name, kind):
    """Case 83."""
    command("simulate -o a.sigmf-meta --angles 20 --sample-rate 1e4 --length 1e4")
    command("estimate a.sigmf-meta --sources 1 --log", name, "--track" * (kind == "track"))
    *earlier, last = whole = list(coprime.read_bearing_log(name))
    text, path = Path(name).read_text(), Path(name)
    assert near(last["angles_deg"], [20]) and ("tracks" in last) == (kind == "track")
    for lost in [*range(2, 40), 100]:
        path.write_text(text[:-lost])
        assert angles(path) in ([each["angles_deg"] for each in read] for read in (earlier, whole))
    path.write_text(text[:-1])
    assert list(coprime.read_bearing_log(path)) == whole
    coprime.BearingLog(path).write(batch())
    assert path.read_text().startswith(text) and angles(path)[len(whole) :] == ANGLES


def test_an_option_that_is_given_twice(command):
    """Case 84."""
    command("simulate -o a.sigmf-meta --length 3000")
    frames = command("estimate a.sigmf-meta --json --log a.csv --log b.jsonl --log ./a.csv").frames
    assert angles("a.csv") == angles("b.jsonl") == [frame["angles_deg"] for frame in frames]

    assert "-o is given twice" in command("simulate -o c.npy -o d.npy").err
    assert "--angles is given twice" in command("simulate -o e.npy --angles 1 --angles 2").err
    overruled = command("estimate a.sigmf-meta --json --snapshots 100 --snapshots 1500")
    assert len(overruled.frames) == 2 and "--snapshots is given twice" in overruled.err
    assert command("simulate -o b.npy --angles 1,2 --angles 1,2").err == ""


SLOW_FRAME = """
import time
from gnuradio.coprime.dsp.band.scanner import Scanner
def scan(self, *arguments, quick=Scanner.scan, calls=[]):
    calls.append(None)
    if len(calls) == 4:
        print("slow", flush=True)
        time.sleep(600)
    return quick(self, *arguments)
Scanner.scan = scan
"""


def test_ctrl_c_in_a_slow_scan_gives_the_summary(command):
    """Case 84."""
    command("simulate -o a.sigmf-meta --sample-rate 1e5 --length 1e5 --waveform fm --angles 20")
    with started("scan a.sigmf-meta --no-picture", SLOW_FRAME) as process:
        assert process.stdout.readline() == "slow\n"
        ended, summary = stopped(process, signal.SIGINT)
    assert ended == 130 and "1 transmitter in a.sigmf-meta" in summary


def test_sigterm_ends_a_server_with_success():
    """Case 84."""
    with started("serve --data-port 0 --control-port 0") as process:
        assert process.stdout.readline().startswith("serving")
        assert stopped(process)[0] == 0


def test_sigterm_ends_a_study_and_its_workers(command):
    """Case 84. The first job takes longer than the last, so both workers are left waiting."""
    shown = "import time, tqdm; tqdm.tqdm.update = lambda *_: (print(), time.sleep(600))"
    with started(
        "study --positions 0,1 --angles 0 --snapshots 10 --trials 251 --workers 2", shown
    ) as process:
        process.stdout.readline()
        assert stopped(process)[0] == 143


def test_sigterm_leaves_a_shorter_recording(command, monkeypatch):
    """Case 84."""
    monkeypatch.setattr("tqdm.tqdm.update", lambda *_: signal.raise_signal(signal.SIGTERM))
    before = signal.signal(signal.SIGTERM, signal.SIG_IGN)  # or a fault would end pytest
    try:
        assert command("simulate -o a.npy --angles 20 --length 1e6").status == 143
    finally:
        assert signal.signal(signal.SIGTERM, before) == signal.SIG_IGN
    [frame] = command("estimate a.npy --coprime 2,3 --length 1000 --json").frames
    assert near(frame["angles_deg"], [20])

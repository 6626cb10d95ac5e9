"""The benchmarks: ./run bench [SECTION ...]. Run nothing else meanwhile."""

import argparse
import contextlib
import importlib
import json
import os
import platform
import re
from collections.abc import Callable
from pathlib import Path

from gnuradio import gr
from gnuradio.coprime import _kernels
from threadpoolctl import threadpool_limits

import band
import baselines
import beams
import budget
import commands
import design
import listening
import live
import locating
import receivers
import sweeps
import throughput
import watching
from report import Report


def _printed(report: Report) -> None:
    """Runs the module of the section's name, which prints its own tables.

    It may use the module's insides. It is imported late, so that the rest runs on any release.
    """
    if report.pattern.search(report.section):
        importlib.import_module(report.section).report(report.rounds)


SECTIONS: dict[str, Callable[[Report], None]] = {
    "receiver": receivers.receiver,
    "front-end": receivers.front_end,
    "kraken": receivers.kraken,
    "band": band.scan,
    "beams": beams.speed,
    "locate": locating.speed,
    "covariance": throughput.covariance,
    "spectrum": throughput.spectrum,
    "design": design.mmse,
    "budget": budget.hardest_frames,
    "latency": live.latency,
    "memory": live.memory,
    "listen": listening.listen,
    "watch": watching.unattended,
    "sweep": sweeps.against_doatools,
    "study": commands.study,
    "estimate": commands.estimate,
    "accuracy": _printed,
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="./run bench", description=__doc__)
    add = parser.add_argument
    add("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    add("--rounds", type=int, default=5, help="of which the median is taken (default: 5)")
    add(
        "--rows",
        default="",
        metavar="PATTERN",
        help='a regular expression to find in "section / table / row"; baselines run too',
    )
    add("--json", type=Path, metavar="FILE", help="a new file for the figures of speed and memory")
    add("--compare", type=Path, metavar="FILE", help="give each figure over that of such a file")
    return parser


def _report(parser: argparse.ArgumentParser, options: argparse.Namespace) -> Report:
    for unknown in set(options.sections) - set(SECTIONS):
        parser.error(f"{unknown} is not one of {', '.join(SECTIONS)}")
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")
    try:
        rows = json.loads(options.compare.read_text())["rows"] if options.compare else []
        earlier = {row["name"]: float(row["value"]) for row in rows}
    except (OSError, ValueError, LookupError, TypeError) as error:
        parser.error(f"--compare needs a file that --json wrote: {error}")
    try:
        return Report(options.rounds, re.compile(options.rows, re.IGNORECASE), earlier)
    except re.error as error:
        parser.error(f"--rows is not a regular expression: {error}")


def main() -> None:
    parser = _parser()
    options = parser.parse_args()
    report = _report(parser, options)
    machine = (
        f"GNU Radio {gr.version()}, {platform.machine()}, {_kernels.instruction_sets()[0]},"
        f" {os.cpu_count()} cores"
    )
    with contextlib.ExitStack() as stack:
        if options.json:
            try:
                file = stack.enter_context(options.json.open("x"))
            except OSError as error:
                parser.error(f"--json needs a new file: {options.json}: {error.strerror}")
            # Written on the way out, so that an interrupted run keeps what it has measured.
            record = {"machine": machine, "rows": report.rows, "failures": report.failures}
            stack.callback(json.dump, record, file, indent=1)
        print(machine)
        baselines.peers()  # they may bring a BLAS of their own, which must be loaded to be limited
        stack.enter_context(threadpool_limits(1))  # more threads only slow matrices this small
        for report.section in options.sections or SECTIONS:
            SECTIONS[report.section](report)
    if report.failures:
        raise SystemExit("No figure for:\n  " + "\n  ".join(report.failures))
    if options.rows and not report.rows:
        print(f"No timed row matches {options.rows}")


if __name__ == "__main__":
    main()

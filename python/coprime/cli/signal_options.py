"""What simulated sources send, for ``simulate`` and ``serve``."""

import argparse
import re

from ..dsp import checks
from ..dsp.simulation.signals import WAVEFORMS, Signal, signals_in_hertz
from . import options as shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("signals", "Each is one for all sources, or a list.")
    group.add_argument(
        "--waveform",
        type=lambda text: re.findall(r"[^\s,;\[\]]+", text.lower()),
        default="gaussian",
        metavar="NAME",
        help=f"{', '.join(WAVEFORMS)} (gaussian)",
    )
    for name, default, metavar, text in (
        ("--offset", "0", "HZ", "from the centre of the band"),
        ("--bandwidth", "0", "HZ", "of a gaussian signal; 0 for the whole band"),
        ("--deviation", "2500", "HZ", "of an fm signal, RMS"),
        ("--audio", "3000", "HZ", "the highest frequency that modulates an fm signal"),
        ("--burst-length", "0", "S", "0 for always on"),
        ("--burst-period", "1", "S", "0 for a single burst"),
        ("--burst-start", "0", "S", "of the first burst, after any pilot samples"),
        ("--angle-rates", "0", "DEG/S", "of moving sources"),
    ):
        group.add_argument(
            name, type=shared.numbers, default=default, metavar=metavar, help=f"{text} ({default})"
        )


def signals(options: argparse.Namespace, rate: float, delay: float = 0.0) -> list[Signal]:
    """Bursts start ``delay`` seconds later than the options say."""
    return signals_in_hertz(
        rate,
        options.waveform,
        options.offset,
        options.bandwidth,
        options.deviation,
        options.audio,
        options.burst_length,
        options.burst_period,
        checks.numbers("--burst-start", options.burst_start, 0) + delay,
    )

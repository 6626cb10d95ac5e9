"""What ``estimate`` and ``listen`` share: the blocks behind the source, and their options."""

import argparse
import dataclasses
import itertools
import json
import sys
from collections.abc import Callable
from typing import Any

from gnuradio import gr

from ..blocks.band_selector import band_selector
from ..blocks.calibrator import calibrator
from ..blocks.doa_estimator import doa_estimator
from ..dsp import checks
from ..dsp.arrays.base import Array
from ..dsp.arrays.calibration import Calibration
from ..dsp.coarray.music import METHODS
from ..dsp.estimation import search
from ..dsp.estimation.estimates import Estimates
from ..dsp.estimation.receiver import COMBINERS, Receiver
from ..io.bearing_logs import BearingLog, record
from ..io.bearing_table import table_lines
from . import learned
from . import options as shared
from .advice import FitTally

# Each of the receiver's optional settings is the option of its name. The powers take two options.
_SETTINGS = {
    field.name for field in dataclasses.fields(Receiver) if field.default is not dataclasses.MISSING
} - {"powers"}


def add_calibration(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--calibration",
        action="append",
        metavar="FILE",
        help="from calibrate, or from gr-doa; may repeat",
    )
    learned.add_arguments(group)


def add_arguments(
    parser: argparse.ArgumentParser, group: argparse._ArgumentGroup, snapshots: str
) -> None:
    """``group`` is for the frames, and ``snapshots`` describes their default."""
    for name, text in {
        "--snapshots": f"samples in a frame (default: {snapshots})",
        "--overlap": "samples that frames share",
        "--skip": "samples between frames",
    }.items():
        group.add_argument(name, type=shared.whole, metavar="N", help=text)
    for name, metavar, text in (
        ("--forgetting", "W", "the weight of the past in an average over frames, below 1"),
        ("--offset", "HZ", "the signal's distance from the centre of the band"),
        ("--bandwidth", "HZ", "the width to keep around it; frames then count filtered samples"),
    ):
        group.add_argument(name, type=float, metavar=metavar, help=text)
    group.add_argument(
        "--remove-dc", action="store_true", help="subtract each channel's mean over a frame"
    )

    group = parser.add_argument_group("receiver")
    group.add_argument("--sources", type=_count, metavar="K", help="a number, or auto (default)")
    group.add_argument("--combiner", choices=COMBINERS, default="mmse", help="default: mmse")
    group.add_argument("--method", choices=METHODS, default="music", help="default: music")
    group.add_argument(
        "--refine", action=argparse.BooleanOptionalAction, default=True, help="go on from MUSIC"
    )
    group.add_argument("--prior", type=shared.prior, help=shared.PRIOR_FORMS)
    group.add_argument("--sector", type=shared.numbers, metavar="LOW,HIGH", help="angles to report")
    group.add_argument(
        "--source-powers", type=shared.numbers, metavar="LIST", help="linear (default: estimated)"
    )
    group.add_argument("--noise-power", type=float, metavar="P", help="with --source-powers")

    group = parser.add_argument_group("search")
    group.add_argument(
        "--learn",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="carry the scene and the channels' errors from frame to frame (on by default)",
    )
    for name, metavar, default, text in (
        ("--gain-std-db", "DB", search.GAIN_STD_DB, "the expected spread of the channels' gains"),
        ("--phase-std-deg", "DEG", search.PHASE_STD_DEG, "that of their phases"),
        ("--false-alarm", "P", search.FALSE_ALARM, "the share of frames with a false source"),
        ("--budget", "S", search.BUDGET, "the most work for a frame, in seconds of a desktop core"),
    ):
        group.add_argument(
            name,
            type=float,
            default=default,
            metavar=metavar,
            help=f"{text} (default: {default:g})",
        )

    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="one object a frame, one a line")
    group.add_argument("--log", metavar="FILE", help="append to a .csv or .jsonl log as well")
    group.add_argument("--heading", type=float, metavar="DEG", help="of the angle 0, from north")


class Chain:
    """The blocks from a source to bearings. ``finish`` adds the last, once the frames are known.

    Attributes:
        decimation: of the samples that frames count.
    """

    def __init__(
        self,
        options: argparse.Namespace,
        source: Any,
        array: Array,
        calibration: Calibration | None,
        rate: float | None,
    ) -> None:
        self.blocks, self.decimation, self._tally = [source], 1, FitTally()
        self._options, self._array, self._calibration = options, array, calibration
        self._is_applied_early = False
        if options.bandwidth is not None or options.offset is not None:
            if not (rate and options.bandwidth):
                raise ValueError(
                    "choosing a band takes --bandwidth, and --sample-rate for raw files"
                )
            if calibration:  # delays count samples at the full rate
                self.blocks.append(calibrator(array, calibration=calibration))
                self._is_applied_early = True
            self.blocks.append(band_selector(array, rate, options.offset or 0.0, options.bandwidth))
            self.decimation = self.blocks[-1].decimation

    def finish(self, snapshots: int, spectrum_points: int = 0) -> gr.top_block:
        options = self._options
        self.estimator = doa_estimator(
            self._array,
            snapshots,
            options.sources,
            overlap=options.overlap or 0,
            skip=options.skip or 0,
            forgetting=options.forgetting or 0.0,
            calibration=None if self._is_applied_early else self._calibration,
            spectrum_points=spectrum_points,
            remove_dc=options.remove_dc,
            source_powers=options.source_powers,
            noise_power=options.noise_power,
            **{name: getattr(options, name) for name in _SETTINGS},
        )
        self.blocks.append(self.estimator)
        flowgraph = gr.top_block("gr_coprime")
        for channel in range(self._array.channels):
            flowgraph.connect(*((block, channel) for block in self.blocks))
        return flowgraph

    def report(self, write: Callable[[str], object] | None) -> None:
        """Gives each batch of results to ``write`` as text, and to the log."""
        options = self._options
        given = None if options.heading is None else checks.number("--heading", options.heading)
        logbook = BearingLog(options.log) if options.log else None

        def show(estimates: Estimates) -> None:
            lines: list[str] = []
            for tagged, group in itertools.groupby(estimates, lambda each: each.heading):
                heading, results = tagged if given is None else given, list(group)
                if logbook:
                    logbook.set_heading(heading)
                    logbook.write(results)
                if options.json:
                    lines += [json.dumps(record(each, heading)) for each in results]
                elif write:
                    lines += [
                        line for e in results for line in table_lines(e, heading, e.frame == 0)
                    ]
            if write:
                write("\n".join(lines))
                sys.stdout.flush()  # a pipe would hold slow results back

        self.estimator.add_listener(show)
        self.estimator.add_listener(self._tally.add)

    def advise(self) -> None:
        self._tally.advise(self._array, self.estimator.settings.snapshots)

    def learned_calibration(self) -> Calibration | None:
        """For the raw channels."""
        found = self.estimator.learned_calibration()
        learned.check_verdict(self.estimator.latest() if found else None)
        if found and self._calibration:
            return learned.on_top_of(self._calibration, found, not self._is_applied_early)
        return found


@shared.argument
def _count(text: str) -> int | None:
    if text != "auto" and not text.isdigit():
        raise ValueError(f"expected a number or auto, not {text!r}")
    return None if text == "auto" else int(text)

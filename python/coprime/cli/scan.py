"""Find every transmitter in the band, in a recording or live."""

import argparse
import logging
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ..blocks.band_scanner import band_scanner
from ..blocks.kraken_source import FREQUENCIES
from ..dsp import checks, limits
from ..dsp.band.emissions import Emission, Event
from ..dsp.band.events import PAUSE
from ..dsp.band.outages import CAUSES, Outage
from ..dsp.band.settings import SCAN_SETTINGS, THRESHOLD_DB
from ..io.outputs.bearing_table import transmitter_lines
from ..io.radios.sweep import Stepper, centres
from ..io.tables.lists import parse_list
from ..study import plotting
from ..study.band_picture import MeanSpectra, band_picture
from . import geometry, inputs, radios, receiving, reporting, window
from . import options as shared
from .advice import DoubtTally

log = logging.getLogger(__name__)

_DWELL = 1.0
# Each other setting is the option of its name.
_SETTINGS = set(SCAN_SETTINGS) - {"array", "num_sources", "channels", "calibration"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    radios.add_either(parser)
    group = parser.add_argument_group("band")
    inputs.add_span(group)
    group.add_argument(
        "--at",
        type=_channel,
        action="append",
        metavar="OFFSET,WIDTH",
        help="look only at this channel, in hertz from the centre; may repeat",
    )
    group.add_argument(
        "--threshold-db",
        type=float,
        default=THRESHOLD_DB,
        metavar="DB",
        help=f"the least SNR of an emission, in its own band (default: {THRESHOLD_DB:g})",
    )
    for name, text in {
        "--bins": "across the band (default: 1024 at 2.4 MS/s)",
        "--frame": "samples that are searched at once (default: about a tenth of a second)",
    }.items():
        group.add_argument(name, type=shared.whole, metavar="N", help=text)
    group.add_argument(
        "--remove-dc",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="subtract each channel's constant offset (on by default)",
    )
    group = parser.add_argument_group(
        "sweep", "Of a --host. It goes round once, or for --duration."
    )
    shared.add(group, "--sweep", _sweep, "LOW:HIGH", "a range in hertz, or a list of centres")
    shared.add(
        group, "--dwell", float, "S", "to listen at each, after the radio has calibrated", _DWELL
    )
    group = parser.add_argument_group("receiver", "For each emission.")
    receiving.add_estimator(group, None)
    receiving.add_settings(group, _SETTINGS)

    group = reporting.add_arguments(parser, "emission")
    group.add_argument("--each", action="store_true", help="print each emission before the summary")
    text = "give a record for each transmission and each outage, not for each emission"
    group.add_argument("--events", action="store_true", help=text)
    shared.add(group, "--pause", float, "S", "of silence that ends a transmission", PAUSE)
    group.add_argument("--no-picture", action="store_true", help="write none")
    shared.add_output(parser, "the picture (default: a new coprime-scan.png)")
    text = "record the band into --folder while anything is on the air"
    window.add_arguments(parser).add_argument("--trigger", action="store_true", help=text)


def run(options: argparse.Namespace) -> None:
    radios.check_either(options)
    if options.events and options.track:
        raise ValueError("give --events or --track, and not both")
    if options.sweep and (options.files or options.frequency):
        other = "files" if options.files else "--frequency"
        raise ValueError(f"--sweep tunes a --host by itself, and takes no {other}")
    if options.dwell != _DWELL and not options.sweep:
        raise ValueError("--dwell goes with --sweep")
    if options.pause != PAUSE and not options.events:
        raise ValueError("--pause goes with --events")
    window.check(options, "--trigger or --gui", options.trigger or options.gui)
    picture = None if options.no_picture else shared.output_file(options, "coprime-scan.png")
    if options.gui:
        from ..gui.demo_window import application

        _qt = application()
    (_scan_live if options.host else _scan_files)(options, picture)


class _Scan:
    """The scanner behind a radio, and what it has found so far."""

    def __init__(self, options: argparse.Namespace, radio: radios.Radio) -> None:
        settings = {name: getattr(options, name) for name in _SETTINGS}
        if options.real and options.frequency:  # a converter's offset is then not at the centre
            settings["remove_dc"] = False
        self.scanner = band_scanner(
            radio.array,
            options.sample_rate if options.files else None,
            options.sources,
            channels=options.at,
            calibration=radio.calibration,
            live=bool(options.host),
            pause=options.pause,
            **settings,
        )
        radio.feed(self.scanner)
        self.spectra = MeanSpectra()
        self._has_news = False
        self._shed = dict.fromkeys(("shed", "behind"), 0.0)  # seconds
        self._recorder = None
        if options.trigger or options.gui:
            self._recorder = window.recorder_for(options, radio)
            self._recorder.add_listener((lambda _: None) if options.json else print)
        if options.trigger and self._recorder:
            self._recorder.follow(self.scanner)
        self._options, self._radio = options, radio
        self._tally = DoubtTally()
        self._lock, self._is_summarised = threading.Lock(), False

    def report(self, write: Callable[[str], object], news: bool = False) -> None:
        """With ``news``, each transmitter gets a line when it is first detected."""
        options = self._options
        prints_each = options.json or options.each
        prints_each |= (options.track or options.events) and not options.gui
        reporter = reporting.Reporter(options, write if prints_each else None)

        def take(emissions: list[Emission]) -> None:
            spectrum = self.scanner.spectrum()
            self.spectra.add(spectrum)
            if not options.events:
                reporter(emissions, spectrum and spectrum.time)
            self._tally.add_each(each.estimate for each in emissions)
            if new := self.scanner.transmitters().take_new() if news and not prints_each else ():
                write("\n".join(transmitter_lines(new, options.heading, not self._has_news)))
                sys.stdout.flush()
                self._has_news = True

        def take_events(ended: list[Event | Outage]) -> None:
            if options.events:
                reporter.show(ended)
            for outage in ended:
                if isinstance(outage, Outage) and outage.cause in self._shed:
                    if not self._shed[outage.cause]:
                        log.warning("the scanner sheds work to keep up: %s", CAUSES[outage.cause])
                    self._shed[outage.cause] += outage.duration

        self.scanner.add_listener(self._until_summary(take))
        self.scanner.add_event_listener(self._until_summary(take_events))

    def _until_summary(self, listener: Callable[[Any], None]) -> Callable[[Any], None]:
        def guarded(found: Any) -> None:
            with self._lock:  # after Ctrl-C, a slow frame may end at any time
                if not self._is_summarised:
                    listener(found)

        return guarded

    def window(self, title: str) -> Any:
        """None without --gui."""
        if not (self._options.gui and self._recorder):
            return None
        parts = self._options, self._radio, self.scanner, self._recorder
        return window.window_for(*parts, title, with_tracks=self._options.track).widget

    def summarise(self, picture: Path | None, title: str) -> None:
        with self._lock:
            self._is_summarised = True
        if not self.spectra.tunings:
            return
        transmitters, options = self.scanner.transmitters(), self._options
        rows = transmitters.rows()
        say = (lambda _: None) if options.json else print
        doubted = sum(not row.trusted for row in rows)
        caveat = f" ({doubted} with no trusted bearing)" * bool(doubted)
        say(f"\n{len(rows)} transmitter{'s' * (len(rows) != 1)} in {title}{caveat}")
        for line in transmitter_lines(rows, options.heading):
            say(line)
        if options.at and not rows:
            log.warning("nothing was heard there: --at is in hertz from the centre, as -200e3,25e3")
        if transmitters.dropped:
            log.warning("the %d that were heard least are left out", transmitters.dropped)
        for cause, seconds in self._shed.items():
            if seconds:
                advice = "raise --threshold-db, choose channels with --at, or lower --budget"
                log.warning("for %.1f s %s: %s", seconds, CAUSES[cause], advice)
        self._tally.advise_on_scan()
        if picture:
            figure = band_picture(
                rows, self.spectra, self._radio.array.view, title, options.heading
            )
            plotting.save(figure, picture, options.force)
            say(f"\nThe picture is in {picture}")


def _scan_files(options: argparse.Namespace, picture: Path | None) -> None:
    radio = radios.replay(options, throttle=options.gui)
    if not radio.rate:
        raise ValueError("the files do not tell the sample rate: give --sample-rate")
    name = Path(options.files[0]).name
    scan = _Scan(options, radio)
    try:
        with shared.progress_bar(radio.length, " samples", least=2**24) as bar:
            scan.report(bar.write)
            scan.scanner.add_listener(lambda _: bar.update(radio.source.nitems_written(0) - bar.n))
            radio.run(scan.window(name))
    except KeyboardInterrupt:
        scan.summarise(picture, name)
        if not scan.spectra.tunings:
            log.warning("stopped before the first frame was searched: a lower --budget is quicker")
        raise
    if not scan.spectra.tunings:
        raise ValueError("the recording has too few samples in a row: give fewer --bins")
    scan.summarise(picture, name)


def _scan_live(options: argparse.Namespace, picture: Path | None) -> None:
    if options.sweep and geometry.is_given(options):  # a mistake should not wait for its turn
        for frequency in (min(options.sweep.values), max(options.sweep.values)):
            geometry.array_of(options, frequency)
    with radios.connected(options) as radio:
        scan = _Scan(options, radio)
        scan.report(print, news=not options.gui)
        radio.record(options, "ci16_le")
        is_done = _swept(options, radio, scan.scanner) if options.sweep else bool
        try:
            radio.run(scan.window(options.host), is_done)
        finally:
            scan.summarise(picture, f"the {'sweep' if options.sweep else 'band'} of {options.host}")
            radio.summarise(bool(scan.spectra.tunings), "lower --budget")


def _swept(
    options: argparse.Namespace, radio: radios.Server, scanner: band_scanner
) -> Callable[[], bool]:
    """Begins the sweep, and gives a function that says whether it is over."""
    is_range, values = options.sweep
    frequencies = centres(values[0], values[1], radio.rate or 0) if is_range else values
    stepper = Stepper(frequencies, options.dwell, radio.source.set_frequency)
    frame = scanner.settings.sizes(radio.rate or 1)[1]

    def step(_: object) -> None:
        if spectrum := scanner.spectrum():
            stepper.searched(spectrum.frequency, frame / spectrum.sample_rate)

    scanner.add_listener(step)
    options.closing.callback(stepper.warn_if_unfinished)
    return lambda: options.duration is None and not options.gui and stepper.passes > 0


class _Sweep(NamedTuple):
    is_range: bool
    values: list[float]


@shared.argument
def _sweep(text: str) -> _Sweep:
    parts = [parse_list(part, repr(text)).tolist() for part in text.split(":")]
    values = [
        checks.number("a frequency in hertz", v, *FREQUENCIES) for part in parts for v in part
    ]
    if len(parts) > 1 and not (len(parts) == len(values) == 2 and values[0] < values[1]):
        raise ValueError(f"expected a range such as 430e6:440e6, or a list, not {text!r}")
    checks.whole("the number of frequencies", len(values), 1, limits.TUNINGS)
    return _Sweep(len(parts) > 1, values)


@shared.argument
def _channel(text: str) -> tuple[float, float]:
    values = parse_list(text, repr(text)).tolist()
    if len(values) != 2:
        raise ValueError(f"expected an offset and a width in hertz, as -200e3,12.5e3, not {text!r}")
    return values[0], values[1]

"""Stand in for a KrakenSDR's server on this machine, to try listen without a radio."""

import argparse

from ..dsp import checks
from ..dsp.simulation.imperfections import Imperfections
from ..dsp.simulation.sources import Simulation
from ..io.radios.packets import Version2
from ..io.radios.pretend_radio import PretendRadio
from ..io.radios.stand_in import HOST, StandIn
from ..io.recordings.opening import open_recording
from . import geometry, simulate
from . import options as shared
from .options import add, whole
from .radios import add_server

_FREQUENCY, _RING, _RADIUS_M = 433.92e6, 5, 0.29
_GAIN_STD_DB, _PHASE_STD_DEG = 0.3, 2.0  # what the radio's own calibration leaves


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="*", metavar="FILE", help="played in place of the scene and signals"
    )
    group = add_server(parser)
    add(group, "--packet-samples", whole, "N", "of each channel")
    for name, text in (
        ("cooldown", "uncalibrated after a change of frequency or gain"),
        ("burst", "of the noise source, which follow"),
        ("period", "between further bursts; 0 for none"),
    ):
        add(group, f"--{name}", float, "S", f"seconds {text}", getattr(PretendRadio, name))
    group.add_argument("--mode", choices=Version2.MODES, help="of version 2 (default: coherent)")
    geometry.add_arguments(parser)
    usual = f"By default a ring of {_RING}, of radius {_RADIUS_M} m, at {_FREQUENCY / 1e6} MHz."
    shared.add_sources(parser.add_argument_group("scene", usual), "-120,40")
    simulate.add_signals(parser)


def run(options: argparse.Namespace) -> None:
    seconds = options.duration and checks.positive("--duration", options.duration)
    behaviour = {name: getattr(options, name) for name in ("cooldown", "burst", "period", "mode")}
    if options.files:
        recording = open_recording(options.files, frequency=options.frequency)
        radio, what = PretendRadio.of_recording(recording, **behaviour), recording.name
    else:
        offsets, options.offset = options.offset, 0 * options.offset  # they may be out of the band
        radio = PretendRadio.of_scene(_scene(options), None, offsets, **behaviour)
        what = f"sources at {options.angles.tolist()} degrees"
    ports = options.data_port, options.control_port
    with StandIn(radio, options.server_version, *ports, options.packet_samples) as server:
        print(f"serving {what}, on {radio.channels} channels at {radio.frequency / 1e6:g} MHz")
        where = f"{HOST}, ports {server.data_port} and {server.control_port}"
        print(f"version {server.version} on {where}", flush=True)
        server.ended.wait(seconds)
    if server.error:
        raise server.error


def _scene(options: argparse.Namespace) -> Simulation:
    if not geometry.is_given(options):
        options.ring = _RING
        if options.radius is None and options.radius_m is None:
            options.radius_m = _RADIUS_M
    frequency = options.frequency or _FREQUENCY
    array = geometry.at_frequency(geometry.array_of(options, frequency), frequency)
    errors = Imperfections.random(array.channels, _GAIN_STD_DB, _PHASE_STD_DEG, seed=0)
    return Simulation(
        array,
        options.angles,
        shared.powers(options),
        imperfections=errors,
        signals=simulate.signals(options, Version2.RATE),
        angle_rates=options.angle_rates / Version2.RATE,
        sample_rate=Version2.RATE,
    ).check_counts()

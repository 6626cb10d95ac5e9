"""Heimdall's packets, built from their documented layout, and a server that sends given bytes."""

import contextlib
import itertools
import socket
import struct
import subprocess
import sys
import threading
import time

import numpy as np
from gnuradio import coprime
from gnuradio.coprime.dsp.simulation.sources import Simulation
from gnuradio.coprime.io.radios.pretend_radio import PretendRadio
from gnuradio.coprime.io.radios.stand_in import StandIn

HOST = "127.0.0.1"
FREQUENCY = 433_920_001  # which single precision cannot hold


def packet(
    version, x, state=4, noise=0, retuning=0, count=0, frequency=FREQUENCY, overdrive=0, rate=2.4e6
):
    """``state`` and ``retuning`` are version 2's, and stand for version 1's flags of sync."""
    channels, samples = x.shape
    parts = np.ascontiguousarray(x, np.complex64).view(np.float32)
    if version == 2:
        header = struct.pack(">8I", 0x4D434851, channels, samples, state, noise, 0, 0, retuning)
        levels = np.rint(127.5 * parts + 127.5).clip(0, 255).astype(np.uint8)
        return header + struct.pack("<2f", frequency, 20.7) * channels + levels.tobytes()
    header = bytearray(1024)
    words = {
        0: 0x2BF7B95A,
        4: 3 * noise if samples else 1,
        28: channels,
        64: samples,
        84: count,
        100: 32,
        1020: 7,
    }
    words |= {104: overdrive, 108: 207, 236: not retuning, 240: state == 4, 248: noise}
    for offset, value in words.items():
        struct.pack_into("<I", header, offset, value)
    ended = 1_800_000_000_000 + round(1e3 * (count + 1) * samples / rate)
    for offset, value in {40: frequency, 56: round(rate), 72: ended}.items():
        struct.pack_into("<Q", header, offset, value)
    return bytes(header) + parts.tobytes()


class Script:
    """Sends each connection the next list of byte strings, and closes all but the last.

    As version 1, it first sends two frames that it has ``kept``, and in the end a dummy frame for
    each request.
    """

    def __init__(self, *connections, version=2, kept=None):
        self._dummy = packet(1, np.zeros((5, 0))) if version == 1 else b""
        self._kept = kept or [self._dummy] * 2
        self._listener = socket.create_server((HOST, 0))
        self.port, self.heard = self._listener.getsockname()[1], bytearray()
        self.sent = threading.Event()
        self._connections = connections

    def __enter__(self):
        threading.Thread(target=self._serve, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _serve(self):
        for number, pieces in enumerate(self._connections, 1):
            with contextlib.suppress(OSError), self._listener.accept()[0] as client:
                for piece in itertools.chain(self._kept, pieces):
                    client.sendall(piece)
                if number < len(self._connections):
                    client.shutdown(socket.SHUT_WR)
                else:
                    self.sent.set()
                while chunk := client.recv(4096):
                    self.heard += chunk
                    if self._dummy and self.sent.is_set() and not chunk.endswith(b"q"):
                        time.sleep(0.02)
                        client.sendall(self._dummy * max(chunk.count(b"IQDownload"), 1))


def plane_waves(rng, points, angles, length, cycles=None):
    """Antennas at (right, ahead) in wavelengths. Sources are noise, or tones of so many cycles a
    sample; ``angles`` may have a value for each sample."""

    def white(rows):
        return rng.standard_normal((rows, 2 * length)).view(complex)

    x, (right, ahead) = 0.3 * white(len(points)), np.transpose(points)[..., None]
    for n, angle in enumerate(np.radians(angles)):
        signal = white(1) if cycles is None else np.exp(2j * np.pi * cycles[n] * np.arange(length))
        x += signal * np.exp(2j * np.pi * (right * np.sin(angle) + ahead * np.cos(angle)))
    return 0.1 * x


def ring_points(radius, count=5):
    turns = 2 * np.pi * np.arange(count) / count
    return radius * np.column_stack([np.sin(turns), np.cos(turns)])


@contextlib.contextmanager
def deaf_port():
    """A port of ours on which nothing listens."""
    with socket.socket() as held:
        held.bind((HOST, 0))
        yield held.getsockname()[1]


def ring_stand_in(version=2):
    scene = Simulation(coprime.PlanarArray.circle(5, radius_m=0.29, frequency=400e6), [-120, 40])
    return StandIn(
        PretendRadio.of_scene(scene, 1, cooldown=0.1, burst=0.05, period=0.3),
        version,
        packet_samples=2**15,
    )


def started(*words):
    """The command, in a process of its own."""
    main = "import sys; from gnuradio.coprime.cli import main; sys.exit(main())"
    arguments = [sys.executable, "-c", main, *" ".join(words).split()]
    return subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def where(server):
    ports = f"--data-port {server.data_port} --control-port {server.control_port}"
    return f"{HOST} --server-version {server.version} {ports}"

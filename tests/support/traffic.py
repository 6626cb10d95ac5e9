"""Bands of real kinds of traffic, with multipath and movers, made without the simulator."""

from typing import NamedTuple

import numpy as np
import scipy.fft
from gnuradio import coprime
from gnuradio.coprime.dsp.band.scanner import Scanner
from gnuradio.coprime.dsp.band.settings import ScanSettings
from gnuradio.coprime.dsp.band.transmitters import Transmitters

from .bands import LINE, RATE, white

RING = coprime.PlanarArray.circle(5, 0.4, frequency=433e6)


def low_passed(values, cutoff):
    """``cutoff`` is in cycles per sample."""
    return scipy.fft.ifft(scipy.fft.fft(values) * (np.abs(np.fft.fftfreq(len(values))) < cutoff))


def held(symbols, times, baud):
    return symbols[(times * baud).astype(int) % len(symbols)]


def modulated(hertz, times):
    return np.exp(2j * np.pi * np.cumsum(hertz) * times[1])


def spells(rng, times, on, off):
    """On and off in turn, for times that are drawn from these ranges of seconds."""
    edges = np.column_stack([rng.uniform(*off, 400), rng.uniform(*on, 400)]).cumsum()
    return np.searchsorted(edges - rng.uniform(0.5, 1) * edges[0], times) % 2


# Each kind gives its bandwidth, and a function from the times of its samples to its waveform.


def voice(rng):
    def wave(times):
        audio = low_passed(white(rng, len(times)), 3e3 * times[1]).real
        speech = 1200 * audio / audio.std() * spells(rng, times, (0.08, 0.3), (0.03, 0.2))
        return modulated(speech.clip(-2500, 2500), times) * spells(rng, times, (0.4, 2), (0.2, 0.5))

    return 11e3, wave


def tdma(rng):
    """As DMR, TETRA and GSM."""
    baud, slot, period = [(4800, 0.0275, 0.06), (18e3, 0.0142, 0.0567), (271e3, 546e-6, 4615e-6)][
        rng.integers(3)
    ]

    def wave(times):
        if baud == 18e3:
            symbols = held(1j ** rng.integers(4, size=2**16), times, baud)
            steady = low_passed(symbols, 0.65 * baud * times[1])
        else:
            steps = held(rng.choice([-0.25, 0.25], 2**16), times, baud) * baud
            steady = modulated(low_passed(steps, 0.5 * baud * times[1]).real, times)
        return steady * ((times + rng.uniform(0, period)) % period < slot)

    return (0.8 if baud > 1e5 else 1.4) * baud, wave


def fsk(rng):
    baud = rng.choice([1200, 2400, 4800, 9600, 19200])
    deviation = min(baud * rng.choice([0.25, 0.5, 1, 2, 4]), 30e3)

    def wave(times):
        steps = held(rng.choice([-deviation, deviation], 2**16), times, baud)
        return modulated(steps, times) * spells(rng, times, (0.02, 0.3), (0.05, 0.4))

    return 2 * deviation + baud, wave


def lora(rng):
    width, chips = rng.choice([62.5e3, 125e3]), 2 ** rng.integers(7, 12)

    def wave(times):
        turns = times * width / chips + held(rng.random(4096), times, width / chips)
        return modulated(width * (turns % 1 - 0.5), times) * spells(
            rng, times, (0.08, 0.6), (0.1, 0.4)
        )

    return width, wave


def ofdm(rng):
    """Its symbols are not shaped, so it has skirts."""
    width, carriers = rng.uniform(50e3, 200e3), rng.choice([48, 96])

    def wave(times):
        size = round(carriers / width / times[1])
        spectra = np.zeros((len(times) // size + 1, size), complex)
        spectra[:, np.arange(carriers) - carriers // 2] = 1j ** rng.integers(
            4, size=(len(spectra), carriers)
        )
        symbols = np.fft.ifft(spectra) * size / np.sqrt(carriers)
        steady = np.hstack([symbols[:, -size // 8 :], symbols]).ravel()[: len(times)]
        return steady * (1 if rng.random() < 0.5 else spells(rng, times, (0.01, 0.2), (0.01, 0.2)))

    return width, wave


def pulses(rng):
    length = 10 ** rng.uniform(-4, -1.7)
    period = min(length * rng.uniform(10, 100), 0.4)
    return max(2 / length, 2e3), lambda times: (times + rng.uniform(0, period)) % period < length


KINDS = (voice, tdma, fsk, lora, ofdm, pulses)


class Path(NamedTuple):
    """``angle`` may be a function of the time."""

    angle: object
    gain: complex = 1
    delay: float = 0.0
    doppler: float = 0.0


class Sender(NamedTuple):
    """The SNR is the direct path's, which is the first, over the noise in the bandwidth."""

    offset: float
    bandwidth: float
    wave: object
    snr_db: float
    paths: list
    name: str = ""

    def angles(self, seconds):
        angle = self.paths[0].angle
        return angle(np.linspace(0, seconds, 200)) if callable(angle) else np.array([angle])


def reflections(rng, view, k_db, delay=3e-6, doppler=0.0, count=4):
    gains = white(rng, count)
    gains *= 10 ** (-k_db / 20) / np.linalg.norm(gains)
    places = rng.uniform(-view, view, count), gains, rng.uniform(0, delay, count)
    return list(map(Path, *places, doppler * np.cos(rng.uniform(0, np.pi, count))))


def heard(sender, array, times):
    """At each antenna, around 0 Hz."""
    spectrum = scipy.fft.fft(sender.wave(times).astype(np.complex64))
    hertz = sender.offset + np.fft.fftfreq(len(times), times[1])
    knots, total = np.append(times[::64], times[-1] + 1e-9), 0
    places = np.interp(times, knots, np.arange(len(knots)))
    before, shares = places.astype(int), (places % 1).astype(np.float32)
    for angle, gain, delay, doppler in sender.paths:
        turned = np.radians(angle(knots) if callable(angle) else angle + 0 * knots)
        turns = np.dot(array.points, [np.sin(turned), np.cos(turned)])
        turns = turns * (1 + sender.offset / array.frequency) + doppler * knots
        gains = (gain * np.exp(2j * np.pi * turns)).astype(np.complex64)
        if callable(angle) or doppler:
            gains = gains[:, before] + shares * np.diff(gains)[:, before]
        else:
            gains = gains[:, :1]
        late = np.exp(np.complex64(-2j * np.pi * delay) * hertz.astype(np.float32))
        total = total + gains * scipy.fft.ifft(spectrum * late)
    return total


def samples_of(senders, rng, array=RING, count=2**18, rate=RATE):
    """Over noise of power 1. A signal's skirts reach six times its bandwidth at least."""
    noise = rng.standard_normal((array.channels, 2 * count), np.float32).view(np.complex64)
    spectra = noise * np.float32(np.sqrt(count / 2))
    for sender in senders:
        size = min(2 ** int(np.ceil(np.log2(12 * sender.bandwidth / rate * count))), count)
        own = scipy.fft.fft(heard(sender, array, np.arange(size) * count / size / rate))
        own *= count / size * np.sqrt(10 ** (sender.snr_db / 10) * sender.bandwidth / rate)
        bins = np.fft.fftfreq(size, 1 / size).astype(int) + round(sender.offset / rate * count)
        inside = np.abs(bins) < count / 2
        spectra[:, bins[inside]] += own[:, inside]
    return scipy.fft.ifft(spectra)


def turning(middle, speed, seconds):
    return lambda times: middle + speed * (times - seconds / 2)


def random_band(rng, rate, seconds, view):
    """Each has a channel of its own and 5 to 35 dB. Half have reflections, and a quarter move."""
    senders, edge = [], -0.45 * rate
    while True:
        kind = KINDS[rng.integers(len(KINDS))]
        width, wave = kind(rng)
        offset, edge = (start := edge + rng.uniform(10e3, 80e3)) + width / 2, start + width
        if edge > 0.45 * rate:
            return senders
        if abs(offset) < 5e3:
            continue
        speed = rng.choice([-1, 1]) * rng.uniform(2, 15) * (rng.random() < 0.25)
        angle = rng.uniform(-view, view) * (0.8 if speed else 1)
        paths = [Path(turning(angle, speed, seconds) if speed else angle)]
        if rng.random() < 0.5:
            paths += reflections(rng, view, rng.uniform(6, 15), doppler=2 * abs(speed))
        senders.append(Sender(offset, width, wave, rng.uniform(5, 35), paths, kind.__name__))


def live_emissions(x, array, rate, **settings):
    """Frame by frame, as the block gives them."""
    scanner = Scanner(ScanSettings(array, **settings), array, rate, is_live=True)
    bank, step = scanner.channeliser, scanner.slices * scanner.channeliser.hop
    starts = range(0, x.shape[1] - 2 * bank.span, step)
    frames = [list(x[:, start : start + bank.samples_for(scanner.slices)]) for start in starts]
    return [each for frame in frames for each in scanner.scan(frame)] + scanner.finish()


def rows_of(x, array, rate):
    transmitters = Transmitters()
    transmitters.add(live_emissions(x, array, rate))
    return transmitters.rows()


def judged(senders, rows, seconds):
    """Each sender's rows, and the trusted rows that point at no sender in their channel.

    A row beside all the channels counts against the nearest sender.
    """
    owned, false = [[] for _ in senders], []
    offsets, widths = np.array([each[:2] for each in senders]).T
    for row in rows:
        beyond = np.abs(row.frequency - 433e6 - offsets) - widths / 2
        owned[nearest := beyond.argmin()].append(row)
        miss = np.abs((senders[nearest].angles(seconds) - row.angle + 180) % 360 - 180).min()
        if row.trusted and (beyond.min() > 5e3 or miss > max(5, 3 * row.std)):
            false.append(row)
    return owned, false


def random_scene(rng, number, rate=1.2e6, count=2**21):
    """On a ring or a line in turn, with errors of 0.5 dB and 3 degrees."""
    array, view = ((RING, 180), (LINE, 60))[number % 2]
    senders = random_band(rng, rate, count / rate, view)
    errors = np.exp(0.058 * rng.normal(size=(5, 1)) + 0.052j * rng.normal(size=(5, 1)))
    return senders, samples_of(senders, rng, array, count, rate) * errors.astype("c8"), array


class BandScore(NamedTuple):
    transmitters: int
    one_row: float
    missed: float
    trusted: float  # of the rows
    false_claims: float


def score_bands(rng, scenes, rate=1.2e6, count=2**21):
    counts, trusted, false = [], [], 0
    for number in range(scenes):
        senders, x, array = random_scene(rng, number, rate, count)
        rows = rows_of(x, array, rate)
        owned, wrong = judged(senders, rows, count / rate)
        counts += map(len, owned)
        trusted += [row.trusted > 0 for row in rows]
        false += len(wrong)
    shares = np.mean(np.equal(counts, 1)), np.mean(np.equal(counts, 0)), np.mean(trusted)
    return BandScore(len(counts), *shares, false / len(trusted))


# The field cases of a busy band.


def noise(width):
    def made(rng):
        return lambda t: low_passed(white(rng, len(t)), width * t[1] / 2) / np.sqrt(width * t[1])

    return made


def many(rng, count, view=180):
    """Evenly spread, 5 kHz wide, and of 10 to 30 dB."""
    offsets = (np.arange(count) + 0.5 - count / 2) * 2.2e6 / count
    return [
        Sender(offset, 5e3, noise(5e3)(rng), rng.uniform(10, 30), [Path(rng.uniform(-view, view))])
        for offset in offsets
    ]


def wide_with_echoes(rng, delay, view=180, snr_db=20):
    gains, delays = 0.4 * np.exp(2j * np.pi * rng.random(3)), rng.uniform(0.2, 1, 3) * delay
    paths = [Path(rng.uniform(-view, view)), *map(Path, rng.uniform(-view, view, 3), gains, delays)]
    return [Sender(0, 1.5e6, noise(1.5e6)(rng), snr_db, paths)]


def fading(rng, view=180):
    """Ten cars in town."""
    return [
        each._replace(
            bandwidth=25e3,
            wave=noise(25e3)(rng),
            paths=each.paths + reflections(rng, view, 5, doppler=40, count=8),
        )
        for each in many(rng, 10, view)
    ]


def hopper(rng, view=180):
    """1600 hops a second over 79 channels of 25 kHz."""

    def wave(times):
        steps = held(rng.choice([-5e3, 5e3], 4096), times, 16e3)
        return modulated(held(25e3 * rng.integers(-39, 40, 4096), times, 1600) + steps, times)

    return [Sender(0, 2e6, wave, 25 - 10 * np.log10(2e6 / 25e3), [Path(rng.uniform(-view, view))])]


def strong_pulses(rng, view=180):
    """Carriers of 30 dB over the noise of the whole band: 20 microseconds, and 2 ms."""
    shapes = {3e5: lambda t: t % 1e-3 < 20e-6, -5e5: lambda t: t % 10e-3 < 2e-3}
    return [
        Sender(offset, RATE, wave, 30, [Path(rng.uniform(-view, view))])
        for offset, wave in shapes.items()
    ]


COSTLY = {
    "20 emitters": lambda rng, view: many(rng, 20, view),
    "100 emitters": lambda rng, view: many(rng, 100, view),
    "200 emitters": lambda rng, view: many(rng, 200, view),
    "1.5 MHz with echoes up to 3 us": lambda rng, view: wide_with_echoes(rng, 3e-6, view),
    "1.5 MHz with echoes up to 10 us": lambda rng, view: wide_with_echoes(rng, 10e-6, view),
    "ten fading emitters": fading,
    "a hopper": hopper,
    "strong pulses": strong_pulses,
}

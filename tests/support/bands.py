"""Scenes that fill a band, made without the simulator: each frequency at its own wavelength."""

from typing import NamedTuple

import numpy as np
from gnuradio import coprime

from .reference import rms

RATE = 2.4e6
LINE = coprime.LinearArray([0, 1, 4, 7, 9], 0.5, frequency=433e6)


class Emitter(NamedTuple):
    """The SNR is over the noise in the bandwidth. A carrier's bandwidth serves only for that."""

    offset: float
    bandwidth: float
    angle: float
    snr_db: float = 0.0
    kind: str = "noise"
    times: tuple = ()  # (start, duration) of each burst; none for a steady signal


def white(rng, *shape):
    return rng.standard_normal((*shape[:-1], 2 * shape[-1])).view(complex) / np.sqrt(2)


def waveform(emitter, count, rate, rng):
    frequencies, times = np.fft.fftfreq(count, 1 / rate), np.arange(count) / rate
    if emitter.kind == "noise":
        inside = np.abs(frequencies - emitter.offset) <= emitter.bandwidth / 2
        spectrum = np.zeros(count, complex)
        spectrum[inside] = white(rng, inside.sum())
        wave = np.fft.ifft(spectrum) * count / np.sqrt(inside.sum())
    else:
        turns = emitter.offset * times + rng.random()
        if emitter.kind == "fm":
            audio = np.fft.ifft(white(rng, count) * (np.abs(frequencies) < 3e3)).real
            turns += np.cumsum(audio / audio.std()) * emitter.bandwidth / 6 / rate
        wave = np.exp(2j * np.pi * turns)
    if emitter.times:
        wave *= sum((times >= start) & (times < start + length) for start, length in emitter.times)
    return wave * np.sqrt(10 ** (emitter.snr_db / 10) * emitter.bandwidth / rate)


def samples_of(emitters, rng, array=LINE, count=2**18, rate=RATE, shape=None):
    """Over noise of power 1. ``shape`` is the radio's amplitude at each cycle per sample."""
    cycles = np.fft.fftfreq(count)
    stretch = 1 + cycles * rate / (array.frequency or np.inf)
    spectra = white(rng, array.channels, count) * np.sqrt(count)
    for emitter in emitters:
        own = np.fft.fft(waveform(emitter, count, rate, rng))
        heard = np.flatnonzero(np.abs(own) > 1e-3 * np.sqrt(count))
        angle = np.radians(emitter.angle)
        phases = 2 * np.pi * np.dot(array.points, [np.sin(angle), np.cos(angle)])
        spectra[:, heard] += own[heard] * np.exp(1j * np.outer(phases, stretch[heard]))
    return np.fft.ifft(spectra * (shape(cycles) if shape else 1)).astype(np.complex64)


def moving(emitter, speed, rng, array=LINE, count=2**18):
    """Without noise. It passes its angle halfway, at so many degrees a second."""
    angles = np.radians(emitter.angle + speed * (np.arange(count) - count / 2) / RATE)
    turns = np.dot(array.points, [np.sin(angles), np.cos(angles)])
    turns *= 1 + emitter.offset / array.frequency
    return np.exp(2j * np.pi * turns) * waveform(emitter, count, RATE, rng)


def rolled_off(cycles):
    """Flat over 70% of the band, and 30 dB down at its edges."""
    return 10 ** (-1.5 * np.clip((np.abs(cycles) - 0.35) / 0.15, 0, 1) ** 2)


def crowd(rng, count=20, view=60, least_gap=0.0, kinds=("noise",)):
    """Emitters 12.5 to 50 kHz wide at 0 dB, at random places. One is 40 dB stronger."""
    widths = rng.uniform(12.5e3, 50e3, count)
    spare = 0.9 * RATE - widths.sum() - count * least_gap
    starts = np.sort(rng.uniform(0, spare, count)) + np.cumsum([0, *(widths[:-1] + least_gap)])
    snrs = 40.0 * (np.arange(count) == rng.integers(count))
    offsets, angles = starts + widths / 2 - 0.45 * RATE, rng.uniform(-view, view, count)
    return list(map(Emitter, offsets, widths, angles, snrs, rng.choice(kinds, count)))


def bound(emitter, array=LINE, seconds=2**18 / RATE):
    """The least standard deviation of a line's bearing in degrees, for a known band."""
    snr, positions = 10 ** (emitter.snr_db / 10), np.array(array.points)[:, 0]
    slope = 2 * np.pi * np.cos(np.radians(emitter.angle))
    information = (
        2 * emitter.bandwidth * seconds * snr * len(positions) * positions.var() * slope**2
    )
    return np.degrees(np.sqrt((1 + 1 / (len(positions) * snr)) / information))


def found_for(emitter, emissions):
    return [e for e in emissions if abs(e.offset - emitter.offset) < emitter.bandwidth / 2]


def pulses(rng, rate, seconds):
    """20 ms once a second, 10 dB over the noise in 1 kHz."""
    times = tuple((start, 0.02) for start in rng.uniform(0, 0.95) + np.arange(seconds))
    return Emitter(rng.uniform(-0.4, 0.4) * rate, 1e3, rng.uniform(-60, 60), 10, "tone", times)


def summed_captures(captures, rng, rate=500e3):
    """Calibrated USRP captures, each moved to a frequency of its own. Gives those too."""
    offsets = (rng.permutation(len(captures)) - (len(captures) - 1) / 2) * 80e3
    offsets += rng.uniform(5e3, 25e3, len(captures))
    array, total = coprime.LinearArray([0, 1, 3], 0.4583), 0
    for (files, _), offset in zip(captures, offsets, strict=True):
        x = np.array([np.fromfile(file, np.complex64) for file in files])
        target = coprime.calibrate(x[:, 250:750], array, 0, 0).apply(x[:, 1000:])
        own = np.angle(np.vdot(target[:, :-1], target[:, 1:])) / (2 * np.pi)
        total = total + target * np.exp(2j * np.pi * (offset / rate - own) * np.arange(1000))
    return total, array, offsets


class CrowdScore(NamedTuple):
    found: float  # the share that is found once, with one bearing
    extra: int
    over_bound: float
    covered: float


def score_crowds(rng, scenes, **options):
    errors, bounds, stds, extra = [], [], [], 0
    for _ in range(scenes):
        emitters = crowd(rng, **options)
        emissions = coprime.find_emitters(samples_of(emitters, rng), LINE, RATE)
        extra += max(len(emissions) - len(emitters), 0)
        for emitter in emitters:
            found = [each.estimate for each in found_for(emitter, emissions)]
            if len(found) == 1 == len(found[0].angles):
                errors.append(found[0].angles[0] - emitter.angle)
                bounds.append(bound(emitter))
                stds.append(found[0].stds[0])
    covered = np.mean(np.abs(errors) < 2 * np.array(stds))
    return CrowdScore(len(errors) / (20 * scenes), extra, rms(errors) / rms(bounds), covered)


def score_pulses(rng, rate, seconds):
    """How many emissions there are, and the error of the nearest start for each pulse."""
    emitter = pulses(rng, rate, seconds)
    x = samples_of([emitter], rng, count=int(rate * seconds), rate=rate)
    starts = np.array([each.start for each in coprime.find_emitters(x, LINE, rate)])
    return len(starts), [np.abs(starts - start).min(initial=1) for start, _ in emitter.times]


def capture_errors(captures, rng):
    """Of each capture's strongest bearing, or 90 degrees if it is not found."""
    errors = []
    for group in rng.permutation(len(captures)).reshape(-1, 5):
        chosen = [captures[n] for n in group]
        x, array, offsets = summed_captures(chosen, rng)
        emissions = coprime.find_emitters(x, array, 500e3)
        for offset, (_, angle) in zip(offsets, chosen, strict=True):
            found = [each.estimate for each in emissions if abs(each.offset - offset) < 8e3]
            errors.append(abs(found[0].angles[found[0].powers.argmax()] - angle) if found else 90)
    return errors


class MixtureScore(NamedTuple):
    found: float
    twice: float
    trusted: float
    false_claims: float  # of the bearings: trusted, and of no transmitter at that frequency


ARRAYS = [
    LINE,
    coprime.PlanarArray.circle(5, 0.35, frequency=433e6),
    coprime.LinearArray.coprime(2, 3, 0.48, frequency=145e6),
    coprime.LinearArray([0, 1, 4, 6], 0.45, frequency=900e6),
]


def mixture(rng, view, seconds):
    """Twelve signals of any kind, 3 to 200 kHz wide and 0 to 45 dB, that may overlap."""
    for kind in rng.choice(["noise", "fm", "tone"], 12):
        burst = rng.uniform(0, 0.8 * seconds), seconds * 10 ** rng.uniform(-1.7, -0.3)
        width = 3e3 if kind == "tone" else 10 ** rng.uniform(3.5, 5.3)
        place = rng.uniform(-1e6, 1e6), width, rng.uniform(-view, view), rng.uniform(0, 45)
        yield Emitter(*place, kind, (burst,) if rng.random() < 0.5 else ())


def score_mixtures(rng, scenes, count=2**18):
    """The radio has roll-off, DC, images at -34 dB, and errors of 0.5 dB and 3 degrees."""
    hits, trusted, false = np.zeros((scenes, 12)), [], []
    for scene in range(scenes):
        array = ARRAYS[scene % len(ARRAYS)]
        view, slack = (180, 4) if array.grid is None else (60, 2)
        emitters, size = list(mixture(rng, view, count / RATE)), (array.channels, 1)
        x = samples_of(emitters, rng, array, count, shape=rolled_off)
        x *= 10 ** (rng.normal(0, 0.5, size) / 20) * np.exp(1j * np.radians(rng.normal(0, 3, size)))
        x += 0.02 * white(rng, *size) * x.conj() + 0.3 * white(rng, *size)
        offsets, widths, angles = np.array([emitter[:3] for emitter in emitters]).T
        for emission in coprime.find_emitters(x, array, RATE):
            estimate, apart = emission.estimate, np.abs(offsets - emission.offset)
            for angle, std in zip(estimate.angles, estimate.stds, strict=True):
                errors = np.abs((angles - angle + 180) % 360 - 180)
                fits = (errors < max(4 * std, slack)) & (
                    apart < (widths + emission.bandwidth) / 2 + 3e3
                )
                hits[scene, np.where(fits, errors + apart / 1e4, np.inf).argmin()] += fits.any()
                trusted.append(estimate.trusted)
                false.append(estimate.trusted and not fits.any())
    return MixtureScore(*map(np.mean, (hits > 0, hits > 1, trusted, false)))

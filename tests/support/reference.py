"""The mathematics in plain NumPy, from the definitions. It shares no code with the module."""

import numpy as np


def steering(positions, angles, spacing=0.5):
    return np.exp(2j * np.pi * spacing * np.outer(positions, np.sin(np.radians(angles))))


def covariance(positions, angles, powers=1.0, noise=0.0, spacing=0.5):
    s = steering(positions, angles, spacing)
    return (s * powers) @ s.conj().T + noise * np.eye(len(positions))


def white(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def samples(rng, positions, angles, snapshots, powers=10.0, noise=1.0, spacing=0.5):
    s = steering(positions, angles, spacing) * np.sqrt(powers)
    signal = s @ white(rng, len(angles), snapshots)
    return (signal + np.sqrt(noise) * white(rng, len(positions), snapshots)).astype(np.complex64)


def sample_covariance(x):
    x = np.asarray(x, complex)
    return x @ x.conj().T / x.shape[1]


def windowed_covariances(x, snapshots, hop):
    starts = range(0, x.shape[1] - snapshots + 1, hop)
    return np.array([sample_covariance(x[:, start : start + snapshots]) for start in starts])


def averaged_z(positions, r, size):
    lags = np.subtract.outer(positions, positions)
    return np.array([[r[lags == i - k].mean() for k in range(size)] for i in range(size)])


def null_spectrum(z, count, angles, spacing=0.5):
    noise = np.linalg.svd(z)[0][:, count:]
    return np.sum(np.abs(noise.conj().T @ steering(range(len(z)), angles, spacing)) ** 2, axis=0)


def spectrum_db(z, count, points):
    nulls = null_spectrum(z, count, np.linspace(-90, 90, points))
    return 10 * np.log10(nulls.min() / nulls)


def music(z, count, low=-90, high=90):
    angles = np.arange(low, high, 0.002)
    p = null_spectrum(z, count, angles)
    minima = 1 + np.flatnonzero((p[1:-1] < p[:-2]) & (p[1:-1] < p[2:]))
    return np.sort(angles[minima[np.argsort(p[minima])[:count]]])


def mmse_matrix(positions, size, density, low, high, powers, noise, snapshots):
    """The paper's design for two sources: V = conj(A) kron A, averaged over both angles."""
    nodes, weights = np.polynomial.legendre.leggauss(60)
    angles = low + (high - low) * (nodes + 1) / 2
    weights = weights * density(angles) / (weights @ density(angles))
    channels = len(positions)
    identity = np.eye(2 + channels).ravel()
    h = v_tilde = 0
    for first, second in np.ndindex(len(angles), len(angles)):
        s = steering(positions, angles[[first, second]]) * np.sqrt(powers)
        a = np.hstack([s, np.sqrt(noise) * np.eye(channels)])
        v = np.kron(a.conj(), a)
        r = v @ identity
        h = h + weights[first] * weights[second] * np.outer(r, r.conj())
        v_tilde = v_tilde + weights[first] * weights[second] * v @ v.conj().T
    lags = list(np.subtract.outer(positions, positions).ravel(order="F"))
    selection = np.eye(channels**2)[:, [lags.index(n) for n in range(1 - size, size)]]
    return np.linalg.solve(h + v_tilde / snapshots, h @ selection)


def spread_angles(count):
    """Sines evenly spaced from -0.8 to 0.85."""
    return np.degrees(np.arcsin(np.linspace(-0.8, 0.85, count)))


def rms(errors):
    return float(np.sqrt(np.mean(np.square(errors))))


def likelihood_cost(positions, r, angles, powers, noise):
    model = covariance(positions, angles, powers, noise)
    return np.linalg.slogdet(model)[1] + np.trace(np.linalg.solve(model, r)).real

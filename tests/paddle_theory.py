"""Wavemaker theory worked out the long way, by quadrature and by images. It shares no code with the product."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import hankel1, jv, jvp
from synthetic import G, k_of

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(500)


class Paddle:
    """Amplitudes multiply exp(-i w t)."""

    def __init__(self, depth, hinge=None):
        self.h, low = depth, hinge or 0
        self.u, self.du = low + (depth - low) * (_NODES + 1) / 2, _WEIGHTS * (depth - low) / 2
        self.slope = 0 if hinge is None else 1 / (depth - low)
        self.p = 1 + self.slope * (self.u - depth)

    def profile(self, k):
        return np.cosh(np.multiply.outer(k, self.u)) / np.cosh(k * self.h)[..., None]

    def modes(self, omega, count):
        y, h = omega**2 * self.h / G, self.h
        roots = [
            brentq(lambda m: m * np.sin(m) + y * np.cos(m), (n - 0.5) * np.pi, n * np.pi) for n in range(1, count + 1)
        ]
        k = np.array([k_of(omega, h), *(1j * np.array(roots) / h)], dtype=complex)
        norm = (h / 2 + np.sinh(2 * k * h) / (4 * k)) / np.cosh(k * h) ** 2
        return k, np.tanh(k * h) * (self.profile(k) @ (self.p * self.du)) / norm

    def c0(self, f):
        return self.modes(2 * np.pi * f, 0)[1][0].real

    def _transfer(self, w1, w2, count):
        (k1, c1), (k2, c2) = self.modes(w1, count), self.modes(abs(w2), count)
        b1, b2, x1, x2 = c1 / c1[0], c2 / c2[0], 1j / c1[0], 1j / c2[0]
        if w2 < 0:
            k2, b2, x2 = -k2.conj(), b2.conj(), x2.conjugate()
        both, free = w1 + w2, np.array(k_of(w1 + w2, self.h))
        z = self.profile(free) * self.du

        def on_paddle(k):
            rising = k[:, None] * np.sinh(np.outer(k, self.u)) / np.cosh(k * self.h)[:, None]
            return (k[:, None] ** 2 * self.p * self.profile(k) + self.slope * rising) @ z

        s = k1[:, None] + k2
        forcing = both * (w1 * w2 - G**2 * np.outer(k1, k2) / (w1 * w2)) + (w1**3 + w2**3) / 2
        forcing -= G**2 * (k1[:, None] ** 2 / w1 + k2**2 / w2) / 2
        total = b1 @ (s * forcing / (G * (s**2 - free**2))) @ b2
        total += 0.5j * G * (x2 / w1 * b1 @ on_paddle(k1) + x1 / w2 * b2 @ on_paddle(k2))
        return self.h / (both * (z @ self.p)) * total

    def transfer(self, f1, f2):
        """F, with a negative f2 for the difference."""
        return 2 * self._transfer(2 * np.pi * f1, 2 * np.pi * f2, 160) - self._transfer(
            2 * np.pi * f1, 2 * np.pi * f2, 80
        )


def amplitudes(signal, frequencies):
    """(frequency, segment), by least squares over the time at full height."""
    start, end = signal.about["steady"]
    steady = (signal.time >= start) & (signal.time < end)
    phases = 2 * np.pi * np.outer(signal.time[steady] - start, frequencies)
    parts = np.linalg.lstsq(np.hstack([np.cos(phases), np.sin(phases)]), signal.displacement[:, steady].T)[0]
    return parts[: len(frequencies)] + 1j * parts[len(frequencies) :]


def disk(x, y, radius, step=0.1):
    a, b = np.meshgrid(*[np.arange(-radius, radius + 1e-9, step)] * 2)
    return x + a[a**2 + b**2 <= radius**2 + 1e-9], y + b[a**2 + b**2 <= radius**2 + 1e-9]


def between_walls(drives, k, width, x, y, images=40):
    """Line sources and their images in both walls. `drives` are c0 X. Far images fade, so that the sum converges."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    b = width / len(drives)
    at = ((np.arange(len(drives))[:, None] + (nodes + 1) / 2) * b).ravel()
    strength, total = np.outer(drives, weights * b / 2).ravel(), 0
    for n in range(-images, images + 1):
        for place in (2 * n * width + at, 2 * n * width - at):
            fade = np.exp(-((place / (images * width)) ** 4))
            total = total + hankel1(0, k * np.hypot(x[:, None], y[:, None] - place)) @ (strength * fade)
    return -0.5j * k * total


def within_ring(drives, k, radius, x, y):
    m, count = np.arange(-60, 61), len(drives)
    stepped = np.exp(-2j * np.pi * np.outer(m, np.arange(count)) / count) @ drives * np.sinc(m / count) / count
    shapes = jv(m, k * np.hypot(x, y)[:, None]) * np.exp(1j * m * np.arctan2(y, x)[:, None])
    return -shapes @ (stepped / jvp(m, k * radius))


def error_of(field, k, degrees, x, y):
    target = np.exp(1j * k * (x * np.cos(np.radians(degrees)) + y * np.sin(np.radians(degrees))))
    return np.sqrt(np.mean(np.abs(field - target) ** 2))

"""Wavemaker theory worked out the long way, by quadrature and by images. It shares no code with the product.

Amplitudes multiply exp(-iωt).
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import hankel1, jv, jvp
from synthetic import G, k_of

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(500)


class Paddle:
    """A piston, or a flap with its hinge above the bed. Integrals over its face are sums at the heights `y`."""

    def __init__(self, depth, hinge=None):
        lowest = hinge or 0
        self.depth = depth
        self.y = lowest + (depth - lowest) * (_NODES + 1) / 2
        self.dy = _WEIGHTS * (depth - lowest) / 2
        self.slope = 0 if hinge is None else 1 / (depth - lowest)
        self.shape = 1 + self.slope * (self.y - depth)

    def profile(self, k):
        """Return cosh ky/cosh kh at each height."""
        return np.cosh(np.multiply.outer(k, self.y)) / np.cosh(k * self.depth)[..., None]

    def modes(self, omega, count):
        """Return k and Biésel's coefficient c, of the travelling mode and of `count` evanescent ones."""
        h = self.depth

        def dispersion(kappa_h):
            return kappa_h * np.sin(kappa_h) + omega**2 * h / G * np.cos(kappa_h)

        roots = [brentq(dispersion, (n - 0.5) * np.pi, n * np.pi) for n in range(1, count + 1)]
        k = np.array([k_of(omega, h), *(1j * np.array(roots) / h)], dtype=complex)
        norm = (h / 2 + np.sinh(2 * k * h) / (4 * k)) / np.cosh(k * h) ** 2
        return k, np.tanh(k * h) * (self.profile(k) @ (self.shape * self.dy)) / norm

    def c0(self, frequency):
        """Return the amplitude of the wave over that of the paddle."""
        _, coefficients = self.modes(2 * np.pi * frequency, 0)
        return coefficients[0].real

    def _unit_wave(self, omega, count):
        """Return k, the amplitude of each mode, and the paddle's motion, for a wave of unit amplitude."""
        k, coefficients = self.modes(abs(omega), count)
        amplitudes = coefficients / coefficients[0]
        motion = 1j / coefficients[0]
        if omega < 0:
            return -k.conj(), amplitudes.conj(), motion.conjugate()
        return k, amplitudes, motion

    def _truncated_transfer(self, w1, w2, count):
        k1, amplitudes1, motion1 = self._unit_wave(w1, count)
        k2, amplitudes2, motion2 = self._unit_wave(w2, count)
        omega = w1 + w2
        free_k = np.array(k_of(omega, self.depth))
        free_weights = self.profile(free_k) * self.dy

        def on_paddle(k):
            profile_slope = k[:, None] * np.sinh(np.outer(k, self.y)) / np.cosh(k * self.depth)[:, None]
            return (k[:, None] ** 2 * self.shape * self.profile(k) + self.slope * profile_slope) @ free_weights

        bound_k = k1[:, None] + k2
        forcing = omega * (w1 * w2 - G**2 * np.outer(k1, k2) / (w1 * w2)) + (w1**3 + w2**3) / 2
        forcing -= G**2 * (k1[:, None] ** 2 / w1 + k2**2 / w2) / 2
        by_surface = amplitudes1 @ (bound_k * forcing / (G * (bound_k**2 - free_k**2))) @ amplitudes2
        by_paddle = motion2 / w1 * amplitudes1 @ on_paddle(k1) + motion1 / w2 * amplitudes2 @ on_paddle(k2)
        return self.depth / (omega * (free_weights @ self.shape)) * (by_surface + 0.5j * G * by_paddle)

    def transfer(self, f1, f2):
        """Return Schäffer's F, extrapolated to infinitely many modes. A negative f2 gives that of the difference."""
        w1 = 2 * np.pi * f1
        w2 = 2 * np.pi * f2
        return 2 * self._truncated_transfer(w1, w2, 160) - self._truncated_transfer(w1, w2, 80)


def amplitudes(signal, frequencies):
    """Fit a signal's complex amplitudes (frequency, segment) by least squares, over its time at full height."""
    start, end = signal.about["steady"]
    steady = (signal.time >= start) & (signal.time < end)
    phases = 2 * np.pi * np.outer(signal.time[steady] - start, frequencies)
    parts = np.linalg.lstsq(np.hstack([np.cos(phases), np.sin(phases)]), signal.displacement[:, steady].T)[0]
    return parts[: len(frequencies)] + 1j * parts[len(frequencies) :]


def disk(x, y, radius, step=0.1):
    """Return the x and the y of the points of a square grid that lie within a disk."""
    offsets = np.arange(-radius, radius + 1e-9, step)
    dx, dy = np.meshgrid(offsets, offsets)
    inside = dx**2 + dy**2 <= radius**2 + 1e-9
    return x + dx[inside], y + dy[inside]


def between_walls(drives, k, width, x, y, images=40):
    """Return the surface as a sum of line sources and their images in both walls. The `drives` are c0 X.

    Far images fade, so that the sum converges.
    """
    nodes, weights = np.polynomial.legendre.leggauss(4)
    segment_width = width / len(drives)
    source_y = ((np.arange(len(drives))[:, None] + (nodes + 1) / 2) * segment_width).ravel()
    strength = np.outer(drives, weights * segment_width / 2).ravel()
    total = 0
    for n in range(-images, images + 1):
        for image_y in (2 * n * width + source_y, 2 * n * width - source_y):
            fade = np.exp(-((image_y / (images * width)) ** 4))
            total = total + hankel1(0, k * np.hypot(x[:, None], y[:, None] - image_y)) @ (strength * fade)
    return -0.5j * k * total


def within_ring(drives, k, radius, x, y):
    """Return the surface in a circular basin as a sum of Bessel functions."""
    orders = np.arange(-60, 61)
    count = len(drives)
    harmonics = np.exp(-2j * np.pi * np.outer(orders, np.arange(count)) / count)
    wall_motion = harmonics @ drives * np.sinc(orders / count) / count
    shapes = jv(orders, k * np.hypot(x, y)[:, None]) * np.exp(1j * orders * np.arctan2(y, x)[:, None])
    return -shapes @ (wall_motion / jvp(orders, k * radius))


def error_of(field, k, degrees, x, y):
    """Return the rms difference between a field and the plane wave of unit amplitude in this direction."""
    target = np.exp(1j * k * (x * np.cos(np.radians(degrees)) + y * np.sin(np.radians(degrees))))
    return np.sqrt(np.mean(np.abs(field - target) ** 2))

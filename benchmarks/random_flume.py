"""A random flume whose waves are known. Nothing here comes from wavetank.

The set-up is off as a real one is, by the tank file's
defaults: gains by 1 %, positions and depth by 2 mm (standard deviations). Reflection and transmission have one size at
all frequencies, so Kr and Kt are the same however they are averaged. Elevations are Re(Z exp(i w t)).
"""

from dataclasses import dataclass

import numpy as np

G = 9.81
RATE = 50.0


@dataclass
class Trial:
    tank: dict  # the arguments of make_tank
    probes: dict  # elevations in metres, at RATE
    kinds: tuple  # any of these is right
    truth: dict  # by the names of a Result
    optional: tuple = ()  # null is as good an answer
    earned: tuple = ()  # warnings that are right for this set-up


def wavenumber(omega, depth, current=0.0):
    """Newton's method on (omega - k U)^2 = g k tanh(k h); omega may be complex."""
    deep = omega**2 / G
    k = deep / np.sqrt(np.tanh(deep * depth))
    for _ in range(12):
        t, own = np.tanh(k * depth), omega - k * current
        k = k - (G * k * t - own**2) / (G * t + G * k * depth * (1 - t * t) + 2 * current * own)
    return k


def group_velocity(omega, depth):
    k = wavenumber(omega, depth)
    return omega / k * (0.5 + k * depth / np.sinh(2 * k * depth))


class Flume:
    """Wavemaker at 0, an array, a thin structure, more probes and a beach."""

    def __init__(self, rng, *, before=(3, 4), behind=(1, 2, 3), kr=(0.02, 0.9), kh=(0.6, 3.0), beach=(0.0, 0.1)):
        self.rng = rng
        self.depth = rng.uniform(0.3, 1.0)
        self.k = rng.uniform(*kh) / self.depth
        self.omega = np.sqrt(G * self.k * np.tanh(self.k * self.depth))
        self.period, self.wavelength = 2 * np.pi / self.omega, 2 * np.pi / self.k
        self.steepest = self.wavelength * np.tanh(self.k * self.depth) ** 3  # so that H over it bounds the harmonics
        self.kr = rng.uniform(*kr)
        self.kt = rng.uniform(0.3, 1.0) * np.sqrt(1 - self.kr**2)
        self.beach = rng.uniform(*beach)
        self.paddle = rng.choice([0.0, 0.9])
        self.lags = rng.uniform(0, 0.5 * self.period, 3)
        reach = group_velocity(self.omega, self.depth) * self.period  # how far energy goes in a period
        spacing = np.array([0, 0.1, 0.27, 0.43, 0.71]) * self.wavelength * rng.uniform(0.85, 1.15)
        self.front = rng.uniform(6, 12) * reach + spacing[: rng.choice(before)]
        self.structure = self.front[-1] + max(rng.uniform(1, 3) * self.wavelength, 3 * self.depth)
        self.back = (
            self.structure + max(rng.uniform(1, 2) * self.wavelength, 3 * self.depth) + spacing[: rng.choice(behind)]
        )
        self.length = self.structure + 3 * self.wavelength + rng.uniform(5, 10) * reach

    def transfer(self, omega):
        """Elevation at each probe, and the incident part at the first, for a unit wave from the wavemaker."""
        k = wavenumber(omega, self.depth)
        sizes = (self.kr, self.kt, self.beach)
        r, t, beach = (size * np.exp(-1j * omega * lag) for size, lag in zip(sizes, self.lags, strict=True))
        echo = beach * np.exp(-2j * k * (self.length - self.structure))
        through = t / (1 - r * echo)
        back = r + t * echo * through
        forth = 1 / (1 - self.paddle * back * np.exp(-2j * k * self.structure))

        def go(distance):
            return np.exp(-1j * k * distance)

        rows = [go(x) + back * go(2 * self.structure - x) for x in self.front]
        rows += [through * (go(x) + beach * go(2 * self.length - x)) for x in self.back]
        return forth * np.array(rows), forth * go(self.front[0])

    def play(self, sent):
        """From still water, with every echo. A complex frequency keeps the late ones from wrapping round."""
        n = len(sent)
        fade = np.exp(-4 * np.arange(n) / n)
        omega = 2 * np.pi * np.fft.rfftfreq(2 * n, 1 / RATE) - 4j * RATE / n
        short = np.exp(-((omega.real / (3.5 * self.omega)) ** 8))
        keep = short > 1e-9
        rows = np.zeros((len(self.front) + len(self.back), n + 1), complex)
        rows[:, keep] = self.transfer(omega[keep])[0] * short[keep]
        return np.fft.irfft(rows * np.fft.rfft(sent * fade, 2 * n))[:, :n] / fade

    def trial(self, elevations, kinds, truth, *, length=True, optional=(), earned=(), y=None, **tank):
        rng = self.rng
        places = np.concatenate([self.front, self.back])
        places = [{"x": float(x + rng.normal(0, 0.002))} for x in places]
        for place, across in zip(places, [] if y is None else y, strict=False):
            place["y"] = float(across)
        noise = rng.uniform(0.00005, 0.0003)
        measured = [e * rng.normal(1, 0.01) + rng.normal(0, 0.002) + rng.normal(0, noise, len(e)) for e in elevations]
        names = [f"WG{n}" for n in range(1, len(places) + 1)]
        whole = {"depth": self.depth + rng.normal(0, 0.002), "probes": dict(zip(names, places, strict=True))}
        whole |= {
            "structure": {"kind": "other", "x": float(self.structure)},
            "length": float(self.length) if length else None,
        }
        whole = {key: value for key, value in (whole | tank).items() if value is not None}
        return Trial(whole, dict(zip(names, measured, strict=True)), kinds, truth, optional, earned)

    def plate(self):
        """A structure that is declared the same from both sides."""
        return {"kind": "barrier", "x": float(self.structure), "length": 0.0, "draft": 0.3 * self.depth}

    def coefficients(self):
        return {"kr": self.kr, "kt": self.kt} if len(self.back) else {"kr": self.kr}

    def travel(self):
        return {"period": self.period, "wavelength": self.wavelength, "celerity": self.wavelength / self.period}

    def clock(self, periods):
        return np.arange(int(periods * self.period * RATE)) / RATE


def steady(amplitudes, omega, time):
    return np.real(np.atleast_2d(amplitudes) @ np.exp(1j * np.outer(omega, time)))


def train(flume, time, start, strokes, ramp):
    into = (time - start) / flume.period
    rise = np.clip(np.minimum(into, strokes - into) / ramp, 0, 1)
    return np.sin(2 * np.pi * into) * np.sin(np.pi * rise / 2) ** 2


def sea_lines(flume, hm0, waves, highest=3.0):
    """A JONSWAP sea that does not repeat within the record: the transform's lines, their amplitudes, and its size."""
    rng, n = flume.rng, 2 * int(0.6 * waves * flume.period * RATE)
    lines = np.arange(n // 2 + 1)
    omega = 2 * np.pi * lines * RATE / n
    lines = lines[(omega > 0.5 * flume.omega) & (omega < highest * flume.omega)]
    ratio = omega[lines] / flume.omega
    peak = np.exp(-0.5 * ((ratio - 1) / np.where(ratio < 1, 0.07, 0.09)) ** 2)
    size = np.sqrt(ratio**-5 * np.exp(-1.25 * ratio**-4) * rng.uniform(1, 5) ** peak)
    size *= hm0 / np.sqrt(8 * np.sum(size**2))
    return lines, omega[lines], size * np.exp(2j * np.pi * rng.random(len(lines))), n


def from_lines(rows, lines, n):
    spectrum = np.zeros((len(rows), n // 2 + 1), complex)
    spectrum[:, lines] = rows
    return np.fft.irfft(spectrum)[:, : int(n / 1.2)] * n / 2


def bound(omega1, k1, omega2, k2, depth):
    """Second-order elevation at the sum of two waves, per product of amplitudes (Dalzell 1999).

    k has the sign of the direction. For the difference, give the second wave's omega and k negated.
    """
    omega, k = omega1 + omega2, np.abs(k1 + k2)
    free = G * k * np.tanh(k * depth)
    gap = np.where(omega**2 == free, np.inf, omega**2 - free)
    slant = 1 - 1 / (np.tanh(k1 * depth) * np.tanh(k2 * depth))
    own = omega1**3 / np.sinh(k1 * depth) ** 2 + omega2**3 / np.sinh(k2 * depth) ** 2
    return (omega1**2 + omega2**2 - omega1 * omega2 * slant * (omega**2 + free) / gap + omega * own / gap) / (2 * G)

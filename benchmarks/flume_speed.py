"""The nonlinear flume's speed, beside that of the water and of a plain version of the same method.

The plain version has one transform for each derivative, and no integrating factor. It must give the same waves.
Times are those of the processor, so other work on the computer hardly changes them.
"""

import time

import numpy as np
from scipy.fft import dct, dst, idct, next_fast_len
from scipy.interpolate import CubicSpline
from timing import verdict

from wavetank.theory import height_over_stroke, jonswap, wavelength, wavenumber
from wavetank.theory.flume import run_flume

G, DEPTH, PERIOD, RATE, ORDER, PROBE = 9.81, 0.6, 1.2, 50, 4, 8.0


def plain_flume(motion, length):
    """A piston, at order 4, with 16 points to a wavelength and 36 steps to a period."""
    main_length = float(wavelength(PERIOD, DEPTH))
    end = length + 2 * main_length
    count = int(np.ceil(16 * end / main_length))
    points = next_fast_len(int(np.ceil(2.5 * count)), real=True)
    share = (np.arange(points) + 0.5) / points
    beach = 2 * np.pi / PERIOD * np.maximum((share * end - length) / (end - length), 0) ** 2
    paddle = CubicSpline(np.arange(motion.size) / RATE, motion)
    parabola = np.append(0, -1 / (np.pi * np.arange(1, count)) ** 2)

    def values(modes):
        return idct(modes, n=points, norm="forward")

    def slopes(modes, k):
        return dst(-(k[:count] * modes)[1:], 3, n=points)

    def rates(t, state):
        span, speed = end - paddle(t), paddle(t, 1)
        k = np.pi * np.arange(points) / span
        eta, potential = values(state[0]), state[1] - speed * span * parabola
        slope, along, drift = slopes(state[0], k), slopes(potential, k), speed * (1 - share)
        taylor = [eta**j / factorial for j, factorial in enumerate((1, 1, 2, 6))]
        on_surface = [0, -speed * (eta + DEPTH) ** 2 / (2 * span), 0, 0]
        w = [speed * (eta + DEPTH) / span, 0, 0, 0]
        for m in range(ORDER):
            modes = dct(on_surface[m], norm="forward") if m else np.pad(potential, (0, points - count))
            for j in range(1, ORDER - m + 1):
                derivative = values(modes * k**j * (np.tanh(k * DEPTH) if j % 2 else 1))
                w[m + j - 1] = w[m + j - 1] + taylor[j - 1] * derivative
                if m + j < ORDER:
                    on_surface[m + j] = on_surface[m + j] - taylor[j] * derivative
        square = sum(w[i] * w[j] for i in range(ORDER) for j in range(ORDER) if i + j + 2 <= ORDER)
        rising = sum(w) + slope**2 * (w[0] + w[1]) - slope * along - beach * eta
        pressure = np.cumsum(beach * (along + drift)) * span / points
        change = -G * eta + (square + slope**2 * w[0] ** 2 - along**2 + drift**2) / 2 - pressure
        return np.array([dct(rising, norm="forward")[:count], dct(change, norm="forward")[:count]])

    dt, state, at_probe = PERIOD / 36, np.zeros((2, count)), []
    times = np.arange(0, motion.size / RATE, dt)
    for t in times:
        angle = np.pi * (PROBE - paddle(t)) / (end - paddle(t))
        at_probe.append(2 * state[0] @ np.cos(angle * np.arange(count)) - state[0, 0])
        first = rates(t, state)
        second = rates(t + dt / 2, state + dt / 2 * first)
        third = rates(t + dt / 2, state + dt / 2 * second)
        state = state + dt / 6 * (first + 2 * second + 2 * third + rates(t + dt, state + dt * third))
    return CubicSpline(times, at_probe)(np.arange(motion.size) / RATE)


def best(job):
    times = []
    for _ in range(3):
        start = time.process_time()
        found = job()
        times.append(time.process_time() - start)
    return min(times), found


def group(hinge):
    """A focused group with kA = 0.18."""
    frequency, t = np.linspace(0.5, 1.6, 111), np.arange(30 * RATE) / RATE
    size = jonswap(frequency, 0.1, PERIOD)
    size *= 0.18 / wavenumber(2 * np.pi / PERIOD, DEPTH) / size.sum()
    phase = 2 * np.pi * np.outer(frequency, t - 20) + PROBE * wavenumber(2 * np.pi * frequency, DEPTH)[:, None]
    ramp = np.sin(np.pi / 2 * np.minimum(t / 3, 1)) ** 2
    return size / height_over_stroke(1 / frequency, DEPTH, hinge=hinge) @ np.sin(phase) * ramp


def ours(hinge, length):
    motion = group(hinge)
    return best(lambda: run_flume(motion, RATE, DEPTH, [PROBE], period=PERIOD, length=length, hinge=hinge).elevation[0])


for length in (10.0, 20.0, 40.0):
    piston, waves = ours(None, length)
    flap, _ = ours(0.0, length)
    plain, plain_waves = best(lambda length=length: plain_flume(group(None), length))
    difference = np.std(waves - plain_waves) / np.std(waves)
    print(
        f"{length:g} m: a piston {30 / piston:.0f} and a flap {30 / flap:.0f} times as fast as the water; "
        f"{piston / plain:.2f} of the plain version's time {verdict(piston / plain, 0.5)}, "
        f"from whose waves it differs by {difference:.2%} rms"
    )
    assert difference < 0.01

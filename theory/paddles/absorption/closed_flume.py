"""The closed flume in time, as a sum of its standing waves. It shares no formula for the waves with the design.

Each mode cos kx obeys η'' + 2δ η' + w² η = 2 I(k) X''/length.
With the servo's poles, every step is exact for a held command.
"""

from typing import NamedTuple

import numpy as np

from ....plumbing import Complexes, Floats
from ...waves.dispersion import intrinsic_frequency, intrinsic_group_velocity, wavenumber
from ..transfer import swept
from .loop import AbsorberRig

# The shortest mode has this kh, so that the modes add up to the paddle's near field too.
SHORTEST_KH, MOST_MODES = 226, 12000
# A pulse has blown up when it is this many times as large as it started.
BLOWN_UP = 100.0
# Where the wave from the paddle is told from that to it, as shares of the way from its near field to the pulse.
_PLACES = np.array([0.3, 0.31, 0.335, 0.38, 0.45, 0.56, 0.7])


class PulseDecay(NamedTuple):
    """What became of a hump of water at the far wall, in a wider trough of the same volume.

    `size` is the flume's rms elevation over that at the start, at each `time` (s), and `unaided` that with the paddle
    at rest. `surface` (place, sample) is the elevation at the `places` (m).
    """

    time: Floats
    size: Floats
    unaided: Floats
    places: Floats
    surface: Floats


def _system(rig: AbsorberRig, places: Floats) -> tuple[Floats, Complexes, Complexes, Complexes]:
    """The modes' k; the poles p of z' = p z + drive × command; the drives; and the weights of z at the places."""
    count = min(round(SHORTEST_KH * rig.length / (np.pi * rig.depth)), MOST_MODES)
    k = np.pi / rig.length * np.arange(1, count + 1)
    omega = np.asarray(intrinsic_frequency(k, rig.depth, rig.gravity))
    decay = intrinsic_group_velocity(k, rig.depth, rig.gravity) * rig.damping(omega / (2 * np.pi))
    modes, forcing = -decay + 1j * np.sqrt(omega**2 - decay**2), 2 * swept(k, rig.depth, rig.hinge).real / rig.length
    natural, ratio = 2 * np.pi * rig.servo[0], rig.servo[1]
    servo = natural * (-ratio + np.array([1, -1]) * np.sqrt(ratio**2 - 1 + 1e-9j))
    shapes, mean = np.cos(np.outer(places, k)), float(swept(0, rig.depth, rig.hinge).real) / rig.length
    drives = forcing * modes**2 / (1j * modes.imag) * natural**2 / ((modes - servo[0]) * (modes - servo[1]))
    through = forcing[:, None] * servo**2 / ((servo - modes[:, None]) * (servo - modes.conj()[:, None]))
    residues = natural**2 / (servo - servo[::-1])
    return k, np.append(modes, servo), np.append(drives, residues), np.hstack([shapes, shapes @ through + mean])


def simulate_pulse(rig: AbsorberRig, taps: Floats, highest: float, seconds: float) -> PulseDecay:
    """Release a hump that holds waves up to the frequency `highest` (Hz), with the filters (gauge, tap) running."""
    wide = 1.5 / float(wavenumber(2 * np.pi * highest, rig.depth, gravity=rig.gravity))
    trough, near = max(min(4 * wide, rig.length / 12), 1.5 * wide), min(3 * rig.depth, rig.length / 3)
    places = near + _PLACES * max(rig.length - 3 * trough - near, rig.length / 4)
    k, poles, drives, weights = _system(rig, np.append(rig.gauges, places))
    start = (np.exp(-((k * wide) ** 2) / 2) - np.exp(-((k * trough) ** 2) / 2)) * np.cos(k * rig.length)
    state, (whole, part), step = np.append(start, [0j, 0j]), divmod(rig.delay * rig.rate + 1e-9, 1), 1 / rig.rate
    onward, newer = np.exp(poles * step), drives * np.expm1(poles * step * (1 - part)) / poles
    pushes = np.stack([drives * np.expm1(poles * step) / poles - newer, newer]).view(float)
    reads, backwards = weights.conj().view(float), np.ascontiguousarray(taps.T[::-1]).ravel()
    steps, memory, gauges = round(seconds * rig.rate) + 1, taps.shape[1], len(rig.gauges)
    seen, surface = np.zeros((memory + steps, gauges)), np.zeros((steps, places.size))
    command, sizes, every = np.zeros(steps + int(whole) + 1), [], max(round(rig.rate), 1)
    flat = state.view(float)
    for n in range(steps):
        if not n % every:
            sizes.append(np.linalg.norm(state[:-2]) / np.linalg.norm(start))
            if sizes[-1] > BLOWN_UP:
                break
        levels = reads @ flat
        seen[memory + n], surface[n] = levels[:gauges], levels[gauges:]
        command[n + int(whole) + 1] = backwards @ seen[n + 1 : n + 1 + memory].ravel()
        state *= onward
        flat += command[n : n + 2] @ pushes
    time = np.arange(len(sizes)) * every * step
    unaided = np.linalg.norm(start * np.exp(np.outer(time, poles[:-2].real)), axis=1) / np.linalg.norm(start)
    return PulseDecay(time, np.array(sizes), unaided, places, surface.T)


def simulated_reflection(pulse: PulseDecay, rig: AbsorberRig, frequency: Floats) -> Floats:
    """|R| at the paddle, as probes in the flume would measure it: the wave that leaves it over that which arrives."""
    count = pulse.surface.shape[1]
    omega = 2 * np.pi * frequency
    lines = (pulse.surface * np.cos(np.linspace(0, np.pi / 2, count)) ** 2) @ np.exp(
        1j * np.outer(np.arange(count) / rig.rate, omega)
    )
    k = wavenumber(omega, rig.depth, gravity=rig.gravity) + 1j * rig.damping(frequency)
    waves = np.exp(1j * np.outer(k, pulse.places)[..., None] * [1, -1])
    leaving, arriving = (np.linalg.pinv(waves) @ lines.T[..., None])[..., 0].T
    return np.abs(leaving / arriving)

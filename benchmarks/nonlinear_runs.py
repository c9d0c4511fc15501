"""Random tests whose waves come from the nonlinear flume, and from no formula.

A truth is read from the flume's whole surface, which the probes do not see, or follows from a law: a wall returns all
of a wave, and an empty flume passes all of it.
"""

import numpy as np
from random_flume import RATE, Flume, from_lines, group_velocity, sea_lines, train, wavenumber

from wavetank.theory import height_over_stroke
from wavetank.theory.flume import Resolution, run_flume
from wavetank.theory.paddles.long_waves import solitary_path

FINE = Resolution(points_per_wavelength=24)


def play(flume, motion, length, hinge=None, **options):
    options = {"period": flume.period, "length": length, "hinge": hinge, "resolution": FINE} | options
    return run_flume(motion, RATE, flume.depth, [], **options)


def any_hinge(rng, flume):
    return rng.uniform(0, 0.4) * flume.depth if flume.k * flume.depth > 1.2 and rng.random() < 0.5 else None


def focused_group(rng, steepness=(0.05, 0.22), kh=(0.8, 3.0)):
    """A group of one of three spectra, with a linear signal. It is drawn again until it does not break."""
    while True:
        flume = Flume(rng, kh=kh)
        shape = rng.integers(3)
        ratio = np.linspace(0.5, rng.uniform(1.9, 2.6), 300) if shape < 2 else np.linspace(0.65, 1.35, 300)
        peak = np.exp(-0.5 * ((ratio - 1) / np.where(ratio < 1, 0.07, 0.09)) ** 2)
        jonswap = ratio**-5 * np.exp(-1.25 * ratio**-4) * rng.uniform(1, 3.3) ** peak
        size = (jonswap, np.exp(-0.5 * ((ratio - 1) / rng.uniform(0.15, 0.25)) ** 2), np.ones(300))[shape]
        ka = rng.uniform(*steepness) * min(np.tanh(flume.k * flume.depth) / 0.93, 1) ** 2
        size *= ka / flume.k / size.sum()
        omega, hinge = ratio * flume.omega, any_hinge(rng, flume)
        place = rng.uniform(3, 6) * flume.wavelength
        moment = place / group_velocity(omega[-1], flume.depth) + 8 * flume.period
        time = np.arange(int((moment + 22 * flume.period) * RATE)) / RATE
        phase = np.outer(omega, time - moment) + place * wavenumber(omega, flume.depth)[:, None]
        motion = size / height_over_stroke(2 * np.pi / omega, flume.depth, hinge=hinge) @ np.sin(phase)
        rise = np.clip(np.minimum(time - 2 * flume.period, moment + 6 * flume.period - time) / 2 / flume.period, 0, 1)
        run = play(flume, motion * np.sin(np.pi / 2 * rise) ** 2, place + 3 * flume.wavelength, hinge)
        if not run.breaking:
            return flume, run, run.highest_crest(x=(place - 2 * flume.wavelength, np.inf))


def trial(flume, run, kinds, truth, wall=None, **tank):
    """The record of the flume's probes. With no wall, the water goes on for a long way."""
    structure = {"kind": "wall", "x": float(wall)} if wall else None
    flume.length = flume.front[-1] + 8 * flume.wavelength
    elevations = run.elevation_at(np.concatenate([flume.front, flume.back]))
    return flume.trial(elevations, kinds, truth, length=not wall, structure=structure, earned=("no_echo",), **tank)


# These are the probes' distances from the focus, in wavelengths.
LAYOUTS = {
    "at": [0.0],
    "around": [-1.0, -0.3, 0.0, 0.4],
    "near": [-0.2],
    "astride": [-0.8, 0.6],
    "before": [-2.4, -2.3, -2.13],
    "far": [-1.5],
}


def focus_trial(rng, flume, run, crest, layout):
    """A probe that is meant to be at the focus is up to a twentieth of a wavelength off."""
    places = crest.x + flume.wavelength * (np.array(LAYOUTS[layout]) + rng.uniform(-0.05, 0.05))
    flume.front, flume.back = np.maximum(places, 0.3 * flume.wavelength + places - places[0]), []
    truth = {"focus.crest": crest.height, "focus.time": crest.time, "focus.x": crest.x}
    return trial(flume, run, ("burst",), truth, optional=("focus.time", "focus.x"))


def hos_focused(rng):
    """A steep focused group in an empty flume."""
    return focus_trial(rng, *focused_group(rng), rng.choice(list(LAYOUTS)))


def sine_runs(rng, flume, height, strokes, ramp, periods, wall=None):
    """A sinusoidal paddle with a beach, and also with the wall. Waves that would break are made lower."""
    hinge = any_hinge(rng, flume)
    shape = train(flume, flume.clock(periods), 4 * flume.period, strokes, ramp)
    while True:
        motion = height / 2 / height_over_stroke(flume.period, flume.depth, hinge=hinge) * shape
        open_run = play(flume, motion, flume.front[-1] + flume.wavelength, hinge)
        run = play(flume, motion, wall, hinge, wall=True) if wall else open_run
        if not (run.breaking or open_run.breaking):
            return open_run, run
        height *= 0.8


def periods_to(flume, distance):
    return distance / group_velocity(flume.omega, flume.depth) / flume.period


def steady_truth(flume, run):
    """The first harmonic along the array in the last eight periods, from forty places."""
    x = np.linspace(flume.front[0], flume.front[0] + flume.wavelength, 40)
    count = round(8 * flume.period * RATE)
    window = np.hanning(count) / np.hanning(count).sum()
    first = 2 * run.elevation_at(x)[:, -count:] @ (window * np.exp(1j * flume.omega * run.time[-count:]))
    k = np.polyfit(x, np.unwrap(np.angle(first)), 1)[0]
    travel = {"period": flume.period, "wavelength": 2 * np.pi / k, "celerity": flume.omega / k}
    return travel | {"incident_height": 2 * np.abs(first).mean()}


def hos_regular(rng):
    """Steep regular waves in an empty flume, with the free harmonics of a sinusoidal paddle."""
    flume = Flume(rng, before=(3, 4, 5), behind=(0,), kh=(0.6, 2.5))
    height = rng.uniform(0.03, 0.08) * flume.steepest
    _, run = sine_runs(rng, flume, height, 200, 3, periods_to(flume, flume.front[-1]) + 36)
    return trial(flume, run, ("regular",), steady_truth(flume, run) | {"kr": 0.0}, analysis={"downstream": []})


def hos_wall(rng):
    """Steep regular waves against a wall, until the paddle sends the reflection back."""
    flume = Flume(rng, before=(3, 4, 5), behind=(0,), kh=(0.6, 2.5))
    shift = 5 * flume.period * group_velocity(flume.omega, flume.depth)
    flume.front, wall = flume.front + shift, flume.structure + shift
    periods = 3 + periods_to(flume, 2 * wall + flume.front[0])
    open_run, run = sine_runs(rng, flume, rng.uniform(0.02, 0.05) * flume.steepest, 200, 3, periods, wall)
    truth = {"period": flume.period, "incident_height": steady_truth(flume, open_run)["incident_height"], "kr": 1.0}
    return trial(flume, run, ("regular",), truth, wall)


def hos_burst(rng):
    """Three to six steep strokes against a wall."""
    flume = Flume(rng, behind=(0,), kh=(0.6, 2.0))
    wall = flume.structure + rng.uniform(1, 3) * flume.wavelength
    periods = 14 + periods_to(flume, 2 * wall)
    open_run, run = sine_runs(
        rng, flume, rng.uniform(0.02, 0.05) * flume.steepest, rng.integers(3, 7), 1, periods, wall
    )
    alone = open_run.elevation_at(flume.front[0])[0]
    turns = alone[1:-1][np.diff(np.sign(np.diff(alone))) != 0]
    return trial(flume, run, ("burst",), {"incident_height": np.max(-np.diff(turns)), "kr": 1.0}, wall)


def hos_sea(rng):
    """A steep sea from a linear signal, in an empty flume."""
    flume = Flume(rng, before=(4, 5), behind=(0,), kh=(0.8, 2.0))
    lines, omega, sent, n = sea_lines(flume, rng.uniform(0.02, 0.04) * flume.steepest, 160, highest=2.2)
    motion = from_lines([sent / height_over_stroke(2 * np.pi / omega, flume.depth)], lines, n)[0]
    motion *= np.minimum(np.arange(motion.size) / RATE / flume.period / 3, 1)
    while (run := play(flume, motion, flume.front[-1] + flume.wavelength, resolution=Resolution())).breaking:
        motion *= 0.8
    settled = run.time > (2 * periods_to(flume, flume.front[-1]) + 3) * flume.period
    elevations = run.elevation_at(flume.front)[:, settled]
    truth = {"incident_height": 4 * elevations.std(axis=1).mean(), "kr": 0.0}
    return flume.trial(
        elevations, ("irregular",), truth, earned=("short_run",), structure=None, analysis={"downstream": []}
    )


def hos_solitary(rng):
    """A solitary wave from a piston, with its tail, against a wall."""
    flume = Flume(rng, before=(2, 3), behind=(0,))
    h = flume.depth
    height = rng.uniform(0.08, 0.4) * h
    width = 2 * np.pi / np.sqrt(0.75 * height / h**3)
    flume.front = rng.uniform(1.5, 2.5) * width + np.arange(len(flume.front)) * rng.uniform(2, 5) * h
    wall = flume.front[-1] + rng.uniform(0.8, 2) * width
    path = solitary_path(height, h, rayleigh=rng.random() < 0.5)
    time = np.arange(int((5 + path.time[-1] / 2 + 2 * wall / path.celerity) * RATE)) / RATE
    motion = np.interp(time - 5, path.time, path.position)
    run = play(flume, motion, wall, wall=True, period=width / path.celerity)
    before_echo = (0, 5 + path.time[-1] / 2 + wall / path.celerity)
    first, last = (run.highest_crest((x, x), before_echo) for x in flume.front[[0, -1]])
    truth = {"incident_height": first.height, "celerity": (last.x - first.x) / (last.time - first.time), "kr": 1.0}
    return trial(flume, run, ("burst",), truth, wall)


KINDS = (hos_regular, hos_wall, hos_burst, hos_sea, hos_solitary, hos_focused)

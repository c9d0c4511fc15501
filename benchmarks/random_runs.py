"""Kinds of random test in that flume. Each function takes a numpy Generator, and gives a Trial."""

from dataclasses import replace

import numpy as np
from random_flume import RATE, Flume, G, bound, from_lines, group_velocity, sea_lines, steady, train, wavenumber
from scipy.interpolate import interp1d


def regular(rng, **how):
    """A ramped train from still water."""
    flume = Flume(rng, **how)
    height, time = rng.uniform(0.01, 0.025) * flume.steepest + 0.008, flume.clock(90)
    sent = height / 2 * train(flume, time, 5 * flume.period, rng.integers(30, 60), rng.uniform(1, 3))
    truth = flume.travel() | flume.coefficients() | {"incident_height": height}
    return flume.trial(flume.play(sent), ("regular",), truth, length=rng.random() < 0.7)


def wall(rng):
    """The same against a sea wall, with no probe behind."""
    return regular(rng, behind=(0,), kr=(0.85, 1.0), beach=(0, 0))


def beach_echo(rng):
    """Recorded once all has settled, so that the beach's echo comes back through the structure."""
    flume = Flume(rng, behind=(3,), kr=(0.02, 0.5), beach=(0.05, 0.3))
    height = rng.uniform(0.01, 0.025) * flume.steepest + 0.008
    rows, incident = flume.transfer(np.array([flume.omega]))
    truth = flume.travel() | flume.coefficients() | {"incident_height": height}
    lines = steady(rows / abs(incident) * height / 2, [flume.omega], flume.clock(40))
    return flume.trial(lines, ("regular",), truth, structure=flume.plate())


def steep(rng):
    """Third-order Stokes waves with a closed flume's return flow, and a weak reflection."""
    flume = Flume(rng, before=(3, 4, 5), behind=(0,), kr=(0.0, 0.1), kh=(1.2, 3.0))
    h, omega, k = flume.depth, flume.omega, flume.k
    a = rng.uniform(0.04, 0.09) * flume.wavelength * np.tanh(k * h) / 2
    for _ in range(30):
        t = np.tanh(k * h)
        faster = 1 + (k * a) ** 2 * (9 - 10 * t**2 + 9 * t**4) / (16 * t**4)
        flow = -G * a**2 * k / (2 * omega * h)
        k = wavenumber((omega - k * flow) / faster, h)
    against = wavenumber(omega - flume.k * flow + omega * (flume.k * a) ** 2, h)  # an opposed wave is slowed
    forth = a * np.exp(-1j * k * flume.front)
    back = flume.kr * a * np.exp(1j * against * flume.front + 2j * np.pi * rng.random())
    second = bound(omega, k, omega, k, h) / 2 * (forth**2 + back**2) + bound(omega, k, omega, -k, h) * forth * back
    third = 3 / 8 * k**2 * forth**3
    lines = steady(np.column_stack([forth + back, second, third]), omega * np.arange(1, 4), flume.clock(30))
    truth = {"period": flume.period, "wavelength": 2 * np.pi / k, "celerity": omega / k, "incident_height": 2 * a}
    return flume.trial(lines, ("regular",), truth | {"kr": flume.kr})


def current(rng):
    """Waves on a stated current, and what comes back against it."""
    flume = Flume(rng, behind=(0,), kr=(0.02, 0.4), kh=(0.6, 2.0))
    speed = rng.uniform(-0.1, 0.1) * flume.omega / flume.k
    k, against = (wavenumber(flume.omega, flume.depth, u) for u in (speed, -speed))
    height = rng.uniform(0.01, 0.025) * flume.steepest + 0.008
    rows = np.exp(-1j * k * flume.front) + flume.kr * np.exp(1j * against * flume.front + 2j * np.pi * rng.random())
    truth = {"wavelength": 2 * np.pi / k, "celerity": flume.omega / k, "incident_height": height, "kr": flume.kr}
    lines = steady(rows[:, None] * height / 2, [flume.omega], flume.clock(40))
    return flume.trial(lines, ("regular",), truth, current=float(speed))


def foreshore(rng):
    """The array stands on a gentle slope before a structure. Heights and Kr are those at its first probe."""
    flume = Flume(rng, behind=(0,), kr=(0.1, 0.7), kh=(0.8, 2.0))
    toe = flume.front[0] - 2 * flume.wavelength
    slope = min(1 / rng.uniform(30, 100), 0.6 * flume.depth / (flume.structure - toe))
    x = np.linspace(flume.front[0], flume.front[-1], 400)
    depth = flume.depth - slope * (x - toe)
    phase = np.interp(flume.front, x, np.cumsum(wavenumber(flume.omega, depth)) * (x[1] - x[0]))
    speed = np.interp(flume.front, x, group_velocity(flume.omega, depth))
    height = rng.uniform(0.005, 0.012) * flume.steepest + 0.008
    rows = np.sqrt(speed[0] / speed) * (np.exp(-1j * phase) + flume.kr * np.exp(1j * phase + 2j * np.pi * rng.random()))
    lines = steady(rows[:, None] * height / 2, [flume.omega], flume.clock(40))
    bed = [[float(toe), flume.depth], [float(flume.structure), float(flume.depth - slope * (flume.structure - toe))]]
    truth = {"period": flume.period, "incident_height": height, "kr": flume.kr}
    return flume.trial(lines, ("regular",), truth, bed=bed, depth=flume.depth)


def sea(rng):
    """A linear sea, with every echo."""
    flume = Flume(rng, behind=(3,), kr=(0.05, 0.7), kh=(0.6, 2.0), beach=(0.0, 0.2))
    lines, omega, sent, n = sea_lines(flume, rng.uniform(0.01, 0.02) * flume.steepest + 0.015, rng.integers(300, 800))
    rows, incident = flume.transfer(omega)
    truth = flume.coefficients() | {"incident_height": 4 * from_lines([incident * sent], lines, n).std()}
    return flume.trial(from_lines(rows * sent, lines, n), ("irregular",), truth, structure=flume.plate())


def steep_sea(rng):
    """A sea with its bound sum and difference waves. Like a real one, it is a little faster than a linear sea."""
    flume = Flume(rng, before=(4, 5), behind=(0,), kr=(0.0, 0.3), kh=(0.8, 2.0))
    hm0 = rng.uniform(0.03, 0.06) * flume.steepest
    lines, omega, sent, n = sea_lines(flume, hm0, 250, highest=2.5)
    k = wavenumber(omega, flume.depth)
    back = sent * flume.kr * np.exp(-2j * k * flume.structure - 1j * omega * flume.lags[0])
    lines, omega = (np.concatenate([v, v, -v, -v]) for v in (lines, omega))  # both ways, then their conjugates
    k, size = np.concatenate([k, -k, -k, k]), np.concatenate([sent, back, sent.conj(), back.conj()]) / 2
    kernel = bound(omega[:, None], k[:, None], omega, k, flume.depth).ravel()
    where = ((lines[:, None] + lines) % n).ravel()
    kernel[where == 0] = 0
    rows, faster = [], 1 + rng.uniform(0, 2) * (flume.k * hm0 / 4) ** 2
    for x in flume.front:
        here = size * np.exp(-1j * np.where(k * omega > 0, k / faster, k) * x)
        pairs, spectrum = kernel * np.outer(here, here).ravel(), np.zeros(n, complex)
        np.add.at(spectrum, lines % n, here)
        spectrum += np.bincount(where, pairs.real, n) + 1j * np.bincount(where, pairs.imag, n)
        rows.append(np.fft.ifft(spectrum).real[: int(n / 1.2)] * n)
    return flume.trial(rows, ("irregular",), {"incident_height": hm0, "kr": flume.kr})


def spread_sea(rng):
    """A nearly long-crested sea along x in a basin, with nothing to reflect it."""
    flume = Flume(rng, before=(5,), behind=(0,), kh=(1.0, 3.0))
    hm0 = rng.uniform(0.01, 0.02) * flume.steepest + 0.015
    lines, omega, sent, n = sea_lines(flume, hm0, 600)
    corners = 0.12 * flume.wavelength * np.exp(2j * np.pi * (np.arange(5) / 5 + rng.random()))
    corners = corners[np.argsort(corners.real)]
    flume.front = flume.front[0] + corners.real
    heading = np.exp(-1j * rng.normal(0, np.radians(rng.uniform(3, 20)), len(lines)))
    rows = sent * np.exp(-1j * wavenumber(omega, flume.depth) * np.real(corners[:, None] * heading))
    truth = {"incident_height": hm0, "kr": 0.0}
    return flume.trial(
        from_lines(rows, lines, n), ("irregular",), truth, optional=("kr",), y=corners.imag, structure=None
    )


def groups(rng):
    """Two frequencies from still water."""
    flume = Flume(rng, kr=(0.05, 0.7), kh=(0.6, 2.0), beach=(0.0, 0.02))
    time, second = flume.clock(160), rng.uniform(0.3, 1.0)
    rise = np.sin(np.pi / 2 * np.clip((time / flume.period - 5) / 3, 0, 1)) ** 2
    sent = rise * (np.sin(flume.omega * time) + second * np.sin(rng.uniform(1.04, 1.3) * flume.omega * time))
    sent *= rng.uniform(0.003, 0.008) * flume.steepest + 0.004
    return flume.trial(flume.play(sent), ("regular", "irregular"), flume.coefficients())


def burst(rng, further=(0, 3), **how):
    """Three to six strokes. The structure stands far enough off for its echo to be told apart, or nearly."""
    flume = Flume(rng, kr=(0.1, 0.9), kh=(0.6, 2.0), **how)
    shift = rng.uniform(*further) * flume.wavelength
    flume.structure, flume.back, flume.length = flume.structure + shift, flume.back + shift, flume.length + shift
    flume.paddle *= rng.random() < 0.5
    time = flume.clock(70)
    sent = (rng.uniform(0.005, 0.012) * flume.steepest + 0.005) * train(
        flume, time, 5 * flume.period, rng.integers(3, 7), 0.5
    )
    elevations, truth = flume.play(sent), flume.coefficients()
    flume.kr = flume.beach = 0.0
    alone = flume.play(sent)[0]
    turns = alone[1:-1][np.diff(np.sign(np.diff(alone))) != 0]
    return flume.trial(elevations, ("burst",), truth | {"incident_height": np.max(-np.diff(turns))})


def focused(rng, further=0.0, **how):
    """A group that comes to a focus at the structure."""
    flume = Flume(rng, **{"kr": (0.1, 0.8), "kh": (0.8, 2.0)} | how)
    flume.structure, flume.length = (x + further * flume.wavelength for x in (flume.structure, flume.length))
    flume.paddle = 0.0
    time, omega = flume.clock(90), flume.omega * np.linspace(0.55, 1.7, 400)
    size = np.exp(-0.5 * ((omega / flume.omega - 1) / rng.uniform(0.12, 0.2)) ** 2) * np.hanning(400) ** 0.5
    size *= (rng.uniform(0.008, 0.015) * flume.steepest + 0.008) / size.sum()
    phase = wavenumber(omega, flume.depth) * flume.structure - omega * 45 * flume.period
    focus = {"focus.crest": size.sum(), "focus.time": 45 * flume.period, "focus.x": flume.structure}
    waves = flume.play(steady(size * np.exp(1j * phase), omega, time)[0])
    return flume.trial(waves, ("burst",), flume.coefficients() | focus, optional=tuple(focus))


def solitary(rng, gap=(0.7, 2), apart=(2, 5), **how):
    """A solitary wave; its echo and what passes are solitary waves too, each at its own speed."""
    flume = Flume(rng, **{"before": (2, 3), "behind": (0, 1, 2), "kr": (0.2, 0.95)} | how)
    h = flume.depth
    height = rng.uniform(0.08, 0.4) * h
    width = 2 * np.pi / np.sqrt(0.75 * height / h**3)
    flume.front = rng.uniform(1, 2) * width + np.arange(len(flume.front)) * rng.uniform(*apart) * h
    flume.structure = flume.front[-1] + rng.uniform(*gap) * width
    flume.back = flume.structure + width + np.arange(len(flume.back)) * 3 * h
    flume.length = flume.structure + 6 * width
    speed = np.sqrt(G * (h + height))
    hit = 5 + flume.structure / speed
    time = np.arange(int((hit + (flume.structure + 2 * width) / speed) * RATE)) / RATE

    def wave(size, distance):
        late = np.sqrt(G * (h + size)) * (time - hit) - distance
        return size / np.cosh(np.clip(np.sqrt(0.75 * size / h**3) * late, -40, 40)) ** 2

    rows = [wave(height, x - flume.structure) + wave(flume.kr * height, flume.structure - x) for x in flume.front]
    rows += [wave(flume.kt * height, x - flume.structure) for x in flume.back]
    truth = {
        key: ratio**0.75 for key, ratio in flume.coefficients().items()
    }  # the roots of energies, which go as H^1.5
    return flume.trial(rows, ("burst",), truth | {"incident_height": height, "celerity": speed})


def two_faced(rng):
    """All has settled round a structure that reflects differently from behind, and may have one probe there."""
    flume = Flume(rng, behind=(1, 3), kr=(0.05, 0.6), beach=(0.0, 0.1))
    k, turn = flume.k, np.exp(2j * np.pi * rng.random(4))
    from_behind = rng.uniform(0, np.sqrt(1 - flume.kt**2)) * turn[0]
    through = flume.kt * turn[1] / (1 - from_behind * flume.beach * turn[2])
    returning = through * flume.beach * turn[2]
    back = flume.kr * turn[3] + flume.kt * turn[1] * returning
    before, behind = (np.exp(-1j * k * (x - flume.structure)) for x in (flume.front, flume.back))
    rows = np.concatenate([before + back / before, through * behind + returning / behind])
    height = rng.uniform(0.01, 0.025) * flume.steepest + 0.008
    truth = flume.travel() | flume.coefficients() | {"incident_height": height}
    lines = steady(rows[:, None] * height / 2, [flume.omega], flume.clock(40))
    return flume.trial(lines, ("regular",), truth, earned=("echo_not_excluded",) * (len(flume.back) == 1))


def harmonics(rng):
    """Long waves in an empty flume, with the free second harmonic that a linear paddle signal sends out."""
    flume = Flume(rng, before=(2, 3, 4, 5), behind=(0,), kr=(0.02, 0.15), kh=(0.5, 1.0))
    h, omega, k, x = flume.depth, flume.omega, flume.k, flume.front
    a = rng.uniform(0.02, 0.04) * flume.steepest / 2
    forth, back = a * np.exp(-1j * k * x), flume.kr * a * np.exp(1j * k * x + 2j * np.pi * rng.random())
    kernel = bound(omega, k, omega, k, h) / 2
    free = -rng.uniform(0.5, 2) * kernel * a**2 * np.exp(-1j * wavenumber(2 * omega, h) * x)
    lines = steady(np.column_stack([forth + back, kernel * forth**2 + free]), [omega, 2 * omega], flume.clock(40))
    truth = flume.travel() | {"incident_height": 2 * a, "kr": flume.kr}
    optional = ("wavelength", "celerity") * (len(x) == 2)  # a near pair cannot tell them from a reflection
    return flume.trial(lines, ("regular",), truth, optional=optional, structure=None, analysis={"downstream": []})


def sloping_sea(rng):
    """A sea whose array stands on a foreshore. The height is also asked for at the structure's toe."""
    flume = Flume(rng, before=(3, 4, 5), behind=(0,), kr=(0.1, 0.7), kh=(0.8, 2.0))
    start = flume.front[0] - 2 * flume.wavelength
    slope = min(1 / rng.uniform(30, 100), 0.6 * flume.depth / (flume.structure - start))
    lines, omega, sent, n = sea_lines(flume, rng.uniform(0.005, 0.01) * flume.steepest + 0.015, 400)
    x = np.linspace(flume.front[0], flume.structure, 200)
    depth = flume.depth - slope * (x[:, None] - start)
    k, speed = wavenumber(omega, depth), group_velocity(omega, depth)
    phase = (np.cumsum(k, axis=0) - (k + k[0]) / 2) * (x[1] - x[0])
    waves = np.sqrt(speed[0] / speed) * sent, phase, 2 * phase[-1] - phase
    size, forth, back = (interp1d(x, each, axis=0)(flume.front) for each in waves)
    rows = size * (np.exp(-1j * forth) + flume.kr * np.exp(-1j * back))
    first, toe = 4 * from_lines(waves[0][[0, -1]] * np.exp(-1j * phase[[0, -1]]), lines, n).std(axis=1)
    bed = [[float(start), flume.depth], [float(flume.structure), float(depth[-1, 0])]]
    truth = {"incident_height": first, "incident_height_at_toe": toe, "kr": flume.kr}
    return flume.trial(from_lines(rows, lines, n), ("irregular",), truth, bed=bed, depth=flume.depth)


def sea_current(rng):
    """A sea on a stated current, and what comes back against it."""
    flume = Flume(rng, before=(3, 4, 5), behind=(0,), kr=(0.05, 0.5), kh=(0.6, 1.5))
    speed = rng.uniform(-0.06, 0.06) * flume.omega / flume.k
    lines, omega, sent, n = sea_lines(flume, rng.uniform(0.005, 0.015) * flume.steepest + 0.015, 400, highest=2.5)
    k, against = (wavenumber(omega, flume.depth, u) for u in (speed, -speed))
    x = flume.front[:, None] - flume.structure
    forth, back = sent * np.exp(-1j * k * x), flume.kr * sent * np.exp(1j * against * x)
    truth = {"incident_height": 4 * from_lines(forth[:1], lines, n).std(), "kr": flume.kr}
    return flume.trial(from_lines(forth + back, lines, n), ("irregular",), truth, current=float(speed))


def lone_probe(rng):
    """A burst with a single probe on each side, so that only time tells it from its echo.

    The structure delays the burst by a random time, so these two probes cannot be expected to give a wavelength.
    """
    earned = ("celerity_across_obstacle", "no_crests", "wavelength_not_fixed")
    return replace(burst(rng, before=(1,), behind=(1,), further=(3, 6)), earned=earned)


def pair_sea(rng):
    """A sea with only two probes in front and one behind, as many laboratories measure it."""
    flume = Flume(rng, before=(2,), behind=(1,), kr=(0.05, 0.7), kh=(0.6, 2.0), beach=(0.0, 0.1))
    lines, omega, sent, n = sea_lines(flume, rng.uniform(0.01, 0.02) * flume.steepest + 0.015, 400)
    rows, incident = flume.transfer(omega)
    truth = flume.coefficients() | {"incident_height": 4 * from_lines([incident * sent], lines, n).std()}
    return flume.trial(from_lines(rows * sent, lines, n), ("irregular",), truth, earned=("standing_wave",))


def three_waves(rng):
    """Three evenly spaced frequencies from still water. Their groups may have deep lulls between them."""
    flume = Flume(rng, kr=(0.05, 0.7), kh=(0.6, 2.0), beach=(0.0, 0.02))
    time, omega = flume.clock(200), flume.omega * (1 + rng.uniform(0.04, 0.15) * np.arange(-1, 2))
    rise = np.sin(np.pi / 2 * np.clip((time / flume.period - 5) / 3, 0, 1)) ** 2
    sizes = rng.uniform(0.3, 1, 3) * (0.003 * flume.steepest + 0.003) * np.exp(2j * np.pi * rng.random(3))
    return flume.trial(flume.play(rise * steady(sizes, omega, time)[0]), ("regular", "irregular"), flume.coefficients())


KINDS = (
    *(regular, wall, beach_echo, steep, current, foreshore, sea, steep_sea, spread_sea, groups, burst, focused),
    *(solitary, two_faced, harmonics, sloping_sea, sea_current, lone_probe, pair_sea, three_waves),
)

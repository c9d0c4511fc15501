"""Seas as sensors below the surface see them. Nothing here comes from wavetank."""

import numpy as np
from random_flume import G, wavenumber


def spectrum(rng, size, rate, hm0, tp):
    """The frequencies of a JONSWAP sea, their random amplitudes, and the lines that they are on."""
    f = np.fft.rfftfreq(size, 1 / rate)
    lines = np.flatnonzero((f > 0.5 / tp) & (f < min(3 / tp, rate / 2.1)))
    r = f[lines] * tp
    shape = (
        r**-5 * np.exp(-1.25 * r**-4) * rng.uniform(1, 5) ** np.exp(-0.5 * ((r - 1) / np.where(r < 1, 0.07, 0.09)) ** 2)
    )
    amplitudes = hm0 / 4 * np.sqrt(shape / shape.sum()) * (rng.normal(size=r.size) + 1j * rng.normal(size=r.size))
    return 2 * np.pi * f[lines], amplitudes, lines


def series(amplitudes, lines, size):
    """The first nine tenths, so that it does not repeat."""
    whole = np.zeros((*np.shape(amplitudes)[:-1], size // 2 + 1), complex)
    whole[..., lines] = amplitudes
    return np.fft.irfft(whole, size)[..., : size * 9 // 10] * size / 2


def below(omega, depth, height, current):
    """k, and for a metre of elevation: pressure over ρg, u and w. Time runs as exp(i w t)."""
    k = wavenumber(omega, depth, current)
    own = omega - k * current
    cosh, sinh = np.cosh(k * height), np.sinh(k * height)
    return k, cosh / np.cosh(k * depth), own * cosh / np.sinh(k * depth), 1j * own * sinh / np.sinh(k * depth)


def eddies(rng, travelled, dissipation, largest):
    """u, v and w of frozen turbulence, where the water has `travelled` to. `largest` is the size of its eddies."""
    step = np.abs(np.diff(travelled)).mean() / 2
    size = 2 ** int(np.ceil(np.log2(max(np.ptp(travelled), 20 * largest) / step + 2)))
    k = 2 * np.pi * np.fft.rfftfreq(size, step)
    density = (
        dissipation ** (2 / 3)
        * (k**2 + (2 * np.pi / largest / 4) ** 2) ** (-5 / 6)
        * np.array([[0.5], [2 / 3], [2 / 3]])
    )
    lines = np.sqrt(density * k[1]) * (rng.normal(size=density.shape) + 1j * rng.normal(size=density.shape)) * (k > 0)
    fields = np.fft.irfft(lines, 4 * size) * 2 * size
    return np.array([np.interp(travelled - travelled.min(), np.arange(4 * size) * step / 4, each) for each in fields])


def eddies_along(rng, path, dissipation, largest, modes=2000):
    """The same along a `path` (axis, time) through isotropic turbulence, made of random plane waves."""
    edges = np.geomspace(0.3 / largest, 4 / np.linalg.norm(np.diff(path), axis=0).mean() * np.pi, modes + 1)
    k, low = np.sqrt(edges[1:] * edges[:-1]), np.pi / 2 / largest
    energy = 1.53 * dissipation ** (2 / 3) * k**4 * (k**2 + low**2) ** (-17 / 6) * np.diff(edges)
    heading = rng.normal(size=(modes, 3))
    swing = np.cross(heading, rng.normal(size=(modes, 3)))
    heading, swing = (each / np.linalg.norm(each, axis=1, keepdims=True) for each in (heading, swing))
    angles = (k[:, None] * heading).astype(np.float32) @ path.astype(np.float32)
    angles += rng.uniform(0, 2 * np.pi, (modes, 1)).astype(np.float32)
    return (2 * np.sqrt(energy) * swing.T).astype(np.float32) @ np.cos(angles, out=angles)


def profiler(rng, seconds, depth, hm0, tp, direction, current, tilts=(0.0, 0.0), angle=25.0, cells=20, noise=0.03):
    """Nortek's MATLAB structure, at 4 Hz and 0.5 m above the bed. Angles are degrees; `current` is along the waves."""
    size, ranges = int(seconds * 4 / 0.9) // 10 * 10 + 10, depth / cells * np.arange(1, cells + 1)
    omega, amplitudes, lines = spectrum(rng, size, 4, hm0, tp)
    (s, sp, sr, sd), (c, cp, cr, cd) = (f(np.radians([angle, *tilts, direction])) for f in (np.sin, np.cos))
    turned = np.array([[cp, 0, -sp], [0, 1, 0], [sp, 0, cp]]) @ np.array([[1, 0, 0], [0, cr, -sr], [0, sr, cr]])
    pressure = depth - 0.5 + series(amplitudes * below(omega, depth, 0.5, current)[1], lines, size)
    data = {"Burst_Pressure": (pressure + rng.normal(0, 0.003, pressure.size)) * G / 10, "Burst_Range": ranges}
    data |= {"Burst_TimeStamp": 1.7e9 + np.arange(pressure.size) / 4}
    data |= {
        name: np.full(pressure.size, tilt, np.float32)
        for name, tilt in zip(("Burst_Pitch", "Burst_Roll"), tilts, strict=True)
    }
    for number, own in enumerate([(s, 0, c), (0, -s, c), (-s, 0, c), (0, s, c), (0, 0, 1)], start=1):
        (x, y, z), rows = turned @ own, []
        for distance in ranges / own[2]:
            k, _, u, w = below(omega, depth, min(0.5 + distance * z, depth), current)
            along = x * cd + y * sd
            seen = series(amplitudes * (u * along + w * z) * np.exp(-1j * k * distance * along), lines, size)
            spoilt = distance > depth - 0.5 - hm0 / 2  # the side lobes have reached the troughs
            rows.append(
                (seen + current * along + rng.normal(0, 0.4 if spoilt else noise, seen.size)).astype(np.float32)
            )
        data[f"{'I' * (number == 5)}Burst_VelBeam{number}"] = np.transpose(rows)
    return data

"""The inertial range of a spectrum of turbulence: S(f) = C ε^(2/3) (V/2π)^(2/3) f^(-5/3) + noise."""

from dataclasses import dataclass

import numpy as np

from ...plumbing.arrays import Floats

# Kolmogorov's constants along the flow and across it, and how well they are known (a standard uncertainty, as a share).
ALONG, ACROSS, CONSTANT_KNOWN = 0.5, 2 / 3, 0.05
SLOPE = -5 / 3
# A range needs a slope that is this near, or within twice its standard error of it but surely within the second.
NEAR, FURTHEST = 0.18, 0.32
# It must also span this factor in frequency above the noise, and its bands must scatter about the law by no more than
# their own errors and this share.
SHORTEST, ROUGH = 3.0, 0.12
_PER_OCTAVE = 3


@dataclass(frozen=True)
class Range:
    """S = `level` f^(-5/3) + `noise` within the `band`. `slope` is the exponent if that is fitted too.

    `error` is the level's standard uncertainty, as a share.
    """

    band: tuple[float, float]
    level: float
    error: float
    noise: float
    slope: float
    slope_error: float
    holds: bool


def in_bands(frequency: Floats, *values: Floats) -> list[Floats]:
    """The number of lines in each third of an octave, and there the means of the frequency and of the `values`."""
    band = np.unique(np.floor(_PER_OCTAVE * np.log2(frequency / frequency[0]) + 1e-6), return_inverse=True)[1]
    count = np.bincount(band)
    return [1.0 * count, *(np.bincount(band, each) / count for each in (frequency, *values))]


def _fitted(f: Floats, s: Floats, weight: Floats, slopes: Floats, floor: float | None) -> tuple[Floats, Floats, Floats]:
    """For each slope: the level, the noise, and each band's ratio to them. Weighting by the fit makes it Whittle's."""
    shape, model = f ** slopes[:, None], np.tile(s, (slopes.size, 1))
    level = noise = np.zeros(slopes.size)
    for _ in range(6):
        w = weight / model**2
        a, b, c, p, q = ((w * each).sum(axis=1) for each in (shape**2, shape, 1, shape * s, s))
        noise = np.clip((a * q - b * p) / (a * c - b * b), 0, q / c) if floor is None else np.minimum(floor, q / c)
        level = np.maximum((p - b * noise) / a, 1e-9 * p / a)
        model = level[:, None] * shape + noise[:, None]
    return level, noise, s / model


def _range(f: Floats, s: Floats, freedom: Floats, floor: float | None) -> Range:
    """The noise is fitted too, unless its `floor` is given."""
    # Many lines do not make a band count without limit, since no real spectrum is that true to the law.
    weight, slopes = 1 / (2 / freedom + (ROUGH / 4) ** 2), np.append(SLOPE, np.arange(-4.5, -0.3, 0.02))
    level, noise, ratio = _fitted(f, s, weight, slopes, floor)
    misfit = 2 * (ratio - 1 - np.log(ratio)) @ weight
    best = int(np.argmin(misfit))
    slope_error = max(float(np.ptp(slopes[misfit <= misfit[best] + 1])) / 2, 0.01)
    share = level[0] * f**SLOPE / (level[0] * f**SLOPE + noise[0])
    own, mixed, other = weight @ share**2, weight @ (share * (1 - share)), weight @ (1 - share) ** 2
    error = (
        max(own - (mixed**2 / other if noise[0] and floor is None else 0), 1e-9) ** -0.5
        * max(misfit[0] / (f.size - 2), 1) ** 0.5
    )
    top = float(f[share > 0.5].max(initial=f[0]))
    smooth = np.mean(np.log(ratio[best]) ** 2 / (2 / freedom + ROUGH**2)) < 1.5
    near = abs(slopes[best] - SLOPE) <= min(max(NEAR, 2 * slope_error), FURTHEST - slope_error)
    holds = bool(near and smooth and top >= SHORTEST * f[0])
    return Range(
        (float(f[0]), top), float(level[0]), float(error), float(noise[0]), float(slopes[best]), slope_error, holds
    )


def inertial_range(
    frequency: Floats, density: Floats, freedom: float, lowest: float, highest: float | None = None
) -> Range | None:
    """The widest range above `lowest` (Hz) that holds; or else the widest that was tried. `freedom` is each line's.

    Eddies that are larger than the flow end it below. Viscosity, or the size of the measured volume, may end it above.
    With a `highest`, just that range is tried.
    """
    used = (frequency >= lowest) & (frequency <= min(highest or np.inf, 0.95 * frequency[-1])) & (density > 0)
    if used.sum() < 8:
        return None
    count, f, s, power = in_bands(frequency[used], density[used], frequency[used] ** SLOPE)
    f, freedom_of = power ** (1 / SLOPE), freedom * (1 + (count - 1) / 1.9)  # a Hann taper ties neighbouring lines
    ends = [(a, b) for a in range(f.size) for b in range(f.size, a + 6, -_PER_OCTAVE) if b == f.size or b - a > 9]
    first, floor = None, float(np.mean(density[3 * density.size // 4 : -1]))
    if highest:
        return _range(f, s, freedom_of, floor) if f.size > 3 else None
    for a, b in sorted(ends, key=lambda end: (end[1] < f.size, end[0] - end[1])):
        if (found := _range(f[a:b], s[a:b], freedom_of[a:b], None if b == f.size else floor)).holds:
            return found
        first = first or found
    return first


def dissipation(level: float, speed: float, constant: float) -> float:
    """ε (W/kg) of S = level f^(-5/3), carried past the sensor at this speed."""
    return (level / constant) ** 1.5 * 2 * np.pi / speed


def level_of(variance: float, band: tuple[float, float]) -> float:
    """Of the law that has this variance within the band."""
    return variance / (1.5 * (band[0] ** (-2 / 3) - band[1] ** (-2 / 3)))


def carrying(flow: Floats) -> tuple[float, Floats]:
    """What stands for V, and for C in each axis, when waves swing the `flow` (axis, time) to and fro.

    Well above the waves' frequency, each moment has the law of its own speed and direction (Lumley and Terray, 1983).
    """
    speeds = np.maximum(np.linalg.norm(flow, axis=0), 1e-12)
    weights = speeds ** (2 / 3)
    return float(weights.mean() ** 1.5), ACROSS + (ALONG - ACROSS) * ((flow / speeds) ** 2 @ weights) / weights.sum()

"""A profiler's wavenumber in three independent ways: by dispersion, by decay with depth, and by the beams' lag."""

from dataclasses import dataclass, field

import numpy as np

from ...plumbing import Floats
from ...theory.waves.dispersion import intrinsic_frequency
from ...theory.waves.subsurface import transfer_factors, wavenumber_on_profile
from ..results.subsurface import DepthDecayFit
from .profiler_beams import fit_decay_with_depth, lag_angle, lag_near, slanted_shape
from .profiler_cells import Cells, Spectra

# Wavenumbers are sought between these multiples of that by dispersion. A fit that ends at one of them has found none.
_TRIED = np.geomspace(0.3, 3, 461)
# The lines within this share of the peak's frequency are the peak.
PEAK_WIDTH = 0.08
# The lag is that of the lines within about this share of the mean frequency.
LAG_WIDTH = 0.1


@dataclass(frozen=True, eq=False)
class Estimate:
    """`numbers` go by their names in a Profiler, and are NaN where there is none. `steady` is the variance b3.

    `breadth` is the variance of the frequencies, over the square of their mean.
    """

    numbers: dict[str, float]
    lags: tuple[float, float]
    steady: float
    breadth: float
    current: Floats = field(repr=False)
    decays: dict[str, DepthDecayFit] = field(repr=False)


def _decay(
    variance: Floats, cells: Cells, near: float, depth: float, gravity: float, *, slanted: bool
) -> tuple[float, float, float, DepthDecayFit]:
    """The wavenumber, the variance of the elevation, the variance that does not decay, and the fit."""
    k = near * _TRIED[:, None]
    own = transfer_factors(k, depth, cells.heights, gravity)
    shapes = (slanted_shape(own.along, own.up, cells.angle) if slanted else own.up**2) / intrinsic_frequency(
        k, depth, gravity
    ) ** 2
    best, b1, b3 = fit_decay_with_depth(shapes, variance, np.ones(variance.size))
    fit = DepthDecayFit(cells.heights, variance, b1 * shapes[best] + b3)
    explained = 1 - np.var(variance - fit.fitted) / max(np.var(variance), 1e-300)
    found = 0 < best < _TRIED.size - 1 and b1 > 0 and explained > 0.8
    return float(k[best, 0]) if found else np.nan, b1 if found else np.nan, b3, fit


def _by_lag(
    spectra: Spectra, weights: Floats, cells: Cells, frequency: float, near: float
) -> tuple[float, float, Floats]:
    """The wavenumber, the direction (radians) and the two lags in the top cell.

    A lag is known only within whole periods. The lower cells settle that, since their beams are closer together.
    """
    inside = weights > 1e-3 * weights.max()
    leans, cross = (
        np.hypot(*cells.beams[:4, :2].T).reshape(2, 2) / cells.beams[:4, 2].reshape(2, 2),
        (spectra.cross * weights)[..., inside],
    )
    k, heading = near * _TRIED[::20, None, None], np.radians(np.arange(0, 360, 6))[:, None]

    def angles(k: Floats, heading: Floats, top: slice) -> Floats:
        pairs = zip((np.cos(heading), np.sin(heading)), leans, strict=True)
        return np.array([lag_angle(k, share, own, cells.ranges[top], cells.heights[top]) for share, own in pairs])

    score = np.einsum("pkhc,pc->kh", np.exp(1j * angles(k, heading, slice(None))), cross.sum(axis=2)).real
    row, column = np.unravel_index(np.argmax(score), score.shape)
    guess, top, omega = np.array([k[row, 0, 0], heading[column, 0]]), slice(-1, None), 2 * np.pi * frequency
    expected = angles(guess[:1], guess[1:], top)[:, 0] / omega
    each = zip(cross[:, -1], expected, strict=True)
    lags = np.array(
        [
            lag_near(own, spectra.frequency[inside], lag, 1 / max(cells.rate, 12 * frequency), 1 / frequency)
            for own, lag in each
        ]
    )
    for _ in range(12 * bool(np.isfinite(lags).all())):
        tried = guess[:, None] + 1e-6 * np.eye(2, 3, 1)
        found = angles(tried[0], tried[1], top)
        step = np.linalg.lstsq((found[:, 1:] - found[:, :1]) / 1e-6, omega * lags - found[:, 0], rcond=None)[0]
        guess += np.clip(step, [-0.3 * guess[0], -0.3], [0.3 * guess[0], 0.3])
    if np.abs(angles(guess[:1], guess[1:], top)[:, 0] - omega * lags).max() < 1e-3:
        return float(guess[0]), float(guess[1]), lags
    return np.nan, float(heading[column, 0]), lags


def estimate(
    spectra: Spectra, cells: Cells, flow: Floats, depth: float, band: tuple[float, float], gravity: float
) -> Estimate:
    """`flow` is the mean u and v in each cell. With no vertical beam, the mean of the slanted ones stands in for it."""
    f, slanted = spectra.frequency, spectra.density[:4].mean(axis=0)
    inside, vertical = (f >= band[0]) & (f <= band[1]), len(spectra.density) > 4
    own = spectra.density[4] if vertical else slanted
    top = np.maximum(own[-1], 1e-30) * inside
    frequency, peak = float(f @ top / top.sum()), float(np.average(f, weights=(top / top.max()) ** 6))
    still = float(
        wavenumber_on_profile(np.array([2 * np.pi * frequency]), depth, cells.heights, 0 * flow[0], gravity)[0]
    )
    # In a broad sea each frequency has its own lag. This evens the spectrum out, and keeps what is near its mean.
    weights = inside * np.exp(-(((f / frequency - 1) / LAG_WIDTH) ** 2) / 2) / np.maximum(top, 0.1 * top.max())
    by_lag, heading, lags = _by_lag(spectra, weights, cells, frequency, still)
    current = np.array([np.cos(heading), np.sin(heading)]) @ flow
    k = float(wavenumber_on_profile(np.array([2 * np.pi * frequency]), depth, cells.heights, current, gravity)[0])
    numbers = {"frequency": frequency, "direction": np.degrees(heading), "current": float(current.mean())}
    numbers |= {"wavenumber_by_dispersion": k, "wavenumber_by_lag": by_lag}
    near, fits, steady = k if np.isfinite(k) else still, {}, np.nan
    for name, density, is_slanted in (("decay", own, not vertical), ("slanted_beams", slanted, True))[: 1 + vertical]:
        found, b1, b3, fits[name] = _decay(
            density[:, inside].sum(axis=1) * f[1], cells, near, depth, gravity, slanted=is_slanted
        )
        numbers |= {
            f"wavenumber_by_{name}": found,
            f"hm0_by_{name}": 4 * np.sqrt(b1) / float(intrinsic_frequency(found, depth, gravity)),
        }
        steady = b3 if name == "decay" else steady
    of_the_peak = own[:, np.abs(f - peak) <= max(PEAK_WIDTH * peak, f[1])].sum(axis=1)
    numbers["wavenumber_of_the_peak"] = _decay(of_the_peak, cells, near, depth, gravity, slanted=not vertical)[0]
    return Estimate(
        numbers,
        (float(lags[0]), float(lags[1])),
        steady,
        float((f / frequency - 1) ** 2 @ top / top.sum()),
        current,
        fits,
    )

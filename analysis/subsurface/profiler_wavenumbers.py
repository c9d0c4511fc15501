"""A profiler's wavenumber in three independent ways (Wilson, 2018).

- By dispersion, at the mean frequency and on the measured current (Kirby and Chen, 1989).
- By decay: the variance of the vertical velocity at a height z is b1 sinh²kz/sinh²kh + b3.
- By lag: opposite beams that lean by θ and are L apart differ in phase by ωτ = kL + 2 atan(tan θ/tanh kz).
"""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from ...plumbing import Complexes, Flags, Floats
from ...theory.waves.subsurface import transfer_factors, wavenumber_on_profile
from ..results.subsurface import DepthDecayFit
from ..signal.directional_spectra import wrap_degrees
from ..signal.spectra import weighted_peak_frequency
from ..signal.uncertainty import TINY
from .profiler_cells import SLANTED_BEAMS, ProfilerCells, slanted_variance
from .spectrum import density_floor

# Wavenumbers are sought at these multiples of that by dispersion. A fit that ends at the first or last has found none.
_TRIAL_FACTORS = np.geomspace(0.3, 3, 461)
# The frequencies within this share of the peak's are the peak.
PEAK_WIDTH_SHARE = 0.08
# The lag is that of the frequencies within about this share of the mean one.
LAG_WIDTH_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class CellSpectra:
    """The `density` (beam, cell, frequency) less its noise, and the `cross` spectra (pair, cell, frequency)."""

    frequency: Floats = field(repr=False)
    density: Floats = field(repr=False)
    cross: Complexes = field(repr=False)

    @classmethod
    def from_segments(cls, amplitudes: Complexes, rate: float) -> Self:
        """Return the means of some amplitudes (beam, cell, segment, frequency) over their segments."""
        density = (amplitudes.real**2 + amplitudes.imag**2).mean(axis=2, dtype=float)
        cross = (amplitudes[0:4:2] * amplitudes[1:4:2].conj()).mean(axis=2, dtype=complex)
        return cls(np.linspace(0, rate / 2, density.shape[2]), density - density_floor(density)[..., None], cross)

    @property
    def slanted(self) -> Floats:
        """The mean density (cell, frequency) of the slanted beams."""
        return self.density[:SLANTED_BEAMS].mean(axis=0)

    @property
    def vertical(self) -> Floats:
        """The density of the vertical beam. If there is none, that of the slanted beams stands in for it."""
        return self.density[-1] if len(self.density) > SLANTED_BEAMS else self.slanted

    def within(self, band: tuple[float, float]) -> Flags:
        """Return which frequencies lie in the band (Hz)."""
        return (self.frequency >= band[0]) & (self.frequency <= band[1])


@dataclass(frozen=True, eq=False)
class WavenumberEstimate:
    """The `values` go by their names in a ProfilerResult, and are NaN where none was found.

    `uniform_variance` is b3. `breadth` is the variance of the frequencies over the square of their mean. `current` is
    the speed along the waves in each cell.
    """

    values: dict[str, float]
    lags: tuple[float, float]
    uniform_variance: float
    breadth: float
    current: Floats = field(repr=False)
    decay_fits: dict[str, DepthDecayFit] = field(repr=False)


class _Decay(NamedTuple):
    """A fit of the variance against height. The wavenumber and Hm0 are NaN if the variance does not follow it."""

    wavenumber: float
    hm0: float
    uniform_variance: float
    fit: DepthDecayFit


def _fit_decay(
    variance: Floats, cells: ProfilerCells, k: float, depth: float, gravity: float, *, slanted: bool
) -> _Decay:
    """Fit the variance in each cell by least squares, for each trial wavenumber near k."""
    trials = k * _TRIAL_FACTORS
    _, horizontal, vertical = transfer_factors(trials[:, None], depth, cells.heights, gravity)
    shapes = slanted_variance(horizontal, vertical, cells.angle) if slanted else vertical**2
    centred = shapes - shapes.mean(axis=1, keepdims=True)
    elevation_variances = centred @ variance / np.maximum(np.sum(centred**2, axis=1), TINY)
    curves = variance.mean() + elevation_variances[:, None] * centred
    misfits = np.var(curves - variance, axis=1)
    best = int(np.argmin(misfits))
    uniform = float(variance.mean() - elevation_variances[best] * shapes[best].mean())
    fit = DepthDecayFit(cells.heights, variance, curves[best])
    if 0 < best < trials.size - 1 and elevation_variances[best] > 0 and misfits[best] < 0.2 * np.var(variance):
        return _Decay(float(trials[best]), 4 * np.sqrt(elevation_variances[best]), uniform, fit)
    return _Decay(np.nan, np.nan, uniform, fit)


def _pair_phases(cells: ProfilerCells, k: Floats, heading: Floats, which: slice) -> Floats:
    """Return ωτ, by which the beam in front is behind the other, for the two pairs and these cells.

    `k` and the `heading` (rad) broadcast against the cells. The pairs are along the first axis of the result.
    """
    slanted = cells.beams[:SLANTED_BEAMS]
    tangents = (np.hypot(slanted[:, 0], slanted[:, 1]) / slanted[:, 2]).reshape(2, 2)
    phases = []
    for along, pair in zip((np.cos(heading), np.sin(heading)), tangents, strict=True):
        by_lean = sum(np.arctan(tangent * along / np.tanh(k * cells.heights[which])) for tangent in pair)
        phases.append(k * along * cells.ranges[which] * pair.sum() + by_lean)
    return np.array(phases)


def _lag_near(cross: Complexes, frequency: Floats, expected: float, step: float, period: float) -> float:
    """Return the top of the cross-correlation within half a period of the `expected` lag (s), or NaN if it has none."""
    first = np.floor((expected - period / 2) / step) - 2
    lags = step * np.arange(first, np.ceil((expected + period / 2) / step) + 3)
    correlation = (np.exp(2j * np.pi * np.outer(lags, frequency)) @ cross).real
    top = 2 + int(np.argmax(correlation[2:-2]))
    curvature, slope, _ = np.polyfit(np.arange(-2, 3), correlation[top - 2 : top + 3], 2)
    return float(lags[top] + step * np.clip(-slope / (2 * curvature), -2, 2)) if curvature < 0 else np.nan


def _fit_lags(
    spectra: CellSpectra, weights: Floats, cells: ProfilerCells, frequency: float, k: float
) -> tuple[float, float, Floats]:
    """Return the wavenumber near k, the heading (rad), and the lags (s) of the two pairs of beams in the top cell.

    A lag is known only within whole periods. The lower cells settle that, since their beams are closer together.
    """
    used = weights > 1e-3 * weights.max()
    cross = (spectra.cross * weights)[..., used]
    trials = k * _TRIAL_FACTORS[::20]
    headings = np.radians(np.arange(0, 360, 6))
    phases = _pair_phases(cells, trials[:, None, None], headings[:, None], slice(None))
    score = np.einsum("pkhc,pc->kh", np.exp(1j * phases), cross.sum(axis=2)).real
    best_k, best_heading = np.unravel_index(np.argmax(score), score.shape)

    omega = 2 * np.pi * frequency
    step = 1 / max(cells.rate, 12 * frequency)
    pairs = zip(cross[:, -1], phases[:, best_k, best_heading, -1] / omega, strict=True)
    lags = np.array([_lag_near(pair, spectra.frequency[used], lag, step, 1 / frequency) for pair, lag in pairs])
    # Newton's method finds the wavenumber and the heading that give just these two lags.
    solution = np.array([trials[best_k], headings[best_heading]])
    for _ in range(13 if np.isfinite(lags).all() else 0):
        nudged = solution[:, None] + 1e-6 * np.eye(2, 3, 1)
        phases = _pair_phases(cells, nudged[0], nudged[1], slice(-1, None))
        misfit = omega * lags - phases[:, 0]
        if np.abs(misfit).max() < 1e-6:
            return float(solution[0]), float(solution[1]), lags
        change = np.linalg.lstsq((phases[:, 1:] - phases[:, :1]) / 1e-6, misfit, rcond=None)[0]
        max_change = 0.3 * np.array([solution[0], 1])
        solution += np.clip(change, -max_change, max_change)
    return np.nan, float(headings[best_heading]), lags


def estimate_wavenumbers(
    spectra: CellSpectra, cells: ProfilerCells, flow: Floats, depth: float, band: tuple[float, float], gravity: float
) -> WavenumberEstimate:
    """Return the wavenumbers within a band (Hz). `flow` is the mean u and v in each cell."""
    in_band = spectra.within(band)
    step = spectra.frequency[1]
    top = np.where(in_band, np.maximum(spectra.vertical[-1], 1e-30), 0)
    mean_frequency = float(np.average(spectra.frequency, weights=top))
    offset = spectra.frequency / mean_frequency - 1

    def by_dispersion(current: Floats) -> float:
        omega = np.array([2 * np.pi * mean_frequency])
        return float(wavenumber_on_profile(omega, depth, cells.heights, current, gravity)[0])

    # In a broad sea each frequency has its own lag. The weights even the spectrum out, and keep what is near its mean.
    weights = in_band * np.exp(-((offset / LAG_WIDTH_SHARE) ** 2) / 2) / np.maximum(top, 0.1 * top.max())
    in_still_water = by_dispersion(np.zeros(cells.heights.size))
    by_lag, heading, lags = _fit_lags(spectra, weights, cells, mean_frequency, in_still_water)
    current = np.array([np.cos(heading), np.sin(heading)]) @ flow
    on_current = by_dispersion(current)
    k = on_current if np.isfinite(on_current) else in_still_water

    def decay(density: Floats, used: Flags, *, slanted: bool = not cells.has_vertical_beam) -> _Decay:
        return _fit_decay(density[:, used].sum(axis=1) * step, cells, k, depth, gravity, slanted=slanted)

    peak = weighted_peak_frequency(spectra.frequency, top)
    near_peak = np.abs(spectra.frequency - peak) <= max(PEAK_WIDTH_SHARE * peak, step)
    values = {
        "frequency": mean_frequency,
        "direction": float(wrap_degrees(np.degrees(heading))),
        "current": float(current.mean()),
        "wavenumber_by_dispersion": on_current,
        "wavenumber_by_lag": by_lag,
        "wavenumber_of_the_peak": decay(spectra.vertical, near_peak).wavenumber,
    }
    decays = {"decay": decay(spectra.vertical, in_band)}
    if cells.has_vertical_beam:
        decays["slanted_beams"] = decay(spectra.slanted, in_band, slanted=True)
    for name, each in decays.items():
        values |= {f"wavenumber_by_{name}": each.wavenumber, f"hm0_by_{name}": each.hm0}
    return WavenumberEstimate(
        values=values,
        lags=(float(lags[0]), float(lags[1])),
        uniform_variance=decays["decay"].uniform_variance,
        breadth=float(np.average(offset**2, weights=top)),
        current=current,
        decay_fits={name: each.fit for name, each in decays.items()},
    )

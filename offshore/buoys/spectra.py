"""What a buoy's spectra say: heights and periods, and which part is swell."""

import numpy as np

from ...plumbing import Flags, Floats
from ...theory.waves.dispersion import GRAVITY

# The roughness length (m) of the sea, for the wind's logarithmic profile.
ROUGHNESS = 2e-4
# g Hm0/U10² of a fully developed sea.
FULLY_DEVELOPED = 0.243
# NDBC's published separation frequencies never exceed this (Hz).
HIGHEST_SEPARATION = 0.25
_LOW, _MIDDLE, _HIGH = np.linspace(0.0325, 0.0925, 13), np.linspace(0.1, 0.35, 26), np.linspace(0.365, 0.485, 7)
# The 47 bands of NDBC's newer buoys, and their widths. The first is left out of some files.
_CENTRES = np.concatenate([[0.02], _LOW, _MIDDLE, _HIGH])
_WIDTHS = np.repeat([0.02, 0.005, 0.01, 0.02], [1, _LOW.size, _MIDDLE.size, _HIGH.size])
STEEPNESS = ("swell", "average", "steep", "very steep")
# NDBC gives no class of steepness to a lower sea (m).
LOWEST_CLASSED = 0.8


def bands_of(frequency: Floats) -> tuple[Floats, Floats]:
    """True centres and widths (Hz). Realtime files round 0.0325 to 0.033. Other bands reach halfway to the next."""
    for first in (0, 1):
        if frequency.size == _CENTRES.size - first and np.allclose(frequency, _CENTRES[first:], rtol=0, atol=6e-4):
            return _CENTRES[first:], _WIDTHS[first:]
    return frequency, np.gradient(frequency)


def wind_at_ten(speed: Floats, height: float) -> Floats:
    """From the speed at an anemometer's `height` (m)."""
    return speed * np.log(10 / ROUGHNESS) / np.log(height / ROUGHNESS)


def separation(frequency: Floats, variance: Floats, wind: Floats) -> Floats:
    """The frequency below which a sea is swell, by its steepness (Gilhousen and Hervey, 2001).

    `variance` has a row of bands for each sea. Where the `wind` is NaN, it is taken to be the weakest that could
    raise the steep part. Without that, a pure swell would be its own wind sea.
    """
    m0, m2 = (np.cumsum((variance * frequency**n)[:, ::-1], axis=1)[:, ::-1] for n in (0, 2))
    steepness = np.divide(8 * np.pi * m2, GRAVITY * np.sqrt(m0), out=np.zeros_like(m0), where=m0 > 0)
    by_steepness = 0.75 * frequency[steepness.argmax(axis=1)]
    steep_part = 4 * np.sqrt(m0[np.arange(len(m0)), np.searchsorted(frequency, by_steepness)])
    wind = np.where(np.isnan(wind), np.sqrt(GRAVITY * steep_part / FULLY_DEVELOPED), wind)
    return np.minimum(np.maximum(by_steepness, 0.9 * 1.25 / np.maximum(wind, 1e-3)), HIGHEST_SEPARATION)


def sea_states(frequency: Floats, density: Floats, alpha1: Floats, r1: Floats, wind: Floats) -> dict[str, Floats]:
    """Of each row of `density`, by the names of a buoy's columns. A spectrum that lacks a band gives nothing."""
    frequency, widths = bands_of(frequency)
    whole, rows = ~np.isnan(density.sum(axis=1)), np.arange(len(density))
    variance = np.where(whole[:, None], density, 0.0) * widths
    is_swell = frequency < separation(frequency, variance, wind)[:, None]

    def part(within: Flags | bool, prefix: str) -> dict[str, Floats]:
        m0, peak = (variance * within).sum(axis=1), (variance / widths * within).argmax(axis=1)
        spread = np.degrees(np.sqrt(2 * (1 - np.minimum(r1[rows, peak], 1))))
        at_peak = {"tp": 1 / frequency[peak], "direction": alpha1[rows, peak], "spread": spread}
        own = {"hm0": 4 * np.sqrt(m0)} | {key: np.where(m0 > 0, value, np.nan) for key, value in at_peak.items()}
        return {prefix + key: np.where(whole, value, np.nan) for key, value in own.items()}

    m0 = variance.sum(axis=1)
    te = np.divide(variance @ (1 / frequency), m0, out=np.full_like(m0, np.nan), where=m0 > 0)
    return part(True, "") | part(is_swell, "swell_") | part(~is_swell, "wind_sea_") | {"te": te}


def steepness_class(hm0: Floats, tp: Floats, dominates: Flags) -> Floats:
    """An index of STEEPNESS, by Buckley's limits as NDBC applies them; or NaN. The flag is whether swell dominates."""
    ratio = hm0 / tp**3.3
    index = np.select([ratio > 1 / 250, ratio > 1 / 500, ratio > 1 / 1000, dominates], [3, 2, 1, 0], 1)
    return np.where(np.isfinite(ratio) & (hm0 >= LOWEST_CLASSED), index, np.nan)

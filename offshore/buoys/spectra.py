"""What the spectra of a buoy say: their heights and periods, and which part of each is swell."""

import numpy as np

from ...plumbing import Flags, Floats
from ...theory.waves.dispersion import GRAVITY

# This is the roughness length (m) of the sea, for the logarithmic profile of the wind.
SEA_ROUGHNESS = 2e-4
# This is g Hm0/U10² of a fully developed sea.
FULLY_DEVELOPED_HEIGHT = 0.243
# The separation frequencies that NDBC publishes never exceed this (Hz).
MAX_SEPARATION_FREQUENCY = 0.25
STEEPNESS = ("swell", "average", "steep", "very steep")
# NDBC gives no class of steepness to a sea that is lower than this (m).
MIN_CLASSED_HEIGHT = 0.8
# These are the centres and the widths (Hz) of the 47 bands of NDBC's newer buoys. Some files leave out the first.
_BAND_CENTRES = np.concatenate(
    [[0.02], np.linspace(0.0325, 0.0925, 13), np.linspace(0.1, 0.35, 26), np.linspace(0.365, 0.485, 7)]
)
_BAND_WIDTHS = np.repeat([0.02, 0.005, 0.01, 0.02], [1, 13, 26, 7])


def _true_bands(frequency: Floats) -> tuple[Floats, Floats]:
    """Return the centres and the widths (Hz) of the bands. Realtime files round 0.0325 to 0.033.

    Bands that are not NDBC's newer ones reach halfway to their neighbours.
    """
    for first in (0, 1):
        centres = _BAND_CENTRES[first:]
        if frequency.size == centres.size and np.allclose(frequency, centres, rtol=0, atol=6e-4):
            return centres, _BAND_WIDTHS[first:]
    return frequency, np.gradient(frequency)


def wind_at_ten_metres(speed: Floats, height: float) -> Floats:
    """Convert the wind at an anemometer's `height` z (m) by the logarithmic profile, U10 = U ln(10/z0)/ln(z/z0)."""
    return speed * np.log(10 / SEA_ROUGHNESS) / np.log(height / SEA_ROUGHNESS)


def _sum_from_above(values: Floats) -> Floats:
    """Return for each band the sum over that band and all higher ones."""
    return np.cumsum(values[:, ::-1], axis=1)[:, ::-1]


def separation_frequency(frequency: Floats, variance: Floats, wind: Floats) -> Floats:
    """Return the frequency (Hz) below which each sea is swell, by the method of Gilhousen and Hervey (2001).

    `variance` (m²) has a row of bands for each sea. The moments of the bands from f upwards give the steepness
    8π m2/(g √m0), which is greatest at some fx. The separation is the greater of 0.75 fx and 0.9 × 1.25/U10.

    Where the `wind` U10 (m/s) is NaN, it is taken to be the weakest that could raise the steep part. Without that, a
    pure swell would be its own wind sea.
    """
    m0 = _sum_from_above(variance)
    m2 = _sum_from_above(variance * frequency**2)
    steepness = np.divide(8 * np.pi * m2, GRAVITY * np.sqrt(m0), out=np.zeros_like(m0), where=m0 > 0)
    by_steepness = 0.75 * frequency[steepness.argmax(axis=1)]
    steep_hm0 = 4 * np.sqrt(m0[np.arange(len(m0)), np.searchsorted(frequency, by_steepness)])
    wind = np.where(np.isnan(wind), np.sqrt(GRAVITY * steep_hm0 / FULLY_DEVELOPED_HEIGHT), wind)
    by_wind = 0.9 * 1.25 / np.maximum(wind, 1e-3)
    return np.minimum(np.maximum(by_steepness, by_wind), MAX_SEPARATION_FREQUENCY)


def spectral_sea_states(
    frequency: Floats, density: Floats, alpha1: Floats, r1: Floats, wind: Floats
) -> dict[str, Floats]:
    """Return the parameters of each row of `density` (m²/Hz), by the names of the columns of a `Buoy`.

    Hm0 is 4√m0, and Te is m-1/m0. The direction is `alpha1` at the peak, and the spread there is √(2(1 - r1)). A
    spectrum that lacks a band gives only NaN.
    """
    frequency, widths = _true_bands(frequency)
    is_complete = ~np.isnan(density.sum(axis=1))
    rows = np.arange(len(density))
    variance = np.where(is_complete[:, None], density, 0.0) * widths
    is_swell = frequency < separation_frequency(frequency, variance, wind)[:, None]

    def parameters(bands: Flags | bool, prefix: str) -> dict[str, Floats]:
        part = np.where(bands, variance, 0.0)
        m0 = part.sum(axis=1)
        peak = (part / widths).argmax(axis=1)
        spread = np.degrees(np.sqrt(2 * (1 - np.minimum(r1[rows, peak], 1))))
        return {
            f"{prefix}hm0": np.where(is_complete, 4 * np.sqrt(m0), np.nan),
            f"{prefix}tp": np.where(m0 > 0, 1 / frequency[peak], np.nan),
            f"{prefix}direction": np.where(m0 > 0, alpha1[rows, peak], np.nan),
            f"{prefix}spread": np.where(m0 > 0, spread, np.nan),
        }

    m0 = variance.sum(axis=1)
    te = np.divide(variance @ (1 / frequency), m0, out=np.full_like(m0, np.nan), where=m0 > 0)
    return parameters(True, "") | parameters(is_swell, "swell_") | parameters(~is_swell, "wind_sea_") | {"te": te}


def steepness_class(hm0: Floats, tp: Floats, swell_dominates: Flags) -> Floats:
    """Return the index in STEEPNESS of each sea, or NaN. The limits on Hm0/Tp^3.3 are Buckley's, as NDBC uses them."""
    ratio = hm0 / tp**3.3
    index = np.select([ratio > 1 / 250, ratio > 1 / 500, ratio > 1 / 1000, swell_dominates], [3, 2, 1, 0], 1)
    return np.where(np.isfinite(ratio) & (hm0 >= MIN_CLASSED_HEIGHT), index, np.nan)

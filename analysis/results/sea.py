"""What an irregular run gives beyond single values: spectra, curves, fits and time series."""

from dataclasses import dataclass, field

import numpy as np

from ...plumbing import Floats
from ...plumbing.json_documents import NOT_IN_JSON
from ...theory import jonswap
from ..signal.spectra import Spectrum
from ..signal.uncertainty import Measured

# A fit is made from this share of the peak frequency to this many times it.
FITTED = (0.7, 2.2)
# Added to model and data alike, as a share of the peak, so that the steep, noisy low flank does not rule the fit.
_FLOOR = 0.02
# The shapes are tried in steps of this many first, and then all those near the best.
_COARSE = 4
_MOST_FITTED_LINES = 150


@dataclass(frozen=True)
class JonswapShape:
    """A JONSWAP spectrum; gamma of one is Pierson-Moskowitz. `misfit` is the integral of |measured - this|, over m0."""

    hm0: float
    tp: float
    gamma: float
    misfit: float


@dataclass(frozen=True, eq=False)
class CoefficientCurves:
    """Against `frequency` (Hz), NaN where there is too little wave, or the probes cannot resolve it."""

    frequency: Floats = field(repr=False)
    kr: Floats = field(repr=False)
    kt: Floats = field(repr=False)
    celerity: Floats = field(repr=False)


@dataclass(frozen=True, eq=False)
class RunningEstimates:
    """The estimates had the window ended at each `time`. They are `settled` if they keep still over its last third."""

    time: Floats = field(repr=False)
    hm0: Floats = field(repr=False)
    kr: Floats = field(repr=False)
    kt: Floats = field(repr=False)
    settled: bool


@dataclass(frozen=True, eq=False)
class ElevationSeries:
    """Elevations (m) in the band: incident and reflected at the first probe in front, transmitted at that behind."""

    time: Floats = field(repr=False)
    incident: Floats = field(repr=False)
    reflected: Floats = field(repr=False)
    transmitted: Floats = field(repr=False)


@dataclass(frozen=True)
class LongWaves:
    """Hm0 (m) in a `band` (Hz) below half the peak frequency, at the first probe in front."""

    band: tuple[float, float]
    bound: Measured
    free_incident: Measured
    free_reflected: Measured


@dataclass(frozen=True)
class SteadyComponent:
    """One of the steady waves that make up groups. A value is None where the probes cannot give it."""

    period: Measured
    incident_height: Measured | None
    kr: Measured | None
    kt: Measured | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Sea:
    """`unresolved` lists, by group, the ranges of frequency (Hz) that its spacing cannot separate."""

    band: tuple[float, float]
    repeats: int | None
    unresolved: dict[str, list[tuple[float, float]]]
    incident: Spectrum | None
    reflected: Spectrum | None
    transmitted: Spectrum | None
    jonswap: JonswapShape | None
    pierson_moskowitz: JonswapShape | None
    target: JonswapShape | None
    curves: CoefficientCurves
    running: RunningEstimates
    long_waves: LongWaves | None = None
    components: tuple[SteadyComponent, ...] = ()
    series: ElevationSeries = field(metadata=NOT_IN_JSON)


def held_against(spectrum: Spectrum, hm0: float, tp: float, gamma: float = 3.3) -> JonswapShape:
    """How far the spectrum is from this one."""
    known = np.isfinite(spectrum.density) & (spectrum.frequency >= spectrum.band[0])
    apart = np.abs(spectrum.density[known] - jonswap(spectrum.frequency[known], hm0, tp, gamma)).sum()
    return JonswapShape(float(hm0), float(tp), float(gamma), float(apart / spectrum.density[known].sum()))


def fitted(spectrum: Spectrum, frequency: Floats, density: Floats, gammas: Floats) -> JonswapShape | None:
    """The shape of greatest likelihood for these unsmoothed lines, whose errors are in proportion to their size."""
    near = (frequency * spectrum.tp > FITTED[0]) & (frequency * spectrum.tp < FITTED[1])
    if near.sum() < 8:
        return None
    edges = np.arange(0, near.sum(), 1 + near.sum() // _MOST_FITTED_LINES)
    f, s = (np.add.reduceat(v[near], edges) / np.diff(edges, append=near.sum()) for v in (frequency, density))
    periods = spectrum.tp * np.linspace(0.88, 1.12, 49)
    floor = _FLOOR * np.nanmax(spectrum.density)

    def most_likely(rows: slice, columns: slice) -> tuple[int, int, float]:
        """Return the numbers of the period and of the gamma, and the variance."""
        shapes = jonswap(f, 4.0, periods[rows, None, None], gammas[columns, None])
        variance = s.sum() / shapes.sum(axis=2, keepdims=True)
        model = variance * shapes + floor
        i, j = np.unravel_index(np.argmin((np.log(model) + (s + floor) / model).sum(axis=2)), model.shape[:2])
        return range(periods.size)[rows][i], range(gammas.size)[columns][j], variance[i, j, 0]

    i, j, _ = most_likely(slice(None, None, _COARSE), slice(None, None, _COARSE))
    i, j, variance = most_likely(*(slice(max(at - _COARSE, 0), at + _COARSE + 1) for at in (i, j)))
    return held_against(spectrum, 4 * np.sqrt(variance), periods[i], gammas[j])

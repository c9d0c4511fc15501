"""The differences between two aligned traces: sample by sample, and between their highest waves."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from math import ceil, hypot, pi, sqrt

import numpy as np

from ...plumbing import Floats
from ...plumbing.json_documents import NOT_IN_JSON
from ..probes.statistics import measure_probe
from ..probes.traces import Trace, Window
from ..signal.alignment import jackknife_error, rms_difference, willmott_skill
from ..signal.crossings import WaveTable
from ..signal.spectra import periodogram
from ..signal.uncertainty import Z95, Measured, measured_with_errors
from .pairs import ProbePair

# The compared time is cut into this many parts, to see how much a value depends on any one of them.
JACKKNIFE_GROUPS = 8
# Waves under this share of the highest are ripples before or after the run.
_MIN_HEIGHT_SHARE = 0.1
_VALUES = ("rms", "skill", "height_difference", "crest_difference", "period_difference")


@dataclass(frozen=True, eq=False, kw_only=True)
class ProbeComparison:
    """The comparison at one probe.

    Attributes
    ----------
    other : str
        The probe's name in the other run.
    matched : {"name", "place"}
        How the two probes were matched.
    x : float
        The probe's position (m) in the reference run.
    rms : Measured or None
        The root mean square of the difference between the traces (m).
    skill : Measured or None
        The index of agreement of Willmott (1981), which is 1 for identical traces.
    height_difference, crest_difference, period_difference : Measured or None
        The other run minus the reference, for the mean of the highest third of the waves (m, m and s).
    unmeasured : mapping
        The reason for each value that is None.
    levels : (ndarray, ndarray)
        The elevations (m) of the reference and of the other run, at the times of the comparison.
    """

    other: str
    matched: str
    x: float
    rms: Measured | None = None
    skill: Measured | None = None
    height_difference: Measured | None = None
    crest_difference: Measured | None = None
    period_difference: Measured | None = None
    unmeasured: Mapping[str, str] = field(default_factory=dict)
    levels: tuple[Floats, Floats] = field(repr=False, metadata=NOT_IN_JSON)


def _measure_score(
    score: Callable[[Floats, Floats], float], reference: Floats, other: Floats, gain_u95: float, unit: str, method: str
) -> Measured:
    """Return a score of two traces without gaps. `gain_u95` is the uncertainty of the ratio of their gains."""
    value = score(reference, other)
    edges = [ceil(group * reference.size / JACKKNIFE_GROUPS) for group in range(JACKKNIFE_GROUPS + 1)]
    groups = [slice(start, stop) for start, stop in pairwise(edges)]
    partial_scores = [score(np.delete(reference, group), np.delete(other, group)) for group in groups]
    gain_effect = max(abs(score(reference, other * gain) - value) for gain in (1 + gain_u95, 1 - gain_u95))
    errors = {"scatter": jackknife_error(np.array(partial_scores)), "gain": gain_effect / Z95}
    return measured_with_errors(value, unit, method, errors, JACKKNIFE_GROUPS - 1)


def _waves_and_noise(trace: Trace, window: Window, period: float, crossing: str) -> tuple[WaveTable, float]:
    """Return the waves in the window from the highest to the lowest, and the standard deviation (m) of the noise."""
    spectrum = periodogram(trace.level, trace.rate)
    waves = measure_probe(trace, spectrum, window, period, crossing=crossing, regular=False).wave_table
    waves = waves[np.argsort(-waves.height)]
    return waves[waves.height > _MIN_HEIGHT_SHARE * waves.height.max(initial=0)], spectrum.noise


def _wave_differences(pair: ProbePair, window: Window, lag: float, period: float, crossing: str) -> dict[str, Measured]:
    """Return the differences in the mean height, crest and period of the highest third of the waves."""
    other_window = (window[0] + lag, window[1] + lag)
    waves, reference_noise = _waves_and_noise(pair.reference.trace, window, period, crossing)
    other_waves, other_noise = _waves_and_noise(pair.other.trace, other_window, period, crossing)
    if not (len(waves) and len(other_waves)):
        return {}
    count = max(min(len(waves), len(other_waves)) // 3, 1)
    noise = hypot(reference_noise, other_noise)
    method = f"the mean of the {count} highest waves of each run" if count > 1 else "the highest wave of each run"
    differences = {}
    for name, unit in (("height", "m"), ("crest", "m"), ("period", "s")):
        reference = np.sort(getattr(waves, name)[:count])
        other = np.sort(getattr(other_waves, name)[:count])
        errors = {"scatter": float(np.std(other - reference, ddof=1)) / sqrt(count) if count > 1 else 0.0}
        if name == "period":
            # One wave more or less among the highest changes their mean period, and noise moves each zero crossing.
            errors["selection"] = hypot(reference.std(), other.std()) * sqrt(2) / count
            slope_at_crossing = pi * waves.height[:count].mean() / reference.mean()
            errors["noise"] = noise / slope_at_crossing * sqrt(2 / count)
        else:
            gain_u95 = hypot(pair.reference.trace.gain_u95 * reference.mean(), pair.other.trace.gain_u95 * other.mean())
            errors["gain"] = gain_u95 / Z95
            errors["noise"] = noise / sqrt(count)
        difference = other.mean() - reference.mean()
        differences[f"{name}_difference"] = measured_with_errors(difference, unit, method, errors, max(count - 1, 1))
    return differences


def compare_probes(pair: ProbePair, time: Floats, lag: float, period: float, crossing: str) -> ProbeComparison:
    """Compare two probes at these times (s) on the clock of the reference run."""
    reference = pair.reference.at(time)
    other = pair.other.at(time + lag)
    in_both = np.isfinite(reference + other)
    values: dict[str, Measured] = {}
    if in_both.sum() < 2 * JACKKNIFE_GROUPS:
        reason = "The two runs have no samples of this probe at the same time."
    else:
        gain_u95 = hypot(pair.reference.trace.gain_u95, pair.other.trace.gain_u95)
        scores = {
            "rms": (rms_difference, "m", "root mean square of the difference between the traces"),
            "skill": (willmott_skill, "1", "Willmott's index of agreement"),
        }
        for name, (score, unit, method) in scores.items():
            values[name] = _measure_score(score, reference[in_both], other[in_both], gain_u95, unit, method)
        values |= _wave_differences(pair, (time[0], time[-1]), lag, period, crossing)
        reason = "One of the runs has no whole wave at this probe in the time that is compared."
    return ProbeComparison(
        other=pair.other.trace.name,
        matched=pair.matched,
        x=pair.reference.trace.x,
        unmeasured={name: reason for name in _VALUES if name not in values},
        levels=(reference, other),
        **values,
    )

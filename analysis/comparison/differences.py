"""The differences between two aligned traces: sample by sample, and between their highest waves."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import hypot, pi, sqrt

import numpy as np

from ...plumbing import Floats
from ...plumbing.json_documents import NOT_IN_JSON
from ..probes.statistics import cut_into_waves
from ..probes.traces import Window
from ..signal.alignment import agreement_sums, jackknife_error
from ..signal.crossings import WaveTable
from ..signal.uncertainty import TINY, Z95, Measured, measured_with_errors
from .pairs import ComparedTrace, ProbePair

# The compared time is cut into this many parts, to see how much a value depends on any one of them.
JACKKNIFE_GROUPS = 8
# Waves under this share of the highest are ripples before or after the run.
_MIN_HEIGHT_SHARE = 0.1
_SCORES = (
    ("rms", "m", "root mean square of the difference between the traces"),
    ("skill", "1", "Willmott's index of agreement"),
)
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


def _measure_agreement(reference: Floats, other: Floats, gain_u95: float) -> dict[str, Measured]:
    """Return the rms difference and the skill of two traces without gaps. `gain_u95` is that of their gains' ratio."""
    mean = float(reference.mean())
    groups = list(zip(*(np.array_split(trace, JACKKNIFE_GROUPS) for trace in (reference, other)), strict=True))

    def sums_by_group(gain: float) -> Floats:
        return np.array([(ours.size, *agreement_sums(ours, gain * theirs, mean)) for ours, theirs in groups])

    def scores(sums: Floats) -> Floats:
        count, error, potential_error = sums.T
        return np.array([np.sqrt(error / count), 1 - error / np.maximum(potential_error, error + TINY)])

    by_group = sums_by_group(1.0)
    values = scores(by_group.sum(axis=0))
    without_one_group = scores(by_group.sum(axis=0) - by_group)
    with_other_gains = scores(np.array([sums_by_group(1 + change).sum(axis=0) for change in {gain_u95, -gain_u95}]))
    measured = {}
    for index, (name, unit, method) in enumerate(_SCORES):
        gain_effect = np.abs(with_other_gains[index] - values[index]).max()
        errors = {"scatter": jackknife_error(without_one_group[index]), "gain": gain_effect / Z95}
        measured[name] = measured_with_errors(values[index], unit, method, errors, JACKKNIFE_GROUPS - 1)
    return measured


def _highest_first(compared: ComparedTrace, window: Window, period: float, crossing: str) -> WaveTable:
    """Return the waves in the window, from the highest to the lowest. They are smoothed as in the run's analysis."""
    trace = compared.trace
    part = trace.part(window)
    mean = float(trace.level[part].mean(where=~trace.lost[part]))
    _, waves = cut_into_waves(
        trace, window, period, compared.smoothing, crossing, mean=mean, still_water=compared.still_water
    )
    waves = waves[np.argsort(-waves.height)]
    return waves[waves.height > _MIN_HEIGHT_SHARE * waves.height.max(initial=0)]


def _wave_differences(pair: ProbePair, window: Window, lag: float, period: float, crossing: str) -> dict[str, Measured]:
    """Return the differences in the mean height, crest and period of the highest third of the waves."""
    other_window = (window[0] + lag, window[1] + lag)
    waves = _highest_first(pair.reference, window, period, crossing)
    other_waves = _highest_first(pair.other, other_window, period, crossing)
    if not (len(waves) and len(other_waves)):
        return {}
    count = max(min(len(waves), len(other_waves)) // 3, 1)
    noise = hypot(pair.reference.noise, pair.other.noise)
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
        values |= _measure_agreement(reference[in_both], other[in_both], gain_u95)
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

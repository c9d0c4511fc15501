"""How far one probe's trace is from the other run's, once they are lined up."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from math import hypot

import numpy as np

from ...plumbing import Floats
from ...plumbing.json_documents import NOT_IN_JSON
from ..probes.statistics import measure_probe
from ..probes.traces import Window
from ..signal.alignment import jackknife_error, rms_difference, willmott_skill
from ..signal.crossings import WaveTable
from ..signal.spectra import periodogram
from ..signal.uncertainty import Z95, Measured, measured_with_errors
from .pairs import Pair, Side

# The time that is compared is cut into this many parts, to see how much a figure depends on any one of them.
PARTS = 8
# Waves under this share of the highest are ripples before or after the run.
_RIPPLES = 0.1
_OF_WAVES = {"height": "m", "crest": "m", "period": "s"}


@dataclass(frozen=True, eq=False, kw_only=True)
class ProbeComparison:
    """Differences are the other run's value less this run's, over the highest third of the waves.

    `other` is the probe's name in the other run. A value that could not be found is None, and `unmeasured` says why.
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
    _levels: tuple[Floats, Floats] = field(repr=False, metadata=NOT_IN_JSON)


def _scored(
    score: Callable[[Floats, Floats], float], a: Floats, b: Floats, gain: float, unit: str, how: str
) -> Measured:
    """`gain` is the standard uncertainty of one trace's gain against the other's."""
    known = np.flatnonzero(np.isfinite(a + b))
    a, b = a[known], b[known]
    value, parts = score(a, b), np.arange(a.size) * PARTS // a.size
    scatter = jackknife_error(np.array([score(a[parts != n], b[parts != n]) for n in range(PARTS)]))
    by_gain = max(abs(score(a, b * (1 + sign * Z95 * gain)) - value) for sign in (1, -1)) / Z95
    return measured_with_errors(value, unit, how, {"scatter": scatter, "gain": by_gain}, PARTS - 1)


def _waves(side: Side, window: Window, period: float, crossing: str) -> WaveTable:
    """From the highest to the lowest."""
    trace = side.trace
    found = measure_probe(trace, periodogram(trace.level, trace.rate), window, period, crossing=crossing, regular=False)
    waves = found.wave_table[np.argsort(-found.wave_table.height)]
    return waves[waves.height > _RIPPLES * waves.height.max(initial=0)]


def _wave_differences(pair: Pair, window: Window, lag: float, period: float, crossing: str) -> dict[str, Measured]:
    ours = _waves(pair.ours, window, period, crossing)
    theirs = _waves(pair.theirs, (window[0] + lag, window[1] + lag), period, crossing)
    if not (len(ours) and len(theirs)):
        return {}
    count, found = max(min(len(ours), len(theirs)) // 3, 1), {}
    noise = hypot(*(periodogram(side.trace.level, side.trace.rate).noise for side in (pair.ours, pair.theirs)))
    for name, unit in _OF_WAVES.items():
        a, b = (np.sort(getattr(waves, name)[:count]) for waves in (ours, theirs))
        errors = {"scatter": float(np.std(b - a, ddof=1) / np.sqrt(count)) if count > 1 else 0.0}
        if unit == "m":
            gains = pair.ours.trace.gain_u95 * a.mean(), pair.theirs.trace.gain_u95 * b.mean()
            errors |= {"gain": hypot(*gains) / Z95, "noise": noise / np.sqrt(count)}
        else:  # a wave more or less among the highest changes their mean period, and noise moves each crossing
            errors["selection"] = float(np.hypot(a.std(), b.std()) * np.sqrt(2) / count)
            errors["noise"] = noise * a.mean() / (np.pi * ours.height[:count].mean()) * np.sqrt(2 / count)
        method = f"the mean of the {count} highest waves of each run" if count > 1 else "the highest wave of each run"
        found[f"{name}_difference"] = measured_with_errors(b.mean() - a.mean(), unit, method, errors, max(count - 1, 1))
    return found


def compared(pair: Pair, time: Floats, lag: float, period: float, crossing: str) -> ProbeComparison:
    """At these times of the run's own clock."""
    a, b, found = pair.ours.at(time), pair.theirs.at(time + lag), dict[str, Measured]()
    why = "The two runs have no samples of this probe at the same time."
    if np.isfinite(a + b).sum() >= 2 * PARTS:
        gain = hypot(pair.ours.trace.gain_u95, pair.theirs.trace.gain_u95) / Z95
        found["rms"] = _scored(rms_difference, a, b, gain, "m", "root mean square of the difference between the traces")
        found["skill"] = _scored(willmott_skill, a, b, gain, "1", "Willmott's index of agreement")
        found |= _wave_differences(pair, (time[0], time[-1]), lag, period, crossing)
        why = "One of the runs has no whole wave at this probe in the time that is compared."
    names = ("rms", "skill", *(f"{name}_difference" for name in _OF_WAVES))
    unmeasured = {name: why for name in names if name not in found}
    other, x = pair.theirs.trace.name, pair.ours.trace.x
    return ProbeComparison(other=other, matched=pair.matched, x=x, unmeasured=unmeasured, _levels=(a, b), **found)

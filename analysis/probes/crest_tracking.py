"""Following crests from probe to probe."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...plumbing import Floats, Indices
from ...tank import Tank
from ..signal.crossings import WaveTable
from ..signal.uncertainty import Z95, Measured, Outcome, Unmeasured, measured_with_errors
from .groups import SAME_X
from .traces import Trace, probe_names

# A reflection of this size already moves a crest by 5 % of a period; beyond it crests linger and jump.
STANDING_WAVE_KR = 0.3
# A celerity or a wavelength less sure than this says nothing.
USELESS = 0.25


NO_PROBE_SPAN = Unmeasured(
    "too_few_probes",
    "Two working probes are needed, at different x, in the same depth, with no structure between them.",
)


def neither(why: Unmeasured) -> tuple[Outcome, Outcome]:
    """No celerity and no wavelength, for one reason."""
    return why, why


def same_crests(earlier: Floats, later: Floats, delay: float, period: float) -> tuple[Indices, Indices]:
    """Which crests of two probes are the same: the nearest to `delay` later, if within half a period."""
    if not (earlier.size and later.size):
        return np.empty(0, dtype=np.intp), np.empty(0, dtype=np.intp)
    nearest = np.searchsorted((later[1:] + later[:-1]) / 2, earlier + delay)
    found = np.flatnonzero(np.abs(later[nearest] - earlier - delay) < period / 2)
    return found, nearest[found]


def reflection_error(reflection: float | None, phase: float) -> float:
    """The relative standard error that a reflection of unknown phase gives a `phase` (k dx) between two probes."""
    return float(np.sqrt(2) * (reflection or 0) * abs(np.sin(phase)) / phase)


def track_crests(
    probes: Sequence[tuple[Trace, WaveTable]], period: float, expected: float, reflection: float | None, tank: Tank
) -> tuple[Outcome, Outcome]:
    """Celerity dx/dt, and wavelength as celerity times the time from trough to trough.

    The `expected` celerity only tells which crest is which.
    """
    if reflection is not None and reflection > STANDING_WAVE_KR:
        reason = f"Crests do not travel steadily in a standing wave: Kr is {reflection:.2f}"
        return neither(Unmeasured("standing_wave", f"{reason}, and the limit is {STANDING_WAVE_KR}."))
    legs, ends, trough_time = [], np.zeros(len(probes)), 0.0
    for i, ((a, at_a), (b, at_b)) in enumerate(pairwise(probes)):
        here, there = same_crests(at_a.crest_time, at_b.crest_time, (b.x - a.x) / expected, period)
        if here.size:
            legs.append((b.x - a.x, at_b.crest_time[there] - at_a.crest_time[here]))
            here, there = same_crests(at_a.trough_time, at_b.trough_time, legs[-1][1].mean(), period)
            trough_time += (at_b.trough_time[there] - at_a.trough_time[here] if here.size else legs[-1][1]).mean()
            ends[i : i + 2] += -1, 1  # an inner probe's position cancels between its two legs
    distance, time = sum(dx for dx, _ in legs), sum(dt.mean() for _, dt in legs)
    if distance <= SAME_X or time <= 0:
        reason = "No crest could be tracked from one probe to the next within their windows."
        return neither(Unmeasured("no_crests", reason))

    celerity, k = distance / time, 2 * np.pi * time / (distance * period)
    count = min(dt.size for _, dt in legs)
    jitter = max((dt.std(ddof=1) if dt.size > 1 else 0.01 * period) / np.sqrt(dt.size) for _, dt in legs)
    lateness = np.cumsum([0] + [dt.mean() - dx / celerity for dx, dt in legs])
    relative = {
        "scatter": jitter / time,
        "position": np.linalg.norm(ends) * tank.uncertainty.position / Z95 / distance,
        "misfit": np.sqrt(2 * np.sum(lateness**2) / max(len(legs) - 1, 1)) / time,
        "shape": abs(trough_time / time - 1) / 2,  # a free harmonic moves crests one way and troughs the other
        "reflection": reflection_error(reflection, k * distance),
    }
    gaps = np.concatenate([np.diff(waves.trough_time) if len(waves) > 1 else waves.period for _, waves in probes])
    gaps = gaps[np.abs(gaps / period - 1) < 0.5]
    method = f"tracking crests through {probe_names([trace for trace, _ in probes])}"

    def measured(value: float, unit: str, how: str) -> Measured:
        return measured_with_errors(
            value, unit, how, {source: value * r for source, r in relative.items()}, max(count - 1, 2)
        )

    by_crests = measured(celerity, "m/s", method)
    if by_crests.u95 > USELESS * celerity:
        reason = "The speed of the crests varies from probe to probe, as it does in a standing wave."
        return neither(Unmeasured("no_crests", reason))
    if not gaps.size:
        return by_crests, Unmeasured("no_crests", "The time from trough to trough does not match the wave period.")
    relative["scatter"] = np.hypot(relative["scatter"], gaps.std() / gaps.size**0.5 / period)
    return by_crests, measured(celerity * gaps.mean(), "m", method + ", times the time from trough to trough")

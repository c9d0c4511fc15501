"""Celerity and wavelength from the time that crests take from one probe to the next."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...plumbing import Floats, Indices
from ...tank import Tank
from ..signal.crossings import WaveTable
from ..signal.uncertainty import Z95, Measured, Outcome, Unmeasured, measured_with_errors
from .groups import POSITION_TOLERANCE
from .traces import Trace, probe_names

# A reflection of this size already moves a crest by 5 % of a period. With more, the crests linger and jump.
STANDING_WAVE_KR = 0.3
# A celerity whose u95 is over this share of it says nothing.
MAX_CELERITY_U95 = 0.25

NO_PROBE_SPAN = Unmeasured(
    "too_few_probes",
    "Two working probes are needed, at different x, in the same depth, with no structure between them.",
)


class _Leg(NamedTuple):
    """The way from one probe to the next: its `distance` (m), each crest's time on it, and the troughs' mean (s)."""

    distance: float
    crest_times: Floats
    trough_time: float


def match_crests(expected: Floats, observed: Floats, period: float) -> tuple[Indices, Indices]:
    """Pair the times at which crests are `expected` at a probe with the rising times at which they are `observed`.

    Each is paired with the nearest, if that is within half a period. If several have the same nearest crest, only the
    best of them is kept. The result is the indices of the pairs in the two arrays.
    """
    if not (expected.size and observed.size):
        return np.empty(0, dtype=np.intp), np.empty(0, dtype=np.intp)
    nearest = np.searchsorted((observed[1:] + observed[:-1]) / 2, expected)
    miss = np.abs(observed[nearest] - expected)
    least_miss = np.full(observed.size, np.inf)
    np.fmin.at(least_miss, nearest, miss)
    matched = np.flatnonzero((miss < period / 2) & (miss == least_miss[nearest]))
    return matched, nearest[matched]


def _travel_times(departures: Floats, arrivals: Floats, delay: float, period: float) -> Floats:
    """Return the time that each crest takes between two probes, given about what `delay` to expect."""
    departed, arrived = match_crests(departures + delay, arrivals, period)
    return arrivals[arrived] - departures[departed]


def track_crests(
    probes: Sequence[tuple[Trace, WaveTable]],
    period: float,
    expected_celerity: float,
    reflection: float | None,
    tank: Tank,
) -> tuple[Outcome, Outcome]:
    """Return the celerity c = Δx / Δt of the crests, and the wavelength, which is c times the time between troughs.

    The expected celerity (m/s) is used only to tell which crest is which. `reflection` is Kr, if it is known.
    """
    if reflection is not None and reflection > STANDING_WAVE_KR:
        cause = f"Crests do not travel steadily in a standing wave: Kr is {reflection:.2f}"
        standing = Unmeasured("standing_wave", f"{cause}, and the limit is {STANDING_WAVE_KR}.")
        return standing, standing

    legs = []
    position_weights = np.zeros(len(probes))
    for index, ((first, departing), (second, arriving)) in enumerate(pairwise(probes)):
        spacing = second.x - first.x
        crest_times = _travel_times(departing.crest_time, arriving.crest_time, spacing / expected_celerity, period)
        if crest_times.size:
            trough_times = _travel_times(departing.trough_time, arriving.trough_time, crest_times.mean(), period)
            legs.append(_Leg(spacing, crest_times, (trough_times if trough_times.size else crest_times).mean()))
            position_weights[index : index + 2] += -1, 1  # An inner probe's position cancels between its two legs.
    distance = sum(leg.distance for leg in legs)
    time = sum(leg.crest_times.mean() for leg in legs)
    if distance <= POSITION_TOLERANCE or time <= 0:
        lost = Unmeasured("no_crests", "No crest could be tracked from one probe to the next within their windows.")
        return lost, lost

    celerity = distance / time
    phase = 2 * np.pi * time / period
    lateness = np.cumsum([leg.crest_times.mean() - leg.distance / celerity for leg in legs])
    relative_errors = {
        "scatter": max(_standard_error(leg.crest_times, period) for leg in legs) / time,
        "position": np.linalg.norm(position_weights) * tank.uncertainty.position / Z95 / distance,
        "misfit": np.sqrt(2 * np.sum(lateness**2) / max(len(legs) - 1, 1)) / time,
        # A free harmonic moves the crests one way and the troughs the other.
        "shape": abs(sum(leg.trough_time for leg in legs) / time - 1) / 2,
        # A reflection of unknown phase shifts the phase k Δx between the first and the last probe.
        "reflection": np.sqrt(2) * (reflection or 0) * abs(np.sin(phase)) / phase,
    }
    freedom = max(min(leg.crest_times.size for leg in legs) - 1, 2)
    method = f"tracking crests through {probe_names([trace for trace, _ in probes])}"

    def with_errors(value: float, unit: str, description: str) -> Measured:
        errors = {source: value * share for source, share in relative_errors.items()}
        return measured_with_errors(value, unit, description, errors, freedom)

    measured_celerity = with_errors(celerity, "m/s", method)
    if measured_celerity.u95 > MAX_CELERITY_U95 * celerity:
        cause = "The speed of the crests varies from probe to probe, as it does in a standing wave."
        return Unmeasured("no_crests", cause), Unmeasured("no_crests", cause)

    periods = np.concatenate([np.diff(waves.trough_time) if len(waves) > 1 else waves.period for _, waves in probes])
    periods = periods[np.abs(periods / period - 1) < 0.5]
    if not periods.size:
        cause = "The time from trough to trough does not match the wave period."
        return measured_celerity, Unmeasured("no_crests", cause)
    relative_errors["scatter"] = np.hypot(relative_errors["scatter"], periods.std() / periods.size**0.5 / period)
    method += ", times the time from trough to trough"
    return measured_celerity, with_errors(celerity * periods.mean(), "m", method)


def _standard_error(times: Floats, period: float) -> float:
    """Return the standard error (s) of the mean of some times. A single time is trusted to 1 % of the period."""
    return float(times.std(ddof=1) / np.sqrt(times.size)) if times.size > 1 else 0.01 * period

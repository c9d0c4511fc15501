"""A burst's crests at each probe, and tracking them from one probe to the next."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import isnan
from typing import NamedTuple

import numpy as np

from ...plumbing import Complexes, Flags, Floats
from ..probes.arrays import wavenumbers
from ..probes.crest_tracking import match_crests
from ..probes.groups import POSITION_TOLERANCE
from ..probes.thresholds import CALM_SHARE, LULL_SHARE
from ..probes.traces import Trace, Window
from ..results.burst import CrestObservation
from ..signal.crossings import WaveTable, turning_points
from ..signal.noise import Smoothing
from .packet import PacketTransform

# A trough that is shallower than this share of its crest merges with still water, so its time means little.
MIN_TROUGH_SHARE = 0.3
# A crest that is found further than this share of a period from where it was expected may be another one.
MAX_SURE_MISS = 0.25
# Theory carries the crests along in this many steps for each wavelength, so that none can slip to its neighbour.
STEPS_PER_WAVELENGTH = 8
# It uses no more than this many of the strongest components.
MAX_COMPONENTS = 500
# No crest of a short train lasts for more wavelengths than this.
MAX_TRACKED_WAVELENGTHS = 40
# A train with more crests than this is no burst. Only its highest crests are tracked.
MAX_TRACKED_CRESTS = 60

# A track is one crest, by the names of the probes at which it was found.
CrestTrack = dict[str, CrestObservation]


class SmoothedLevel(NamedTuple):
    """A probe's whole trace as an `elevation` above still water, and the `smoothing` that was applied to it."""

    elevation: Floats
    smoothing: Smoothing


@dataclass(frozen=True, eq=False)
class ProbeCrests:
    """The crests at one probe, in and a little beyond its `gate`.

    `trough_times` and `troughs` have one row for the trough before each crest, and one for the trough after it.
    A missing trough has the time NaN and the elevation zero. `crossing` is "up" or "down".
    """

    trace: Trace
    gate: Window
    times: Floats
    crests: Floats
    trough_times: Floats
    troughs: Floats
    crossing: str

    @property
    def trough_row(self) -> int:
        """The row of the troughs that make a wave with each crest. With up-crossings, those are the ones after."""
        return 1 if self.crossing == "up" else 0

    @property
    def in_gate(self) -> Flags:
        """Which crests lie within the gate."""
        return (self.times >= self.gate[0]) & (self.times <= self.gate[1])

    def waves(self) -> WaveTable:
        """Return the waves in the gate, each from trough to trough."""
        start, end = self.trough_times
        row = self.trough_row
        return WaveTable(start, end - start, self.times, self.crests, self.trough_times[row], self.troughs[row])[
            self.in_gate
        ]

    def lowest_trough(self) -> float:
        """Return the lowest trough on either side of a crest in the gate."""
        return float(self.troughs[:, self.in_gate].min(initial=0))

    def sight(self, index: int, *, unsure_match: bool = False) -> "CrestSighting":
        """Return one of the crests, with the reasons why it may mislead."""
        time = float(self.times[index])
        crest = float(self.crests[index])
        before, after = self.trough_times[:, index].tolist()
        start = time if isnan(before) else before
        end = time if isnan(after) else after
        doubts = {
            "first_trough": index == 0 or -self.troughs[0, index] < MIN_TROUGH_SHARE * crest,
            "last_trough": isnan(after),
            "small": crest < LULL_SHARE * self.crests.max(),
            "echo": end > self.gate[1],
            "gap": self.trace.has_gap_in((start, end + 1 / self.trace.rate)),
            "unsure_match": unsure_match,
        }
        height = crest - float(self.troughs[self.trough_row, index])
        return CrestSighting(self.trace, time, crest, height, after - before, doubts)


class CrestSighting(NamedTuple):
    """One crest at one probe. `duration` (s) is from trough to trough, or NaN. `doubts` says which reasons apply."""

    trace: Trace
    time: float
    crest: float
    height: float
    duration: float
    doubts: Mapping[str, bool]


def make_track(sightings: Sequence[CrestSighting]) -> CrestTrack:
    """Return the track of one crest, with its height relative to that at the first probe and its speed on each leg."""
    track = {}
    first = sightings[0]
    for previous, sighting in zip([first, *sightings], sightings, strict=False):
        distance = sighting.trace.x - previous.trace.x
        time = sighting.time - previous.time
        celerity = distance / time if distance > POSITION_TOLERANCE and time > 0 else None
        in_metres = sighting.trace.calibrated
        has_ratio = in_metres and first.trace.calibrated and sighting.height and first.height
        track[sighting.trace.name] = CrestObservation(
            time=sighting.time,
            crest=sighting.crest if in_metres else None,
            height=sighting.height if in_metres else None,
            ratio=sighting.height / first.height if has_ratio else None,
            celerity=celerity,
            wavelength=celerity * sighting.duration if celerity and not isnan(sighting.duration) else None,
            doubts=tuple(name for name, applies in sighting.doubts.items() if applies),
        )
    return track


def find_crests(trace: Trace, level: SmoothedLevel, gate: Window, period: float, crossing: str) -> ProbeCrests:
    """Return a probe's crests in and a little beyond the gate. Those that are as low as calm water are ignored."""
    part = trace.part((gate[0] - period, gate[1] + 1.5 * period))
    dead_band = max(level.smoothing.dead_band, CALM_SHARE * np.abs(level.elevation[trace.part(gate)]).max(initial=0))
    start = trace.start + part.start / trace.rate
    times, extremes = turning_points(level.elevation[part], trace.rate, start=start, dead_band=dead_band)
    crests = np.flatnonzero((extremes > 0) & (times >= gate[0] - period / 2) & (times <= gate[1] + period / 2))
    # One value is appended to stand for a missing trough, both before the first extreme and after the last.
    troughs = np.array([crests - 1, crests + 1])
    trough_times = np.append(times, np.nan)[troughs]
    return ProbeCrests(
        trace, gate, times[crests], extremes[crests], trough_times, np.append(extremes, 0.0)[troughs], crossing
    )


def track_burst_crests(
    transform: PacketTransform, at_focus: Complexes, focus: float, probes: Sequence[ProbeCrests]
) -> tuple[CrestTrack, ...]:
    """Track every crest in the first probe's gate through the other probes, for as long as it can be found."""
    first = probes[0]
    period = transform.period
    wavelength = 2 * np.pi / float(wavenumbers(transform.arrivals.tank, 2 * np.pi / period, first.trace.depth)[0])
    in_gate = np.flatnonzero(first.in_gate)
    highest = np.sort(in_gate[np.argsort(first.crests[in_gate])[-MAX_TRACKED_CRESTS:]])
    tracks = [[first.sight(index)] for index in highest.tolist()]
    alive = tracks
    for here, there in pairwise(probes):
        distance = there.trace.x - here.trace.x
        if not (alive and there.times.size) or distance > MAX_TRACKED_WAVELENGTHS * wavelength:
            break
        expected = _carry_crests(
            transform,
            components=at_focus * transform.carrier(focus, here.trace.x),
            times=np.array([track[-1].time for track in alive]),
            phase=np.nan_to_num(transform.phase(here.trace.x, there.trace.x)),
            step_count=int(np.ceil(STEPS_PER_WAVELENGTH * distance / wavelength)) + 1,
        )
        matched, indices = match_crests(expected, there.times, period)
        alive = [alive[row] for row in matched]
        misses = np.abs(expected[matched] - there.times[indices])
        for track, index, miss in zip(alive, indices.tolist(), misses.tolist(), strict=True):
            track.append(there.sight(index, unsure_match=miss > MAX_SURE_MISS * period))
    return tuple(map(make_track, tracks))


def _carry_crests(
    transform: PacketTransform, components: Complexes, times: Floats, phase: Floats, step_count: int
) -> Floats:
    """Return when linear theory has the crests at these `times` reach the next probe, which is `phase` further on.

    At each step along the way, one Newton step moves each time so that the analytic signal keeps its phase there. The
    result is used only to tell which crest is which.
    """
    strongest = np.argsort(np.abs(components))[-MAX_COMPONENTS:]
    used = slice(strongest.min(), strongest.max() + 1)
    amplitudes = np.zeros_like(components)
    amplitudes[strongest] = components[strongest]
    amplitudes = amplitudes[used]
    omega = 2 * np.pi * transform.frequency[used]
    per_step = np.exp(-1j * phase[used] / step_count)

    def phasors(times: Floats) -> Complexes:
        """Return exp(i ω t). The frequencies are evenly spaced, so repeated products give it far quicker than exp."""
        elapsed = times - transform.time[0]
        factors = np.repeat(np.exp(2j * np.pi * transform.fourier.step * elapsed)[None], omega.size, axis=0)
        factors[0] = np.exp(1j * omega[0] * elapsed)
        return np.multiply.accumulate(factors, axis=0)

    waves = phasors(times)
    to_crest_phase = np.exp(-1j * np.angle(amplitudes @ waves))
    for step in range(step_count + 2):  # The last two steps stay at the probe, and let the times settle.
        if step < step_count:
            amplitudes = amplitudes * per_step
        if step:
            waves = phasors(times)
        signal = amplitudes @ waves + 1e-300
        local_omega = ((omega * amplitudes) @ waves / signal).real.clip(1.5 / transform.period, 20 / transform.period)
        times = times - np.angle(signal * to_crest_phase) / local_omega
    return times

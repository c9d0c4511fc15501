"""A burst's crests at each probe, and following them from one probe to the next."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...plumbing import Complexes, Floats
from ..probes.arrays import wavenumbers
from ..probes.groups import SAME_X
from ..probes.traces import Trace, Window
from ..results.burst import CrestObservation
from ..signal.crossings import WaveTable, turning_points
from .packet import Frame

# Crests are followed from this share of the burst's highest; below the second they are marked as small.
FOLLOWED, SMALL = 0.03, 0.15
# A trough shallower than this share of its crest merges with still water, and its time means little.
MERGES = 0.3
# A crest found further than this share of a period from where it was expected may be another.
SURE_MATCH = 0.25
# Crests are stepped along this many times a wavelength, so that none can slip to its neighbour.
_STEPS_PER_WAVELENGTH = 8
_MOST_LINES = 500
# No crest of a short train lasts this many wavelengths.
_FURTHEST = 40
# A train with more crests than this is no burst; its highest are followed.
MOST_CRESTS = 60


@dataclass(frozen=True, eq=False)
class Crests:
    """At one probe: each crest with the trough before and after it (NaN time and zero depth where there is none)."""

    trace: Trace
    gate: Window
    time: Floats
    top: Floats
    trough_times: Floats
    troughs: Floats
    crossing: str

    @property
    def own(self) -> int:
        """Which trough makes a wave with the crest: the one after for up-crossings, else the one before."""
        return int(self.crossing == "up")

    def waves(self) -> WaveTable:
        """Those in the gate, each from trough to trough."""
        span = self.trough_times[1] - self.trough_times[0]
        trough = self.trough_times[self.own], self.troughs[self.own]
        waves = WaveTable(self.trough_times[0], span, self.time, self.top, *trough)
        return waves[(self.time >= self.gate[0]) & (self.time <= self.gate[1])]

    def deepest(self) -> float:
        """The lowest trough on either side of a crest in the gate."""
        return float(self.troughs[:, (self.time >= self.gate[0]) & (self.time <= self.gate[1])].min(initial=0))

    def doubts(self, i: int) -> tuple[str, ...]:
        """Why crest i may mislead."""
        known = np.nan_to_num(self.trough_times[:, i], nan=self.time[i])
        checks = {
            "first_trough": i == 0 or -self.troughs[0, i] < MERGES * self.top[i],
            "last_trough": bool(np.isnan(self.trough_times[1, i])),
            "small": self.top[i] < SMALL * self.top.max(),
            "echo": known[1] > self.gate[1],
            "gap": self.trace.lost[self.trace.part((known[0], known[1] + 1 / self.trace.rate))].any(),
        }
        return tuple(name for name, applies in checks.items() if applies)


def find_crests(trace: Trace, y: Floats, gate: Window, period: float, dead_band: float, crossing: str) -> Crests:
    """In and a little beyond the gate. `y` is the whole trace, smoothed and measured from still water."""
    part = trace.part((gate[0] - period, gate[1] + 1.5 * period))
    band = max(dead_band, FOLLOWED * np.abs(y[trace.part(gate)]).max(initial=0))
    time, value = turning_points(y[part], trace.rate, start=trace.start + part.start / trace.rate, dead_band=band)
    crest = np.flatnonzero((value > 0) & (time >= gate[0] - period / 2) & (time <= gate[1] + period / 2))
    times, values = np.append(time, np.nan), np.append(value, 0.0)  # index -1, and one past the end, are "none"
    beside = np.array([crest - 1, crest + 1])
    return Crests(trace, gate, time[crest], value[crest], times[beside], values[beside], crossing)


def _expected_times(
    frame: Frame, here: Complexes, times: Floats, start: float, end: float, wavelength: float
) -> Floats:
    """When linear theory has these crests of the burst `here` reach x = `end`. It only says which crest is which."""
    strong = np.argsort(np.abs(here))[-_MOST_LINES:]
    steps = int(np.ceil(_STEPS_PER_WAVELENGTH * (end - start) / wavelength)) + 1
    omega = 2 * np.pi * frame.frequency[strong]
    here = here[strong]
    per_step = np.exp(-1j * np.nan_to_num(frame.phase(start, end))[strong] / steps)
    waves = np.exp(1j * np.outer(times - frame.time[0], omega))
    phase = np.angle(waves @ here)
    for step in range(steps + 2):  # the last two only settle
        here = here * per_step if step < steps else here
        signal = waves @ here + 1e-300
        turning = np.clip((waves @ (omega * here) / signal).real, 1.5 / frame.period, 20 / frame.period)
        times = times - np.angle(signal * np.exp(-1j * phase)) / turning
        waves = np.exp(1j * np.outer(times - frame.time[0], omega))
    return times


def _sighting(
    at: Crests, i: int, first: CrestObservation | None, before: tuple[float, float] | None, unsure: bool
) -> CrestObservation:
    """`before` is x and time of the sighting at the probe before."""
    time, span = float(at.time[i]), at.trough_times[1, i] - at.trough_times[0, i]
    height = float(at.top[i] - at.troughs[at.own, i]) if at.trace.calibrated else None
    dx, dt = (at.trace.x - before[0], time - before[1]) if before else (0.0, 0.0)
    celerity = dx / dt if dx > SAME_X and dt > 0 else None
    reference = first.height if first else height
    return CrestObservation(
        time=time,
        crest=float(at.top[i]) if at.trace.calibrated else None,
        height=height,
        ratio=height / reference if height and reference else None,
        celerity=celerity,
        wavelength=float(celerity * span) if celerity and np.isfinite(span) else None,
        doubts=at.doubts(i) + (("unsure_match",) if unsure else ()),
    )


def follow(
    frame: Frame, burst: Complexes, focus: float, probes: Sequence[Crests]
) -> tuple[dict[str, CrestObservation], ...]:
    """Every crest in the first probe's gate, through the others for as long as it can be found."""
    first, period = probes[0], frame.period
    wavelength = 2 * np.pi / float(wavenumbers(frame.clocks.tank, 2 * np.pi / period, first.trace.depth)[0])
    inside = np.flatnonzero((first.time >= first.gate[0]) & (first.time <= first.gate[1]))
    inside = np.sort(inside[np.argsort(first.top[inside])[-MOST_CRESTS:]])
    paths = [{first.trace.name: _sighting(first, i, None, None, False)} for i in inside.tolist()]
    for here, there in pairwise(probes):
        alive = [path for path in paths if here.trace.name in path]
        if not (alive and there.time.size) or there.trace.x - here.trace.x > _FURTHEST * wavelength:
            break
        times = np.array([path[here.trace.name].time for path in alive])
        at_here = burst * frame.carrier(focus, here.trace.x)
        expected = _expected_times(frame, at_here, times, here.trace.x, there.trace.x, wavelength)
        misses = np.abs(expected[:, None] - there.time)
        for row, (path, i) in enumerate(zip(alive, misses.argmin(axis=1).tolist(), strict=True)):
            if misses[row, i] < period / 2 and misses[:, i].argmin() == row:
                unsure = bool(misses[row, i] > SURE_MATCH * period)
                before = here.trace.x, float(times[row])
                path[there.trace.name] = _sighting(there, i, path[first.trace.name], before, unsure)
    return tuple(paths)

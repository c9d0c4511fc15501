"""Finding the bursts in a record, and telling them from their echoes.

They are sought in the incident wave at the first probe, as it would be at the *focus*, where a burst is shortest. There
its envelope has one peak. In the trace itself the burst has spread into several, and its echoes are not much lower.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...plumbing import Floats
from ...tank.setup.geometry import side_of_obstacle
from ..probes.thresholds import LULL_SHARE, ONSET_SHARE
from ..probes.traces import Trace, Window, count_calm_samples, quantile, unbroken_traces, whole_blocks
from ..waves.classification import MIN_PAUSE_PERIODS, find_trains
from .packet import BurstArrivals, PacketTransform, bounds_around

# From this share of the largest, a packet is a burst unless it is shown to be an echo.
# A smaller packet is an echo unless it is shown to be a burst.
STRONG_SHARE = 0.7
# A burst is no more than this many times as long as another of the run. An echo has spread, or has lengthened it.
MAX_LENGTH_RATIO = 1.5
# A packet's direction is known if a second probe sees this many times more of it one way than the other.
DIRECTION_RATIO = 1.3
# Repeats of a burst are equally long within the first share, and follow each other at one interval within the second.
LENGTH_TOLERANCE = 0.15
INTERVAL_TOLERANCE = 0.05
FOCUS_CANDIDATES = 25


class StillWater(NamedTuple):
    """A probe's reading in still water, and how it was found."""

    level: float
    method: str


@dataclass(frozen=True)
class Packet:
    """One peak of the envelope at the focus.

    It peaks at `time` (s) with the root mean square `size`, and is above half of that for its `length` (s). The
    `leftover` is the motion before it, as a share of its size.
    """

    time: float
    size: float
    length: float
    leftover: float


class DetectedBursts(NamedTuple):
    """The packets that are bursts, and the number of others that were taken for echoes by their size alone."""

    packets: list[Packet]
    assumed_echoes: int


def find_still_water(trace: Trace, period: float, *, solitary: bool) -> StillWater:
    """Return the level of the calmer half of the record, or that just before a solitary wave, which may change it."""
    calm_count = count_calm_samples(trace, period) if solitary else 0
    if calm_count:
        before = trace.level[max(calm_count - trace.samples_in(period), 0) : calm_count]
        return StillWater(quantile(before, 0.5), "median of the calm water just before the first wave")
    half_periods = whole_blocks(trace.level, int(min(max(period * trace.rate / 2, 2), trace.level.size // 4)))
    ranges = np.ptp(half_periods, axis=1)
    calm_levels = half_periods[ranges <= quantile(ranges, 0.5)].mean(axis=1)
    return StillWater(quantile(calm_levels, 0.5), "median of the calm water between the bursts")


def counts_from_wavemaker(first: Trace) -> bool:
    """Return whether x is measured from the wavemaker. It is not if the `first` probe is at about x = 0."""
    return first.x > 2 * first.depth


def find_focus(traces: Sequence[Trace], still_levels: Mapping[str, float], arrivals: BurstArrivals) -> float:
    """Return the x (m) at which the first strong burst is shortest: near the wavemaker, or where it focuses."""
    first = traces[0]
    if arrivals.is_solitary:
        return first.x
    nearest_x = 0.0 if counts_from_wavemaker(first) else first.x - 15 * first.depth
    motion = first.motion(arrivals.period)
    first_strong = np.argmax(motion > STRONG_SHARE * motion.max())  # The strongest may be a wall's echo.
    time = first.start + (first_strong + 0.5) * (first.end - first.start) / motion.size
    margin = arrivals.peak.between(nearest_x, traces[-1].x) + 4 * arrivals.period
    span = max(time - margin, first.start), min(time + margin, first.end)
    transform = PacketTransform.around(span, 2 * margin, first, still_levels, arrivals)
    incident, _ = transform.separate_at_first(traces)
    return transform.shortest_at(incident, first.x, np.linspace(nearest_x, traces[-1].x, FOCUS_CANDIDATES))


def calm_window(packet: Packet, trace: Trace, arrivals: BurstArrivals, focus: float) -> Window:
    """Return the last five periods before even the longest waves of a burst can reach a probe."""
    sent = packet.time - packet.length - arrivals.peak.direct(focus)
    arrival = sent + max(trace.x, 0) / np.sqrt(arrivals.tank.gravity * arrivals.tank.depth)
    return arrival - 5 * arrivals.period, arrival


def limit_leftover(packet: Packet, calm_level: Floats) -> Packet:
    """Return the packet with no more leftover motion than a probe's level shows in the calm before it."""
    if calm_level.size < 2:
        return packet
    return replace(packet, leftover=min(packet.leftover, float(calm_level.std()) / packet.size))


def find_bursts(
    traces: Sequence[Trace],
    still_levels: Mapping[str, float],
    arrivals: BurstArrivals,
    focus: float,
    window: Window | None,
) -> DetectedBursts:
    """Return the bursts whose peaks pass the first probe within the window."""
    survey = _Survey(traces, still_levels, arrivals, focus)
    largest = max(survey.packets, key=lambda packet: packet.size)
    bursts: list[Packet] = []
    assumed_echoes = 0
    for packet in survey.packets:
        forward, backward = survey.sizes_each_way(packet)
        goes_forward = forward > DIRECTION_RATIO * backward
        is_strong = packet.size >= STRONG_SHARE * largest.size
        looks_fresh = packet.length < MAX_LENGTH_RATIO * largest.length and packet.leftover < LULL_SHARE
        if backward > DIRECTION_RATIO * forward or not (is_strong or looks_fresh):
            continue
        if bursts:
            is_surely_burst = is_strong and looks_fresh and goes_forward
            if survey.is_re_reflection(packet, bursts) or (
                not is_surely_burst and survey.is_echo_due(packet, bursts[-1])
            ):
                continue
        if is_strong or goes_forward or not bursts:
            bursts.append(packet)
        else:
            assumed_echoes += 1
    start, end = window or (-np.inf, np.inf)
    to_first_probe = arrivals.peak.direct(traces[0].x) - arrivals.peak.direct(focus)
    inside = [burst for burst in bursts or [largest] if start <= burst.time + to_first_probe <= end]
    return DetectedBursts(inside, assumed_echoes)


class _Survey:
    """The packets of a whole record, and the evidence that tells a burst from an echo."""

    def __init__(
        self, traces: Sequence[Trace], still_levels: Mapping[str, float], arrivals: BurstArrivals, focus: float
    ) -> None:
        first = traces[0]
        side = side_of_obstacle(arrivals.tank, first.x)
        second = unbroken_traces([trace for trace in traces if side_of_obstacle(arrivals.tank, trace.x) == side])[-1]
        padding = 1.5 * arrivals.longest_travel(min(focus, 0.0, first.x), max(focus, second.x)) + 2 * arrivals.period
        transform = PacketTransform.around((first.start, first.end), padding, first, still_levels, arrivals)
        forward, backward = transform.separate_at_first(traces)
        at_focus = transform.envelope(forward * transform.carrier(first.x, focus))
        # A steep burst is not quite linear, so it seems to begin early at the focus. The trace shows if it was calm.
        self.packets = [
            limit_leftover(packet, first.level[first.part(calm_window(packet, first, arrivals, focus))])
            for packet in _find_packets(transform.time, at_focus, transform.steps_per_period)
        ]
        self.arrivals = arrivals
        self.time = transform.time
        self.separated = backward is not None
        # This is what the wavemaker would send out if it re-reflected all that came to it.
        via_wavemaker = transform.carrier(first.x, first.x, 0.0, focus)
        self.re_reflected = transform.envelope((forward if backward is None else backward) * via_wavemaker)
        self.wavemaker_round_trip = 2 * arrivals.peak.direct(first.x)
        self.from_second_probe = transform.envelope(transform.components(second) * transform.carrier(second.x, focus))
        self.time_between_probes = arrivals.peak.between(first.x, second.x)
        self.echo_delays = arrivals.echo_delays(first.x)

    def sizes_each_way(self, packet: Packet) -> Floats:
        """Return the size that the second probe sees if the packet travels forward, and if it travels backward.

        That probe's signal was carried to the focus as a forward wave, so a backward packet appears early in it.
        """
        times = [packet.time, packet.time - 2 * self.time_between_probes]
        return np.interp(times, self.time, self.from_second_probe)

    def is_echo_due(self, packet: Packet, burst: Packet) -> bool:
        """Return whether the packet comes when an echo of the last burst is due, and is not a repeat of that burst."""
        interval = packet.time - burst.time
        is_due = np.abs(self.echo_delays - interval) < 0.15 * interval + self.arrivals.period
        # The first echo may look just like a repeat, because a wall returns a burst whole.
        if self.arrivals.tank.structure and is_due[:1].any() and not self._is_in_even_row(packet, interval):
            return True
        return bool(is_due.any()) and not _is_repeat(packet, burst)

    def _is_in_even_row(self, packet: Packet, interval: float) -> bool:
        """Return whether it is one of three or more strong packets at an interval that echoes would not keep."""
        tolerance = INTERVAL_TOLERANCE * interval
        if np.abs(self.echo_delays - 2 * interval).min() < tolerance:
            return False
        offsets = np.array(
            [other.time - packet.time for other in self.packets if other.size > STRONG_SHARE * packet.size]
        )
        return any(np.abs(offsets - offset).min() < tolerance for offset in (-2 * interval, interval))

    def is_re_reflection(self, packet: Packet, bursts: Sequence[Packet]) -> bool:
        """Return whether enough came back to the wavemaker to explain the packet. It returns no more than that."""
        # After a round trip, an echo has spread. Only a solitary wave comes back as it was sent.
        if _is_repeat(packet, bursts[-1]) and not self.arrivals.is_solitary:
            return False
        # A probe that cannot tell the direction may take an earlier burst for something that came back.
        passed_probe = packet.time - self.wavemaker_round_trip
        if not self.separated and any(abs(passed_probe - burst.time) < burst.length for burst in bursts):
            return False
        near = np.abs(self.time - packet.time) < self.arrivals.period + INTERVAL_TOLERANCE * self.wavemaker_round_trip
        return bool(self.re_reflected[near].max(initial=0) > STRONG_SHARE * packet.size)


def _is_repeat(packet: Packet, burst: Packet) -> bool:
    """Return whether a packet is as large and as long as a burst. An echo may focus to its size, but not its length."""
    return packet.size >= 0.95 * burst.size and abs(np.log(packet.length / burst.length)) < LENGTH_TOLERANCE


def _find_packets(time: Floats, envelope: Floats, steps_per_period: int) -> list[Packet]:
    """Return the peaks of an envelope. A peak that stands on a shelf of echoes is a packet of its own.

    A low peak beside a high one is not, because a focused group has such side lobes.
    """
    peaks = []
    for train in find_trains(envelope, steps_per_period // 2, ONSET_SHARE):
        for top in find_trains(envelope[train], 2 * steps_per_period, STRONG_SHARE):
            peaks.append(int(train.start + top.start + np.argmax(envelope[train][top])))
    packets: list[Packet] = []
    for peak in peaks:
        first, last = bounds_around(envelope < envelope[peak] / 2, peak)
        # A packet that does not fall to half within 40 periods is taken to go on to the end of the record.
        first = first if peak - first <= 40 * steps_per_period else 0
        last = last if last - peak < 40 * steps_per_period else envelope.size - 1
        if not packets or time[first] > packets[-1].time:
            before = envelope[max(first - 7 * steps_per_period, 0) : max(first - 2 * steps_per_period, 1)]
            size = float(envelope[peak])
            packets.append(
                Packet(float(time[peak]), size, float(time[last] - time[first]), quantile(before, 0.5) / size)
            )
    reach = MIN_PAUSE_PERIODS * steps_per_period * (time[1] - time[0])

    def is_side_lobe(packet: Packet) -> bool:
        return any(
            abs(other.time - packet.time) < reach and STRONG_SHARE * other.size > packet.size for other in packets
        )

    return [packet for packet in packets if not is_side_lobe(packet)]

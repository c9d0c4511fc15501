"""One gate that holds the same waves at every probe.

Crests outrun their group and a burst spreads as it goes, so equal gates in the traces hold different waves, and its
slow tail runs into its own echo. Each probe's signal is therefore first carried, by linear theory, to where the burst
is shortest. That changes no line's size, so it lends Kt nothing; but there one short gate holds it all, at every
probe, with the echoes outside.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...tank import Tank
from ...tank.geometry import DOWNSTREAM, UPSTREAM, Timetable
from ...theory.arrays import Complexes
from ..groups import array_of, in_group
from ..separation import LEAST_RESOLUTION, operators, resolution, shapes, wavenumbers
from ..traces import Trace, Window
from .packet import Frame
from .spells import Spell

# A burst reaches to where it has fallen to this share of its peak; an echo matters from the second.
EDGE, ECHO_EDGE = 0.07, 0.2
# The lines that matter have periods within these factors of the peak's, and arrive accordingly.
SLOW, QUICK = 1 / 1.8, 1.25
# With no length to time the beach by, a burst this much longer at one probe than at another has an echo in it.
LONGER = 1.5
# Probes that resolve this share of the burst can separate it from a reflection that overlaps it.
MOSTLY_RESOLVED = 0.9
_FOCUS_TRIES = 25


class Clocks:
    """The timetables of a burst's slow, middle and quick lines."""

    def __init__(self, tank: Tank, period: float) -> None:
        self.tank, self.period = tank, period
        self.slow, self.peak, self.quick = (Timetable(tank, period * factor) for factor in (SLOW, 1, QUICK))

    def first_echo(self, x: float, *, structure: bool = True) -> float:
        """How long after the burst itself its first echo can come to x."""
        at = self.quick.arrivals(x)
        paths = at.reflected_first if structure else None, at.beach, at.paddle_again
        return min((path - at.direct for path in paths if path), default=np.inf)

    def mirror(self) -> float | None:
        """x of what reflects: the obstacle's front or, in an empty flume, the beach."""
        return self.peak.span[0] if self.peak.span else self.tank.length


@dataclass(frozen=True, eq=False)
class Gated:
    """The gated lines at x = `focus`: by probe, and of the incident and the reflected wave."""

    frame: Frame
    focus: float
    probes: dict[str, Complexes] = field(repr=False)
    incident: Complexes = field(repr=False)
    reflected: Complexes | None = field(repr=False)
    separated: bool
    overlap: tuple[str, ...]
    cut_off: tuple[str, ...]


def _focus(frame: Frame, alone: Complexes, traces: Sequence[Trace]) -> float:
    """Where the burst is most concentrated: near the wavemaker or, for a focused wave, at its focus."""
    first = traces[0]
    earliest = 0.0 if first.x > 2 * first.depth else first.x - 15 * first.depth
    places = np.linspace(earliest, max(trace.x for trace in traces), _FOCUS_TRIES)
    return float(max(places, key=lambda x: np.sum((frame.series(frame.carried(alone, first.x, x)) ** 2) ** 2)))


def _separated(
    frame: Frame, lines: Mapping[str, Complexes], array: Sequence[Trace], alone: Complexes
) -> tuple[Complexes, Complexes] | None:
    """The incident and the reflected lines at the array's first probe, if it resolves enough of the burst."""
    x = np.array([trace.x - array[0].x for trace in array])
    k, k_back = np.nan_to_num(wavenumbers(frame.tank, 2 * np.pi * frame.frequency, array[0].depth))
    if np.average(resolution(x, k, k_back) >= LEAST_RESOLUTION, weights=np.abs(alone) ** 2) < MOSTLY_RESOLVED:
        return None
    z = np.array([lines[trace.name] for trace in array]).T
    incident, reflected = ((operator * z).sum(axis=1) for operator in operators(*shapes(x, k, k_back), damping=0.002))
    return incident, reflected


def _frame(spell: Spell, traces: Sequence[Trace], clocks: Clocks) -> Frame:
    first, period, mirror = traces[0], clocks.period, clocks.mirror()
    furthest = max(traces[-1].x, 2 * (mirror or 0) - first.x)
    # A current may block the slow lines, which then never come.
    onward = min(
        clocks.slow.between(first.x, furthest) * (1 + (furthest > traces[-1].x) / 2),
        4 * clocks.peak.between(first.x, furthest),
    )
    spread = 2 * clocks.peak.between(min(0.0, first.x - 15 * first.depth), first.x)
    span = (
        max(spell.start - 2 * period - spread / 2, first.start),
        min(spell.end + onward + spread + 2 * period, first.end),
    )
    return Frame.around(span, onward + spread + 2 * period, first, period, clocks.tank)


def gate_burst(
    spell: Spell, following: float, traces: Sequence[Trace], levels: Mapping[str, float], clocks: Clocks
) -> Gated:
    """`following` is when the next burst begins at the first probe."""
    frame, first, period = _frame(spell, traces, clocks), traces[0], clocks.period
    lines = {trace.name: frame.lines(trace, levels[trace.name]) for trace in traces}
    alone = frame.gated(lines[first.name], (spell.start, spell.end))
    focus = _focus(frame, alone, traces)
    carried = {trace.name: frame.carried(lines[trace.name], trace.x, focus) for trace in traces}
    front, behind = (in_group(traces, UPSTREAM) or traces)[0], (in_group(traces, DOWNSTREAM) or traces)[0]

    peak = frame.extent(frame.carried(alone, first.x, focus), EDGE)[1]
    near = peak - 2 * period, peak + 2 * period
    extents = [frame.extent(carried[trace.name], EDGE, near) for trace in (front, behind)]
    # An echo can only lengthen a burst, so the shorter one is its own length.
    cores = [frame.extent(carried[trace.name], ECHO_EDGE, near) for trace in (front, behind)]
    lengths = [end - start - period for start, _, end in cores]
    length, start, ends = max(min(lengths), period / 2), min(e[0] for e in extents), sorted(e[2] for e in extents)
    overlap = [trace for trace in traces if clocks.first_echo(trace.x) < length]
    if not clocks.tank.length and max(lengths) > LONGER * length + period:
        overlap.append((front, behind)[np.argmax(lengths)])
    echo = min(c[0] for c in cores) + min(clocks.first_echo(trace.x) for trace in (front, behind))
    own_end = min(c[2] for c in cores) - period / 2
    gate = start, own_end if {front, behind} & set(overlap) else max(own_end, min(ends[1], echo))

    array, mirror = array_of(traces, UPSTREAM), clocks.mirror()
    ways = _separated(frame, lines, array, alone) if front in overlap and len(array) > 1 else None
    if ways and clocks.first_echo(front.x, structure=False) >= length:
        overlap.remove(front)
        gate = start, ends[0] if behind not in overlap else own_end

    def passed_by(x: float, via: float | None = None) -> float:
        path = clocks.peak.direct(x) if via is None else clocks.peak.direct(via) + clocks.peak.between(via, x)
        return own_end + path - clocks.peak.direct(focus) + period

    reflected = None
    if (
        mirror is not None
        and front.x < mirror
        and front not in overlap
        and passed_by(front.x, mirror) < min(first.end, following)
    ):
        at_mirror = frame.carried(ways[1] if ways else lines[front.name], front.x, mirror, back=True)
        inside = (
            clocks.peak.between(*clocks.peak.span) * 2 if clocks.peak.span else period
        )  # it may come from further in
        reflected = frame.gated(frame.carried(at_mirror, mirror, focus), (gate[0], gate[1] + inside))
    probes = {name: frame.gated(each, gate) for name, each in carried.items()}
    incident = frame.gated(frame.carried(ways[0], front.x, focus), gate) if ways else probes[front.name]

    def is_cut(trace: Trace) -> bool:
        during = passed_by(trace.x) - length - 2 * period, passed_by(trace.x)
        return (
            during[1] > trace.end + period or during[0] < trace.start - period or trace.lost[trace.part(during)].any()
        )

    names = (tuple(dict.fromkeys(trace.name for trace in some)) for some in (overlap, filter(is_cut, traces)))
    return Gated(frame, focus, probes, incident, reflected, bool(ways), *names)


def gate_in_trace(gated: Gated, trace: Trace, clocks: Clocks) -> Window:
    """When the burst passes a probe, up to its first echo, but at least to half a period past its peak."""
    there = gated.frame.carried(gated.incident, gated.focus, trace.x)
    (start, peak, end), arrives = gated.frame.extent(there, EDGE), gated.frame.extent(there, ECHO_EDGE)[0]
    end = max(min(end, arrives + clocks.period / 2 + clocks.first_echo(trace.x)), peak + clocks.period / 2)
    return float(np.clip(start, trace.start, trace.end)), float(np.clip(end, trace.start, trace.end))

"""One gate that holds the same waves at every probe.

Crests outrun their group and a burst spreads as it goes, so equal gates in the traces hold different waves, and its
slow tail runs into its own echo. Each probe's signal is therefore first carried, by linear theory, to the focus, where
the burst is shortest. That changes no line's size, so it lends Kt nothing; but there one short gate holds it all, at
every probe, with the echoes outside.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...tank.geometry import DOWNSTREAM, UPSTREAM
from ...theory.arrays import Complexes
from ..groups import array_of, in_group
from ..separation import LEAST_RESOLUTION, resolution, separate, shapes, wavenumbers
from ..traces import Trace, Window
from .clocks import Clocks
from .packet import Frame
from .spells import Spell

# A burst reaches to where it has fallen to this share of its peak; an echo matters from the second.
EDGE, ECHO_EDGE = 0.07, 0.2
# With no length to time the beach by, a burst this much longer at one probe than at another has an echo in it.
LONGER = 1.5
# Where an echo is due in the gate, it counts once the burst's shape differs this much from that at another probe.
ECHO_SHOWS = 0.05
# With no other probe to compare with, such an echo is taken to be this large.
UNKNOWN_ECHO = 0.3
# Probes that resolve this share of the burst can separate it from a reflection that overlaps it.
MOSTLY_RESOLVED = 0.9


@dataclass(frozen=True, eq=False)
class Gated:
    """The gated lines at x = `focus`: by probe, and of the incident and the reflected wave.

    `echoes` is, for each probe that has an echo in its gate, about how large that is against the burst.
    """

    frame: Frame
    focus: float
    probes: dict[str, Complexes] = field(repr=False)
    incident: Complexes = field(repr=False)
    reflected: Complexes | None = field(repr=False)
    separated: bool
    echoes: dict[str, float]
    cut_off: tuple[str, ...]


def _separated(
    frame: Frame, lines: Mapping[str, Complexes], array: Sequence[Trace], burst: Complexes
) -> Complexes | None:
    """The incident and the reflected lines at the array's first probe, if it resolves enough of the burst."""
    x = np.array([trace.x - array[0].x for trace in array])
    k, k_back = np.nan_to_num(wavenumbers(frame.clocks.tank, 2 * np.pi * frame.frequency, array[0].depth))
    if np.average(resolution(x, k, k_back) >= LEAST_RESOLUTION, weights=np.abs(burst) ** 2 + 1e-300) < MOSTLY_RESOLVED:
        return None
    return np.array(separate(np.array([lines[t.name] for t in array]).T, *shapes(x, k, k_back), damping=0.002)[:2])


def unlike(one: Complexes, other: Complexes) -> float:
    """How far two bursts are from having one shape: 0 if one is a multiple of the other, at most 1."""
    alike = abs(np.vdot(one, other)) / max(float(np.linalg.norm(one) * np.linalg.norm(other)), 1e-300)
    return float(np.sqrt(max(1 - alike**2, 0)))


def _gate(
    frame: Frame, ends: Sequence[Complexes], spell: Spell, room: float, whole: bool
) -> tuple[Window, list[float]]:
    """The gate for the burst as these two probes see it, with `room` before the first echo; and its length at each."""
    period, near = frame.period, (spell.peak - 2 * frame.period, spell.peak + 2 * frame.period)
    edges, cores = ([frame.extent(lines, share, near) for lines in ends] for share in (EDGE, ECHO_EDGE))
    # An echo can only lengthen a burst, so the shorter one is its own length; and leftovers can only make it begin
    # early.
    arrives, own_end = min(core[0] for core in cores), min(core[2] for core in cores) - period / 2
    start = max(min(edge[0] for edge in edges), arrives - 2 * period)
    end = (
        min(max(edge[2] for edge in edges), arrives + room, max(core[2] for core in cores) + 2 * period)
        if whole
        else own_end
    )
    return (start, max(own_end, end)), [max(end - start - period, period / 2) for start, _, end in cores]


def gate_burst(
    spell: Spell, following: float, traces: Sequence[Trace], levels: Mapping[str, float], clocks: Clocks, focus: float
) -> Gated:
    """`following` is when the next burst peaks at the focus."""
    first, period, mirror = traces[0], clocks.period, clocks.mirror
    front, behind = (in_group(traces, UPSTREAM) or traces)[0], (in_group(traces, DOWNSTREAM) or traces)[0]
    furthest, lead = max(traces[-1].x, 2 * (mirror or 0) - first.x), 2 * spell.length + 4 * period
    ahead = clocks.longest(min(first.x, focus), focus) + lead
    onward = clocks.longest(min(first.x, focus), furthest) + lead
    span = (
        float(np.clip(spell.peak - ahead, first.start, first.end - period)),
        min(max(spell.peak + onward, first.start + period), first.end),
    )
    frame = Frame.around(span, onward + ahead, first, clocks)
    lines = {trace.name: frame.lines(trace, levels[trace.name]) for trace in traces}
    carried = {trace.name: frame.carried(lines[trace.name], trace.x, focus) for trace in traces}

    ends, room = [carried[front.name], carried[behind.name]], min(clocks.first_echo(t.x) for t in (front, behind))
    gate, lengths = _gate(frame, ends, spell, room, whole=True)
    length = min(lengths)
    due = [trace for trace in traces if clocks.first_echo(trace.x) < length]
    if not clocks.tank.length and max(lengths) > LONGER * length + period:
        due.append((front, behind)[np.argmax(lengths)])
    array, ways = array_of(traces, UPSTREAM), None
    if front in due and len(array) > 1 and clocks.first_echo(front.x, structure=False) >= length:
        ways = _separated(frame, lines, array, frame.gated(carried[front.name], gate))
    if ways is not None:
        ends[0] = frame.carried(ways[0], front.x, focus)
        room = min(clocks.first_echo(front.x, structure=False), clocks.first_echo(behind.x))
    if due:
        gate = _gate(frame, ends, spell, room, whole=behind not in due and (front not in due or ways is not None))[0]
    probes = {name: frame.gated(each, gate) for name, each in carried.items()}
    incident = frame.gated(ends[0], gate)
    clear = next((trace for trace in (front, behind, *traces) if trace not in due), None)
    sizes = {t.name: unlike(probes[t.name], probes[clear.name]) if clear else UNKNOWN_ECHO for t in due}

    def passes(x: float, via: float | None = None) -> Window:
        path = clocks.peak.direct(x) if via is None else clocks.peak.direct(via) + clocks.peak.between(via, x)
        middle = spell.peak + path - clocks.peak.direct(focus)
        return middle - length / 2 - period, middle + length / 2 + period

    def is_cut(trace: Trace, during: Window) -> bool:
        beyond = during[0] + period < trace.start or during[1] - period > trace.end
        return beyond or bool(trace.lost[trace.part(during)].any())

    reflected = None
    if mirror is not None and front.x < mirror and (front not in due or ways is not None):
        back = passes(front.x, mirror)
        until_next = clocks.after_reflection(front.x)
        if (
            not is_cut(front, back)
            and (until_next > length or ways is not None)
            and back[1] < following - spell.peak + passes(front.x)[0] + 2 * period
        ):
            rest = lines[front.name] - frame.carried(incident, focus, front.x) if ways is None else ways[1]
            inside = (
                2 * clocks.peak.between(*clocks.peak.span) if clocks.peak.span else period
            )  # it may turn further in
            at_focus = frame.carried(frame.carried(rest, front.x, mirror, back=True), mirror, focus)
            reflected = frame.gated(
                at_focus,
                (gate[0], min(gate[1] + inside, spell.peak + max(until_next - length / 2, length / 2 + period))),
            )
    cut_off = tuple(trace.name for trace in traces if is_cut(trace, passes(trace.x)))
    echoes = {name: size for name, size in sizes.items() if size > ECHO_SHOWS}
    return Gated(frame, focus, probes, incident, reflected, ways is not None, echoes, cut_off)


def gate_in_trace(gated: Gated, trace: Trace) -> Window:
    """When the burst passes a probe, up to its first echo, but at least to half a period past its peak."""
    frame, there = gated.frame, gated.frame.carried(gated.incident, gated.focus, trace.x)
    (start, peak, end), arrives = frame.extent(there, EDGE), frame.extent(there, ECHO_EDGE)[0]
    end = max(min(end, arrives + frame.period / 2 + frame.clocks.first_echo(trace.x)), peak + frame.period / 2)
    return float(np.clip(start, trace.start, trace.end)), float(np.clip(end, trace.start, trace.end))

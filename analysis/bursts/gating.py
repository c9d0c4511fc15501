"""One gate that holds the same waves at every probe.

Crests outrun their group and a burst spreads as it goes, so equal gates in the traces hold different waves, and its
slow tail runs into its own echo. Each probe's signal is therefore first carried, by linear theory, to the focus, where
the burst is shortest. That changes no line's size, so it lends Kt nothing; but there one short gate holds it all, at
every probe, with the echoes outside.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...plumbing import Complexes, Floats
from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM
from ..probes.groups import array_of, in_group
from ..probes.traces import Trace, Window
from .clocks import Clocks
from .packet import Frame
from .spells import Spell
from .ways import both_ways

# A burst reaches to where it has fallen to this share of its peak; an echo matters from the second.
EDGE, ECHO_EDGE = 0.07, 0.2
# With no length to time the beach by, a burst this much longer at one probe than at another has an echo in it.
LONGER = 1.5
# Where an echo is due in the gate, it counts once the burst's shape differs this much from that at another probe.
ECHO_SHOWS = 0.05
# With no other probe to compare with, such an echo is taken to be this large.
UNKNOWN_ECHO = 0.3


@dataclass(frozen=True, eq=False)
class Gated:
    """The gated lines at x = `focus`: by probe, and of the incident and the reflected wave.

    `returning` is the reflected wave as the array separates it, with its long waves, which are so quick that they come
    back within the burst's own gate. `echoes` is, for each probe that has an echo in its gate, about how large that
    is against the burst. `tail` is what a gate that closed before an echo has left out of the incident wave.
    """

    frame: Frame
    focus: float
    probes: dict[str, Complexes] = field(repr=False)
    incident: Complexes = field(repr=False)
    reflected: Complexes | None = field(repr=False)
    returning: Complexes | None = field(repr=False)
    separated: bool
    echoes: dict[str, float]
    cut_off: tuple[str, ...]
    tail: Complexes = field(repr=False)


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
    whole_end = min(max(edge[2] for edge in edges), arrives + room, max(core[2] for core in cores) + 2 * period)
    end = whole_end if whole else own_end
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
    begins = float(np.clip(spell.peak - ahead, first.start, first.end - period))
    span = begins, min(max(spell.peak + onward, first.start + period), first.end)
    frame = Frame.around(span, onward + ahead, first, clocks)
    lines = {trace.name: frame.lines(trace, levels[trace.name]) for trace in traces}
    carried = {trace.name: frame.carried(lines[trace.name], trace.x, focus) for trace in traces}

    ends, room = [carried[front.name], carried[behind.name]], min(clocks.first_echo(t.x) for t in (front, behind))
    gate, lengths = _gate(frame, ends, spell, room, whole=True)
    length = min(lengths)
    due = [trace for trace in traces if clocks.first_echo(trace.x) < length]
    if not clocks.tank.length and max(lengths) > LONGER * length + period:
        due.append((front, behind)[np.argmax(lengths)])
    array = array_of(traces, UPSTREAM)
    split = both_ways(frame, lines, array, frame.gated(carried[front.name], gate)) if len(array) > 1 else None
    ways = split if front in due and clocks.first_echo(front.x, structure=False) >= length else None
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

    reflected = returning = None
    if mirror is not None and front.x < mirror and (front not in due or ways is not None):
        back = passes(front.x, mirror)
        until_next = clocks.after_reflection(front.x)
        before_next_burst = back[1] < following - spell.peak + passes(front.x)[0] + 2 * period
        if not is_cut(front, back) and (until_next > length or ways is not None) and before_next_burst:
            rest = lines[front.name] - frame.carried(incident, focus, front.x) if ways is None else ways[1]
            further_in = 2 * clocks.peak.between(*clocks.peak.span) if clocks.peak.span else period
            latest = spell.peak + max(until_next - length / 2, length / 2 + period)
            its_gate = gate[0], min(gate[1] + further_in, latest)
            reflected = frame.gated(frame.mirrored(rest, front.x, focus), its_gate)
            if split is not None and not any(is_cut(trace, (passes(front.x)[0], back[1])) for trace in array):
                returning = frame.gated(frame.mirrored(split[1], front.x, focus), its_gate)
    cut_off = tuple(trace.name for trace in traces if is_cut(trace, passes(trace.x)))
    echoes = {name: size for name, size in sizes.items() if size > ECHO_SHOWS}
    end = max(gate[1], _gate(frame, ends, spell, np.inf, whole=True)[0][1]) if room < length + 2 * period else gate[1]
    tail = frame.gated(ends[0], (gate[0], end)) - incident
    return Gated(frame, focus, probes, incident, reflected, returning, ways is not None, echoes, cut_off, tail)


def gate_in_trace(gated: Gated, trace: Trace, *, whole: bool = False) -> Window:
    """When the burst passes a probe: the `whole` of it, or up to its first echo but well past its peak."""
    frame, there = gated.frame, gated.frame.carried(gated.incident, gated.focus, trace.x)
    (start, peak, end), arrives = frame.extent(there, EDGE), frame.extent(there, ECHO_EDGE)[0]
    echo = frame.clocks.first_echo(trace.x, structure=not whole)
    end = max(min(end, arrives + frame.period / 2 + echo), peak + frame.period / 2)
    return float(np.clip(start, trace.start, trace.end)), float(np.clip(end, trace.start, trace.end))


def echo_in_trace(gated: Gated, trace: Trace) -> Floats:
    """What the gated reflection adds to each sample of a probe in front of the mirror."""
    frame, echo = gated.frame, np.zeros(trace.level.size)
    if (reflected := gated.reflected if gated.returning is None else gated.returning) is None:
        return echo
    lines = frame.echo_of(reflected, gated.focus, trace.x)
    part, first = trace.part(frame.span), round((frame.time[0] - trace.start) * trace.rate)
    echo[part] = (np.fft.irfft(lines, frame.size) * frame.size)[part.start - first : part.stop - first]
    return echo

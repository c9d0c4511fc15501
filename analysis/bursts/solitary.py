"""One solitary wave's values. Its echo and what passes are lower, and so slower, and are looked for where they are."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...plumbing import Floats
from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM
from ..prepare.run import Run
from ..probes.groups import SAME_X, in_group, positions
from ..probes.traces import Trace, Window
from ..results.burst import Burst, Sighting
from .clocks import Clocks
from .humps import PASSED, REACH, Hump, energy, first_hump, level_under, parted, passage, standing_share, times
from .measure import Measures

# A crest and its echo cannot be parted when they are fewer than this many widths apart.
MERGED = 0.6
# Up to this many periods apart they are found as one burst, whose peak may be the echo's if a wall returns it whole.
FOUND_AS_ONE = 3
# Taking one of them out is trusted to this share of what it takes out, as a standard uncertainty.
PARTING = 0.05
# Waves are cut off if they still move by this share of their peak when their gate must close.
CUT_OFF = 0.35
# A wave may take this share longer than the slowest long wave: a structure holds it back.
LATE = 0.1
# What trails a wave is followed for at most this many widths.
LONGEST_TAIL = 12


@dataclass(frozen=True, eq=False)
class _Seen:
    """The wave at one probe. `own` and `rest` are the trace less its echo, and less the wave itself.

    An echo that is due `delay` later adds the share `echo` to its crest. `unsure` is its height's relative error.
    """

    trace: Trace
    hump: Hump
    own: Floats = field(repr=False)
    rest: Floats = field(repr=False)
    delay: float
    echo: float = 0.0
    unsure: float = 0.0

    @property
    def merged(self) -> bool:
        return self.delay < MERGED * self.hump.width

    def is_cut(self, gate: Window) -> bool:
        spare, trace = self.hump.width / 2, self.trace
        return gate[0] + spare < trace.start or gate[1] - spare > trace.end or bool(trace.lost[trace.part(gate)].any())


def _seen(trace: Trace, y: Floats, first: Trace, time: float, clocks: Clocks) -> _Seen | None:
    early, late = (table.between(first.x, trace.x) for table in (clocks.quick, clocks.slow))
    due = time + early * (1 - LATE) - clocks.period, time + late * (1 + LATE) + clocks.period
    if not (hump := first_hump(trace, y, due)):
        return None
    delay = clocks.first_echo(trace.x)
    unsure = level_under(trace, y, hump) / hump.height
    if delay > 2 * REACH * hump.width:
        return _Seen(trace, hump, y, y, delay, unsure=unsure)
    if delay < MERGED * hump.width:
        return _Seen(trace, hump, y, y, delay, 1.0, 1.0)
    own, echo, left = parted(trace, y, hump, delay)
    t, added = times(trace, slice(0, y.size)), float(echo.at(np.array(own.time))) / own.height
    unsure = float(np.linalg.norm([unsure, PARTING * added, min(left / own.height, added)]))
    alone = y - echo.at(t)
    hump = first_hump(trace, alone, own.gate) or own
    return _Seen(trace, hump, alone, y - own.at(t), delay, added, unsure)


def _ratio(at: _Seen, y: Floats, found: tuple[Window, float], incident: _Seen) -> tuple[float | None, float]:
    """The root of the ratio of energies, and what the motion at the gate's end leaves unsure in it, as a share."""
    gate, moving = found
    if at.trace.lost[at.trace.part(gate)].any() or gate[1] <= gate[0]:
        return None, 0.0
    ratio = float(np.sqrt(energy(at.trace, y, gate) / energy(incident.trace, incident.own, incident.hump.gate)))
    if moving > CUT_OFF and ratio > PARTING:
        return None, 0.0
    unsettled = standing_share(at.trace, y, gate, incident.hump.width) / 2 if moving > PASSED else 0.0
    return ratio, float(np.hypot(moving**2, unsettled))


def _echo(front: _Seen, clocks: Clocks, following: float) -> tuple[float | None, float]:
    trace, hump = front.trace, front.hump
    if clocks.mirror is None or trace.x >= clocks.mirror or front.merged:
        return None, 0.0
    quick, slow = clocks.quick.arrivals(trace.x), clocks.slow.arrivals(trace.x)
    # With no structure, a bed that rises leads on to the beach, and the echo may come from anywhere up to there.
    furthest = slow.reflected_last if clocks.tank.structure else slow.beach or slow.reflected_last
    due = hump.time + front.delay - hump.width, hump.time + ((furthest or 0) - slow.direct) * (1 + LATE) + hump.width
    others = [quick.beach - quick.direct] if clocks.tank.structure and quick.beach else []
    limit = min(trace.end, following, due[1] + LONGEST_TAIL * hump.width, *(hump.time + d - hump.width for d in others))
    start = max(due[0] - 2 * REACH * hump.width, hump.gate[1] if front.rest is front.own else hump.time - hump.width)
    if not (echo := first_hump(trace, np.abs(front.rest), (max(due[0], start), min(due[1], limit)))):
        return None, 0.0
    if limit < due[1] and echo.height < 2 * PARTING * hump.height:
        return None, 0.0  # it may yet have come
    again = echo.time + 2 * clocks.quick.direct(trace.x)  # back from the wavemaker
    limit = min(limit, max(again - REACH * echo.width, (echo.time + again) / 2))
    return _ratio(front, front.rest, passage(trace, front.rest, start, due, limit, hump.width), front)


def _passed(at: _Seen, front: _Seen, following: float) -> tuple[float | None, float]:
    """Behind an obstacle the wave may have split, and all of it counts; elsewhere the crest alone does."""
    hump = at.hump
    if at.merged or at.is_cut(hump.gate):
        return None, 0.0
    if (at.trace.reach, at.trace.depth) == (front.trace.reach, front.trace.depth) or at.rest is not at.own:
        return _ratio(at, at.own, (hump.gate, 0.0), front)
    limit = min(at.trace.end, following, hump.time + min(at.delay - REACH * hump.width, LONGEST_TAIL * hump.width))
    return _ratio(at, at.own, passage(at.trace, at.own, hump.gate[0], hump.gate, limit, hump.width), front)


def _sightings(seen: Sequence[_Seen]) -> dict[str, Sighting]:
    found, reference = {}, seen[0].hump.height if seen[0].trace.calibrated else None
    for before, at in zip([None, *seen], seen, strict=False):
        height = at.hump.height if at.trace.calibrated else None
        apart = (at.trace.x - before.trace.x, at.hump.time - before.hump.time) if before else (0.0, 0.0)
        doubts = {"echo": at.echo > PARTING, "gap": at.is_cut(at.hump.gate)}
        found[at.trace.name] = Sighting(
            time=at.hump.time,
            crest=height,
            height=height,
            ratio=height / reference if height and reference else None,
            celerity=apart[0] / apart[1] if apart[0] > SAME_X and apart[1] > 0 else None,
            wavelength=None,
            doubts=tuple(name for name, applies in doubts.items() if applies),
        )
    return found


def _celerity(seen: Sequence[_Seen], path: Sequence[Trace]) -> tuple[float | None, float]:
    """Between the ends of the path; and its relative error, from what moves a crest in time."""
    ends = [at for at in seen if at.trace in path and not (at.merged or at.is_cut(at.hump.gate))]
    if positions([at.trace for at in ends]) < 2 or (time := ends[-1].hump.time - ends[0].hump.time) <= 0:
        return None, 0.0
    moved = np.linalg.norm([at.hump.width * at.unsure / 2 for at in (ends[0], ends[-1])])
    return (ends[-1].trace.x - ends[0].trace.x) / time, float(moved / time)


def first_crest(trace: Trace, y: Floats, clocks: Clocks, peak: float, previous: float) -> float:
    """The time of the wave whose burst peaks at `peak`. The burst before it peaked at `previous`."""
    since = peak - clocks.first_echo(trace.x) - clocks.period
    is_near = peak - (FOUND_AS_ONE + 1) * clocks.period < since and previous + clocks.period < since
    return hump.time if is_near and (hump := first_hump(trace, y, (since, peak + clocks.period))) else peak


def measure_solitary(
    run: Run, smoothed: Mapping[str, Floats], clocks: Clocks, time: float, following: float, path: Sequence[Trace]
) -> tuple[Measures, bool] | None:
    """The wave that passes the first probe at about `time`, and whether it is cut off at any probe."""
    first = run.traces[0]
    seen = [at for trace in run.traces if (at := _seen(trace, smoothed[trace.name], first, time, clocks))]
    if not seen:
        return None
    by_trace, following = {at.trace: at for at in seen}, following - clocks.period
    first_of = {group: in_group(run.traces, group)[:1] for group in (UPSTREAM, DOWNSTREAM)}
    front, behind = (by_trace.get(traces[0]) if traces else None for traces in first_of.values())
    whole = front if front and not (front.merged or front.is_cut(front.hump.gate)) else None
    kr, kr_unsure = _echo(whole, clocks, following) if whole else (None, 0.0)
    calibrated = [at for at in seen if at.trace.calibrated]
    passed = {at.trace.name: _passed(at, whole, following + at.hump.time - time) for at in calibrated if whole}
    kt, kt_unsure = passed.get(behind.trace.name, (None, 0.0)) if behind else (None, 0.0)
    celerity, timing = _celerity(seen, path)
    values = {"period": None, "incident_height": whole.hump.height if whole else None, "kr": kr, "kt": kt}
    burst = Burst(
        gates={
            at.trace.name: (max(at.hump.gate[0], at.trace.start), min(at.hump.gate[1], at.trace.end)) for at in seen
        },
        overlap=tuple(at.trace.name for at in seen if at.echo > PARTING),
        celerity=celerity,
        wavelength=None,
        crests=(_sightings(seen),),
        **values,
    )
    values |= {"celerity_by_crests": celerity, "celerity_by_phases": None}
    values |= dict.fromkeys(("wavelength_by_crests", "wavelength_by_phases"))
    own = whole.unsure if whole else 0.0
    unsure = {
        "incident_height": own,
        "kr": float(np.hypot(kr_unsure * (kr or 0), own)),
        "kt": float(np.linalg.norm([kt_unsure, own, behind.unsure if behind else 0.0])),
        "celerity_by_crests": timing,
    }
    kd = {name: ratio for name, (ratio, _) in passed.items() if ratio}
    frequency = np.arange(64) / (32 * clocks.period)
    times_in_gate = np.linspace(*seen[0].hump.gate)
    spectrum = np.abs(np.exp(-2j * np.pi * np.outer(frequency, times_in_gate)) @ seen[0].hump.at(times_in_gate)) ** 2
    cut = any(at.is_cut(at.hump.gate) for at in seen)
    return Measures(burst, values, kd, {}, unsure, True, frequency, spectrum), cut

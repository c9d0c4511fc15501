"""One solitary wave's values. Its echo and what passes are lower, and so slower, and are looked for where they are."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...plumbing import Floats
from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM, obstacle_span
from ..probes.crest_tracking import USELESS
from ..probes.groups import SAME_X, count_positions, in_group
from ..probes.traces import Trace, Window, probe_names
from ..probes.wave_run import WaveRun
from ..results.burst import CrestObservation
from ..results.findings import Findings
from ..signal.noise import DEAD_BAND
from ..signal.uncertainty import Z95, Measured, Outcome, Uncertain, Unmeasured, error_term
from ..waves.coefficients import energy_loss, no_probe
from .burst import GATE, GATE_FLOOR, HEIGHT_FLOOR, OneBurst, Smoothed, crests_in, no_echo
from .detection import Spell
from .gating import CUT_OFF as CUT_OFF_BURST
from .packet import Clocks
from .solitary_crest import PASSED, REACH, Hump, energy, first_hump, level_under, parted, passage, standing_share, times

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
# An echo is gated next to the far larger wave itself, and is unsure by this share of that.
REFLECTED_FLOOR = 0.01
# The broad crest is timed to about this share of its duration.
TIMING = 0.002
_ENERGIES = "square root of the ratio of the energies"
_SOLITARY = Unmeasured("solitary", "A solitary wave has a single crest, so it has no period or wavelength.")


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
        inner = gate[0] + spare, gate[1] - spare
        return inner[0] < trace.start or inner[1] > trace.end or bool(trace.lost[trace.part(inner)].any())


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
    if hump.time > due[1]:
        return None  # the wave itself is missing, and this is its echo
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


def _sightings(seen: Sequence[_Seen]) -> dict[str, CrestObservation]:
    found, reference = {}, seen[0].hump.height if seen[0].trace.calibrated else None
    for before, at in zip([None, *seen], seen, strict=False):
        height = at.hump.height if at.trace.calibrated else None
        apart = (at.trace.x - before.trace.x, at.hump.time - before.hump.time) if before else (0.0, 0.0)
        doubts = {"echo": at.echo > PARTING, "gap": at.is_cut(at.hump.gate)}
        found[at.trace.name] = CrestObservation(
            time=at.hump.time,
            crest=height,
            height=height,
            ratio=height / reference if height and reference else None,
            celerity=apart[0] / apart[1] if apart[0] > SAME_X and apart[1] > 0 else None,
            wavelength=None,
            doubts=tuple(name for name, applies in doubts.items() if applies),
        )
    return found


def _celerity(seen: Sequence[_Seen], path: Sequence[Trace], run: WaveRun) -> Outcome:
    """Return the speed of the crest between the ends of the path."""
    if count_positions(path) < 2:
        return Unmeasured("too_few_probes", "Two working probes at different x positions are needed.")
    ends = [at for at in seen if at.trace in path and not (at.merged or at.is_cut(at.hump.gate))]
    if count_positions([at.trace for at in ends]) < 2 or ends[-1].hump.time <= ends[0].hump.time:
        return Unmeasured("no_crests", "No reliable crest could be tracked between the probes.")
    first, last = ends[0], ends[-1]
    places = [
        at.trace.x + error_term("position", run.tank.uncertainty.position / Z95, at.trace.name) for at in (first, last)
    ]
    times = [at.hump.time + error_term("misfit", at.hump.width * at.unsure / 2) for at in (first, last)]
    celerity = (places[1] - places[0]) / (times[1] - times[0] + error_term("crests", TIMING / run.peak))
    # Behind an obstacle the wave is lower than the incident one, and so slower.
    incident = seen[0]
    if last.trace.group != incident.trace.group and last.trace.calibrated and incident.trace.calibrated:
        slower = (incident.hump.height - last.hump.height) / (incident.trace.depth + incident.hump.height) / 2
        celerity = celerity * (1 + error_term("crests", slower / 1.5))
    found = celerity.measured("m/s", f"tracking crests between {probe_names([first.trace, last.trace])}")
    if found.u95 > USELESS * found.value:
        reason = "An echo shifts the crests too much for such a short distance between the probes."
        return Unmeasured("standing_wave", reason)
    return found


def _gain(at: _Seen) -> Uncertain:
    return 1 + error_term("gain", at.trace.gain_u95 / Z95, at.trace.name)


def _transmission(at: _Seen, front: _Seen, following: float) -> Outcome:
    ratio, unsure = _passed(at, front, following)
    if ratio is None:
        return CUT_OFF_BURST
    misfit = error_term("misfit", float(np.linalg.norm([unsure, front.unsure, at.unsure])))
    found = ratio * _gain(at) / _gain(front) * (1 + error_term("gate", GATE) + misfit) + error_term("gate", GATE_FLOOR)
    return found.measured("1", f"{_ENERGIES}: {at.trace.name} divided by the incident wave at {front.trace.name}")


def _reflection(front: _Seen, clocks: Clocks, following: float, leftover: float) -> Outcome:
    ratio, unsure = _echo(front, clocks, following)
    if ratio is None:
        return no_echo(clocks.mirror is not None)
    floor = float(np.linalg.norm([REFLECTED_FLOOR, leftover, unsure * ratio, front.unsure]))
    method = f"{_ENERGIES}: the echo divided by the incident wave at {front.trace.name}"
    return (ratio * (1 + error_term("gate", 2 * GATE)) + error_term("gate", floor)).measured("1", method)


def _values(
    run: WaveRun, seen: Sequence[_Seen], smoothed: Smoothed, clocks: Clocks, spell: Spell, following: float
) -> dict[str, Outcome]:
    """Return the height, Kr, Kt, the loss and each Kd."""
    tank, by_name = run.tank, {at.trace.name: at for at in seen}
    upstream, downstream = (in_group(run.traces, group) for group in (UPSTREAM, DOWNSTREAM))
    front = by_name.get(upstream[0].name) if upstream else None
    if not front or front.merged or front.is_cut(front.hump.gate):
        why = CUT_OFF_BURST if upstream else no_probe(UPSTREAM, tank)
        if front and front.merged:
            reason = f"The wave and its echo cannot be separated at {front.trace.name}."
            why = Unmeasured("burst_overlap", f"{reason} Move the probe further from the structure or the beach.")
        return dict.fromkeys(("incident_height", "kr", "kt", "loss"), why)
    noise = error_term("scatter", smoothed[front.trace.name][1].dead_band / DEAD_BAND)
    height = (
        front.hump.height * _gain(front) * (1 + error_term("misfit", front.unsure) + error_term("gate", HEIGHT_FLOOR))
        + noise
    )
    values: dict[str, Outcome] = {
        "incident_height": height.measured("m", f"the crest above still water at {front.trace.name}")
    }
    for at in (at for at in seen if at.trace.calibrated):
        values[f"probes.{at.trace.name}.kd"] = _transmission(at, front, following + at.hump.time - front.hump.time)
    kr = _reflection(front, clocks, following, spell.before)
    kt = values.get(f"probes.{downstream[0].name}.kd", CUT_OFF_BURST) if downstream else no_probe(DOWNSTREAM, tank)
    values |= {"kr": kr, "kr_plain": kr, "kt": kt, "kt_plain": kt}
    if obstacle_span(tank) is None:
        values["beach_reflection"] = kr
    if isinstance(kr, Measured) and isinstance(kt, Measured):
        return values | {"loss": energy_loss(kr, kt, tank, clocks.period, front.trace.depth, downstream[0].depth)}
    return values | {"loss": kr if isinstance(kr, Unmeasured) and downstream else kt}


def first_crest(trace: Trace, y: Floats, clocks: Clocks, peak: float, previous: float) -> float:
    """The time of the wave whose burst peaks at `peak`. The burst before it peaked at `previous`."""
    since = peak - clocks.first_echo(trace.x) - clocks.period
    is_near = peak - (FOUND_AS_ONE + 1) * clocks.period < since and previous + clocks.period < since
    return hump.time if is_near and (hump := first_hump(trace, y, (since, peak + clocks.period))) else peak


def solitary_burst(
    run: WaveRun,
    smoothed: Smoothed,
    clocks: Clocks,
    spell: Spell,
    neighbours: tuple[float, float],
    path: Sequence[Trace],
) -> OneBurst | None:
    """Return the wave of this `spell`. The `neighbours` are the times at which the waves before and after it peak."""
    first = run.traces[0]
    time = first_crest(first, smoothed[first.name][0], clocks, spell.peak, neighbours[0])
    seen = [at for trace in run.traces if (at := _seen(trace, smoothed[trace.name][0], first, time, clocks))]
    if not seen:
        return None
    celerity = _celerity(seen, path, run)
    values = _values(run, seen, smoothed, clocks, spell, neighbours[1] - clocks.period)
    values |= {"celerity": celerity, "celerity_by_crests": celerity}
    values |= dict.fromkeys(
        ("period", "wavelength", "wavelength_by_crests", "wavelength_by_phases", "celerity_by_phases"), _SOLITARY
    )
    gates = {at.trace.name: (max(at.hump.gate[0], at.trace.start), min(at.hump.gate[1], at.trace.end)) for at in seen}
    return OneBurst(
        Findings(values),
        crests_in(run.traces, gates, smoothed, clocks.period, run.settings.crossing),
        (_sightings(seen),),
        overlap=tuple(at.trace.name for at in seen if at.echo > PARTING),
        incomplete=any(at.is_cut(at.hump.gate) for at in seen),
    )

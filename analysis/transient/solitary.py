"""Measuring one solitary wave.

Its echo and the wave that passes the structure are lower than it is, and so slower. Each is sought over the whole range
of its possible speeds. Kr and Kt are the square roots of their energies, divided by that of the incident wave.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import hypot
from typing import NamedTuple

import numpy as np

from ...plumbing import Floats
from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM, obstacle_span
from ..probes.crest_tracking import MAX_CELERITY_U95
from ..probes.groups import count_positions
from ..probes.traces import Trace, Window, in_group, probe_names
from ..probes.wave_run import WaveRun
from ..results.findings import Findings
from ..signal.noise import DEAD_BAND
from ..signal.uncertainty import Z95, Measured, Outcome, Uncertain, Unmeasured, error_term
from ..waves.coefficients import energy_loss, no_probe
from .burst import (
    GATE_ERROR,
    GATE_ERROR_FLOOR,
    HEIGHT_ERROR,
    MIN_OVERLAP_SHARE,
    NO_TRACKED_CREST,
    TOO_FEW_POSITIONS,
    MeasuredBurst,
    measured_distance,
    why_no_echo,
)
from .crests import CrestSighting, SmoothedLevel, find_crests, make_track
from .detection import Packet, calm_window, limit_leftover
from .gating import CUT_OFF
from .packet import BurstArrivals
from .solitary_crest import (
    GATE_WIDTHS,
    PASSED_SHARE,
    SolitaryCrest,
    TrailingGate,
    find_first_crest,
    fit_crest_and_echo,
    fit_seiche,
    gate_until_calm,
    level_error,
    passing_energy,
    unsettled_share,
)

# A crest and its echo cannot be parted if they are fewer than this many widths apart.
MIN_PARTING_WIDTHS = 0.6
# Up to this many durations apart, they are detected as one packet. In front of a wall, its peak may be the echo.
MAX_ONE_PACKET_DURATIONS = 4
# Waves are cut off if they still move by this share of their peak when their gate must close.
MAX_MOTION_LEFT = 0.35
# A wave may take this share more or less time than a long wave would. A structure holds it back, for example.
TRAVEL_TIME_TOLERANCE = 0.1
# What trails a wave is followed for at most this many widths.
MAX_TAIL_WIDTHS = 12

# These three are standard uncertainties. Removing an echo from a crest leaves this share of what was removed.
PARTING_ERROR = 0.05
# An echo is gated next to the far larger incident wave, and is uncertain by this share of that wave.
REFLECTION_ERROR_FLOOR = 0.01
# The broad crest is timed to about this share of its duration.
TIMING_ERROR = 0.002

_METHOD = "square root of the ratio of the energies"
_NO_PERIOD = Unmeasured("solitary", "A solitary wave has a single crest, so it has no period or wavelength.")
_PERIODIC_VALUES = ("period", "wavelength", "wavelength_by_crests", "wavelength_by_phases", "celerity_by_phases")


@dataclass(frozen=True, eq=False)
class _WaveAtProbe:
    """The solitary wave at one probe.

    The first echo is due `echo_delay` (s) later, and adds `echo_share` to the crest. If the two overlap, they are
    parted: `elevation` is then the trace less the echo, and `without_crest` is the trace less the wave itself.
    `height_error` is a relative standard uncertainty.
    """

    trace: Trace
    crest: SolitaryCrest
    elevation: Floats = field(repr=False)
    echo_delay: float
    height_error: float
    echo_share: float = 0.0
    without_crest: Floats | None = field(default=None, repr=False)

    @property
    def is_merged(self) -> bool:
        """Whether the echo is too close to be parted from the crest."""
        return self.echo_delay < MIN_PARTING_WIDTHS * self.crest.width

    @property
    def is_cut(self) -> bool:
        """Whether a gap or an end of the record comes within a width of the crest."""
        start = self.crest.time - self.crest.width
        end = self.crest.time + self.crest.width
        return start < self.trace.start or end > self.trace.end or self.trace.has_gap_in((start, end))

    @property
    def is_usable(self) -> bool:
        return not (self.is_merged or self.is_cut)

    @property
    def gain(self) -> Uncertain:
        """One, with the error of the probe's calibration."""
        return 1 + error_term("gain", self.trace.gain_u95 / Z95, self.trace.name)


class _Coefficient(NamedTuple):
    """The root of a ratio of energies, and the relative standard uncertainty that the end of its gate gives it."""

    value: float
    gate_error: float


def measure_solitary_wave(
    run: WaveRun,
    levels: Mapping[Trace, SmoothedLevel],
    arrivals: BurstArrivals,
    packet: Packet,
    neighbour_times: Window,
    span: Sequence[Trace],
) -> MeasuredBurst | None:
    """Return the solitary wave of this packet, or None if no probe shows it.

    The waves before and after it peak at the `neighbour_times` (s). Its celerity is measured along the `span`.
    """
    first = run.traces[0]
    previous_time, next_time = neighbour_times
    time = _crest_time(first, levels[first].elevation, arrivals, packet.time, previous_time)
    own_time = previous_time + arrivals.period, next_time - arrivals.period
    seiche_span = _seiche_span(run.traces, arrivals, time, own_time)
    seiches = {trace: fit_seiche(trace, levels[trace].elevation, seiche_span, arrivals.period / 2) for trace in levels}
    calm = first.part(calm_window(packet, first, arrivals, first.x))
    packet = limit_leftover(packet, first.level[calm] - seiches[first][calm])
    waves = [_find_wave(trace, levels[trace].elevation - seiches[trace], first, time, arrivals) for trace in run.traces]
    waves = [wave for wave in waves if wave]
    if not waves:
        return None

    values = _measure_heights(run, waves, levels, arrivals, packet.leftover, own_time[1])
    values |= dict.fromkeys(("celerity", "celerity_by_crests"), _measure_celerity(run, waves, span))
    values |= dict.fromkeys(_PERIODIC_VALUES, _NO_PERIOD)
    crests = []
    sightings = []
    for wave in waves:
        trace = wave.trace
        gate = max(wave.crest.gate[0], trace.start), min(wave.crest.gate[1], trace.end)
        crests.append(find_crests(trace, levels[trace], gate, arrivals.period, run.settings.crossing))
        doubts = {"echo": wave.echo_share > MIN_OVERLAP_SHARE, "gap": wave.is_cut}
        sightings.append(CrestSighting(trace, wave.crest.time, wave.crest.height, wave.crest.height, np.nan, doubts))
    overlap = tuple(wave.trace.name for wave in waves if wave.echo_share > MIN_OVERLAP_SHARE)
    return MeasuredBurst(
        Findings(values), crests, (make_track(sightings),), overlap, any(wave.is_cut for wave in waves)
    )


def _crest_time(
    trace: Trace, elevation: Floats, arrivals: BurstArrivals, peak_time: float, previous_time: float
) -> float:
    """Return when the wave passes the first probe. The `peak_time` (s) of its packet may be that of the echo."""
    duration = arrivals.period
    earliest = peak_time - arrivals.first_echo(trace.x) - duration
    if earliest <= max(peak_time - MAX_ONE_PACKET_DURATIONS * duration, previous_time + duration):
        return peak_time
    crest = find_first_crest(trace, elevation, (earliest, peak_time + duration))
    return crest.time if crest else peak_time


def _seiche_span(traces: Sequence[Trace], arrivals: BurstArrivals, time: float, limits: Window) -> Window:
    """Return a time that holds the wave at every probe and its reflection, with calm water before and after."""
    margin = MAX_TAIL_WIDTHS * arrivals.period / 2
    end = time + arrivals.slow.between(traces[0].x, arrivals.unfolded_end(traces))
    return max(time - margin, limits[0]), min(end + margin, limits[1])


def _find_wave(
    trace: Trace, elevation: Floats, first: Trace, time: float, arrivals: BurstArrivals
) -> _WaveAtProbe | None:
    """Return the wave at a probe, given the `time` (s) at which it passes the `first` probe."""
    earliest = time + (1 - TRAVEL_TIME_TOLERANCE) * arrivals.quick.between(first.x, trace.x) - arrivals.period
    latest = time + (1 + TRAVEL_TIME_TOLERANCE) * arrivals.slow.between(first.x, trace.x) + arrivals.period
    crest = find_first_crest(trace, elevation, (earliest, latest))
    if not crest:
        return None
    echo_delay = arrivals.first_echo(trace.x)
    if echo_delay < MIN_PARTING_WIDTHS * crest.width:
        return _WaveAtProbe(trace, crest, elevation, echo_delay, height_error=1.0, echo_share=1.0)
    height_error = level_error(trace, elevation, crest) / crest.height
    if echo_delay > 2 * GATE_WIDTHS * crest.width:
        return _WaveAtProbe(trace, crest, elevation, echo_delay, height_error)

    fitted, echo, misfit = fit_crest_and_echo(trace, elevation, crest, echo_delay)
    echo_share = float(echo.elevation(np.array(fitted.time))) / fitted.height
    height_error = hypot(height_error, PARTING_ERROR * echo_share, min(misfit / fitted.height, echo_share))
    without_echo = elevation - echo.elevation(trace.times())
    crest = find_first_crest(trace, without_echo, fitted.gate) or fitted
    if crest.time > latest:
        return None  # The wave itself is missing, and this is its echo.
    without_crest = elevation - fitted.elevation(trace.times())
    return _WaveAtProbe(trace, crest, without_echo, echo_delay, height_error, echo_share, without_crest)


def _measure_celerity(run: WaveRun, waves: Sequence[_WaveAtProbe], span: Sequence[Trace]) -> Outcome:
    """Return the speed of the crest between the ends of the span."""
    if count_positions(span) < 2:
        return TOO_FEW_POSITIONS
    usable = [wave for wave in waves if wave.trace in span and wave.is_usable]
    if count_positions([wave.trace for wave in usable]) < 2 or usable[-1].crest.time <= usable[0].crest.time:
        return NO_TRACKED_CREST
    first, last = usable[0], usable[-1]

    def crest_time(wave: _WaveAtProbe) -> Uncertain:
        return wave.crest.time + error_term("misfit", wave.crest.width * wave.height_error / 2)

    time = crest_time(last) - crest_time(first) + error_term("crests", TIMING_ERROR / run.peak)
    celerity = measured_distance(first.trace, last.trace, run.tank.uncertainty.position) / time
    incident = waves[0]
    if last.trace.group != incident.trace.group and last.trace.calibrated and incident.trace.calibrated:
        # Behind an obstacle, the wave is lower than the incident one. By c = √(g (h + H)), it is this share slower.
        slower = (incident.crest.height - last.crest.height) / (incident.trace.depth + incident.crest.height) / 2
        celerity *= 1 + error_term("crests", slower / 1.5)
    measured = celerity.measured("m/s", f"tracking crests between {probe_names([first.trace, last.trace])}")
    if measured.u95 > MAX_CELERITY_U95 * measured.value:
        reason = "An echo shifts the crests too much for such a short distance between the probes."
        return Unmeasured("standing_wave", reason)
    return measured


def _measure_heights(
    run: WaveRun,
    waves: Sequence[_WaveAtProbe],
    levels: Mapping[Trace, SmoothedLevel],
    arrivals: BurstArrivals,
    leftover: float,
    deadline: float,
) -> dict[str, Outcome]:
    """Return the incident height, Kr, Kt, the loss and each Kd. The next wave comes at the `deadline` (s)."""
    tank = run.tank
    upstream = in_group(run.traces, UPSTREAM)
    downstream = in_group(run.traces, DOWNSTREAM)
    incident = next((wave for wave in waves if wave.trace in upstream[:1]), None)
    if not (incident and incident.is_usable):
        reason = CUT_OFF if upstream else no_probe(UPSTREAM, tank)
        if incident and incident.is_merged:
            cause = f"The wave and its echo cannot be separated at {incident.trace.name}."
            reason = Unmeasured("burst_overlap", f"{cause} Move the probe further from the structure or the beach.")
        return dict.fromkeys(("incident_height", "kr", "kt", "loss"), reason)

    relative_errors = error_term("misfit", incident.height_error) + error_term("gate", HEIGHT_ERROR)
    noise = error_term("scatter", levels[incident.trace].smoothing.dead_band / DEAD_BAND)
    height = incident.crest.height * incident.gain * (1 + relative_errors) + noise
    method = f"the crest above still water at {incident.trace.name}"
    values: dict[str, Outcome] = {"incident_height": height.measured("m", method)}
    for wave in waves:
        if wave.trace.calibrated:
            travel_time = wave.crest.time - incident.crest.time
            values[f"probes.{wave.trace.name}.kd"] = _measure_transmission(wave, incident, deadline + travel_time)
    kr = _measure_reflection(incident, arrivals, leftover, deadline)
    kt = values.get(f"probes.{downstream[0].name}.kd", CUT_OFF) if downstream else no_probe(DOWNSTREAM, tank)
    values |= {"kr": kr, "kr_plain": kr, "kt": kt, "kt_plain": kt}
    if obstacle_span(tank) is None:
        values["beach_reflection"] = kr
    if isinstance(kr, Measured) and isinstance(kt, Measured):
        values["loss"] = energy_loss(kr, kt, tank, arrivals.period, incident.trace.depth, downstream[0].depth)
    else:
        values["loss"] = kr if isinstance(kr, Unmeasured) and downstream else kt
    return values


def _measure_transmission(wave: _WaveAtProbe, incident: _WaveAtProbe, deadline: float) -> Outcome:
    """Return the wave at a probe relative to the incident wave. The next wave comes at the `deadline` (s)."""
    if not wave.is_usable:
        return CUT_OFF
    trace, crest = wave.trace, wave.crest
    gate = TrailingGate(crest.gate, 0.0)
    on_same_bed = trace.bed_section == incident.trace.bed_section and trace.depth == incident.trace.depth
    if not on_same_bed and wave.without_crest is None:
        # Behind an obstacle the wave may have split into several crests, and all of them count.
        tail = min(wave.echo_delay - GATE_WIDTHS * crest.width, MAX_TAIL_WIDTHS * crest.width)
        limits = crest.gate[0], min(trace.end, deadline, crest.time + tail)
        gate = gate_until_calm(trace, wave.elevation, limits, crest.gate, crest.width)
    ratio = _energy_coefficient(trace, wave.elevation, gate, incident)
    if not ratio:
        return CUT_OFF
    misfit = error_term("misfit", hypot(ratio.gate_error, incident.height_error, wave.height_error))
    kd = ratio.value * wave.gain / incident.gain * (1 + error_term("gate", GATE_ERROR) + misfit)
    method = f"{_METHOD}: {trace.name} divided by the incident wave at {incident.trace.name}"
    return (kd + error_term("gate", GATE_ERROR_FLOOR)).measured("1", method)


def _measure_reflection(incident: _WaveAtProbe, arrivals: BurstArrivals, leftover: float, deadline: float) -> Outcome:
    """Return Kr from the echo at the same probe. `leftover` is the motion before the wave, as a share of the wave."""
    elevation = incident.elevation if incident.without_crest is None else incident.without_crest
    gate = _gate_echo(incident, elevation, arrivals, deadline)
    ratio = gate and _energy_coefficient(incident.trace, elevation, gate, incident)
    if not ratio:
        return why_no_echo(arrivals.reflector)
    floor = hypot(REFLECTION_ERROR_FLOOR, leftover, ratio.gate_error * ratio.value, incident.height_error)
    kr = ratio.value * (1 + error_term("gate", 2 * GATE_ERROR)) + error_term("gate", floor)
    return kr.measured("1", f"{_METHOD}: the echo divided by the incident wave at {incident.trace.name}")


def _gate_echo(
    incident: _WaveAtProbe, elevation: Floats, arrivals: BurstArrivals, deadline: float
) -> TrailingGate | None:
    """Return the gate of the echo at the incident wave's probe, or None if the echo cannot be seen by itself."""
    trace, crest = incident.trace, incident.crest
    if arrivals.reflector is None or trace.x >= arrivals.reflector:
        return None
    has_structure = arrivals.tank.structure is not None
    quick = arrivals.quick.arrivals(trace.x)
    slow = arrivals.slow.arrivals(trace.x)
    # With no structure, a rising bed leads on to the beach, and the echo may come from anywhere up to there.
    last_echo = slow.reflected_last if has_structure else slow.beach or slow.reflected_last
    earliest = crest.time + incident.echo_delay - crest.width
    latest = crest.time + (1 + TRAVEL_TIME_TOLERANCE) * ((last_echo or 0) - slow.direct) + crest.width

    crest_passed = crest.gate[1] if incident.without_crest is None else crest.time - crest.width
    start = max(earliest - 2 * GATE_WIDTHS * crest.width, crest_passed)
    end = min(trace.end, deadline, latest + MAX_TAIL_WIDTHS * crest.width)
    if has_structure and quick.beach:
        end = min(end, crest.time + quick.beach - quick.direct - crest.width)
    echo = find_first_crest(trace, np.abs(elevation), (max(earliest, start), min(latest, end)))
    # If the gate must close early and holds only a small wave, the real echo may have been still to come.
    if not echo or (end < latest and echo.height < 2 * MIN_OVERLAP_SHARE * crest.height):
        return None
    re_reflection = echo.time + 2 * arrivals.quick.direct(trace.x)
    end = min(end, max(re_reflection - GATE_WIDTHS * echo.width, (echo.time + re_reflection) / 2))
    return gate_until_calm(trace, elevation, (start, end), (earliest, latest), crest.width)


def _energy_coefficient(
    trace: Trace, elevation: Floats, trailing_gate: TrailingGate, incident: _WaveAtProbe
) -> _Coefficient | None:
    """Return the root of the energy in a gate divided by the incident energy, or None if the waves are cut off."""
    gate, motion_left = trailing_gate
    if trace.has_gap_in(gate) or gate[1] <= gate[0]:
        return None
    incident_energy = passing_energy(incident.trace, incident.elevation, incident.crest.gate)
    value = float(np.sqrt(passing_energy(trace, elevation, gate) / incident_energy))
    if motion_left > MAX_MOTION_LEFT and value > MIN_OVERLAP_SHARE:
        return None
    unsettled = unsettled_share(trace, elevation, gate, incident.crest.width) if motion_left > PASSED_SHARE else 0.0
    return _Coefficient(value, hypot(motion_left**2, unsettled / 2))

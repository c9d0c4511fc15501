"""What one burst of several waves gives beyond its wave fields: its crests, and its highest wave."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...plumbing import Floats
from ...tank.setup.geometry import UPSTREAM, obstacle_span
from ..probes.arrays import wavenumbers
from ..probes.groups import count_positions, in_group
from ..probes.traces import Trace, Window, probe_names
from ..results.burst import CrestObservation
from ..results.findings import NOT_APPLICABLE, Findings, withhold
from ..signal.noise import DEAD_BAND, Smoothing
from ..signal.uncertainty import Z95, Measured, Outcome, Uncertain, Unmeasured, error_term
from ..waves.celerity import CELERITY_NAMES
from ..waves.coefficients import coefficients
from ..waves.field import BACKWARD, WaveField
from ..waves.fitting import fit_wave_field
from ..waves.observation import FittedFlume
from .crests import Crests, find_crests, follow
from .gating import GatedBurst

# What the choice of gate leaves unsure in a ratio of spectra, as a share of it and of the incident wave. These are
# standard uncertainties, from linear bursts that were built with known values.
GATE, GATE_FLOOR = 0.005, 0.002
# Sampling and smoothing leave one wave's height unsure by this share, however well the probe is calibrated.
HEIGHT_FLOOR = 0.002
# The crests of one burst travel at speeds this far apart, so their mean depends on which could be followed.
CRESTS_DIFFER = 0.02
# An echo that leaves this share of the burst in doubt is said to overlap it.
OVERLAPS = 0.05
# An obstacle delays a wave by about this many radians. The phase is read within this share of the peak frequency.
OBSTACLE_LAG, NEAR_PEAK = 0.3, 0.1
Smoothed = Mapping[str, tuple[Floats, Smoothing]]


@dataclass(frozen=True, eq=False)
class OneBurst:
    """One repeat's values, and its crests at each probe. `followed` has each crest, by the probes that saw it.

    An echo is mixed with it at the probes `overlap`. If it is `incomplete`, the record does not hold it at every probe.
    """

    found: Findings
    crests: Sequence[Crests]
    followed: tuple[dict[str, CrestObservation], ...]
    overlap: tuple[str, ...]
    incomplete: bool


def no_echo(burst_has_a_mirror: bool) -> Unmeasured:
    """Return why a burst has no Kr."""
    if not burst_has_a_mirror:
        return Unmeasured(
            "no_echo", "The arrival time of the beach's echo is unknown. Give the tank's length in the tank file."
        )
    return Unmeasured(
        "no_echo", "The reflection overlaps the burst or the next burst, or arrives after the record ends."
    )


def crests_in(
    traces: Sequence[Trace], gates: Mapping[str, Window], smoothed: Smoothed, period: float, crossing: str
) -> list[Crests]:
    """Return the crests at each probe that has a gate."""
    gated = [(trace, gates[trace.name], *smoothed[trace.name]) for trace in traces if trace.name in gates]
    return [find_crests(t, y, gate, period, smoothing.dead_band, crossing) for t, gate, y, smoothing in gated]


def _highest_wave(burst: GatedBurst, front: WaveField, smoothed: Smoothed) -> Outcome:
    """Return the height of the highest wave at the first probe, once the reflection is taken out of its trace."""
    trace = next(each for each in in_group(burst.run.traces, UPSTREAM) if each.name not in burst.incomplete)
    frame, transform = burst.frame, burst.frame.transform
    level, smoothing = smoothed[trace.name]
    echo = front.wave_at(BACKWARD, trace.x) if front.separated else Uncertain(np.zeros(frame.frequency.size, complex))
    time = trace.start + np.arange(level.size) / trace.rate
    samples = transform.tapered_series(echo.value, frame.frequency)
    level = level - np.interp(time, transform.start + np.arange(samples.size) / trace.rate, samples, 0, 0)
    gate = burst.gate_in_trace(burst.at_the_focus(front), trace, whole=front.separated)
    waves = find_crests(trace, level, gate, frame.period, smoothing.dead_band, burst.run.settings.crossing).waves()
    if not len(waves):
        return Unmeasured("no_crests", f"The burst has no whole wave at {trace.name}.")
    highest = int(np.argmax(waves.height))
    times = np.nan_to_num([waves.crest_time[highest], waves.trough_time[highest]], nan=gate[0]) - transform.start
    crest, trough = np.exp(1j * np.outer(times, front.amplitudes.omega)) * 2 / (transform.size * transform.scale)
    taken_out = (echo * (crest - trough)).sum().real
    height = float(waves.height[highest])
    errors = (
        error_term("gain", trace.gain_u95 / Z95, trace.name)
        + error_term("gate", HEIGHT_FLOOR)
        + error_term("echo", front.overlap / Z95)
    )
    noise = error_term("scatter", np.sqrt(2) * smoothing.dead_band / DEAD_BAND)
    found = height * (1 + errors) + noise + taken_out.value - taken_out
    return found.measured("m", f"the highest incident wave at {trace.name}")


def _by_crests(
    followed: Sequence[Mapping[str, CrestObservation]], path: Sequence[Trace], burst: GatedBurst, echo: float
) -> Findings:
    """Return the mean celerity and wavelength of the crests that are in no doubt."""
    if count_positions(path) < 2:
        return withhold(
            CELERITY_NAMES, Unmeasured("too_few_probes", "Two working probes at different x positions are needed.")
        )
    first, last, tank = path[0], path[-1], burst.run.tank
    seen = [(crest[first.name], crest[last.name]) for crest in followed if first.name in crest and last.name in crest]
    sound = [(a, b) for a, b in seen if not (a.doubts or b.doubts) and b.time > a.time]
    found = withhold(CELERITY_NAMES, Unmeasured("no_crests", "No reliable crest could be tracked between the probes."))
    distance = last.x - first.x
    celerities = [distance / (b.time - a.time) for a, b in sound]
    lengths = [
        c * b.wavelength / b.celerity
        for c, (_, b) in zip(celerities, sound, strict=True)
        if b.wavelength and b.celerity
    ]
    turns = max(float(wavenumbers(tank, 2 * np.pi / burst.frame.period, first.depth)[0]) * distance, 0.1)
    moved = [error_term("position", tank.uncertainty.position / Z95, trace.name) for trace in (first, last)]
    factor = (
        1
        + (moved[1] - moved[0]) / distance
        + error_term("crests", CRESTS_DIFFER)
        + error_term("echo", echo / 2 / turns)
    )
    method = f"tracking crests between {probe_names([first, last])}"
    if celerities:
        found |= Findings({"celerity": (np.mean(celerities) * factor).measured("m/s", method)})
    if lengths:
        method += ", times the time from trough to trough"
        found |= Findings({"wavelength": (np.mean(lengths) * factor).measured("m", method)})
    return found


def _across_the_obstacle(burst: GatedBurst, first: Trace, last: Trace, period: Measured) -> Findings:
    """Return the mean celerity and wavelength between two probes, from the phase between them at the peak.

    At the focus, theory's phase has been taken out. What remains is the difference from theory.
    """
    if {first.name, last.name} & {*burst.incomplete}:
        return Findings()
    frame, distance = burst.frame, last.x - first.x
    here, there = burst.gated.at([first, last]).z.value.T
    near = np.abs(frame.frequency * period.value - 1) < NEAR_PEAK
    cross = here[near] * there[near].conj()
    lag = np.angle(cross[1:] @ cross[:-1].conj()) / (2 * np.pi * frame.transform.step)
    if abs(np.angle(cross.sum())) > 4 * OBSTACLE_LAG or abs(lag) > period.value:
        cause = f"The burst does not reach {last.name} when theory says, so its whole wavelengths cannot be counted."
        return withhold(
            CELERITY_NAMES, Unmeasured("wavelength_not_fixed", f"{cause} Check the depth, and each x and sign.")
        )
    longer = period.value + np.array([0, period.standard])
    phase, at_a_longer_period = np.interp(1 / longer, frame.frequency, np.nan_to_num(frame.phase(first.x, last.x)))
    by_period = error_term("period", 1.0)
    phase = phase + np.angle(cross.sum()) + by_period * (at_a_longer_period - phase)
    wavelength = 2 * np.pi * distance / (phase + error_term("misfit", OBSTACLE_LAG))
    method = f"the phase between {probe_names([first, last])}, at the peak period"
    celerity = wavelength / (period.value + by_period * period.standard)
    return Findings({"celerity": celerity.measured("m/s", method), "wavelength": wavelength.measured("m", method)})


def _reflection_at_fewer_probes(flume: FittedFlume, burst: GatedBurst) -> Findings:
    """Return Kr and the loss where the record ends before the reflection has passed all the upstream probes."""
    front, behind, tank = flume.upstream, flume.downstream, burst.run.tank
    if not front or front.separated:
        return Findings()
    if not burst.with_echo:
        return withhold(("kr", "loss"), no_echo(burst.frame.clocks.mirror is not None))
    fewer = fit_wave_field(burst.amplitudes.at(burst.with_echo), tank, burst.prior_at(burst.with_echo))
    values = coefficients(fewer, behind, tank, burst.beach, 1.0)
    return Findings({name: values[name] for name in ("kr", "kr_plain", "loss") if name in values})


def _with_the_gate(found: Findings, burst: GatedBurst) -> Findings:
    """Return Kr, Kt and Kd with the error of the gate, and of an echo that could not be timed."""
    factor = (
        1 + error_term("gate", GATE) + error_term("echo", burst.run.tank.uncertainty.beach * bool(burst.lengthened))
    )
    floor = error_term("gate", GATE_FLOOR)
    ratios = [path for path in found.values if path in ("kr", "kt", "kr_plain", "kt_plain") or path.endswith(".kd")]
    return Findings(
        {path: (own * factor + floor).measured("1", own.method) for path in ratios if (own := found.measured(path))}
    )


def one_burst(flume: FittedFlume, burst: GatedBurst, smoothed: Smoothed, path: Sequence[Trace]) -> OneBurst:
    """Return a burst's values. Crests are timed between the ends of the `path`."""
    run, front, period = burst.run, flume.upstream, burst.frame.period
    at_the_focus = burst.at_the_focus(front)
    gates = {trace.name: burst.gate_in_trace(at_the_focus, trace) for trace in run.traces}
    crests = crests_in(run.traces, gates, smoothed, period, run.settings.crossing)
    followed = follow(burst.frame, at_the_focus, burst.focus, crests)
    overlapped = [sensor.name for field in flume.fields if field.overlap > OVERLAPS for sensor in field.sensors]

    found = flume.findings | _reflection_at_fewer_probes(flume, burst)
    found |= _with_the_gate(found, burst)
    found |= withhold(("reflected_height", "transmitted_height", "beach_reflection"), NOT_APPLICABLE)
    if front:
        found |= Findings({"incident_height": _highest_wave(burst, front, smoothed)})
    if obstacle_span(run.tank) is None and in_group(run.traces, UPSTREAM):
        found |= Findings({"beach_reflection": found.values["kr"]})
    by_crests = _by_crests(followed, path, burst, max([field.overlap for field in flume.fields], default=0.0))
    found |= Findings({f"{name}_by_crests": value for name, value in by_crests.values.items()})
    found |= Findings(burst.cut_off)
    peak = found.measured("period")
    if peak and not found.measured("celerity") and count_positions(path) > 1 and path[0].group != path[-1].group:
        found |= _across_the_obstacle(burst, path[0], path[-1], peak)
    return OneBurst(found, crests, followed, (*overlapped, *burst.lengthened), bool(burst.incomplete))
